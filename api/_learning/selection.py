"""Choosing a recipe by cross-validation on the known labels.

With a hundred labels, error counts are too coarse to rank recipes. They are ranked by the Brier loss of
their calibrated predictions, and a recipe must beat one that is listed before it by more than luck would.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._learning.calibration import Calibration, calibrate
from qdsfm._learning.connections import nearest_source
from qdsfm._learning.labels import UNKNOWN, Codes, class_shares
from qdsfm._learning.recipes import Recipe, recipes_to_try
from qdsfm._learning.spreading import Spreader
from qdsfm.model.arrays import Floats

Progress = Callable[[int, int], object]

_FOLDS = 5
# No further fold is tried once this many labels have been held out, or this much work has been done, in
# pins × classes summed over the trials.
_ENOUGH_LABELS = 2000
_ENOUGH_WORK = 4e7
# A candidate is dropped once its loss exceeds the best by this much and two standard errors.
_HOPELESS = 0.1
_FEWEST_TO_DROP = 15


class Candidate:
    """A recipe on a hypergraph, with its `evidence` for the labels hidden so far, and their `truth`."""

    def __init__(self, spreader: Spreader, recipe: Recipe) -> None:
        self.spreader, self.recipe = spreader, recipe
        self.evidence: Floats = np.empty((0, 0))
        self.truth: Codes = np.empty(0, dtype=np.intp)
        self.calibration: Calibration | None = None

    def try_fold(self, codes: Codes, n_classes: int, fold: Codes) -> Floats:
        """Predict the fold from the other labels. Return the Brier loss of every label hidden so far."""
        hidden = codes.copy()
        hidden[fold] = UNKNOWN
        spread = self.spreader.spread(self.recipe, hidden, n_classes, trial=True)
        self.evidence = np.vstack((self.evidence.reshape(-1, n_classes), spread.evidence[fold]))
        self.truth = np.concatenate((self.truth, codes[fold]))
        counts = np.bincount(codes[codes >= 0]) if self.recipe.rule == "calibrated" else np.ones(n_classes)
        self.calibration = calibrate(self.evidence, self.truth, class_shares(counts))
        errors = self.calibration.probabilities(self.evidence) - np.eye(n_classes)[self.truth]
        return np.asarray((errors**2).sum(axis=1))


def candidates_on(H: Hypergraph, codes: Codes, **options: Any) -> list[Candidate]:
    """A candidate for each default recipe, with the options that are not None held fixed."""
    spreader = Spreader(H)
    steps = nearest_source(spreader.graph.factor, codes >= 0)[1]
    typical = float(np.median(steps[np.isfinite(steps)]))
    return [Candidate(spreader, one) for one in recipes_to_try(spreader.mean_degree, typical, **options)]


def deal_folds(codes: Codes, n_classes: int, seed: int | None, pins: int) -> list[Codes]:
    """Stratified folds of the known vertices, as many as are worth trying on candidates of `pins` in all.

    The one example of a class is never hidden.
    """
    known = np.random.default_rng(seed).permutation(np.flatnonzero(codes >= 0))
    spare = known[np.bincount(codes[known])[codes[known]] > 1]
    if n_classes == 1 or len(spare) == 0:
        return []
    spare = spare[np.argsort(codes[spare], kind="stable")]
    enough = np.ceil(min(_FOLDS * _ENOUGH_LABELS / len(spare), _ENOUGH_WORK / max(pins * n_classes, 1)))
    return [spare[first::_FOLDS] for first in range(min(_FOLDS, len(spare), int(enough)))]


def choose(
    candidates: Sequence[Candidate],
    codes: Codes,
    n_classes: int,
    folds: list[Codes],
    report: Callable[[int], None],
) -> Candidate:
    """The first candidate that predicts hidden labels about as well as any. `report` counts the trials."""
    running, best = list(candidates), candidates[0]
    # About how many standard errors the luckiest of so many equal candidates is ahead: 1 for five of them.
    luck = ndtri(len(candidates) / (len(candidates) + 1))
    for f, fold in enumerate(folds):
        losses = np.empty((len(running), sum(map(len, folds[: f + 1]))))
        for c, candidate in enumerate(running):
            report(f * len(candidates) + c)
            losses[c] = candidate.try_fold(codes, n_classes, fold)
        excess = losses - losses[losses.mean(axis=1).argmin()]
        mean, error = excess.mean(axis=1), excess.std(axis=1) / np.sqrt(excess.shape[1])
        best = running[int(np.argmax(mean <= luck * error))]
        if excess.shape[1] >= _FEWEST_TO_DROP:
            running = [running[c] for c in np.flatnonzero(mean <= _HOPELESS + 2 * error)]
    return best
