"""The exact check is itself judged: by hand, by its two halves against each other, and by CVXPY."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import qdsfm
from qdsfm.model import Dual, Result
from qdsfm.verification import CertificateError, check_exact, solve_exact
from qdsfm.verification.awkward import awkward_problem
from qdsfm.verification.instances import FORMS, KINDS, random_problem
from qdsfm.verification.rational_problem import RationalProblem

# x = (t, −t) costs 2(t − 3)² + (2t)², which is 12 at t = 1.
EDGE = qdsfm.Problem([3, -3], 1, qdsfm.Edges([(0, 1)]))


def stated(t, objective, gap, flow=4.0):
    dual = Dual(np.array([flow, -flow]), np.array([flow]))
    return Result(np.array([t, -t], dtype=float), objective, gap, True, 0, [], dual, "converged")


@pytest.mark.parametrize("flow", [4.0, 0.0, 100.0])
def test_the_verdict_is_exact_to_the_last_place_whatever_the_dual_point(flow):
    check_exact(EDGE, stated(1, 12, 0, flow))
    check_exact(EDGE, stated(1.5, 13.5, 1.5, flow))
    with pytest.raises(CertificateError, match="above the optimum"):
        check_exact(EDGE, stated(1.5, 13.5, np.nextafter(1.5, 0), flow))
    with pytest.raises(CertificateError, match="above the optimum"):
        check_exact(EDGE, stated(np.nextafter(1, 2), 12 + 2**-49, 2**-49 - 2**-102, flow))
    with pytest.raises(CertificateError, match="from its value at x"):
        check_exact(EDGE, stated(np.nextafter(1, 2), 12, 0, flow))


@pytest.mark.parametrize("change", [{"gap": np.nan}, {"gap": -1.0}, {"objective": np.inf}])
def test_numbers_that_say_nothing_are_refused(change):
    with pytest.raises(CertificateError, match="is given as"):
        check_exact(EDGE, replace(stated(1, 12, 0), **change))


def test_the_brackets_close_and_no_repaired_dual_point_passes_them():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        problem = awkward_problem(rng, small=True)
        exact = RationalProblem(problem)
        below, above = zip(*exact.brackets(), strict=True)
        assert max(below) == below[-1] == above[-1] == min(above)
        free = qdsfm.Problem(problem.a, problem.W, problem.quadratic, problem.linear)
        result = qdsfm.solve(free, backend="reference", callback=lambda now: now.epochs > 2)
        for factor in (1, 1 + 1e-9, 2):
            dual = Dual(
                factor * result.dual.y + (factor - 1) * rng.normal(size=problem.n_pins), result.dual.phi
            )
            assert exact.lower_bound(dual, list(map(Fraction, result.x))) <= below[-1]


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_the_exact_optimum_is_cvxpys(form, bounded):
    for seed in range(3):
        problem = random_problem(seed, KINDS[:3], form, n_vertices=6, n_components=1, bounded=bounded)
        *_, (optimum, _) = RationalProblem(problem).brackets()
        assert float(optimum) == pytest.approx(solve_exact(problem).objective, rel=1e-8)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (qdsfm.CardinalityCuts([range(3)], lambda k, n: 0.1 * k), "concave only to within rounding"),
        (qdsfm.SetFunction(range(3), lambda S: 0.1 * S.sum()), "submodular only to within rounding"),
        (qdsfm.SetFunction(range(13), lambda S: S.any()), "the exact check takes 12"),
        (qdsfm.Edges([(0, 69)]), "takes 64 vertices"),
    ],
)
def test_no_verdict_is_not_a_verdict_of_false(term, message):
    problem = qdsfm.Problem(np.arange(70), linear=term)
    result = qdsfm.solve(problem, backend="reference")
    with pytest.raises(ValueError, match=message) as refusal:
        check_exact(problem, replace(result, gap=1e-6, dual=Dual(0 * result.dual.y, result.dual.phi)))
    assert not isinstance(refusal.value, CertificateError)
