"""Learning a weight for each source of hyperedges through `gradient`, from known labels that are held out."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

import qdsfm
from qdsfm import Hyperedges, Problem
from qdsfm.model.arrays import Floats

Labels = NDArray[np.intp]
Source = list[NDArray[np.intp]]

_FOLDS, _STEPS = 4, 25
# W at a known label, and elsewhere.
_TRUSTED, _UNKNOWN = 10.0, 0.01


def noisy_sources(seed: int, n: int = 600) -> tuple[list[Source], Labels]:
    """Six sources of 300 hyperedges of 4. The first two keep within a class, and the rest are random."""
    rng, truth = np.random.default_rng(seed), np.arange(n) % 2
    pools = [np.flatnonzero(truth == 0), np.flatnonzero(truth == 1)]
    return [
        [rng.choice(pools[r % 2] if source < 2 else n, 4, replace=False) for r in range(300)]
        for source in range(6)
    ], truth


def mushroom_columns() -> tuple[list[Source], Labels]:
    """A source for each of the 22 columns of UCI Mushroom (Schlimmer), with a hyperedge a category."""
    path = Path(os.environ.get("QDSFM_DATA", "."), "agaricus-lepiota.data")
    classes, *columns = np.loadtxt(path, dtype=str, delimiter=",").T
    sources = [
        [np.flatnonzero(column == value) for value in sorted(set(column) - {"?"})] for column in columns
    ]
    return sources, (classes == "p").astype(np.intp)


def spread(sources: list[Source], log_weights: Floats, y: Labels) -> Problem:
    """The problem whose x is positive on class 1. Unknown labels are −1, and each class has the same mass."""
    a = (y == 1) / np.mean(y[y >= 0] == 1) - (y == 0) / np.mean(y[y >= 0] == 0)
    terms = [Hyperedges(rows, weight) for rows, weight in zip(sources, np.exp(log_weights), strict=True)]
    return Problem(a, np.where(y >= 0, _TRUSTED, _UNKNOWN), terms)


def held_out_loss(log_weights: Floats, sources: list[Source], y: Labels) -> tuple[float, Floats]:
    """The logistic loss of each fold of the known labels, predicted from the others, and its gradient."""
    known, loss, slope = np.flatnonzero(y >= 0), 0.0, np.zeros(len(sources))
    known = known[np.argsort(y[known], kind="stable")]
    for fold in (known[k::_FOLDS] for k in range(_FOLDS)):
        rest = y.copy()
        rest[fold] = -1
        problem = spread(sources, log_weights, rest)
        result = qdsfm.solve(problem)
        signs, dx = 2 * y[fold] - 1, np.zeros(len(y))
        loss += np.logaddexp(0, -signs * result.x[fold]).sum()
        dx[fold] = -signs * expit(-signs * result.x[fold])
        slope += [each.sum() for each in qdsfm.gradient(problem, result, dx).weights]
    return loss, slope * np.exp(log_weights)


def errors(sources: list[Source], truth: Labels, n_known: int, seed: int) -> tuple[Floats, Floats]:
    """The errors on hidden labels, with equal weights, learnt ones and `classify`; and the weights."""
    y = np.full(len(truth), -1)
    known = np.random.default_rng(seed).choice(len(truth), n_known, replace=False)
    y[known] = truth[known]
    equal, bounds = np.zeros(len(sources)), [(-8, 4)] * len(sources)
    learnt = minimize(
        held_out_loss, equal, (sources, y), jac=True, bounds=bounds, options={"maxfun": _STEPS}
    ).x
    guesses = [qdsfm.solve(spread(sources, each, y)).x > 0 for each in (equal, learnt)]
    H = qdsfm.Hypergraph([row for rows in sources for row in rows], n_vertices=len(truth))
    wrong = np.array([*guesses, qdsfm.classify(H, y).labels]) != truth
    return wrong[:, y < 0].mean(axis=1), np.exp(learnt)


def _draws(name: str, count: int) -> Iterator[tuple[Floats, Floats]]:
    for seed in range(count):
        if name == "mushroom":
            yield errors(*mushroom_columns(), 100, seed)
        else:
            yield errors(*noisy_sources(seed), 60, seed)


def main() -> None:
    parser = argparse.ArgumentParser("python -m asv_benchmarks.source_weights", description=__doc__)
    parser.add_argument("name", choices=("noisy", "mushroom"))
    parser.add_argument("--draws", type=int, default=10)
    given = parser.parse_args()
    found, weights = zip(*_draws(given.name, given.draws), strict=True)
    print("error in per cent (equal weights, learnt, classify):", (100 * np.mean(found, axis=0)).round(1))
    print("median weight of each source:", np.median(weights, axis=0).round(4))


if __name__ == "__main__":
    main()
