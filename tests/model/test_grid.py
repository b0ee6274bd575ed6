from itertools import combinations

import numpy as np
import pytest

from qdsfm import Edges, Problem
from qdsfm.reference import primal_objective


@pytest.mark.parametrize("shape", [(), (1,), (5,), (3, 4), (1, 4), (0, 3), (2, 3, 4), (2, 1, 2, 3)])
def test_it_joins_the_entries_that_are_one_step_apart(shape):
    places = enumerate(map(np.array, np.ndindex(shape)))
    near = [[i, j] for (i, one), (j, other) in combinations(places, 2) if abs(one - other).sum() == 1]
    assert sorted(Edges.grid(shape).indices.reshape(-1, 2).tolist()) == near


def test_one_number_is_a_path():
    assert Edges.grid(3, 0.5).indices.tolist() == [0, 1, 1, 2]


def test_weights_follow_the_differences_along_each_axis():
    rng = np.random.default_rng(0)
    volume = rng.random((2, 3, 4))
    steps = np.concatenate([np.diff(volume, axis=axis).ravel() for axis in range(3)])
    weights = rng.random(len(steps))
    problem = Problem(volume.ravel(), linear=Edges.grid(volume.shape, weights))
    assert primal_objective(problem, volume.ravel()) == pytest.approx(weights @ abs(steps))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([(3, -1)], r"shape\[1\] is -1"),
        ([(3, 2.5)], "whole number"),
        (["ab"], "real number"),
        ([np.ones((3, 3))], "one-dimensional"),
        ([(10**6, 10**6)], "more than"),
        ([(2, 2), [1, 2]], "weights has 2 entries, but 4"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Edges.grid(*arguments)
