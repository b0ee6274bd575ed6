"""Awkward solves of kinds that are too rare for the seeds of `qdsfm verify` to meet."""

import numpy as np
import pytest

from qdsfm import Hyperedges, Problem, solve
from qdsfm.verification import check, check_exact
from qdsfm.verification.awkward import awkward_trial
from qdsfm.verification.batches import subsets


def check_both_ways(seed):
    trial = awkward_trial(seed)
    result = trial.solve()
    check_exact(trial.problem, result)
    check(trial.problem, result)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [47476, 56941, 57262])
def test_a_far_vertex_that_adds_nothing_to_f_leaves_the_certificate_true(seed):
    check_both_ways(seed)


@pytest.mark.filterwarnings("ignore")
def test_a_far_vertex_that_mnp_has_left_leaves_no_rounding_in_y():
    """The first vertex has entries of 1e11, whose rounding is 1e-5."""
    trial = awkward_trial(64996)
    result, part = trial.solve(), trial.problem.parts[1]
    sums = subsets(5) @ result.dual.y[part.pins]
    assert (sums <= part.term.weights[0] * part.term.table + 1e-13).all()
    check(trial.problem, result)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [18474, 22178, 33930, 57947, 62774, 80326, 83489])
def test_a_y_that_mending_shrinks_is_feasible_to_its_own_rounding(seed):
    trial = awkward_trial(seed)
    check(trial.problem, trial.solve())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [1053, 1339, 2643, 2811, 7449, 56279, 95730])
def test_the_methods_on_the_network_give_true_certificates_with_any_projection(seed):
    check_both_ways(seed)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [21995, 31829, 34057, 74425, 89874])
def test_thousands_of_frank_wolfe_steps_and_an_objective_that_underflows_leave_it_true(seed):
    check_both_ways(seed)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["quadratic", "linear"])
def test_frank_wolfe_does_not_drift_out_of_the_polytope(form):
    """A hyperedge's y is in T B if its positive entries sum to at most T, which is 1 if it is linear."""
    for seed in range(8):
        rng = np.random.default_rng(seed)
        problem = Problem(
            rng.integers(3, size=9), 10 ** rng.uniform(0, 4, 9), **{form: Hyperedges([range(9)])}
        )
        dual = solve(problem, method="rcd", projection="fw", tol=0.0, max_epochs=100).dual
        assert dual.y.clip(0).sum() <= dual.phi[0] * (1 + 8 * np.finfo(float).eps)
