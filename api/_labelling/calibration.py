"""From the minimisers to probabilities: a softmax with two parameters, fitted to held-out labels."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from qdsfm._labelling.labels import Codes
from qdsfm.model.arrays import Floats

# The range of the sharpness, in units of the default one.
_FLATTEST, _SHARPEST = 0.01, 100.0
_FIRST_SHARPNESS, _NEWTON_STEPS, _SETTLED = 2.0, 40, 1e-3
# Fewer held-out labels than this cannot say how far the commoner classes should be favoured.
_FEWEST_FOR_SHARES = 20


@dataclass(frozen=True, eq=False)
class Calibration:
    """Scores whose softmax is a probability: `sharpness` · tempered evidence + each class's `bias`."""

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
    right, doubt = np.arange(n_classes)[:, None] == truth, 1 / (count + 2)
    targets = np.where(right, 1 - doubt, doubt / (n_classes - 1))
    prior = np.log(shares / shares.max()) * (count >= _FEWEST_FOR_SHARES)
    tempered = _tempered(evidence)
    units = np.array([_unit_sharpness(one) for one in tempered])
    # Candidates × the two parameters × classes × labels: sums over a short last axis are slow.
    terms = np.empty((len(evidence), 2, n_classes, count))
    terms[:, 0], terms[:, 1] = units[:, None, None] * tempered.transpose(0, 2, 1), prior[:, None]
    parameters, chances = _least_cross_entropy(terms, targets)
    fitted = [Calibration(float(s * unit), t * prior) for (s, t), unit in zip(parameters, units, strict=True)]
    return fitted, ((chances - right) ** 2).sum(axis=1)


def with_shares_seen(calibration: Calibration, evidence: Floats, counts: Codes) -> Calibration:
    """Where each class was given the same number of labels, their `counts` say nothing of its share.

    The shares are then taken from the `evidence` at the unlabelled vertices, by one step of the method of
    Saerens, Latinne and Decaestecker (2002). More steps would feed on their own errors.
    """
    if np.ptp(counts) or min(counts.sum(), len(evidence)) < _FEWEST_FOR_SHARES:
        return calibration
    shares = calibration.probabilities(evidence).sum(axis=0) + 1
    return Calibration(calibration.sharpness, calibration.bias + np.log(shares / shares.max()))


def _least_cross_entropy(terms: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Newton's method within the bounds, for all candidates at once. A step that does harm is halved."""
    wanted = np.einsum("cpki,ki->cp", terms, targets)
    trial = best = np.tile([_FIRST_SHARPNESS, 0.5], (len(terms), 1))
    least = np.full(len(terms), np.inf)
    for _ in range(_NEWTON_STEPS):
        logits = np.einsum("cp,cpki->cki", trial, terms)
        logits -= logits.max(axis=1, keepdims=True)
        chances = np.exp(logits)
        totals = chances.sum(axis=1, keepdims=True)
        chances /= totals
        loss = np.log(totals).sum(axis=(1, 2)) - np.einsum("cki,ki->c", logits, targets)
        weighted = terms * chances[:, None]
        means = weighted.sum(axis=2)
        hessians = np.einsum("cpki,cqki->cpq", weighted, terms) - np.einsum("cpi,cqi->cpq", means, means)
        better = loss <= least
        best, least = np.where(better[:, None], trial, best), np.minimum(loss, least)
        ahead = np.where(
            better[:, None], _newton(trial, means.sum(axis=2) - wanted, hessians), (trial + best) / 2
        )
        if np.abs(ahead - trial).max() < _SETTLED:
            break
        trial = ahead
    return trial, chances


def _newton(at: Floats, slopes: Floats, hessians: Floats) -> Floats:
    """The least point of the quadratic model, in the box of the sharpness s and the prior's weight t."""
    (s, t), (g, h) = at.T, slopes.T
    ss, st, tt = hessians[:, 0, 0] + 1e-9, hessians[:, 0, 1], hessians[:, 1, 1] + 1e-9
    new_t = np.clip(t - (h - st * g / ss) / np.maximum(tt - st**2 / ss, 1e-9), 0.0, 1.0)
    new_s = np.clip(
        s - (g + st * (new_t - t)) / ss, np.maximum(s / 4, _FLATTEST), np.minimum(4 * s, _SHARPEST)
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
