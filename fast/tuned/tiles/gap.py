"""The hyperedges' share of the certificate, on tiles. `fast.hyperedges` has the same sums pin by pin."""

import numpy as np

from qdsfm.fast.certificate import compensated
from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import (
    Lanes,
    first,
    gather_pairs,
    larger,
    load,
    scatter,
    smaller,
    splat,
    store,
    sum_across,
    where,
)
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.terms.blocks import Batch
from qdsfm.fast.tuned.tiles.layout import State, Tiles, prefetch_vertices, roles_at
from qdsfm.fast.tuned.tiles.working_set import extremes
from qdsfm.model.arrays import Floats


@helper
def feasible_flows(tiles: Tiles, state: State, k: int) -> Lanes:
    """Put a feasible y for tile k in `state.scratch`. Return T = Σy₊ = Σy₋ by lane: φ is T/√w.

    In the state the two sides are equal only nearly. The heavier gives way, since that moves x(y) least.
    """
    start, slots, scratch, zero = tiles.start[k], tiles.depth[k] * WIDTH, state.scratch, splat(0.0)
    prefetch_vertices(tiles, state.point, k + 1)
    out = into = top_mass = bottom_mass = zero
    for j in range(0, slots, WIDTH):
        mass = gather_pairs(state.point, tiles.vertex, start + j)[1]
        y = (mass + mass) * load(state.shift, start + j)
        store(scratch, j, y)
        out, top_mass = out + larger(y, zero), where(y > zero, top_mass + mass, top_mass)
        into, bottom_mass = into - smaller(y, zero), where(y < zero, bottom_mass + mass, bottom_mass)
    if k < tiles.n_wide:
        out, into = sum_across(out), sum_across(into)
        top_mass, bottom_mass = sum_across(top_mass), sum_across(bottom_mass)
    flowing = (out > zero) & (into > zero)
    T = where(flowing, (out * bottom_mass + into * top_mass) / (top_mass + bottom_mass), zero)
    if not tiles.quadratic:
        w = load(tiles.weight, k * WIDTH)
        T = where(flowing & (splat(2.0) * load(state.flow, k * WIDTH) >= w), w, smaller(T, w))
    scale_out, scale_into = where(flowing, T / out, zero), where(flowing, T / into, zero)
    for j in range(0, slots, WIDTH):
        y = load(scratch, j)
        store(scratch, j, larger(y, zero) * scale_out + smaller(y, zero) * scale_into)
    return T


@kernel
def measure(batch: Batch, tiles: Tiles, state: State, tally: Floats) -> tuple[float, float, float]:
    """The share of the objective and the sum of the brackets, for x = tally[:, 0], and the slips' total.

    It adds Σ_r y_r to tally[:, 1]. The slips are those of `certificate`, in units of ε.
    """
    objective = lost = brackets = slips = zero = splat(0.0)
    for k in range(len(tiles.depth)):
        start, slots, wide = tiles.start[k], tiles.depth[k] * WIDTH, k < tiles.n_wide
        prefetch_vertices(tiles, tally, k + 1)
        high, low = splat(-np.inf), splat(np.inf)
        if wide:
            highest, lowest = extremes(batch, tiles, k, tally)
            high, low = splat(highest), splat(lowest)
        for j in range(0, 0 if wide else slots, WIDTH):
            x, (gives, takes) = (
                gather_pairs(tally, tiles.vertex, start + j)[0],
                roles_at(tiles, tiles.role, start + j),
            )
            high, low = where(gives & (x > high), x, high), where(takes & (x < low), x, low)
        T = feasible_flows(tiles, state, k)
        for j in range(0, slots, WIDTH):
            (x, total), y = gather_pairs(tally, tiles.vertex, start + j), load(state.scratch, j)
            scatter(tally, 1, tiles.vertex, start + j, total + y)
            brackets += larger(y * (where(y > zero, high, low) - x), zero)
            slips += where((y > zero) | (y < zero), larger(total + y, zero - total - y), zero)
        w, f, once = (
            load(tiles.weight, k * WIDTH),
            larger(high - low, zero),
            splat(1 / WIDTH if wide else 1.0),
        )
        miss = f - splat(0.5) * T / w
        value, bracket = (w * f * f, w * miss * miss) if tiles.quadratic else (w * f, (w - T) * f)
        objective, lost = compensated(objective, lost, once * value)
        brackets += once * (bracket + larger(T * (low - high), zero))
        slips += splat(2.0 * tiles.depth[k]) * T
    return first(sum_across(objective + lost)), first(sum_across(brackets)), first(sum_across(slips))
