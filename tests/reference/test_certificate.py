from fractions import Fraction

import numpy as np
import pytest

import qdsfm
from qdsfm import reference
from qdsfm.model import CardinalityCuts, Dual, Edges, Problem
from qdsfm.model.solver import Setup
from qdsfm.reference.certificate import certify, dual_change
from qdsfm.reference.rcd import RCD
from qdsfm.verification.instances import KINDS, random_problem


def dual_after(problem, epochs):
    solver = RCD(problem, Setup(np.random.default_rng(0)))
    for _ in range(epochs):
        solver.epoch()
    return solver.dual


def test_one_edge_by_hand():
    problem = Problem([3, 0], 1, Edges([(0, 1)]))
    optimal = Dual(np.array([2.0, -2.0]), np.array([2.0]))
    assert reference.primal_point(problem, optimal.y).tolist() == [2, 1]
    assert reference.primal_objective(problem, [2, 1]) == 3
    assert reference.dual_objective(problem, optimal) == 24
    assert reference.duality_gap(problem, [2, 1], optimal) == 0
    assert reference.duality_gap(problem, [3, 0], optimal) == 9 - 3


def test_a_negative_extension_costs_nothing_when_squared():
    term = CardinalityCuts([[0, 1]], lambda k, n: k)
    assert reference.primal_objective(Problem([-1, -2], quadratic=term), [-1, -2]) == 0
    assert reference.primal_objective(Problem([-1, -2], linear=term), [-1, -2]) == -3


@pytest.mark.parametrize("seed", range(10))
def test_the_gap_is_primal_minus_dual_at_any_x(seed):
    problem = random_problem(seed, KINDS, "mixed")
    dual, x = dual_after(problem, 1), np.random.default_rng(seed).normal(size=problem.n_vertices)
    lower = problem.W @ problem.a**2 - reference.dual_objective(problem, dual) / 4
    gap = reference.duality_gap(problem, x, dual)
    assert gap == pytest.approx(reference.primal_objective(problem, x) - lower, rel=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_dual_change_is_the_difference(seed):
    problem = random_problem(seed, KINDS, "mixed")
    old, new = dual_after(problem, 0), dual_after(problem, 2)
    difference = reference.dual_objective(problem, new) - reference.dual_objective(problem, old)
    assert dual_change(problem, old, new) == pytest.approx(difference, rel=1e-10)


@pytest.mark.parametrize("shift", [1e6, 1e9, 1e12])
def test_the_gap_covers_the_rounding_of_a_shifted_x(shift):
    problem = Problem([shift + 1, shift], 1, Edges([(0, 1)]))
    result = qdsfm.solve(problem, backend="reference", tol=1e-6)
    exact = Fraction(shift) + Fraction(2, 3), Fraction(shift) + Fraction(1, 3)
    error = sum((Fraction(x) - x_star) ** 2 for x, x_star in zip(result.x, exact, strict=True))
    assert 0 < error <= result.gap <= 4 * error + 4e-15 * result.objective


def test_a_certificate_is_a_snapshot():
    problem = random_problem(0)
    dual = dual_after(problem, 1)
    y, certificate = dual.y.copy(), certify(problem, dual)
    dual.y[:] = 7
    assert np.array_equal(certificate.dual().y, y)
