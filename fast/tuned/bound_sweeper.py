"""The `Sweeper` of the bounds: one more block for each vertex, the multiplier 2v of its bounds."""

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.runtime.lanes import (
    first,
    larger,
    load,
    load_pairs,
    smaller,
    splat,
    store,
    store_pairs,
    sum_across,
    where,
)
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.tuned.proximal import padded
from qdsfm.fast.tuned.sweeper import Sweeper
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats


def with_heavy_fixed(problem: Problem) -> tuple[Floats, Floats]:
    """The a and W to sweep with. Those of a fixed vertex change no solution, and a tiny W is slow."""
    fixed = problem.lower == problem.upper
    heavy = max((part.term.weights.max(initial=0.0) for part in problem.parts), default=0.0)
    return np.where(fixed, problem.lower, problem.a), np.where(fixed, problem.W.clip(heavy), problem.W)


class BoundSweeper(Sweeper):
    """It comes after the other sweepers. `origin` is taken off the bounds, as it has been off `a`."""

    largest_curvature = 0.0

    def __init__(self, problem: Problem, point: Floats, origin: float, a: Floats, W: Floats) -> None:
        self.point, self.work, self.a, self.W = point, problem.n_vertices, a, W
        self.padded = aligned(4 * padded(problem.n_vertices)).reshape(4, -1)
        self.lower, self.upper, self.multiplier, self.last_multiplier = self.padded[:, : problem.n_vertices]
        self.lower[:], self.upper[:] = problem.lower - origin, problem.upper - origin

    def sweep(self, momentum: float, exact: bool) -> float:
        return _clip(self.point, self.padded, momentum)

    def load(self, dual: Dual, x: Floats | None, total: Floats) -> None:
        """It takes the multipliers that are best for `total`."""
        free = self.a - total / (2 * self.W)
        self.multiplier[:] = self.last_multiplier[:] = self.W * (free - free.clip(self.lower, self.upper))
        total += 2 * self.multiplier


@kernel
def _clip(point: Floats, rows: Floats, factor: float) -> float:
    """Return the rise in 2 Σ v · (the bound that v holds its vertex to)."""
    lower, upper, multipliers, last, zero = rows[0], rows[1], rows[2], rows[3], splat(0.0)
    rise = zero
    for i in range(0, len(multipliers), WIDTH):
        (x, M), old, low, high = load_pairs(point, i), load(multipliers, i), load(lower, i), load(upper, i)
        b = x + (old + splat(factor) * (old - load(last, i))) / M
        x = smaller(larger(b, low), high)
        multiplier, held = M * (b - x), where(old > zero, high, where(old < zero, low, x))
        store_pairs(point, i, x, M)
        store(multipliers, i, multiplier)
        store(last, i, old)
        rise += (multiplier - old) * x + old * (x - held)
    return 2 * first(sum_across(rise))
