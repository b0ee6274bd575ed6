"""Choosing a recipe by cross-validation on the known labels.

With a hundred labels, error counts are too coarse to rank recipes. They are ranked by the Brier loss of
their calibrated predictions, and a recipe must beat one that is listed before it by more than chance would.
The recipes race over the folds (Maron and Moore, 1993), and one that falls behind is dropped.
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
_DROP_BEHIND_EARLIER, _DROP_BEHIND_ANY = 1.0, 3.0
# None is dropped on fewer held-out labels than this.
_FEWEST_TO_DROP = 15
# Few labels understate the standard error. So a lead must be further ahead, by a summed loss that falls
# from 1 to 0 as they rise to this many. A label that is wrong with certainty costs 2.
_FEW_LABELS = 100
# Split hyperedges are far larger than the rest if their mean size is this many times that of all.
_SPLIT_SIZE_RATIO = 2.0


class Candidate:
    """A recipe on a hypergraph, with its `evidence` for each fold so far, and the calibration of that."""

    def __init__(self, spreader: Spreader, recipe: Recipe) -> None:
        self.spreader, self.recipe = spreader, recipe
        self.evidence: list[Floats] = []
        self.calibration: Calibration | None = None

    def held_out_evidence(self, folds: list[Codes]) -> Floats:
        """The evidence for all these folds, of which it may have seen the first already."""
        if len(folds) > len(self.evidence):
            self.evidence += self.spreader.hold_out(self.recipe, folds[len(self.evidence) :])
        return np.vstack(self.evidence[: len(folds)])

    def error(self, folds: list[Codes]) -> float:
        """The share of the folds' labels that it gets wrong, or NaN if it has not raced."""
        if self.calibration is None:
            return np.nan
        predicted = self.calibration.scores(self.held_out_evidence(folds)).argmax(axis=1)
        return float(np.mean(predicted != self.spreader.truth[np.concatenate(folds)]))


def candidates_on(spreader: Spreader, defaults: Iterable[Recipe], **fixed: Any) -> list[Candidate]:
    """A candidate for each default recipe, with the `fixed` options in place of its own."""
    recipes = recipes_to_try(defaults, spreader.mean_degree, spreader.steps, **fixed)
    return [Candidate(spreader, recipe) for recipe in recipes]


def stratified_folds(truth: Codes, seed: int | None, pins: int) -> list[Codes]:
    """Stratified folds of places in `truth`, as many as are worth trying on a hypergraph of `pins`.

    The one example of a class is never hidden.
    """
    counts, places = np.bincount(truth), np.random.default_rng(seed).permutation(len(truth))
    eligible = places[counts[truth[places]] > 1]
    if len(counts) == 1 or len(eligible) == 0:
        return []
    eligible = eligible[np.argsort(truth[eligible], kind="stable")]
    enough = np.ceil(
        max(_FOLDS * _ENOUGH_LABELS / len(eligible) - 0.1, _ENOUGH_WORK / max(pins * len(counts), 1))
    )
    stride = max(_FOLDS, len(eligible) // _LARGEST_FOLD)
    return [eligible[first::stride] for first in range(min(_FOLDS, len(eligible), int(enough)))]


def race(candidates: Sequence[Candidate], folds: list[Codes]) -> Candidate:
    """The first candidate that predicts held-out labels about as well as any.

    Each stage of the race adds folds, compares the candidates' losses label by label, and drops those that
    are significantly worse than another. The choice among the rest generalises the one-standard-error rule
    (Breiman, Friedman, Olshen and Stone, 1984): it is the first whose loss is within chance of the least.
    """
    running, best = list(candidates), candidates[0]
    workers = best.spreader.workers
    # About how many standard errors the best of so many equal candidates is ahead: 1 for five of them.
    expected_lead = ndtri(len(candidates) / (len(candidates) + 1))
    margin = max(1 - sum(map(len, folds)) / _FEW_LABELS, 0.0)
    if folds and margin:
        with workers.share(1 / len(candidates)):
            if _losses([best], folds).sum() <= margin:
                return best
    done = 0
    while done < len(folds):
        done = _next_racing_stage(running, folds, done)
        with workers.share(1.0 if done == len(folds) else 0.6):
            losses = _losses(running, folds[:done])
        # Row c says how far candidate c is behind each of the others, and the standard error of that.
        excess, leader = losses[:, None] - losses, losses.sum(axis=1).argmin()
        behind, error = excess.sum(axis=2), excess.std(axis=2) * np.sqrt(losses.shape[1])
        best = running[int(np.argmax(behind[:, leader] <= expected_lead * error[:, leader] + margin))]
        allowed = np.where(np.tri(len(running), k=-1), _DROP_BEHIND_EARLIER, _DROP_BEHIND_ANY) * error
        allowed += margin * np.tri(len(running)).T
        running = [running[c] for c in np.flatnonzero((behind <= allowed).all(axis=1))]
    return best


def _losses(candidates: list[Candidate], folds: list[Codes]) -> Floats:
    """Calibrate each on these folds. Return its Brier loss for each of their labels."""
    spreader = candidates[0].spreader
    evidence = np.array(spreader.workers.map(lambda one: one.held_out_evidence(folds), candidates))
    counts = np.bincount(spreader.truth)
    shares = class_shares(counts if candidates[0].recipe.rule == "calibrated" else np.ones(len(counts)))
    calibrations, losses = calibrate(evidence, spreader.truth[np.concatenate(folds)], shares)
    for candidate, calibration in zip(candidates, calibrations, strict=True):
        candidate.calibration = calibration
    return losses


def _next_racing_stage(running: list[Candidate], folds: list[Codes], done: int) -> int:
    """How many folds will have been tried after the next stage, when `done` have been so far."""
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


def other_cuts_may_help(spreader: Spreader, labels: Codes) -> bool:
    """Whether another cut, which takes a solve for each class and fold, may beat the clique expansion.

    It may where hyperedges have a direction, which the clique expansion ignores. Otherwise the two differ
    chiefly in that the clique expansion charges a split hyperedge by its size. That misleads it only if
    the hyperedges that `labels` splits are far larger than the rest.
    """
    members = spreader.cliques.members
    if spreader.H.directed or not members.nnz:
        return spreader.H.directed
    starts, sizes = members.indptr[:-1], np.diff(members.indptr)
    at_pins = labels[members.indices]
    split = np.minimum.reduceat(at_pins, starts) < np.maximum.reduceat(at_pins, starts)
    weights = spreader.cliques.pair_weights * sizes
    usual = np.average(sizes, weights=weights)
    return bool(split.any() and np.average(sizes[split], weights=weights[split]) > _SPLIT_SIZE_RATIO * usual)
