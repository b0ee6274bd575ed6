import numpy as np
import pytest

from asv_benchmarks.source_weights import errors, held_out_loss, noisy_sources


def test_learning_silences_the_noisy_sources():
    (equal, learnt, classified), weights = errors(*noisy_sources(0), n_known=60, seed=0)
    assert learnt < 0.03 < 0.1 < min(equal, classified)
    assert weights[2:].max() < 0.01 * weights[:2].min()


def test_the_loss_has_the_gradient_that_it_reports():
    sources, truth = noisy_sources(1)
    y, change = np.where(np.arange(600) < 60, truth, -1), np.linspace(-1, 1, 6)
    left, right = (held_out_loss(step * change, sources, y)[0] for step in (-0.003, 0.003))
    assert held_out_loss(np.zeros(6), sources, y)[1] @ change == pytest.approx(
        (right - left) / 0.006, rel=0.02
    )
