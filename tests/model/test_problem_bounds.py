import pickle

import joblib
import numpy as np
import pytest

import qdsfm
from qdsfm import Edges, Hyperedges, Problem


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"lower": [0, np.nan, 0]}, r"lower\[1\] is nan: it must be finite, or -inf for none"),
        ({"upper": np.nan}, "upper is nan"),
        ({"lower": [0, 0, np.inf]}, r"lower\[2\] is inf"),
        ({"upper": -np.inf}, "upper is -inf"),
        ({"upper": [1, None, 1]}, r"upper\[1\] is None"),
        ({"lower": [0, 2, 3], "upper": 1}, r"lower\[1\] is 2.0, above upper\[1\], which is 1.0"),
        ({"lower": [-np.inf] * 2}, "lower has 2 entries, but 3"),
        ({"upper": np.ones((3, 1))}, "upper must be one-dimensional"),
        ({"lower": [0, 1e100, 0]}, r"lower\[1\].*rescale"),
        ({"upper": -1e100}, "upper is.*rescale"),
        ({"lower": 1e-200}, "rescale it to at least"),
    ],
)
def test_bad_bounds_are_refused_by_entry(bounds, message):
    with pytest.raises(ValueError, match=message):
        Problem(np.zeros(3), **bounds)


def test_bounds_are_read_only_copies_with_one_entry_a_vertex():
    upper = np.array([1e300, np.inf, 0.0])
    problem = Problem([-1, 5, 5], lower=0, upper=upper)
    upper[:] = 7
    for kept in (problem, pickle.loads(pickle.dumps(problem))):
        assert kept.bounded
        assert (kept.lower.tolist(), kept.upper.tolist()) == ([0, 0, 0], [1e300, np.inf, 0])
        assert not kept.lower.flags.writeable
        assert not kept.upper.flags.writeable
        assert kept.clip(kept.a).tolist() == [0, 5, 0]


@pytest.mark.parametrize("bounds", [{}, {"lower": -np.inf, "upper": [np.inf] * 3}])
def test_absent_bounds_take_no_memory(bounds):
    problem = Problem([1, 2, 3], **bounds)
    assert not problem.bounded
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-np.inf] * 3, [np.inf] * 3)
    assert problem.lower.strides == problem.upper.strides == (0,)
    assert pickle.dumps(problem) == pickle.dumps(Problem([1, 2, 3]))


def test_no_offset_is_taken_when_the_bounds_pull_x_far_from_a():
    a, edge = [1e9, 1e9 + 2], Edges([(0, 1)])
    assert Problem(a, 1, edge, lower=0).offset == 1e9 + 1
    assert Problem(a, 1, edge, upper=1).offset == 0


@pytest.mark.parametrize("backend", ["reference", "fast"])
def test_a_solve_changes_neither_the_hash_nor_the_pickle(backend):
    problem = Problem([1, 0, 0, -1], 1, [Hyperedges([[0, 1, 2]]), Edges([(2, 3)])])
    before = joblib.hash(problem), pickle.dumps(problem)
    qdsfm.solve(problem, backend=backend)
    assert (joblib.hash(problem), pickle.dumps(problem)) == before
