"""Bounds in the third witness, judged by hand and by its primal against its dual."""

from dataclasses import replace

import numpy as np
import pytest

import qdsfm
from qdsfm.model import Dual, Result
from qdsfm.verification import CertificateError, check, solve_exact
from qdsfm.verification.batches import objective
from qdsfm.verification.certificate import duality_gap
from qdsfm.verification.dual import solve_dual, solve_incidence_dual
from qdsfm.verification.geometry import random_dual, total
from qdsfm.verification.instances import FORMS, KINDS, random_problem

# x₀ stops at 1, x₁ = −1 then minimises (t + 3)² + (1 − t)², and x₂ is in no component.
BY_HAND = qdsfm.Problem([6, -3, 5], 1, qdsfm.Edges([(0, 1)]), lower=[-np.inf, -2, 7], upper=[1, np.inf, 7])
ANSWER = Result(
    np.array([1.0, -1, 7]), 37, 0, True, 0, [], Dual(np.array([4.0, -4]), np.array([4.0])), "converged"
)


def test_one_edge_by_hand():
    found = solve_exact(BY_HAND)
    assert [*found.x, found.objective] == pytest.approx([1, -1, 7, 37])
    assert solve_dual(BY_HAND).x == pytest.approx([1, -1, 7], abs=1e-6)
    check(BY_HAND, ANSWER)
    with pytest.raises(ValueError, match="has no bounds"):
        solve_incidence_dual(BY_HAND)


def test_check_allows_no_rounding_in_a_bound():
    with pytest.raises(CertificateError, match=r"x\[0\] is 1.0000000000000002, outside"):
        check(BY_HAND, replace(ANSWER, x=np.array([np.nextafter(1, 2), -1, 7]), gap=1))


def test_leaving_a_bound_costs_in_the_first_order():
    x = np.array([1 - 1e-6, -1, 7])
    moved = replace(ANSWER, x=x, objective=objective(BY_HAND, x)[0])
    check(BY_HAND, replace(moved, gap=6.1e-6))
    with pytest.raises(CertificateError, match="the gap is given as"):
        check(BY_HAND, replace(moved, gap=5.9e-6))


def test_the_gap_is_primal_minus_dual():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, KINDS, bounded=True)
        dual, box = random_dual(rng, problem), (problem.lower, problem.upper)
        x, s = np.clip(rng.normal(size=problem.n_vertices), *box), total(problem, dual.y)
        best = np.clip(problem.a - s / (2 * problem.W), *box)
        least = problem.W @ (best - problem.a) ** 2 + s @ best - dual.phi @ dual.phi / 4
        assert duality_gap(problem, x, dual.y, dual.phi)[0] == pytest.approx(objective(problem, x)[0] - least)


@pytest.mark.parametrize("form", FORMS)
def test_the_primal_meets_the_dual(form):
    for seed in range(5):
        problem = random_problem(seed, [KINDS[seed], KINDS[seed - 2]], form, bounded=True)
        primal, dual = solve_exact(problem), solve_dual(problem)
        assert ((problem.lower <= primal.x) & (primal.x <= problem.upper)).all()
        assert primal.objective == pytest.approx(problem.W @ problem.a**2 - dual.value / 4, rel=1e-8)
        assert primal.x == pytest.approx(dual.x, abs=1e-4)


def test_an_a_far_outside_its_bounds_costs_no_accuracy():
    problem = qdsfm.Problem([3, -3, -1e9], 1, qdsfm.Edges([(0, 1), (1, 2)]), lower=[-1e30, -1e30, 0])
    assert solve_exact(problem).x == pytest.approx([1.2, -0.6, 0], abs=1e-6)


def test_fixed_vertices_hold_a_heavy_edge_open():
    edges = qdsfm.Edges([(0, 1), (1, 2)], [1e9, 1])
    problem = qdsfm.Problem([0, 0, 0], linear=edges, lower=[0, 1, -np.inf], upper=[0, 1, np.inf])
    assert solve_exact(problem).objective == pytest.approx(1e9 + 1.75, rel=1e-9)
