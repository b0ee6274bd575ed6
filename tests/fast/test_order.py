import numpy as np
import pytest

from qdsfm.fast.tuned.shuffling import in_runs, shuffle


@pytest.mark.parametrize("length", [0, 1, 7, 10**6])
@pytest.mark.parametrize("count", [0, 1, 100])
def test_every_block_comes_once(count, length):
    runs = in_runs(np.cumsum([0, *np.random.default_rng(0).integers(1, 9, count)]), length)
    shuffle(*runs, 5)
    assert sorted(runs.order) == list(range(count))


def test_runs_stay_together_and_either_of_two_blocks_comes_first_equally_often():
    runs, seed, places = in_runs(np.arange(13), 3), 1, []
    for _ in range(2000):
        seed = shuffle(*runs, seed)
        assert (np.abs(np.diff(runs.order.reshape(4, 3))) == 1).all()
        places.append(np.argsort(runs.order))
    places = np.array(places)
    before = (places[:, :, None] < places[:, None, :]).mean(axis=0)
    np.testing.assert_allclose(before[np.triu_indices(12, 1)], 0.5, atol=0.05)
