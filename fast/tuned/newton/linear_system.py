"""The system (diag(mass) + springs + rows) x = forces on groups of nodes, by conjugate gradients.

The matrix is never assembled. The preconditioner is its diagonal, until progress shows that the set-up of
a better one will pay.
"""

import math
from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import first, load, load_pairs, splat, store, store_pairs, sum_across
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.terms.blocks import EPS, Pins, fetch_ahead
from qdsfm.fast.tuned.anchors import padded
from qdsfm.fast.tuned.newton.network import Rows, Springs
from qdsfm.fast.tuned.newton.preconditioner import CoarseCorrection, contract
from qdsfm.model.arrays import Floats, dot

# Progress is judged every so many steps. A coarse correction is set up if more than _WORTH are still to go.
_WINDOW, _WORTH = 12, 130
# Its set-up also has a fixed cost, of this many passes over a node or spring.
_SET_UP = 500_000
# One call of the kernel covers about this many nodes and springs, so that Ctrl-C acts in time.
_WORK_A_CALL = 20_000_000
# The cache holds so many nodes. The order of the springs is judged by a sample of their ends.
_CACHED_NODES, _SAMPLE, _NEAR = 60_000, 256, 1000


class System(NamedTuple):
    mass: Floats
    springs: Springs
    rows: Rows
    diagonal: Floats
    scattered: bool  # whether the springs' ends jump about in more memory than the cache holds


class Search(NamedTuple):
    """Each array is padded with zeros to whole vectors."""

    x: Floats
    residual: Floats
    direction: Floats  # by node: (p, the matrix times p), side by side so that a spring misses once an end
    mass: Floats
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
    sample = springs.ends[len(springs.ends) // 2 :][:_SAMPLE].astype(np.int64)
    scattered = len(mass) > _CACHED_NODES and (np.abs(sample[2:] - sample[:-2]) > _NEAR).sum() > _SAMPLE / 4
    return System(mass, springs, rows, diagonal, bool(scattered))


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
        n, block = len(forces), aligned(7 * padded(len(forces))).reshape(7, -1)
        self.system, self.search = system, Search(block[0], block[1], block[2:4].reshape(-1, 2), *block[4:])
        self.x, self.residual = block[:2, :n]
        self.residual[:], self.search.mass[:n], self.search.softness[:n] = forces, system.mass, softness
        scaling = np.divide(1.0, system.diagonal, out=self.search.scaling[:n])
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
            (correction, more), aggregate = self.coarse(self.residual), self.coarse.aggregate
            count, size = 1, size + more
        goal = (self.objective, self.share, self.floor)
        count, self.size, self.last_size, self.objective, missed = _iterate(
            self.system, self.search, aggregate, correction, count, size, self.last_size, goal
        )
        self.steps += count
        self.done = not missed > 1 or self.steps > 1000 + 20 * len(self.x)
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
        one, other = np.uint64(2 * e), np.uint64(2 * e + 1)
        if system.scattered:
            fetch_ahead(ends, one, direction)
            fetch_ahead(ends, other, direction)
        i, j = ends[one], ends[other]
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
    (x, residual, direction, mass, scaling, softness), (objective, share, floor) = search, goal
    done, missed, zero = 0, np.inf, splat(0.0)
    while done < count and missed > 1:
        turn, fit, done = size / last_size, zero, done + 1
        for i in range(len(aggregate)):
            direction[i, 0] = turn * direction[i, 0] + correction[aggregate[i]]
        kept = splat(1.0 if len(aggregate) else turn)
        for i in range(0, len(x), WIDTH):
            p = load(scaling, i) * load(residual, i) + kept * load_pairs(direction, i)[0]
            store_pairs(direction, i, p, load(mass, i) * p)
            fit += load(mass, i) * p * p
        curvature = first(sum_across(fit)) + _apply(system, direction)
        if not curvature > 0:
            return done, size, last_size, objective, 0.0
        step, sizes, gaps = size / curvature, zero, zero
        for i in range(0, len(x), WIDTH):
            p, force = load_pairs(direction, i)
            left = load(residual, i) - splat(step) * force
            store(x, i, load(x, i) + splat(step) * p)
            store(residual, i, left)
            sizes, gaps = sizes + left * left * load(scaling, i), gaps + left * left * load(softness, i)
        last_size, size, gap = size, first(sum_across(sizes)), first(sum_across(gaps))
        objective -= step * last_size
        missed = min(size / floor, gap / (share * abs(objective))) if gap > 0 else 0.0
    return done, size, last_size, objective, missed
