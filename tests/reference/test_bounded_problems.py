"""The reference's certificate and methods under bounds. tests/verification holds them against CVXPY."""

import numpy as np
import pytest

from qdsfm import Edges, Problem, reference
from qdsfm._solving.solve import solve_quietly
from qdsfm.model import Dual
from qdsfm.reference.certificate import dual_change
from qdsfm.verification.instances import KINDS, random_problem

METHODS = ["auto", "rcd", "ap", "pdhg", "sgd"]


def solved(problem, method="rcd", **options):
    return solve_quietly(problem, method=method, backend="reference", **options)


def boxed(seed, shift=0.0, kinds=KINDS):
    """A problem with free, fixed, one-sided and two-sided vertices."""
    rng = np.random.default_rng(seed)
    drawn = random_problem(rng, kinds, "mixed", n_vertices=8, n_components=1, largest=4)
    lower = rng.normal(size=8) + np.array([-np.inf, 0, 0, -np.inf, 0, 0, -np.inf, 0])
    upper = np.where(lower > -np.inf, lower, 0) + np.array([np.inf, 0, np.inf, 0, 0.5, 0, -1, 1])
    return Problem(drawn.a + shift, drawn.W, drawn.quadratic, drawn.linear, lower + shift, upper + shift)


def test_the_certificate_by_hand():
    problem = Problem([3, 0], 1, Edges([(0, 1)]), upper=[1, np.inf])
    optimal = Dual(np.array([1.0, -1.0]), np.array([1.0]))
    assert reference.primal_point(problem, optimal.y).tolist() == [1, 0.5]
    assert reference.primal_objective(problem, [1, 0.5]) == 4.5
    assert 9 - reference.dual_objective(problem, optimal) / 4 == 4.5
    assert reference.duality_gap(problem, [1, 0.5], optimal) == 0
    assert reference.duality_gap(problem, [0, 0], optimal) == 9 - 4.5
    assert reference.duality_gap(problem, [2, 1], optimal) == np.inf
    assert reference.primal_objective(problem, [2, 1]) == np.inf


@pytest.mark.parametrize("seed", range(6))
def test_the_gap_is_primal_less_dual(seed):
    problem = boxed(seed)
    old, new = (solved(problem, max_epochs=epochs).dual for epochs in (0, 3))
    x = problem.clip(np.random.default_rng(seed).normal(size=8))
    g_old, g_new = (reference.dual_objective(problem, dual) for dual in (old, new))
    difference = reference.primal_objective(problem, x) - (problem.W @ problem.a**2 - g_new / 4)
    assert reference.duality_gap(problem, x, new) == pytest.approx(difference, rel=1e-11)
    assert dual_change(problem, old, new) == pytest.approx(g_new - g_old, rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_fixed_ends_of_a_path_are_interpolated(method):
    lower, upper = [0.1, -np.inf, -np.inf, 0.7], [0.1, np.inf, np.inf, 0.7]
    problem = Problem(np.zeros(4), 1, Edges([(0, 1), (1, 2), (2, 3)]), lower=lower, upper=upper)
    result = solved(problem, method, tol=1e-4 if method == "sgd" else 1e-13)
    assert result.converged
    assert result.x[[0, 3]].tolist() == [0.1, 0.7]
    assert result.x[1:3] == pytest.approx([1 / 8, 2.2 / 8], abs=np.sqrt(result.gap) + 1e-12)


@pytest.mark.parametrize("method", METHODS[:4])
def test_bounds_follow_an_offset_and_hold_exactly(method):
    near, far = (boxed(3, shift, ["hyperedges", "directed"]) for shift in (0.0, 1e6))
    assert far.offset > 0
    result = solved(far, method)
    assert result.converged
    assert np.array_equal(far.clip(result.x), result.x)
    assert result.x - 1e6 == pytest.approx(solved(near, tol=1e-12).x, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_at_the_bounded_optimum_stays_there(method):
    problem = boxed(1)
    assert solved(problem, method, warm_start=solved(problem, tol=1e-13), max_epochs=0).converged
