"""The `Sweeper` of the bounds: one more block for each vertex, the force 2v that holds it to them."""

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
from qdsfm.fast.tuned.anchors import padded
from qdsfm.fast.tuned.sweeper import Sweeper
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats


def with_heavy_fixed(problem: Problem) -> tuple[Floats, Floats]:
    """The a and W to sweep with. Those of a fixed vertex change no solution, and a tiny W is slow."""
    fixed = problem.lower == problem.upper
    heavy = max((part.term.weights.max(initial=0.0) for part in problem.parts), default=0.0)
    return np.where(fixed, problem.lower, problem.a), np.where(fixed, problem.W.clip(heavy), problem.W)


class BoundSweeper(Sweeper):
    """It comes after the other sweepers. `centre` is taken off the bounds, as it has been off `a`."""

    stiffest = 0.0

    def __init__(self, problem: Problem, point: Floats, centre: float, a: Floats, W: Floats) -> None:
        self.point, self.work, self.a, self.W = point, problem.n_vertices, a, W
        self.padded = aligned(4 * padded(problem.n_vertices)).reshape(4, -1)
        self.lower, self.upper, self.force, self.last_force = self.padded[:, : problem.n_vertices]
        self.lower[:], self.upper[:] = problem.lower - centre, problem.upper - centre

    def sweep(self, momentum: float, exact: bool) -> float:
        return _clip(self.point, self.padded, momentum)

    def load(self, dual: Dual, x: Floats | None, total: Floats) -> None:
        """It takes the forces that are best for `total`."""
        free = self.a - total / (2 * self.W)
        self.force[:] = self.last_force[:] = self.W * (free - free.clip(self.lower, self.upper))
        total += 2 * self.force


@kernel
def _clip(point: Floats, rows: Floats, factor: float) -> float:
    """Return the rise in 2 Σ v · (the bound that v holds its vertex to)."""
    lower, upper, forces, last, zero = rows[0], rows[1], rows[2], rows[3], splat(0.0)
    rise = zero
    for i in range(0, len(forces), WIDTH):
        (x, mass), old, low, high = load_pairs(point, i), load(forces, i), load(lower, i), load(upper, i)
        b = x + (old + splat(factor) * (old - load(last, i))) / mass
        x = smaller(larger(b, low), high)
        force, held = mass * (b - x), where(old > zero, high, where(old < zero, low, x))
        store_pairs(point, i, x, mass)
        store(forces, i, force)
        store(last, i, old)
        rise += (force - old) * x + old * (x - held)
    return 2 * first(sum_across(rise))
