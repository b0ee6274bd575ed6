"""A graph of quadratic edges. Nothing is tied there, so the solution is that of one linear system."""

import math
from functools import partial

import numpy as np

from qdsfm.fast.certificate import compensated, with_rounding
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Batch, batch_of
from qdsfm.fast.tuned.newton.linear_system import ConjugateGradients, on_groups
from qdsfm.fast.tuned.newton.method import NetworkMethod
from qdsfm.fast.tuned.starts import zero_dual
from qdsfm.fast.tuned.structure import only_edges
from qdsfm.model import Hyperedges, Problem, Result
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.solver import Certificate, Setup

# Certificates show progress after this many steps, and then as they grow fourfold. Small graphs have more.
_FIRST_REPORT, _FIRST_IF_SMALL, _SMALL = 128, 8, 10_000
# Rounding can leave the gap short, so the system is solved for its residual again, this often in all.
_SOLVES = 3


def is_graph(problem: Problem, setup: Setup) -> bool:
    """Whether there are only quadratic edges."""
    if problem.linear or problem.bounded or setup.projection not in ("auto", "exact") or not problem.n_pins:
        return False
    return all(isinstance(term, Hyperedges) for term in problem.quadratic) and only_edges(problem)


class GraphSystem(NetworkMethod):
    """Solves (W + Laplacian) x = W a by conjugate gradients. Each of their steps counts as an epoch."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup, _start(problem, setup.warm_start), zero_dual(problem), 0.0)
        self.solves, self.report_at = 0, _FIRST_REPORT if problem.n_vertices > _SMALL else _FIRST_IF_SMALL
        self.cg: ConjugateGradients | None = None

    def advance(self, limit: int) -> tuple[int, bool]:
        if self.cg is None:
            excess, objective = self.excess(np.zeros(len(self.x)))
            alone = np.arange(len(self.x), dtype=np.uint32)
            system = on_groups(self.network.laplacian, self.network.rank_one, alone, self.W.copy(), 0)
            self.cg = ConjugateGradients(system, excess, 1 / self.W, objective, self.setup.tol / 2)
        steps = 0 if self.cg.done else self.cg.advance(min(limit, self.report_at - self.cg.steps))
        if self.cg.done:
            self.x, self.cg = self.nodes(), None
            self.solves += 1
            self.ended = "the linear system is solved down to rounding" if self.solves == _SOLVES else ""
            return steps, True
        due = self.cg.steps == self.report_at
        self.report_at *= 4 if due else 1
        return steps, due

    def nodes(self) -> Floats:
        return self.x if self.cg is None else self.x + self.cg.x

    def certify(self) -> Certificate:
        """A cold start is certified at x = a and y = 0, where the gap is all of the objective."""
        if self.solves or self.cg is not None or self.setup.warm_start is not None:
            return super().certify()
        problem = self.problem
        objective = math.fsum(_energy(batch_of(part), problem.a) for part in problem.parts)
        return Certificate(
            problem.a, objective, with_rounding(objective, objective), partial(zero_dual, problem)
        )


def _start(problem: Problem, warm_start: Result | None) -> Floats:
    """One Jacobi step from the constant nearest to a, unless x is given. A lone vertex is at its a."""
    a, W, degrees = problem.a, problem.W, np.zeros(problem.n_vertices)
    for part in problem.parts:
        _add_degrees(batch_of(part), degrees)
    if warm_start is not None:
        return np.where(degrees > 0, warm_start.x, a)
    return np.asarray(a - degrees / (W + degrees) * (a - dot(W, a) / W.sum()))


@kernel
def _add_degrees(batch: Batch, degrees: Floats) -> None:
    for r in range(len(batch.weights)):
        first = np.uint64(batch.indptr[r])
        if batch.indptr[r + 1] - batch.indptr[r] == 2:
            degrees[batch.pins[first]] += batch.weights[r]
            degrees[batch.pins[first + np.uint64(1)]] += batch.weights[r]


@kernel
def _energy(batch: Batch, x: Floats) -> float:
    energy, lost = 0.0, 0.0
    for r in range(len(batch.weights)):
        if batch.indptr[r + 1] - batch.indptr[r] == 2:
            step = x[batch.pins[batch.indptr[r]]] - x[batch.pins[batch.indptr[r] + 1]]
            energy, lost = compensated(energy, lost, batch.weights[r] * step * step)
    return energy + lost
