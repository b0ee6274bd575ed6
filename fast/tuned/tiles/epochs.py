"""Whole epochs without a return to Python: extrapolate, sweep in a fresh order, judge the step."""

from typing import Any, NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import (
    bits,
    first,
    load,
    load_pairs,
    splat,
    store,
    store_pairs,
    sum_across,
    where,
)
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.tuned.certificate_timing import blend
from qdsfm.fast.tuned.momentum import Momentum, after
from qdsfm.fast.tuned.shuffling import Runs, shuffle
from qdsfm.fast.tuned.tiles.anchors import unanchored
from qdsfm.fast.tuned.tiles.layout import Tiles
from qdsfm.fast.tuned.tiles.state import State
from qdsfm.fast.tuned.tiles.sweep import sweep

# Each epoch an anchor covers a share of its distance to x, within these bounds. The share grows while
# successive pulls agree (their cosine is above _STEADY), and shrinks while they only jitter.
_SLOWEST, _FASTEST, _STEADY, _ADAPTATION = 0.05, 0.8, 0.3, 0.2
# The weight of the latest epoch in `Course.alignment`.
_SMOOTHING = 0.3
# Above this alignment the anchors are creeping along one direction, and holding x back.
CREEPING = 0.85


class Plan(NamedTuple):
    epochs: int
    quiet: float  # stop early once `Course.change` is below this
    steps: int  # the most Newton steps in a projection
    anchored: bool
    total_W: float


class Course(NamedTuple):
    """What one call hands on to the next."""

    momentum: Momentum
    seed: int
    epochs: int = 0
    value: float = 0.0  # the dual bound: a constant less g/4
    last: float = np.inf  # how far it moved in the last epoch
    change: float = np.inf  # and, blended, in the last two
    alignment: float = 0.0  # the cosine between successive moves of the anchors, smoothed
    follow: float = _FASTEST
    lag: float = 0.0  # the W-mean that the anchors would reach next. The solution's is 0, so it is taken off.


@kernel
def run_epochs(tiles: Tiles, state: State, runs: Runs, plan: Plan, course: Course) -> tuple[Any, ...]:
    """Return the fields of the next `Course`."""
    momentum, seed, epochs, value, last, change, alignment, follow, lag = course
    for _ in range(plan.epochs):
        seed = shuffle(runs.first, runs.runs, runs.order, seed)
        _extrapolate(state, momentum.factor, follow, lag)
        rise = sweep(tiles, state, runs.order, momentum.factor, plan.steps)
        moved, cosine, offset, offset_by_follow = _judge(state)
        rise, alignment = rise + moved, alignment + _SMOOTHING * (cosine - alignment)
        follow = min(_FASTEST, max(_SLOWEST, follow * np.exp(_ADAPTATION * (cosine - _STEADY))))
        lag = (offset + follow * offset_by_follow) / plan.total_W
        momentum = after(momentum, rise, not plan.anchored)
        epochs, value, last, change = epochs + 1, value - rise, abs(rise), blend(last, abs(rise))
        if change < plan.quiet or alignment > CREEPING:
            break
    factor, run, limit = momentum
    return (factor, run, limit), seed, epochs, value, last, change, alignment, follow, lag


@helper
def _extrapolate(state: State, factor: float, follow: float, lag: float) -> None:
    """Extrapolate x(y), move the anchors, and set x from both."""
    for i in range(0, len(state.W), WIDTH):
        (now, mass), W = load_pairs(state.point, i), load(state.W, i)
        if bits(mass > W):
            anchor = load(state.anchor, i)
            now, anchor = (
                unanchored(now, mass, W, anchor),
                anchor + splat(follow) * (now - anchor) - splat(lag),
            )
            x = now + splat(factor) * (now - load(state.last_x, i))
            x += (mass - W) / mass * (anchor - x)
            store(state.anchor, i, anchor)
        else:
            x = now + splat(factor) * (now - load(state.last_x, i))
        store(state.last_x, i, now)
        store_pairs(state.point, i, x, mass)


@helper
def _judge(state: State) -> tuple[float, float, float, float]:
    """The rise in ‖x(y)‖²_W, the cosine between this pull on the anchors and the last, and two sums.

    The rise is summed as a difference, which keeps its digits. The sums, over the anchored vertices, are
    Σ W (anchor − x(y)) and Σ W · pull.
    """
    rise = along = size = last_size = offset = pulled = zero = splat(0.0)
    for i in range(0, len(state.W), WIDTH):
        (now, mass), W, last = load_pairs(state.point, i), load(state.W, i), load(state.last_x, i)
        if bits(mass > W):
            anchor, last_pull, extra = load(state.anchor, i), load(state.pull, i), mass - W
            pull = where(mass > W, now - anchor, zero)
            store(state.pull, i, pull)
            along += extra * pull * last_pull
            size, last_size = size + extra * pull * pull, last_size + extra * last_pull * last_pull
            now, offset, pulled = unanchored(now, mass, W, anchor), offset - mass * pull, pulled + W * pull
        rise += W * (now - last) * (now + last)
    norm = np.sqrt(first(sum_across(size))) * np.sqrt(first(sum_across(last_size)))
    cosine = first(sum_across(along)) / norm if norm > 0 else 0.0
    return first(sum_across(rise)), cosine, first(sum_across(offset)), first(sum_across(pulled))
