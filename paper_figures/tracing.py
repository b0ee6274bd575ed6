"""One solver's primal gap against CPU time, with compilation and measurement left out of the time."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from time import process_time
from typing import NamedTuple, TypeVar

import numpy as np

from qdsfm._solving.solve import solve_or_interrupt
from qdsfm.fast.invlap import invlap
from qdsfm.fast.solvers import start
from qdsfm.model import Hyperedges, Problem, Result
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Setup, Solver
from qdsfm.paper_figures.methods import DEFAULT, Method

_Value = TypeVar("_Value")

# Gaps are followed down to this share of the optimum.
RESOLUTION = 1e-12
# The gap is sampled each time the epochs grow by this factor.
_GROWTH = 1.15


class Optimum(NamedTuple):
    """A certified lower bound on the optimum, which understates no gap, and the least gap it resolves."""

    value: float
    floor: float

    def gap(self, objective: float) -> float:
        return max(objective - self.value, self.floor)


class Budget(NamedTuple):
    """A run ends at either limit, or when its gap is down to the floor."""

    seconds: float = math.inf
    epochs: int = 100_000


class Trace(NamedTuple):
    """Samples of one run, from epoch 0. `gaps` is the least primal gap so far."""

    epochs: Floats
    seconds: Floats
    gaps: Floats


def timed(work: Callable[[], _Value]) -> tuple[_Value, float]:
    began = process_time()
    return work(), process_time() - began


def timed_invlap(problem: Problem) -> tuple[Floats, float]:
    """InvLap's x for a problem on unweighted hyperedges, and its time."""
    hyperedges = Hyperedges.from_csr(problem.indptr, problem.indices)
    invlap([0.0, 1.0], 1.0, Hyperedges([[0, 1]]))  # Its kernel is compiled or loaded outside the time.
    return timed(lambda: invlap(problem.a, problem.W, hyperedges))


def solve_tightly(problem: Problem, tol: float = RESOLUTION) -> Result:
    return solve_or_interrupt(problem, tol=tol)


def optimum_of(problem: Problem) -> Optimum:
    result = solve_tightly(problem, RESOLUTION / 10)
    return Optimum(result.objective - result.gap, max(RESOLUTION * result.objective, 2 * result.gap))


def started(problem: Problem, method: Method, seed: int) -> Solver:
    # A stream of its own: the problem was drawn from the same seed.
    (rng,) = np.random.default_rng(seed).spawn(1)
    return start(problem, method.method, Setup(rng, method.projection, RESOLUTION))


def load_kernels(problem: Problem, methods: Iterable[Method]) -> None:
    """Compile, or load from the cache, what the methods need for problems of this kind.

    The kernels that the default solver needs only late in a run come with `optimum_of`.
    """
    for method in methods:
        solver = started(problem, method, 0)
        solver.advance(1)
        solver.certify()


def trace(problem: Problem, method: Method, optimum: Optimum, budget: Budget, seed: int) -> Trace:
    """Time the solver's construction and its epochs.

    The default solver steers by its certificates and polishes x in them, so it pays for those that it asks
    for, and each of its samples includes the price of stopping there.
    """
    solver, seconds = timed(lambda: started(problem, method, seed))
    samples = [(0, 0.0, optimum.gap(solver.certify().objective))]
    steers, sample_at = method == DEFAULT, 1
    while seconds < budget.seconds and solver.epochs < budget.epochs and samples[-1][2] > optimum.floor:
        due, spent = timed(partial(solver.advance, sample_at - solver.epochs))
        seconds += spent
        asked = steers and due
        if asked or solver.epochs >= sample_at or seconds >= budget.seconds:
            certificate, price = timed(solver.certify)
            samples.append((solver.epochs, seconds + steers * price, optimum.gap(certificate.objective)))
            seconds += asked * price
            sample_at = min(budget.epochs, math.ceil(_GROWTH * solver.epochs))
    epochs, times, gaps = np.array(samples).T
    return Trace(epochs, np.maximum.accumulate(times), np.minimum.accumulate(gaps))
