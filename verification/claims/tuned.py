"""The two halves of the default solver, where plain sweeps are slow."""

from collections.abc import Iterator, Sequence

import numpy as np

from qdsfm.model import Edges, Hyperedges, Problem
from qdsfm.verification.backends import BACKENDS, EXACT_KINDS
from qdsfm.verification.claim import at_most, claim
from qdsfm.verification.claims.agreement import agrees
from qdsfm.verification.instances import FORMS, KINDS, Kind, random_problem
from qdsfm.verification.primal import solve_exact


def _pinned(rng: np.random.Generator, kinds: Sequence[Kind]) -> Problem:
    """Two of the kinds, in any form, with a few heavy vertices among light ones, and bounds half the time."""
    chosen, n = [kinds[k] for k in rng.choice(len(kinds), 2, replace=False)], int(rng.integers(8, 14))
    drawn = random_problem(rng, chosen, FORMS[rng.integers(3)], n, 3, 4, bounded=bool(rng.integers(2)))
    W = np.where(np.arange(n) < 3, 30.0, 0.003)
    return Problem(drawn.a, W, drawn.quadratic, drawn.linear, drawn.lower, drawn.upper)


def _chain(rng: np.random.Generator, n: int = 40) -> Problem:
    """Overlapping hyperedges and linear edges along a path, with a W so small that values travel far."""
    windows = Hyperedges([range(i, i + 3) for i in range(n - 2)])
    steps = Edges([(i, i + 1) for i in range(n - 1)], 0.05 * rng.random(n - 1))
    return Problem(rng.normal(size=n).cumsum(), 0.01, [windows], [steps])


@claim("default", "Newton's method on the ties is exact", cases=10)
def newton_on_the_ties(rng: np.random.Generator) -> Iterator[float]:
    """Sweeps alone are far from this gap after so few epochs. The chain leaves time for one run of steps."""
    for problem, epochs in (_pinned(rng, EXACT_KINDS), 56), (_chain(rng), 32):
        exact = solve_exact(problem)
        for backend in BACKENDS:
            result = backend.solve(problem, tol=1e-11, max_epochs=epochs)
            yield at_most(result.gap, 1e-11 * abs(result.objective) + 1e-14, 0)
            yield from agrees(problem, result, exact)


@claim("default", "one sweep solves a line of linear edges", cases=10)
def lines_are_exact(rng: np.random.Generator) -> Iterator[float]:
    n = int(rng.integers(10, 60))
    steps = Edges([(i, i + 1) for i in range(n - 1)], 10 ** rng.uniform(-1, 1, n - 1))
    problem = Problem(rng.normal(size=n).cumsum(), 10 ** rng.uniform(-1, 1, n), linear=steps)
    exact = solve_exact(problem)
    for backend in BACKENDS:
        result = backend.solve(problem, tol=1e-11, max_epochs=1)
        yield at_most(result.gap, 1e-11 * abs(result.objective), 0)
        yield from agrees(problem, result, exact)


@claim("default", "with W over four decades, 80 epochs do", cases=6)
def default_with_uneven_w(rng: np.random.Generator) -> Iterator[float]:
    problem = _pinned(rng, KINDS)
    exact = solve_exact(problem)
    for backend in BACKENDS:
        yield from agrees(problem, backend.solve(problem, max_epochs=80), exact)
