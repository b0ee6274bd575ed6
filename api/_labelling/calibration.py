"""From the minimisers to probabilities: a softmax with two parameters, fitted to held-out labels."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from qdsfm._labelling.labels import Codes
from qdsfm.model.arrays import Floats

# The range of the sharpness, in units of the default one.
_MIN_SHARPNESS, _MAX_SHARPNESS = 0.01, 100.0
# Newton's method starts from this sharpness, and ends after so many steps, or one that is this short.
_FIRST_SHARPNESS = 2.0
_NEWTON_STEPS = 40
_STEP_TOLERANCE = 1e-3
# Fewer held-out labels than this cannot say how far the commoner classes should be favoured.
_FEWEST_FOR_PRIORS = 20


@dataclass(frozen=True, eq=False)
class Calibration:
    """Scores whose softmax is a probability: `sharpness` · tempered evidence + each class's `bias`.

    This is temperature scaling (Guo, Pleiss, Sun and Weinberger, 2017), with `sharpness` as the inverse
    temperature, and with a multiple of the log priors as the bias.
    """

    sharpness: float
    bias: Floats

    def scores(self, evidence: Floats) -> Floats:
        return self.sharpness * _tempered(evidence) + self.bias

    def probabilities(self, evidence: Floats) -> Floats:
        return np.asarray(softmax(self.scores(evidence), axis=1))


def uncalibrated(evidence: Floats) -> Calibration:
    """The highest score of the median row is 1 above the row's mean."""
    return Calibration(_unit_sharpness(_tempered(evidence)), np.zeros(evidence.shape[1]))


def calibrate(evidence: Floats, truth: Codes, shares: Floats) -> tuple[list[Calibration], Floats]:
    """For each of a stack of evidence, the calibration of least cross-entropy, and each label's Brier loss.

    The bias is between 0 and 1 times log `shares`. A centred coding treats the classes as equally likely,
    and the bias is Bayes's correction for that. As in Platt's scaling, the targets allow for one more error
    than was seen.
    """
    count, n_classes = evidence.shape[1:]
    right = np.arange(n_classes)[:, None] == truth
    smoothing = 1 / (count + 2)
    targets = np.where(right, 1 - smoothing, smoothing / (n_classes - 1))
    prior = np.log(shares / shares.max()) * (count >= _FEWEST_FOR_PRIORS)
    tempered = _tempered(evidence)
    units = np.array([_unit_sharpness(one) for one in tempered])
    # Candidates × the two parameters × classes × labels: sums over a short last axis are slow.
    terms = np.empty((len(evidence), 2, n_classes, count))
    terms[:, 0], terms[:, 1] = units[:, None, None] * tempered.transpose(0, 2, 1), prior[:, None]
    parameters, probabilities = _least_cross_entropy(terms, targets)
    fitted = [Calibration(float(s * unit), t * prior) for (s, t), unit in zip(parameters, units, strict=True)]
    return fitted, ((probabilities - right) ** 2).sum(axis=1)


def with_estimated_priors(calibration: Calibration, evidence: Floats, counts: Codes) -> Calibration:
    """Where each class was given the same number of labels, their `counts` say nothing of its share.

    The shares are then taken from the `evidence` at the unlabelled vertices, by one step of the method of
    Saerens, Latinne and Decaestecker (2002). More steps would feed on their own errors.
    """
    if np.ptp(counts) or min(counts.sum(), len(evidence)) < _FEWEST_FOR_PRIORS:
        return calibration
    shares = calibration.probabilities(evidence).sum(axis=0) + 1
    return Calibration(calibration.sharpness, calibration.bias + np.log(shares / shares.max()))


def _least_cross_entropy(terms: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Newton's method within the bounds, for all candidates at once. A step that does harm is halved."""
    target_moments = np.einsum("cpki,ki->cp", terms, targets)
    trial = best = np.tile([_FIRST_SHARPNESS, 0.5], (len(terms), 1))
    least = np.full(len(terms), np.inf)
    for _ in range(_NEWTON_STEPS):
        logits = np.einsum("cp,cpki->cki", trial, terms)
        logits -= logits.max(axis=1, keepdims=True)
        probabilities = np.exp(logits)
        totals = probabilities.sum(axis=1, keepdims=True)
        probabilities /= totals
        loss = np.log(totals).sum(axis=(1, 2)) - np.einsum("cki,ki->c", logits, targets)
        weighted = terms * probabilities[:, None]
        means = weighted.sum(axis=2)
        hessians = np.einsum("cpki,cqki->cpq", weighted, terms) - np.einsum("cpi,cqi->cpq", means, means)
        better = loss <= least
        best, least = np.where(better[:, None], trial, best), np.minimum(loss, least)
        proposal = np.where(
            better[:, None],
            _newton_step(trial, means.sum(axis=2) - target_moments, hessians),
            (trial + best) / 2,
        )
        if np.abs(proposal - trial).max() < _STEP_TOLERANCE:
            break
        trial = proposal
    return trial, probabilities


def _newton_step(at: Floats, gradients: Floats, hessians: Floats) -> Floats:
    """The least point of the quadratic model, in the box of the sharpness s and the prior's weight t."""
    (s, t), (g, h) = at.T, gradients.T
    ss, st, tt = hessians[:, 0, 0] + 1e-9, hessians[:, 0, 1], hessians[:, 1, 1] + 1e-9
    new_t = np.clip(t - (h - st * g / ss) / np.maximum(tt - st**2 / ss, 1e-9), 0.0, 1.0)
    new_s = np.clip(
        s - (g + st * (new_t - t)) / ss, np.maximum(s / 4, _MIN_SHARPNESS), np.minimum(4 * s, _MAX_SHARPNESS)
    )
    return np.column_stack((new_s, np.clip(t - (h + st * (new_s - s)) / tt, 0.0, 1.0)))


def _unit_sharpness(tempered: Floats) -> float:
    leads = tempered.max(axis=1)
    return 1 / float(np.median(leads[leads > 0])) if (leads > 0).any() else 1.0


def _tempered(evidence: Floats) -> Floats:
    """Rows less their means, at the square root of their length: evidence fades faster than it errs."""
    centred = evidence - np.einsum("...k->...", evidence)[..., None] / evidence.shape[-1]
    lengths = np.sqrt(np.einsum("...k,...k->...", centred, centred))[..., None]
    return np.asarray(centred / np.sqrt(np.where(lengths > 0, lengths, 1.0)))
