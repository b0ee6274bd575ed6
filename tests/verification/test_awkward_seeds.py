"""Awkward solves of kinds that are too rare for the seeds of `qdsfm verify` to meet."""

import pytest

from qdsfm.verification import check, check_exact
from qdsfm.verification.awkward import awkward_trial


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [47476, 56941, 57262])
def test_a_far_vertex_that_adds_nothing_to_f_leaves_the_certificate_true(seed):
    trial = awkward_trial(seed)
    result = trial.solve()
    check_exact(trial.problem, result)
    check(trial.problem, result)
