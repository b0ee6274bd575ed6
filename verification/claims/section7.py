"""Section 7: the Cheeger rule, on two clusters that only a rule that asks for balance tells apart."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qdsfm.model import Hyperedges, Problem
from qdsfm.model.arrays import Floats, Mask
from qdsfm.verification.batches import Places
from qdsfm.verification.claim import ONE_SYMBOL, claim, counterexample, holds
from qdsfm.verification.primal import solve_exact


class Clusters(NamedTuple):
    """Hyperedges of three vertices, the minimiser of (11) divided by √D, and the positive cluster."""

    edges: Places
    scores: Floats
    members: Mask


def two_clusters(rng: np.random.Generator) -> Clusters:
    """Two complete clusters with three bridges. Each label hangs from its cluster by a single hyperedge.

    So the cheapest cut of the sweep takes off one label, and the best balanced one parts the clusters.
    """
    k, n = np.cumsum(rng.integers(7, 10, size=2))
    inner = [*combinations(range(1, k), 3), *combinations(range(k, n - 1), 3)]
    bridges = [(k - 2, k - 1, k), (k - 1, k, k + 1), (k - 3, k + 1, k + 2)]
    edges = np.array([*inner, *bridges, (0, 1, 2), (n - 3, n - 2, n - 1)])
    D, a = np.bincount(edges.ravel()), np.zeros(n)
    a[[0, -1]] = 1, -1
    x = solve_exact(Problem(a / np.sqrt(D), 10 ** rng.uniform(-2, -1) * D, Hyperedges(edges))).x
    return Clusters(edges, x, np.arange(n) < k)


def _finds_the_clusters(rng: np.random.Generator, volume: Callable[[float, float], float]) -> bool:
    """Sweep over j < N. That is charitable to the printed rule: j = N cuts nothing, and would always win."""
    edges, scores, members = two_clusters(rng)
    rank = np.argsort(np.argsort(-scores))

    def c(j: int) -> float:
        inside = (rank < j)[edges].sum(1)
        return np.count_nonzero(inside % 3) / volume(inside.sum(), (3 - inside).sum())

    return np.array_equal(rank < min(range(1, len(rank)), key=c), members)


@counterexample("Sec. 7", "as printed: the larger volume finds clusters", note=ONE_SYMBOL)
def cheeger_rule_as_printed(rng: np.random.Generator) -> Iterator[float]:
    yield holds(_finds_the_clusters(rng, max))


@claim("Sec. 7", "the smaller volume finds planted clusters", cases=10)
def cheeger_rule(rng: np.random.Generator) -> Iterator[float]:
    yield holds(_finds_the_clusters(rng, min))
