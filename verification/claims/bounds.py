"""Bounds on x, which the paper does not have."""

from collections.abc import Iterator, Sequence

import numpy as np

from qdsfm.model import Problem
from qdsfm.model.solver import Method, Setup
from qdsfm.verification.backends import BACKENDS, EXACT_KINDS
from qdsfm.verification.claim import claim, close, holds
from qdsfm.verification.claims.agreement import agrees, approaches
from qdsfm.verification.instances import FORMS, KINDS, Kind, random_problem
from qdsfm.verification.primal import solve_exact


def _bounded(rng: np.random.Generator, kinds: Sequence[Kind] = KINDS) -> Problem:
    """Components of two of the kinds, in any form."""
    chosen = [kinds[k] for k in rng.choice(len(kinds), 2, replace=False)]
    return random_problem(rng, chosen, FORMS[rng.integers(3)], int(rng.integers(4, 9)), 1, 5, bounded=True)


def _all_agree(problem: Problem, *methods: Method) -> Iterator[float]:
    exact = solve_exact(problem)
    for backend in BACKENDS:
        for method in methods:
            result = backend.solve(problem, method)
            yield holds(((problem.lower <= result.x) & (result.x <= problem.upper)).all())
            yield from agrees(problem, result, exact)


@claim("bounds", "both backends keep them, and equal CVXPY", cases=12)
def bounded_default(rng: np.random.Generator) -> Iterator[float]:
    yield from _all_agree(_bounded(rng), "auto")


@claim("bounds", "so do RCD and AP, with one more block", cases=6)
def bounded_rcd_and_ap(rng: np.random.Generator) -> Iterator[float]:
    yield from _all_agree(_bounded(rng), "rcd", "ap")


@claim("bounds", "PDHG and SGD close their certified gaps", cases=3)
def bounded_comparators(rng: np.random.Generator) -> Iterator[float]:
    drawn = _bounded(rng, EXACT_KINDS)
    problem = Problem(drawn.a, 1, drawn.quadratic, drawn.linear, drawn.lower, drawn.upper)
    exact = solve_exact(problem)
    for backend in BACKENDS:
        yield from approaches(problem, backend.solve(problem, "pdhg", max_epochs=300), exact, 1e-4)
        yield from approaches(problem, backend.solve(problem, "sgd", max_epochs=500), exact, 1e-1)


@claim("bounds", "the backends have the same iterates", cases=8)
def bounded_same_iterates(rng: np.random.Generator) -> Iterator[float]:
    problem, seed = random_problem(rng, EXACT_KINDS, n_components=2, bounded=True), rng.integers(2**32)
    for method in ("rcd", "ap", "pdhg"):
        pair = [b.solvers.start(problem, method, Setup(np.random.default_rng(seed))) for b in BACKENDS]
        for _ in range(4):
            for solver in pair:
                solver.advance(1)
            one, other = (solver.certify() for solver in pair)
            yield close(np.r_[one.x, one.dual().y, one.gap], np.r_[other.x, other.dual().y, other.gap])
