"""What a user would write without this library, and the floor that no pass over the pins can beat."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

import qdsfm
from asv_benchmarks.requirements import require_module
from qdsfm.model.arrays import Floats, Vertices

TOL = 1e-9


def solve_with_cvxpy(problem: qdsfm.Problem) -> float:
    """The optimum of a problem of one term of quadratic hyperedges, by Clarabel at its default tolerances.

    `verification.solve_exact` would flatter the comparison: it asks for more digits, and may try again.
    """
    import cvxpy as cp

    (term,) = problem.quadratic
    x, top, bottom = cp.Variable(problem.n_vertices), cp.Variable(len(term)), cp.Variable(len(term))
    owners = np.repeat(np.arange(len(term)), np.diff(term.indptr))
    fit = cp.sum_squares(cp.multiply(np.sqrt(problem.W), x - problem.a))
    spread = cp.sum_squares(cp.multiply(np.sqrt(term.weights), top - bottom))
    bounds = [x[term.indices] <= top[owners], x[term.indices] >= bottom[owners]]
    return float(cp.Problem(cp.Minimize(fit + spread), bounds).solve(cp.CLARABEL))


class Graph(NamedTuple):
    """A problem of quadratic edges as bare arrays, from which each side has to assemble what it needs."""

    pairs: Vertices
    weights: Floats
    a: Floats
    W: Floats

    @classmethod
    def of(cls, problem: qdsfm.Problem) -> "Graph":
        (term,) = problem.quadratic
        return cls(term.indices.reshape(-1, 2), term.weights, problem.a, problem.W)

    def solve(self) -> qdsfm.Result:
        problem = qdsfm.Problem(self.a, self.W, qdsfm.Edges(self.pairs, self.weights))
        return qdsfm.solve(problem, tol=TOL)

    def relative_gap(self, x: Floats) -> float:
        """The certificate of any x: Σ residual²/W, as a share of the objective."""
        (i, j), n = self.pairs.T, len(x)
        step, moved = x[i] - x[j], x - self.a
        flow = self.weights * step
        residual = self.W * moved + np.bincount(i, flow, n) - np.bincount(j, flow, n)
        return float(residual @ (residual / self.W) / (self.W @ moved**2 + flow @ step))


PRECONDITIONERS: dict[str, Callable[[Any], Any]] = {
    "scipy": lambda matrix: LinearOperator(
        matrix.shape, partial(np.multiply, 1 / matrix.diagonal()), dtype=float
    ),
    "pyamg": lambda matrix: require_module("pyamg").ruge_stuben_solver(matrix).aspreconditioner(),
    "approx-chol": lambda matrix: require_module("approx_chol").factorize(matrix),
}


def solve_with_scipy(
    graph: Graph,
    start: Floats | None,
    iterations: int,
    preconditioner: str = "scipy",
    callback: Callable[[Floats], None] | None = None,
) -> Floats:
    """Assemble W + L, and take that many steps of conjugate gradients. "scipy" means Jacobi's scaling."""
    (i, j), n = graph.pairs.T, len(graph.a)
    diagonal = graph.W + np.bincount(i, graph.weights, n) + np.bincount(j, graph.weights, n)
    upper = sparse.csr_array((graph.weights, (i, j)), shape=(n, n))
    matrix = sparse.diags_array(diagonal, format="csr") - (upper + upper.T)
    M = PRECONDITIONERS[preconditioner](matrix)
    x, _ = cg(matrix, graph.W * graph.a, start, rtol=0.0, maxiter=iterations, M=M, callback=callback)
    return np.asarray(x)


def best_scipy_plan(
    graph: Graph, preconditioner: str = "scipy", most: int = 100_000
) -> tuple[Floats | None, int]:
    """The better start of 0 and a, and the fewest iterations that certify it. Finding them is not timed."""
    plans = ((start, _iterations(graph, start, preconditioner, most)) for start in (None, graph.a))
    return min(plans, key=lambda plan: plan[1])


def _iterations(graph: Graph, start: Floats | None, preconditioner: str, most: int) -> int:
    gaps: list[float] = []

    def stop_once_certified(x: Floats) -> None:
        gaps.append(graph.relative_gap(x))
        if gaps[-1] <= TOL:
            raise StopIteration

    with suppress(StopIteration):
        solve_with_scipy(graph, start, most, preconditioner, stop_once_certified)
    return len(gaps)


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def _gather(x: Floats, pins: Vertices) -> float:
    total = 0.0
    for k in range(len(pins)):
        total += x[pins[k]]
    return total


def gather(problem: qdsfm.Problem) -> float:
    """One bare pass: read a value at every pin, and add them up."""
    return float(_gather(problem.a, problem.indices.view(np.uint32)))
