import signal
import threading

import numpy as np
import pytest
from sklearn.datasets import make_blobs

from qdsfm import Hypergraph, QDSFMClassifier, classify, pagerank
from qdsfm._solving.workers import Workers

X, TRUTH = make_blobs(300, 12, centers=11, cluster_std=4, random_state=0)
Y = np.where(np.arange(300) < 110, TRUTH, -1)
H = Hypergraph.from_neighbors(X[:, :4])


@pytest.mark.parametrize(
    "job",
    [
        lambda n_jobs: classify(H, Y, X, n_jobs).probabilities,
        lambda n_jobs: classify(H, Y % 3 - 3 * (Y < 0), cut="all-or-nothing", beta=1, n_jobs=n_jobs).x,
        lambda n_jobs: QDSFMClassifier(n_jobs=n_jobs).fit(X, Y).label_distributions_,
        lambda n_jobs: pagerank(H, [[0], [1, 2], {3: 2.0}], n_jobs=n_jobs),
    ],
    ids=["features", "cut", "estimator", "pagerank"],
)
def test_threads_change_no_bit(job):
    np.testing.assert_array_equal(job(3), job(None))
    with pytest.raises(ValueError, match="n_jobs is 0"):
        job(0)


def test_the_pieces_run_side_by_side_and_report_on_the_callers_thread():
    both, calls = threading.Barrier(2), []
    workers = Workers(2, lambda done, _: calls.append((done, threading.get_ident())))
    assert sorted(workers.map(lambda _: both.wait(10), range(2))) == [0, 1]
    assert calls == [(done, threading.get_ident()) for done in (0, 50, 100)]


def test_an_error_stops_the_other_pieces():
    workers = Workers(2)
    with pytest.raises(ZeroDivisionError):
        workers.map(lambda k: 1 / k, range(4))
    with pytest.raises(KeyboardInterrupt):
        workers.check_cancelled()


def test_ctrl_c_takes_effect_at_the_next_check():
    workers, reached = Workers(), []

    def work(k):
        signal.raise_signal(signal.SIGINT)
        reached.append(k)
        workers.check_cancelled()
        reached.append(None)

    with pytest.raises(KeyboardInterrupt):
        workers.map(work, range(3))
    assert reached == [0]


def test_ctrl_c_stops_the_threads():
    workers = Workers(2)

    def work(k):
        if k == 0:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        assert workers.cancel.wait(10)
        workers.check_cancelled()

    with pytest.raises(KeyboardInterrupt):
        workers.map(work, range(4))
