"""The system (diag(mass) + springs + rows) x = forces on groups of nodes, by conjugate gradients.

The matrix is never assembled. The preconditioner is its diagonal, until progress shows that the set-up of
a better one will pay.
"""

import math
from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.terms.blocks import EPS, Pins
from qdsfm.fast.tuned.newton.network import Rows, Springs
from qdsfm.fast.tuned.newton.preconditioner import CoarseCorrection, contract
from qdsfm.model.arrays import Floats, dot

# Progress is judged every so many steps. A coarse correction is set up if more than _WORTH are still to go.
_WINDOW, _WORTH = 12, 130
# Its set-up also has a fixed cost, of this many passes over a node or spring.
_SET_UP = 500_000
# One call of the kernel covers about this many nodes and springs, so that Ctrl-C acts in time.
_WORK_A_CALL = 20_000_000


class System(NamedTuple):
    mass: Floats
    springs: Springs
    rows: Rows
    diagonal: Floats


class Search(NamedTuple):
    x: Floats
    residual: Floats
    direction: Floats  # by node: (p, the matrix times p), side by side so that a spring misses once an end
    scaling: Floats  # 1 / the diagonal
    softness: Floats  # what a residual costs in the gap, over its square


def on_groups(springs: Springs, rows: Rows, group: Pins, mass: Floats, n_fixed: int) -> System:
    """The system in which each group moves as one, and the fixed ones stay. It takes over `mass`."""
    mass[:n_fixed] = 1.0
    springs, diagonal = contract(springs, group, mass, n_fixed)
    if len(rows.weights):
        from scipy.sparse import csr_array

        at = group[rows.nodes]
        matrix = csr_array((rows.q * (at >= n_fixed), at, rows.indptr.copy()), (len(rows.weights), len(mass)))
        matrix.sum_duplicates()
        rows = Rows(
            matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data, rows.weights
        )
        diagonal += np.bincount(
            rows.nodes, np.repeat(rows.weights, np.diff(rows.indptr)) * rows.q**2, len(mass)
        )
    return System(mass, springs, rows, diagonal)


class ConjugateGradients:
    """It is `done` once Σ softness · residual² ≤ share · objective, or is down to rounding.

    `objective` is the value of the quadratic at x = 0, and falls with it.
    """

    def __init__(
        self,
        system: System,
        forces: Floats,
        softness: Floats,
        objective: float,
        share: float,
    ) -> None:
        n, scaling = len(forces), 1 / system.diagonal
        self.system, self.search = system, Search(np.zeros(n), forces, np.zeros((n, 2)), scaling, softness)
        self.size, self.last_size = dot(forces, scaling * forces), math.inf
        self.objective, self.share, self.floor = objective, share, EPS**2 * self.size
        self.work = 1 + n + len(system.springs.weights) + len(system.rows.q)
        self.steps, self.done = 0, not self.size > 0
        self.first_size = self.earlier_size = self.size
        self.coarse: CoarseCorrection | None = None

    def advance(self, limit: int) -> int:
        """Take at least one step and at most `limit`. Return how many."""
        count, size = min(limit, _WINDOW - self.steps % _WINDOW, 1 + _WORK_A_CALL // self.work), self.size
        aggregate, correction = np.zeros(0, np.uint32), np.zeros(0)
        if self.coarse is not None:
            (correction, more), aggregate = self.coarse(self.search.residual), self.coarse.aggregate
            count, size = 1, size + more
        goal = (self.objective, self.share, self.floor)
        count, self.size, self.last_size, self.objective, missed = _iterate(
            self.system, self.search, aggregate, correction, count, size, self.last_size, goal
        )
        self.steps += count
        self.done = not missed > 1 or self.steps > 1000 + 20 * len(self.search.x)
        if self.coarse is None and not self.done and self.steps % _WINDOW == 0:
            self._judge(missed)
        return count

    def _judge(self, missed: float) -> None:
        """Progress is slow if it is so both of late and overall: one small eigenvalue makes only a pause."""
        system, worth, to_go = self.system, _WORTH + _SET_UP / self.work, math.log(missed)
        lately, overall = math.log(self.earlier_size / self.size), math.log(self.first_size / self.size)
        slow = _WINDOW * to_go > lately * worth and self.steps * to_go > overall * worth / 2
        self.earlier_size = self.size
        if len(system.springs.weights) > len(system.rows.weights) and (
            self.steps > worth or (slow and self.steps >= _WINDOW + _SET_UP // self.work)
        ):
            self.coarse, self.last_size = (
                CoarseCorrection(system.springs, system.diagonal, system.mass, system.rows),
                math.inf,
            )


@helper
def _apply(system: System, direction: Floats) -> float:
    """Add the springs' and the rows' forces at p to direction[:, 1]. Return their energy."""
    (ends, weights), rows, energy = system.springs, system.rows, 0.0
    for e in range(len(weights)):
        i, j = ends[2 * e], ends[2 * e + 1]
        step = direction[i, 0] - direction[j, 0]
        flow = weights[e] * step
        direction[i, 1] += flow
        direction[j, 1] -= flow
        energy += flow * step
    for r in range(len(rows.weights)):
        f = 0.0
        for k in range(rows.indptr[r], rows.indptr[r + 1]):
            f += rows.q[k] * direction[rows.nodes[k], 0]
        for k in range(rows.indptr[r], rows.indptr[r + 1]):
            direction[rows.nodes[k], 1] += rows.weights[r] * f * rows.q[k]
        energy += rows.weights[r] * f * f
    return energy


@kernel
def _iterate(
    system: System,
    search: Search,
    aggregate: Pins,
    correction: Floats,
    count: int,
    size: float,
    last_size: float,
    goal: tuple[float, float, float],
) -> tuple[int, float, float, float, float]:
    """Return the steps taken, the sizes, the objective, and the factor by which the goal is still missed.

    A size is the residual times its preconditioned self. The one returned lacks the coarse correction's part.
    """
    (x, residual, direction, scaling, softness), (objective, share, floor) = search, goal
    done, missed = 0, np.inf
    while done < count and missed > 1:
        turn, fit, done = size / last_size, 0.0, done + 1
        for i in range(len(x)):
            p = scaling[i] * residual[i] + turn * direction[i, 0]
            p += correction[aggregate[i]] if len(aggregate) else 0.0
            direction[i, 0], direction[i, 1], fit = p, system.mass[i] * p, fit + system.mass[i] * p * p
        curvature = fit + _apply(system, direction)
        if not curvature > 0:
            return done, size, last_size, objective, 0.0
        step, last_size, size, gap = size / curvature, size, 0.0, 0.0
        for i in range(len(x)):
            x[i] += step * direction[i, 0]
            residual[i] = left = residual[i] - step * direction[i, 1]
            size, gap = size + left * left * scaling[i], gap + left * left * softness[i]
        objective -= step * last_size
        missed = min(size / floor, gap / (share * abs(objective))) if gap > 0 else 0.0
    return done, size, last_size, objective, missed
