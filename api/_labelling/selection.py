"""Choosing a recipe by cross-validation on the known labels.

With a hundred labels, error counts are too coarse to rank recipes. They are ranked by the Brier loss of
their calibrated predictions, and a recipe must beat one that is listed before it by more than luck would.
The recipes race over the folds, and one that falls behind is dropped.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from qdsfm._labelling.calibration import Calibration, calibrate
from qdsfm._labelling.cliques import BLOCK
from qdsfm._labelling.labels import Codes, class_shares
from qdsfm._labelling.recipes import Recipe, recipes_to_try
from qdsfm._labelling.spreading import Spreader
from qdsfm.model.arrays import Floats

_FOLDS = 5
# A fold of about this many labels tells the recipes apart as well as a larger one.
_LARGEST_FOLD = 2000
# No further fold is tried once this many labels have been held out, and this much work has been done, in
# pins × classes for one recipe.
_ENOUGH_LABELS, _ENOUGH_WORK = 400, 4e6
# A recipe is dropped once it is so many standard errors behind one listed before it, or behind any.
_BEHIND_EARLIER, _BEHIND_ANY = 1.0, 3.0
_FEWEST_TO_DROP = 15
# Few labels understate the standard error. So a lead must be further ahead, by a summed loss that falls
# from 1 to 0 as they rise to this many. A label that is wrong with certainty costs 2.
_FEW = 100
# Split hyperedges are far larger than the rest if their mean size is this many times that of all.
_LARGER = 2.0


class Candidate:
    """A recipe on a hypergraph, with its `evidence` for each fold so far, and the calibration of that."""

    def __init__(self, spreader: Spreader, recipe: Recipe) -> None:
        self.spreader, self.recipe = spreader, recipe
        self.evidence: list[Floats] = []
        self.calibration: Calibration | None = None

    def catch_up(self, folds: list[Codes]) -> Floats:
        """The evidence for all these folds, of which it may have seen the first already."""
        if len(folds) > len(self.evidence):
            self.evidence += self.spreader.hold_out(self.recipe, folds[len(self.evidence) :])
        return np.vstack(self.evidence[: len(folds)])

    def error(self, folds: list[Codes]) -> float:
        """The share of the folds' labels that it gets wrong, or NaN if it has not raced."""
        if self.calibration is None:
            return np.nan
        predicted = self.calibration.scores(self.catch_up(folds)).argmax(axis=1)
        return float(np.mean(predicted != self.spreader.truth[np.concatenate(folds)]))


def candidates_on(spreader: Spreader, defaults: Iterable[Recipe], **fixed: Any) -> list[Candidate]:
    """A candidate for each default recipe, with the `fixed` options in place of its own."""
    recipes = recipes_to_try(defaults, spreader.mean_degree, spreader.steps, **fixed)
    return [Candidate(spreader, recipe) for recipe in recipes]


def deal_folds(truth: Codes, seed: int | None, pins: int) -> list[Codes]:
    """Stratified folds of places in `truth`, as many as are worth trying on a hypergraph of `pins`.

    The one example of a class is never hidden.
    """
    counts, places = np.bincount(truth), np.random.default_rng(seed).permutation(len(truth))
    spare = places[counts[truth[places]] > 1]
    if len(counts) == 1 or len(spare) == 0:
        return []
    spare = spare[np.argsort(truth[spare], kind="stable")]
    enough = np.ceil(
        max(_FOLDS * _ENOUGH_LABELS / len(spare) - 0.1, _ENOUGH_WORK / max(pins * len(counts), 1))
    )
    stride = max(_FOLDS, len(spare) // _LARGEST_FOLD)
    return [spare[first::stride] for first in range(min(_FOLDS, len(spare), int(enough)))]


def race(candidates: Sequence[Candidate], folds: list[Codes]) -> Candidate:
    """The first candidate that predicts hidden labels about as well as any."""
    running, best, workers = list(candidates), candidates[0], candidates[0].spreader.workers
    # About how many standard errors the luckiest of so many equal candidates is ahead: 1 for five of them.
    luck, done = ndtri(len(candidates) / (len(candidates) + 1)), 0
    further = max(1 - sum(map(len, folds)) / _FEW, 0.0)
    if folds and further:
        with workers.share(1 / len(candidates)):
            if _losses([best], folds).sum() <= further:
                return best
    while done < len(folds):
        done = _next_heat(running, folds, done)
        with workers.share(1.0 if done == len(folds) else 0.6):
            losses = _losses(running, folds[:done])
        # Row c says how far candidate c is behind each of the others, and the standard error of that.
        excess, leader = losses[:, None] - losses, losses.sum(axis=1).argmin()
        behind, error = excess.sum(axis=2), excess.std(axis=2) * np.sqrt(losses.shape[1])
        best = running[int(np.argmax(behind[:, leader] <= luck * error[:, leader] + further))]
        allowed = np.where(np.tri(len(running), k=-1), _BEHIND_EARLIER, _BEHIND_ANY) * error
        allowed += further * np.tri(len(running)).T
        running = [running[c] for c in np.flatnonzero((behind <= allowed).all(axis=1))]
    return best


def _losses(candidates: list[Candidate], folds: list[Codes]) -> Floats:
    """Calibrate each on these folds. Return its Brier loss for each of their labels."""
    spreader = candidates[0].spreader
    evidence = np.array(spreader.workers.map(lambda one: one.catch_up(folds), candidates))
    counts = np.bincount(spreader.truth)
    shares = class_shares(counts if candidates[0].recipe.rule == "calibrated" else np.ones(len(counts)))
    calibrations, losses = calibrate(evidence, spreader.truth[np.concatenate(folds)], shares)
    for candidate, calibration in zip(candidates, calibrations, strict=True):
        candidate.calibration = calibration
    return losses


def _next_heat(running: list[Candidate], folds: list[Codes], done: int) -> int:
    """How many folds will have been tried after it."""
    if len(running) == 1:
        return len(folds)
    least = int(np.searchsorted(np.cumsum([len(fold) for fold in folds]), _FEWEST_TO_DROP)) + 1
    if not all(one.recipe.linear for one in running):
        return min(max(done + 1, least), len(folds))
    if done:
        return len(folds)
    # The kernel's blocks are filled, since their spare lanes cost nothing.
    columns = running[0].spreader.n_classes - 1
    return min(-(-least * columns // BLOCK) * BLOCK // columns, len(folds))


def worth_a_challenge(spreader: Spreader, labels: Codes) -> bool:
    """Whether another cut, which takes a solve for each class and fold, may beat the clique expansion.

    It may where hyperedges have a direction, which the clique expansion ignores. Otherwise the two differ
    chiefly in that the clique expansion charges a split hyperedge by its size. That misleads it only if
    the hyperedges that `labels` splits are far larger than the rest.
    """
    members = spreader.cliques.members
    if spreader.H.directed or not members.nnz:
        return spreader.H.directed
    starts, sizes, at_pins = members.indptr[:-1], np.diff(members.indptr), labels[members.indices]
    split = np.minimum.reduceat(at_pins, starts) < np.maximum.reduceat(at_pins, starts)
    weights = spreader.cliques.pair_weights * sizes
    usual = np.average(sizes, weights=weights)
    return bool(split.any() and np.average(sizes[split], weights=weights[split]) > _LARGER * usual)
