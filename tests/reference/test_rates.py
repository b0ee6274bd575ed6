from itertools import permutations

import numpy as np
import pytest

from qdsfm import reference
from qdsfm.model import Hyperedges, Problem
from qdsfm.reference.rates import degrees, incidence_counts
from qdsfm.verification.instances import KINDS, random_problem

PROBLEM = Problem([1, 0, 0], [1, 2, 4], Hyperedges([[0, 1], [0, 1, 2]], [1, 4]))


def test_known_values():
    mu = 9 / 4 * 20 * 1.75 + 1
    assert degrees(PROBLEM).tolist() == [5, 5, 4]
    assert incidence_counts(PROBLEM).tolist() == [2, 2, 1]
    assert reference.rho(PROBLEM) ** 2 == pytest.approx(4 * 1 + 4 * 4)
    assert reference.mu(PROBLEM, 1 / PROBLEM.W, 1 / PROBLEM.W) == pytest.approx(mu)
    assert reference.mu(PROBLEM, 1.0, 0.01) == pytest.approx(3 * 300)
    assert reference.rcd_rate(PROBLEM) == pytest.approx(1 - 1 / (1 + mu))
    assert reference.rcd_complexity(PROBLEM, beta=3) == pytest.approx(9 * 2 * 3 * 5 / 4)
    assert reference.kappa_squared(PROBLEM) == pytest.approx(2 + 9 / 4 * 20 * 3.25)


@pytest.mark.parametrize("kind", KINDS)
def test_rho_is_met_at_vertices(kind):
    for seed in range(5):
        problem = random_problem(seed, [kind], largest=4)
        norms = [
            max(np.abs(reference.greedy(F, x)).sum() for x in permutations(range(len(F.support))))
            for F in problem.components()
        ]
        assert reference.rho(problem) == pytest.approx(np.linalg.norm(norms))


def test_the_corollary_needs_positive_degrees():
    with pytest.raises(ValueError, match="every vertex incident"):
        reference.rcd_complexity(Problem([1, 0, 0], 1, Hyperedges([[0, 1]])), beta=1)
