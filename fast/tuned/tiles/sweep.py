"""One pass of projections over the tiles: `fast.hyperedges`' sort-free search, eight lanes at a time."""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import (
    Lanes,
    bits,
    first,
    gather_pairs,
    larger,
    load,
    max_across,
    min_across,
    prefetch,
    scatter,
    smaller,
    splat,
    store,
    sum_across,
    where,
)
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.tuned.tiles.layout import State, Tiles, prefetch_vertices, roles_at
from qdsfm.model.arrays import Mask, Offsets

# So many slots of a coming tile are fetched ahead. The processor streams the rest unasked.
_PREFETCHED = 16 * WIDTH


class Sides(NamedTuple):
    """Σ mass and Σ mass · b over the pins guessed to lie above γ, and over those below δ."""

    top_mass: Lanes
    top_sum: Lanes
    bottom_mass: Lanes
    bottom_sum: Lanes


@helper
def _add(sides: Sides, above: Mask, below: Mask, b: Lanes, mass: Lanes) -> Sides:
    return Sides(
        where(above, sides.top_mass + mass, sides.top_mass),
        where(above, sides.top_sum + mass * b, sides.top_sum),
        where(below, sides.bottom_mass + mass, sides.bottom_mass),
        where(below, sides.bottom_sum + mass * b, sides.bottom_sum),
    )


@helper
def _levels(sides: Sides, w: Lanes, wide: bool, quadratic: bool) -> tuple[Lanes, Lanes, Lanes]:
    """γ, δ and t that solve top_sum − top_mass γ = bottom_mass δ − bottom_sum = t.

    A quadratic term has t = w (γ − δ). A linear one has γ = δ, unless that takes t out of [0, w/2].
    """
    A, top, B, bottom = sides
    if wide:
        A, top, B, bottom = sum_across(A), sum_across(top), sum_across(B), sum_across(bottom)
    if not quadratic:
        t = smaller(splat(0.5) * w, larger((top * B - bottom * A) / (A + B), splat(0.0)))
        return (top - t) / A, (bottom + t) / B, t
    scale, shared = splat(1.0) / (A * B + w * (A + B)), w * (top + bottom)
    return (top * B + shared) * scale, (bottom * A + shared) * scale, w * (top * B - bottom * A) * scale


@kernel
def sweep(tiles: Tiles, state: State, order: Offsets, momentum: float, steps: int) -> float:
    """Extrapolate and project each tile of `order`. Return the rise in Σ t²/w, if quadratic.

    `state.point` must be extrapolated already. A projection takes at most `steps` of Newton's steps.
    """
    vertex, role = tiles.vertex, tiles.role
    point, shift, last_shift, scratch = state.point, state.shift, state.last_shift, state.scratch
    zero, push, rise = splat(0.0), splat(momentum), splat(0.0)
    for turn in range(len(order)):
        k = order[turn]
        start, slots, wide = tiles.start[k], tiles.depth[k] * WIDTH, k < tiles.n_wide
        w = load(tiles.weight, k * WIDTH)
        soon = tiles.start[order[min(turn + 2, len(order) - 1)]]
        prefetch_vertices(tiles, point, order[min(turn + 1, len(order) - 1)])

        # The first guess is the pins that carried flow before.
        sides, high, low = Sides(zero, zero, zero, zero), splat(-np.inf), splat(np.inf)
        for j in range(0, slots, WIDTH):
            if j < _PREFETCHED:
                prefetch(shift, soon + j)
                prefetch(last_shift, soon + j)
                prefetch(vertex, soon + j)
            x, mass = gather_pairs(point, vertex, start + j)
            old = load(shift, start + j)
            b = x + old + push * (old - load(last_shift, start + j))
            store(last_shift, start + j, old)
            store(scratch, 2 * j, b)
            store(scratch, 2 * j + WIDTH, mass)
            sides, (gives, takes) = (
                _add(sides, old > zero, old < zero, b, mass),
                roles_at(tiles, role, start + j),
            )
            high, low = where(gives & (b > high), b, high), where(takes & (b < low), b, low)
        if wide:
            high, low = max_across(high), min_across(low)
        # With two pins a lane the extremes are the answer, so there is nothing to guess or confirm.
        gamma, delta, t, pairs = high, low, zero, slots == 2 * WIDTH and not wide
        if not pairs:
            gamma, delta, t = _levels(sides, w, wide, tiles.quadratic)
            gamma, delta, t = where(t > zero, gamma, high), where(t > zero, delta, low), larger(t, zero)

        spread = zero
        for _ in range(steps):
            gamma, delta, sides = smaller(gamma, high), larger(delta, low), Sides(zero, zero, zero, zero)
            for j in range(0, slots, WIDTH):
                b, (gives, takes) = load(scratch, 2 * j), roles_at(tiles, role, start + j)
                sides = _add(
                    sides, gives & (b >= gamma), takes & (b <= delta), b, load(scratch, 2 * j + WIDTH)
                )
            before = t
            gamma, delta, t = _levels(sides, w, wide, tiles.quadratic)
            t = larger(t, before)
            rising = t > before
            if not tiles.quadratic:
                rising, spread = rising | (gamma - delta > spread), larger(gamma - delta, spread)
            if pairs or bits(rising) == 0:
                break

        for j in range(0, slots, WIDTH):
            b, (gives, takes) = load(scratch, 2 * j), roles_at(tiles, role, start + j)
            z = where(gives & (b > gamma), gamma, where(takes & (b < delta), delta, b))
            store(shift, start + j, b - z)
            scatter(point, 0, vertex, start + j, z)
        before = load(state.flow, k * WIDTH)
        store(state.flow, k * WIDTH, t)
        rise += (t - before) * (t + before) / w * splat(1 / WIDTH if wide else 1.0)
        if wide:
            state.levels[k, 0], state.levels[k, 1] = first(gamma), first(delta)
    return first(sum_across(rise)) if tiles.quadratic else 0.0
