"""Appendix H.2: the problem (11) as a QDSFM, and its constants (30) and (31) in the synthetic experiment."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from qdsfm.model import Hyperedges, Problem
from qdsfm.verification.backends import BACKENDS, REFERENCE
from qdsfm.verification.claim import at_most, claim, close, counterexample
from qdsfm.verification.clarabel import minimize
from qdsfm.verification.geometry import SLACK, largest_norm
from qdsfm.verification.instances import random_diagonal
from qdsfm.verification.primal import solve_exact


def _experiment(rng: np.random.Generator, n: int, beta: float = 1.0, ratio: float = 1.0) -> Problem:
    """Unweighted hyperedges with R = N, and half of W lowered from 1 by `ratio`, as in Appendix H.2."""
    edges = Hyperedges([rng.choice(n, 4, replace=False) for _ in range(n)])
    return Problem(np.zeros(n), beta * np.repeat([1, 1 / ratio], n // 2), edges)


def _mu(problem: Problem) -> float:
    return float(REFERENCE.rates.mu(problem, 1 / problem.W, 1 / problem.W))


@claim("App. H.2", "x' = x/sqrt(W) turns (11) into (3)", cases=10)
def change_of_variables(rng: np.random.Generator) -> Iterator[float]:
    edges = np.array([rng.choice(8, 3, replace=False) for _ in range(5)])
    a, W, beta = np.r_[1, -1, rng.integers(-1, 2, 6)], random_diagonal(rng, 8), 10 ** rng.uniform(-1, 1)
    x = cp.Variable(8)
    scaled = cp.multiply(W**-0.5, x)[edges]
    ranges = cp.pos(cp.max(scaled, axis=1) - cp.min(scaled, axis=1))
    least = minimize(beta * cp.sum_squares(x - a) + cp.sum_squares(ranges), [])
    standard = solve_exact(Problem(a / np.sqrt(W), beta * W, Hyperedges(edges)))
    yield close(standard.objective, least, SLACK)
    yield close(standard.x * np.sqrt(W), np.asarray(x.value), 1e-4)


@counterexample("(30)", "as printed: rho^2 = 2R")
def rho_of_hyperedges_as_printed(rng: np.random.Generator) -> Iterator[float]:
    problem = _experiment(rng, 4)
    yield close(sum(largest_norm(F) ** 2 for F in problem.components()), 2 * problem.n_components)


@claim("(30)", "rho^2 = 4R", cases=10)
def rho_of_hyperedges(rng: np.random.Generator) -> Iterator[float]:
    problem = _experiment(rng, 2 * int(rng.integers(2, 6)))
    by_definition = sum(largest_norm(F) ** 2 for F in problem.components())
    yield close([by_definition, *(b.rates.rho(problem) ** 2 for b in BACKENDS)], 4 * problem.n_components)


def _printed_mu(n: int, beta: float, k: float) -> float:
    return max(n**2 / 2 * (k + 1), 4.5 / beta * n**2 * k)


@counterexample("(31)", "its equalities are exact", "ambiguous")
def mu_of_experiment_as_printed(rng: np.random.Generator) -> Iterator[float]:
    n, beta, k = 10, 1.0, 10.0
    yield close(_mu(_experiment(rng, n, beta, k)), _printed_mu(n, beta, k), 1e-2)


@claim("(31)", "they hold to a factor of 2, as its O() needs", cases=30)
def mu_of_experiment(rng: np.random.Generator) -> Iterator[float]:
    n, beta, k = 2 * int(rng.integers(2, 12)), 10 ** rng.uniform(-3, 3), 10.0 ** rng.integers(4)
    mu = _mu(_experiment(rng, n, beta, k))
    yield close(mu, max(n**2 * (1 + k) ** 2 / (4 * k), 4.5 * n**2 * (1 + k) / beta + 1))
    yield at_most([_printed_mu(n, beta, k) / 2, mu], [mu, 2 * _printed_mu(n, beta, k) + 1], 1e-9 * mu)
