"""The hyperedges' share of the certificate, on tiles. `fast.hyperedges` has the same sums pin by pin."""

import numpy as np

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
from qdsfm.fast.tuned.tiles.layout import Tiles, prefetch_vertices
from qdsfm.fast.tuned.tiles.state import State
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
    scale_out, scale_into = where(flowing, T / out, zero), where(flowing, T / into, zero)
    for j in range(0, slots, WIDTH):
        y = load(scratch, j)
        store(scratch, j, larger(y, zero) * scale_out + smaller(y, zero) * scale_into)
    return T


@kernel
def measure(batch: Batch, tiles: Tiles, state: State, tally: Floats) -> tuple[float, float]:
    """Σ w f(x)² and the sum of the brackets, for x = tally[:, 0]. It adds Σ_r y_r to tally[:, 1]."""
    objective = brackets = zero = splat(0.0)
    for k in range(len(tiles.depth)):
        start, slots, wide = tiles.start[k], tiles.depth[k] * WIDTH, k < tiles.n_wide
        prefetch_vertices(tiles, tally, k + 1)
        high, low = splat(-np.inf), splat(np.inf)
        if wide:
            highest, lowest = extremes(batch, tiles.edge[k * WIDTH], tally)
            high, low = splat(highest), splat(lowest)
        for j in range(0, 0 if wide else slots, WIDTH):
            x = gather_pairs(tally, tiles.vertex, start + j)[0]
            high, low = larger(x, high), smaller(x, low)
        T = feasible_flows(tiles, state, k)
        for j in range(0, slots, WIDTH):
            (x, total), y = gather_pairs(tally, tiles.vertex, start + j), load(state.scratch, j)
            scatter(tally, 1, tiles.vertex, start + j, total + y)
            brackets += larger(y * (where(y > zero, high, low) - x), zero)
        w, f = load(tiles.weight, k * WIDTH), larger(high - low, zero)
        once, miss = w * splat(1 / WIDTH if wide else 1.0), f - splat(0.5) * T / w
        objective, brackets = objective + once * f * f, brackets + once * miss * miss
    return first(sum_across(objective)), first(sum_across(brackets))
