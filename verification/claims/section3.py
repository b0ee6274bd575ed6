"""Section 3: the regularisers of Table 1, and PageRank as the problem (4)."""

from collections.abc import Iterator

import numpy as np

from qdsfm.model import Component, DirectedHyperedges, Edges, Hyperedges, Problem, SetFunction, information
from qdsfm.model.arrays import Floats
from qdsfm.verification.backends import BACKENDS
from qdsfm.verification.batches import subsets
from qdsfm.verification.claim import at_most, claim, close, counterexample
from qdsfm.verification.instances import random_values
from qdsfm.verification.primal import solve_exact


@claim("Table 1", "each cut function gives its regulariser", cases=40)
def table_1_cuts(rng: np.random.Generator) -> Iterator[float]:
    x, w, S = random_values(rng, 6), rng.uniform(0.2, 5), np.arange(6)
    H, T = (rng.choice(6, rng.integers(1, 5), replace=False) for _ in range(2))
    rows = [
        (Edges([(0, 1)], w), (x[0] - x[1]) ** 2),
        (Hyperedges([S], w), np.subtract.outer(x, x).max() ** 2),
        (DirectedHyperedges([H], [T], w), max(np.subtract.outer(x[H], x[T]).max(), 0) ** 2),
        (DirectedHyperedges([S], [S], w), np.subtract.outer(x, x).max() ** 2),
    ]
    for term, expected in rows:
        F = Component(term, 0, quadratic=True)
        for backend in BACKENDS:
            yield close(backend.lovasz.extension(F, x[F.support]) ** 2, w * expected)


@claim("Table 1", "cuts.mutual_information is I(S; the rest)", cases=10)
def table_1_mutual_information(rng: np.random.Generator) -> Iterator[float]:
    # Variables in any units, and tied to one another strongly or hardly at all.
    mixing = np.eye(5) + rng.normal(size=(5, 5)) * rng.choice([0.4, 1e-2])
    covariance, units = mixing @ mixing.T, 10 ** rng.uniform(-3, 3, 5)
    # SetFunction tries every subset, and raises if this is not submodular.
    term = SetFunction(range(5), information.mutual_information(covariance * np.outer(units, units)))
    for S in subsets(5)[1:-1]:
        # I = H(X_S) − H(X_S given the rest), and the conditional covariance inverts a block of the precision.
        shrinkage = np.linalg.det(covariance[np.ix_(S, S)] @ np.linalg.inv(covariance)[np.ix_(S, S)])
        yield close([term.F(0, S), term.F(0, ~S)], np.log(shrinkage) / 2, 1e-9)
    F, x = Component(term, 0, quadratic=True), random_values(rng, 5)
    for backend in BACKENDS:
        f = backend.lovasz.extension
        yield close([f(F, -x), f(F, x + 3)], f(F, x))
        yield at_most(0, f(F, x))


@counterexample("(4)", "at alpha = 1, (4) has one solution only", "unclaimed")
def pagerank_at_one_as_printed(_: np.random.Generator) -> Iterator[float]:
    A, s, alpha = 1 - np.eye(3), np.array([1.0, 0, 0]), 1.0
    # With W = 0 the zero vector costs no more than PageRank.
    yield at_most(_cost(A, s, alpha, np.full(3, 1 / 3)) + 1e-6, _cost(A, s, alpha, np.zeros(3)))


@claim("(4)", "PageRank solves it, and alone if alpha < 1")
def pagerank(rng: np.random.Generator) -> Iterator[float]:
    n, alpha = int(rng.integers(3, 12)), rng.uniform(0.05, 0.99)
    i, j = np.nonzero(np.triu(rng.random((n, n)) < 0.3, 1) | np.eye(n, k=1, dtype=np.bool_))
    A = np.zeros((n, n))
    A[i, j] = A[j, i] = rng.uniform(0.2, 3, len(i))
    d, s = A.sum(1), rng.dirichlet(np.ones(n))
    p = d * solve_exact(Problem(s / d, (1 - alpha) / alpha * d, Edges(np.c_[i, j], A[i, j]))).x
    yield close(p, np.linalg.solve(np.eye(n) - alpha * A / d, (1 - alpha) * s), 1e-8)
    # At α = 1 the fixed point is d/Σd. It costs 0, and nothing costs less.
    yield close(_cost(A, s, 1.0, d / d.sum()), 0.0)


def _cost(A: Floats, s: Floats, alpha: float, p: Floats) -> float:
    """The left side of (4)."""
    d = A.sum(1)
    return float((1 - alpha) / alpha * (p - s) @ ((p - s) / d) + (p / d) @ (np.diag(d) - A) @ (p / d))
