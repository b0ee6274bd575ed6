"""Proximal anchors, which make the number of epochs nearly independent of how small W is.

A vertex whose components pull on it with a stiffness far above its W is thrown from one to the next by
the projections, and their flows even out only slowly. Such a vertex is given a mass M of about that
stiffness: a sweep solves the problem with the extra term (M − W)(x − anchor)², and the anchor follows x.
At rest x = anchor, and the extra term exerts no force. Always W x(y) = M x − (M − W) anchor.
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

# A vertex is anchored only if that multiplies its mass by more than this.
LEAST_GAIN = 2.0
# In a stiffness, a pin counts as carrying at least this share of the flow, over the size of its component.
LEAST_SHARE = 0.6
# Spare vertices, for slots with no pin. There are many so that no tile waits on another's store to one.
SPARE = 128


class Vertices(NamedTuple):
    """Each array is padded to whole vectors, with vertices at 0 that are in no component."""

    point: Floats  # (x, mass), side by side so that one load fetches both, and then the spares
    W: Floats
    last_x: Floats  # x(y) an epoch ago
    anchor: Floats
    pull: Floats  # x − anchor, an epoch ago


def padded(n_vertices: int) -> int:
    return -(-n_vertices // WIDTH) * WIDTH


def pairs_by_vertex(n_vertices: int) -> Floats:
    """Two columns that slots can point into: zeros, but for NaN in the first column of the spares."""
    pairs: Floats = aligned(2 * (padded(n_vertices) + SPARE)).reshape(-1, 2)
    pairs[-SPARE:, 0] = np.nan
    return pairs


def unanchored_at(x: Floats, W: Floats) -> Vertices:
    n, point = len(x), pairs_by_vertex(len(x))
    point[:n, 0], point[:n, 1] = x, W
    padded_W, last_x, anchor, pull = aligned(4 * padded(n)).reshape(4, -1)
    padded_W[:n], last_x[:n] = W, x
    padded_W[n:] = point[n:-SPARE, 1] = W[:1]
    return Vertices(point, padded_W, last_x, anchor, pull)


@helper
def _unanchored(x: Lanes, mass: Lanes, W: Lanes, anchor: Lanes) -> Lanes:
    """x(y)."""
    return x + (mass - W) / W * (x - anchor)


@kernel
def change_masses(vertices: Vertices, tally: Floats, strength: float) -> bool:
    """Give each vertex `strength` times the stiffness in tally[:, 0] as mass, keeping y.

    The tally is left with the old mass over the new. Return whether any vertex is anchored.
    """
    anchored = False
    for i in range(0, len(vertices.W), WIDTH):
        (x, old), W, stiffness = load_pairs(vertices.point, i), load(vertices.W, i), load_pairs(tally, i)[0]
        # Even where x must travel far, a mass near the geometric mean of W and the stiffness is no hindrance.
        mass = larger(splat(strength) * stiffness, splat(0.5) * root(W * stiffness))
        mass = where(mass > splat(LEAST_GAIN) * W, mass, W)
        anchor, ratio = where(old > W, load(vertices.anchor, i), x), old / mass
        store_pairs(vertices.point, i, x + (ratio - splat(1.0)) * (x - anchor), mass)
        store_pairs(tally, i, ratio, ratio)
        if bits(mass > W):
            store(vertices.anchor, i, anchor)
            anchored = True
    return anchored


@kernel
def extrapolate(vertices: Vertices, factor: float, follow: float, lag: float) -> None:
    """Extrapolate x(y), move each anchor a share `follow` of the way to x, less `lag`, and set x."""
    for i in range(0, len(vertices.W), WIDTH):
        (now, mass), W = load_pairs(vertices.point, i), load(vertices.W, i)
        if bits(mass > W):
            anchor = load(vertices.anchor, i)
            now, anchor = (
                _unanchored(now, mass, W, anchor),
                anchor + splat(follow) * (now - anchor) - splat(lag),
            )
            x = now + splat(factor) * (now - load(vertices.last_x, i))
            x += (mass - W) / mass * (anchor - x)
            store(vertices.anchor, i, anchor)
        else:
            x = now + splat(factor) * (now - load(vertices.last_x, i))
        store(vertices.last_x, i, now)
        store_pairs(vertices.point, i, x, mass)


@kernel
def judge(vertices: Vertices) -> tuple[float, float, float, float, float]:
    """The rise in ‖x(y)‖²_W, the anchors' energy, the cosine of this pull and the last, and two sums.

    The rise is summed as a difference, which keeps its digits. The sums are Σ W · anchor and Σ W · pull,
    where a vertex with no anchor is its own.
    """
    rise = along = size = last_size = offset = pulled = zero = splat(0.0)
    for i in range(0, len(vertices.W), WIDTH):
        (now, mass), W, last = load_pairs(vertices.point, i), load(vertices.W, i), load(vertices.last_x, i)
        if bits(mass > W):
            anchor, last_pull, extra = load(vertices.anchor, i), load(vertices.pull, i), mass - W
            pull = where(mass > W, now - anchor, zero)
            store(vertices.pull, i, pull)
            along += extra * pull * last_pull
            size, last_size = size + extra * pull * pull, last_size + extra * last_pull * last_pull
            now, offset, pulled = (
                _unanchored(now, mass, W, anchor),
                offset + W * (now - pull),
                pulled + W * pull,
            )
        else:
            offset += W * now
        rise += W * (now - last) * (now + last)
    norm = np.sqrt(first(sum_across(size))) * np.sqrt(first(sum_across(last_size)))
    cosine = first(sum_across(along)) / norm if norm > 0 else 0.0
    return (
        first(sum_across(rise)),
        first(sum_across(size)),
        cosine,
        first(sum_across(offset)),
        first(sum_across(pulled)),
    )
