"""The proximal term, which makes the number of epochs nearly independent of how small W is.

Where the curvature of a vertex's components is far above its W, each projection moves it far, and their flows
even out only slowly. Such a vertex gets a proximal weight M of about that curvature. A sweep then works on
the problem with the extra term (M − W)(x − c)², and the proximal centre c moves towards x after each one.
This is the proximal point method (Rockafellar, SIAM J. Control Optim. 14, 1976), relaxed, with one sweep a
step. At a fixed point the residual x − c is 0, and the extra term has no effect. Always W x(y) = M x − (M −
W) c.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import (
    Lanes,
    bits,
    first,
    larger,
    load,
    load_pairs,
    root,
    splat,
    store,
    store_pairs,
    sum_across,
    where,
)
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.runtime.memory import aligned
from qdsfm.model.arrays import Floats

# A vertex gets a proximal term only if that multiplies its weight by more than this.
LEAST_GAIN = 2.0
# In a curvature, a pin counts as carrying at least this share of the flow, over the size of its component.
LEAST_SHARE = 0.6
# Spare vertices, for slots with no pin. There are many so that no tile waits on another's store to one.
SPARE = 128


class Vertices(NamedTuple):
    """Each array is padded to whole vectors, with vertices at 0 that are in no component."""

    point: Floats  # (x, M), side by side so that one load fetches both, and then the spares
    W: Floats
    last_x: Floats  # x(y) an epoch ago
    centre: Floats
    residual: Floats  # x − centre, an epoch ago


def padded(n_vertices: int) -> int:
    return -(-n_vertices // WIDTH) * WIDTH


def pairs_by_vertex(n_vertices: int) -> Floats:
    """Two columns that slots can point into: zeros, but for NaN in the first column of the spares."""
    pairs: Floats = aligned(2 * (padded(n_vertices) + SPARE)).reshape(-1, 2)
    pairs[-SPARE:, 0] = np.nan
    return pairs


def vertices_at(x: Floats, W: Floats) -> Vertices:
    n, point = len(x), pairs_by_vertex(len(x))
    point[:n, 0], point[:n, 1] = x, W
    padded_W, last_x, centre, residual = aligned(4 * padded(n)).reshape(4, -1)
    padded_W[:n], last_x[:n] = W, x
    padded_W[n:] = point[n:-SPARE, 1] = W[:1]
    return Vertices(point, padded_W, last_x, centre, residual)


@helper
def _x_of_y(x: Lanes, M: Lanes, W: Lanes, centre: Lanes) -> Lanes:
    """x(y)."""
    return x + (M - W) / W * (x - centre)


@kernel
def set_proximal_weights(vertices: Vertices, accumulator: Floats, scale: float) -> bool:
    """Give each vertex `scale` times the curvature in accumulator[:, 0] as its M, keeping y.

    The accumulator is left with the old M over the new. Return whether any vertex has a proximal term.
    """
    proximal = False
    for i in range(0, len(vertices.W), WIDTH):
        (x, old), W, curvature = (
            load_pairs(vertices.point, i),
            load(vertices.W, i),
            load_pairs(accumulator, i)[0],
        )
        # Even where x must travel far, an M near the geometric mean of W and the curvature is no hindrance.
        M = larger(splat(scale) * curvature, splat(0.5) * root(W * curvature))
        M = where(splat(LEAST_GAIN) * W < M, M, W)
        centre, ratio = where(old > W, load(vertices.centre, i), x), old / M
        store_pairs(vertices.point, i, x + (ratio - splat(1.0)) * (x - centre), M)
        store_pairs(accumulator, i, ratio, ratio)
        if bits(M > W):
            store(vertices.centre, i, centre)
            proximal = True
    return proximal


@kernel
def extrapolate(vertices: Vertices, factor: float, relaxation: float, mean_shift: float) -> None:
    """Extrapolate x(y), move the centre by `relaxation` times the residual, less `mean_shift`, and set x."""
    for i in range(0, len(vertices.W), WIDTH):
        (now, M), W = load_pairs(vertices.point, i), load(vertices.W, i)
        if bits(M > W):
            centre = load(vertices.centre, i)
            now, centre = (
                _x_of_y(now, M, W, centre),
                centre + splat(relaxation) * (now - centre) - splat(mean_shift),
            )
            x = now + splat(factor) * (now - load(vertices.last_x, i))
            x += (M - W) / M * (centre - x)
            store(vertices.centre, i, centre)
        else:
            x = now + splat(factor) * (now - load(vertices.last_x, i))
        store(vertices.last_x, i, now)
        store_pairs(vertices.point, i, x, M)


@kernel
def epoch_statistics(vertices: Vertices) -> tuple[float, float, float, float, float]:
    """The rise in ‖x(y)‖²_W, ‖x − c‖²_{M−W}, the cosine of this residual and the last, and two sums.

    The rise is summed as a difference, which keeps its digits. The sums are Σ W c and Σ W (x − c),
    where a vertex with no proximal term is its own centre.
    """
    rise = along = norm_now = norm_before = centre_sum = residual_sum = zero = splat(0.0)
    for i in range(0, len(vertices.W), WIDTH):
        (now, M), W, last = load_pairs(vertices.point, i), load(vertices.W, i), load(vertices.last_x, i)
        if bits(M > W):
            centre, last_residual, extra = load(vertices.centre, i), load(vertices.residual, i), M - W
            residual = where(M > W, now - centre, zero)
            store(vertices.residual, i, residual)
            along += extra * residual * last_residual
            norm_now, norm_before = (
                norm_now + extra * residual * residual,
                norm_before + extra * last_residual * last_residual,
            )
            now, centre_sum, residual_sum = (
                _x_of_y(now, M, W, centre),
                centre_sum + W * (now - residual),
                residual_sum + W * residual,
            )
        else:
            centre_sum += W * now
        rise += W * (now - last) * (now + last)
    norm = np.sqrt(first(sum_across(norm_now))) * np.sqrt(first(sum_across(norm_before)))
    cosine = first(sum_across(along)) / norm if norm > 0 else 0.0
    return (
        first(sum_across(rise)),
        first(sum_across(norm_now)),
        cosine,
        first(sum_across(centre_sum)),
        first(sum_across(residual_sum)),
    )
