from itertools import product

import numpy as np
import pytest

from qdsfm._solving.solve import solve_quietly
from qdsfm.model import Edges, Problem
from qdsfm.reference import primal_point
from qdsfm.reference.level_sets import best_level_set
from qdsfm.verification.instances import KINDS, random_problem


def energy(problem, S):
    return sum(F.F(S[F.support]) for F in problem.components()) - 2 * (problem.W * problem.a)[S].sum()


@pytest.mark.parametrize("seed", range(10))
def test_the_best_level_set_is_certified_early_and_optimal_late(seed):
    problem = random_problem(seed, KINDS, "linear", n_vertices=7, n_components=1)
    least = min(energy(problem, np.array(S)) for S in product((False, True), repeat=7))
    for epochs in (0, 1, 1000):
        result = solve_quietly(problem, backend="reference", max_epochs=epochs, tol=1e-12)
        members, value, gap = best_level_set(problem, result.x, result.dual.y)
        assert value == pytest.approx(energy(problem, members))
        assert value - gap == pytest.approx(
            np.minimum(0, -2 * problem.W * primal_point(problem, result.dual.y)).sum()
        )
        assert value - gap <= least + 1e-12
    assert value == pytest.approx(least)
    assert gap < 1e-6


def test_no_vertices():
    members, value, gap = best_level_set(Problem([]), np.zeros(0), np.zeros(0))
    assert (len(members), value, gap) == (0, 0, 0)


def test_quadratic_terms_are_refused():
    with pytest.raises(ValueError, match="linear terms alone"):
        best_level_set(Problem([1, 0], 1, Edges([(0, 1)])), np.zeros(2), np.zeros(2))
