"""Semi-supervised learning: from a few known labels to a label for every vertex."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._learning.calibration import Calibration, uncalibrated
from qdsfm._learning.connections import connected_to
from qdsfm._learning.cut_terms import check_hypergraph
from qdsfm._learning.labels import Labels, read_labels
from qdsfm._learning.recipes import Coding, CutName, Normalization, Recipe, Rule
from qdsfm._learning.selection import Candidate, Progress, candidates_on, choose, deal_folds
from qdsfm._learning.spreading import Spread
from qdsfm._solving.options import check_seed
from qdsfm.model import ConvergenceWarning, Result
from qdsfm.model.arrays import Floats
from qdsfm.model.cardinality import CutFunction

# The relative gap that counts as converged, which is the default of `solve`.
_CONVERGED = 1e-9


@dataclass(frozen=True, eq=False)
class Classification:
    """A label for every vertex. `x`, `scores` and `probabilities` have a column for each of `classes`.

    `x` holds the minimisers. `scores` is x with its ties settled and the `calibration` applied, which was
    fitted to held-out labels: the highest score gives the label, and their softmax the probabilities.
    Known labels are kept, with probability 1. A vertex that is connected to no known label has the label
    −1 and equal probabilities.

    `held_out_error` is the share of held-out labels that `recipe` got wrong, or NaN if no class has two
    examples. It flatters the recipe a little, since that was chosen on the same labels.

    `gap` is the worst relative certified gap of the final solves, and `converged` means that it is at most
    1e-9. `results` holds those solves, unless they were the linear systems of the clique expansion.
    """

    labels: NDArray[Any] = field(repr=False)
    x: Floats = field(repr=False)
    scores: Floats = field(repr=False)
    probabilities: Floats = field(repr=False)
    classes: NDArray[Any]
    recipe: Recipe
    held_out_error: float
    calibration: Calibration = field(repr=False)
    gap: float
    results: tuple[Result, ...] = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.gap <= _CONVERGED


def classify(
    H: Hypergraph,
    y: Any,
    *,
    cut: CutName | CutFunction | None = None,
    coding: Coding | None = None,
    beta: float | None = None,
    ridge: float | None = None,
    normalization: Normalization = "degree",
    rule: Rule = "calibrated",
    seed: int | None = 0,
    progress: Progress | None = None,
) -> Classification:
    """Label every vertex, by minimising β‖x − a‖²_W + Σ_r w_r f_r(x)² once for each class.

    Options left as None are chosen by cross-validation on the known labels, and `.recipe` says how.

    Parameters
    ----------
    y
        A label a vertex (whole numbers or text, and −1, None or NaN where unknown), or {vertex name: label}.
    cut
        "all-or-nothing" (H's own term), "clique expansion" (which ignores direction), or a g(k, n). Where
        the certificate cannot separate two values of x, those of the clique expansion decide.
    coding
        What `a` is at the known vertices: "indicator" (1 in the class, else 0), "signs" (1 or −1), "centred"
        (the indicator less its mean), or "fitted" (for the clique expansion: by ridge regression, so that
        the known labels are predicted by their hyperedges).
    beta, ridge
        A small β spreads labels far. A small `ridge` makes the fitted coding follow the labels closely.
    normalization
        "degree" (W = D, a divided by the degrees), "symmetric" (W = D, a divided by their square roots, as
        in the paper's equation (11)), or "none" (W = I).
    rule
        "argmax" takes the class with the highest x. "calibrated" first favours the commoner classes, as
        far as the held-out labels support it. "cheeger", for two classes, takes the sweep cut of x.
    seed, progress
        `seed` deals the folds. `progress(done, total)` is called between solves.
    """
    check_hypergraph(H)
    if isinstance(y, Mapping):
        placed = {H.index(name): label for name, label in y.items()}
        y = [placed.get(i) for i in range(H.n_vertices)]
    labels = read_labels(y, H.n_vertices, "vertices")
    options = candidates_on(
        H,
        labels.codes,
        cut=cut,
        coding=coding,
        beta=beta,
        ridge=ridge,
        normalization=normalization,
        rule=rule,
    )
    return classify_among(options, labels, seed, progress)


def classify_among(
    options: Sequence[Candidate], labels: Labels, seed: int | None, progress: Progress | None
) -> Classification:
    """Choose one of the candidates, and label every vertex by it."""
    codes, n_classes = labels.codes, len(labels.classes)
    _check_call(options[0].recipe, n_classes, seed, progress)
    folds = deal_folds(codes, n_classes, seed, sum(option.spreader.H.n_pins for option in options))
    total = len(folds) * len(options) + 1

    def report(done: int) -> None:
        if progress is not None:
            progress(done, total)

    best = choose(options, codes, n_classes, folds, report)
    report(total - 1)
    result = _conclude(best, best.spreader.spread(best.recipe, codes, n_classes), labels)
    report(total)
    if not result.converged:
        message = f"The solve for one class has a relative gap of {result.gap:.3g}. A larger beta may help."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result


def _conclude(best: Candidate, spread: Spread, labels: Labels) -> Classification:
    codes, n_classes = labels.codes, len(labels.classes)
    calibration, error = uncalibrated(spread.evidence), np.nan
    if best.calibration is not None:
        calibration = best.calibration
        error = float(np.mean(calibration.scores(best.evidence).argmax(axis=1) != best.truth))
    known = codes >= 0
    reached = connected_to(best.spreader.graph.parts, known)
    scores = np.where(reached[:, None], calibration.scores(spread.evidence), 0.0)
    chances = softmax(scores, axis=1)
    chances[known] = np.eye(n_classes)[codes[known]]
    return Classification(
        labels=labels.decode(np.where(known | ~reached, codes, scores.argmax(axis=1))),
        x=spread.x,
        scores=scores,
        probabilities=chances,
        classes=labels.classes,
        recipe=best.recipe,
        held_out_error=error,
        calibration=calibration,
        gap=spread.gap,
        results=spread.results,
    )


def _check_call(recipe: Recipe, n_classes: int, seed: object, progress: object) -> None:
    if recipe.rule == "cheeger" and n_classes != 2:
        raise ValueError(f"rule='cheeger' makes one cut, so it needs two classes, not {n_classes}")
    check_seed(seed)
    if progress is not None and not callable(progress):
        raise ValueError(f"progress is a {type(progress).__name__}: it must be a function of (done, total)")
