"""Reference, fast and CVXPY on the same bounded problems."""

import numpy as np
import pytest

import qdsfm
from qdsfm.verification import check, solve_exact
from qdsfm.verification.instances import FORMS, KINDS, random_problem


def drawn(seed):
    kinds = [KINDS[seed % 5], KINDS[seed // 5 % 5]]
    sizes = {"n_vertices": 30, "n_components": 8} if seed % 25 == 1 else {"n_components": 1 + seed % 2}
    return random_problem(seed, kinds, FORMS[seed % 3], largest=5, bounded=True, **sizes)


@pytest.mark.parametrize("first", range(0, 200, 20))
def test_two_hundred_bounded_problems(first):
    for seed in range(first, first + 20):
        problem = drawn(seed)
        exact = solve_exact(problem)
        other = ("rcd", "ap", "pdhg")[seed // 3 % 3]
        for backend, method in (
            ("fast", "auto"),
            ("fast", other),
            ("reference", "auto" if seed % 4 else "rcd"),
        ):
            result, where = qdsfm.solve(problem, method=method, backend=backend), (seed, backend, method)
            check(problem, result)
            assert result.converged, where
            assert ((problem.lower <= result.x) & (result.x <= problem.upper)).all(), where
            assert result.objective == pytest.approx(exact.objective, rel=1e-7, abs=0), where


@pytest.mark.parametrize("backend", ["reference", "fast"])
@pytest.mark.parametrize("method", ["auto", "rcd", "ap", "pdhg"])
def test_a_warm_start_from_other_bounds_or_none(method, backend):
    problem = drawn(7)
    data = problem.a, problem.W, problem.quadratic, problem.linear
    exact = solve_exact(problem)
    for other in (qdsfm.Problem(*data), qdsfm.Problem(*data, lower=10.0)):
        result = qdsfm.solve(problem, method, backend=backend, warm_start=qdsfm.solve(other))
        check(problem, result)
        assert result.objective == pytest.approx(exact.objective, rel=1e-7)


def test_many_bounded_problems_on_threads():
    problems = [drawn(seed) for seed in range(4)]
    for problem, result in zip(problems, qdsfm.solve_many(problems, n_jobs=2), strict=True):
        assert np.array_equal(result.x, qdsfm.solve(problem).x)
        assert np.array_equal(result.x, problem.clip(result.x))
