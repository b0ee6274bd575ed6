"""Small problems that are hard for their size: every kind of term, in awkward shapes, on uneven scales."""

import math

import numpy as np
from numpy.random import Generator

from asv_benchmarks.problems import grid_pairs, windows
from qdsfm import CardinalityCuts, DirectedHyperedges, Hyperedges, Problem, SetFunction, cuts
from qdsfm.model import Term
from qdsfm.model.arrays import Floats

SHAPES = ("star", "path", "grid", "nested", "repeated", "random")
KINDS = ("hyperedges", "directed", "cardinality", "general")
_CUTS = (cuts.theta(0.5), cuts.delta_linear(2), cuts.clique, lambda k, _: np.sqrt(k))


def hard(seed: int, kinds: tuple[str, ...] = KINDS, bounded: bool = False) -> Problem:
    """Quadratic, linear or mixed, on 5 to 59 vertices. W and the weights each span 0 to 8 decades."""
    rng = np.random.default_rng(seed)
    n, shape, (of_W, of_weights) = (
        int(rng.integers(5, 60)),
        rng.choice(SHAPES),
        rng.choice([0, 2, 4, 6, 8], 2),
    )
    a, W = rng.normal(size=n), _spread(rng, of_W, n)
    if rng.random() < 0.3:  # A few labels, pinned.
        a = np.sign(a) * (rng.random(n) < 0.2)
        a[:2] = 1, -1
        W = 10.0 ** np.where(a != 0, of_W / 2, -of_W / 2)
    form = rng.integers(3)
    sides = [_terms(rng, rng.choice(kinds), _rows(rng, shape, n), of_weights) for _ in range(2)]
    bounds = _bounds(rng, n) if bounded else (None, None)
    return Problem(a, W, sides[0] if form != 1 else [], sides[1] if form != 0 else [], *bounds)


def _spread(rng: Generator, decades: float, count: int) -> Floats:
    return 10 ** rng.uniform(-decades / 2, decades / 2, count)


def _rows(rng: Generator, shape: str, n: int) -> list[list[int]]:
    if shape == "star":
        return [[0, i, *rng.integers(n, size=rng.integers(2))] for i in range(1, n)]
    if shape == "path":
        width = int(rng.integers(2, 5))
        return [list(range(i, i + width)) for i in range(n - width + 1)]
    if shape == "grid":
        side = math.isqrt(n)
        return [list(row) for row in (grid_pairs(side, side) if rng.random() < 0.5 else windows(side, 2))]
    if shape == "nested":
        order = rng.permutation(n).tolist()
        return [order[:size] for size in range(2, n + 1, rng.integers(1, 4))]
    rows = [
        rng.choice(n, rng.integers(2, min(n, 8) + 1), False).tolist() for _ in range(rng.integers(2, 2 * n))
    ]
    return rows[: max(2, len(rows) // 4)] * 4 if shape == "repeated" else rows


def _terms(rng: Generator, kind: str, rows: list[list[int]], decades: float) -> list[Term]:
    weights = _spread(rng, decades, len(rows))
    if kind == "hyperedges":
        return [Hyperedges(rows, weights)]
    if kind == "directed":
        overlap, mixed = rng.random() < 0.2, [rng.permutation(row) for row in rows]
        sources, targets = (
            [row[: len(row) // 2 + overlap] for row in mixed],
            [row[len(row) // 2 :] for row in mixed],
        )
        return [DirectedHyperedges(sources, targets, weights)]
    if kind == "cardinality":
        return [CardinalityCuts(rows, _CUTS[rng.integers(len(_CUTS))], weights)]
    return [_general(rng, row, weight) for row, weight in zip(rows[:12], weights, strict=False)]


def _general(rng: Generator, row: list[int], weight: float) -> SetFunction:
    """The geometric mean of the masses on the two sides."""
    support = np.unique(row)[:5]
    masses = rng.random(len(support))
    return SetFunction(support, lambda S: math.sqrt((masses @ S) * (masses @ ~S)), weight)


def _bounds(rng: Generator, n: int) -> tuple[Floats, Floats]:
    """A floor, a box, some fixed values, or those with a range of its own for half of the rest."""
    kind, lower, upper = rng.integers(4), np.full(n, -np.inf), np.full(n, np.inf)
    if kind < 2:
        lower[:], upper[:] = (0.0, np.inf) if kind == 0 else (-0.3, 0.2)
        return lower, upper
    ranged, fixed = rng.random(n) < 0.5 * (kind == 3), rng.random(n) < 0.25
    lower[ranged] = rng.normal(size=ranged.sum())
    upper[ranged] = lower[ranged] + rng.random(ranged.sum())
    lower[fixed] = upper[fixed] = rng.choice([-1.0, 0.0, 1.0], fixed.sum())
    return lower, upper
