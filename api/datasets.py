"""The data of the paper's experiments: two generators, and loaders for three UCI data sets.

A loader looks in the folder named by the environment variable QDSFM_DATA, and then in the cache
(`qdsfm` under XDG_CACHE_HOME, or ~/.cache/qdsfm). It takes the raw table, or a ready hMETIS file with its
labels, such as `covertype45.hgr` and `covertype45.labels`. It downloads only with `download=True`, and
otherwise raises a FileNotFoundError that says what to put where.
"""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm import cuts
from qdsfm._files import uci
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model import CardinalityCuts, Hyperedges, Problem
from qdsfm.model.arrays import Vertices

__all__ = ["Dataset", "cardinality_problem", "covertype45", "covertype67", "mushroom", "two_clusters"]


class Dataset(NamedTuple):
    """A hypergraph whose classes are known.

    Attributes
    ----------
    hypergraph : Hypergraph
        On the vertices 0, 1, ...
    labels : ndarray of int, shape (n_vertices,)
        The true class of each vertex, numbered from 0.
    """

    hypergraph: Hypergraph
    labels: NDArray[np.intp]


def two_clusters(
    n_vertices: int = 1000,
    n_within: int = 500,
    n_across: int = 1000,
    edge_size: int = 20,
    seed: int | None = 0,
) -> Dataset:
    """Section 7's synthetic hypergraph.

    Parameters
    ----------
    n_vertices : int, default 1000
        The number of vertices in both clusters together.
    n_within, n_across : int, default 500 and 1000
        The number of hyperedges drawn uniformly from each cluster, and from all the vertices.
    edge_size : int, default 20
        The number of vertices in each hyperedge.
    seed : int or None, default 0
        None draws a fresh one.

    Returns
    -------
    Dataset
        Class 0 is the first half of the vertices, and class 1 the rest.

    Examples
    --------
    >>> from qdsfm import datasets
    >>> datasets.two_clusters().hypergraph
    <Hypergraph: 1000 vertices, 2000 hyperedges, 40000 pins>
    """
    _check_counts(n_vertices=n_vertices, n_within=n_within, n_across=n_across, edge_size=edge_size)
    rng, half = np.random.default_rng(seed), n_vertices // 2
    blocks = (
        _subsets(rng, half, n_within, edge_size),
        _subsets(rng, n_vertices - half, n_within, edge_size) + half,
        _subsets(rng, n_vertices, n_across, edge_size),
    )
    hypergraph = Hypergraph.from_term(Hyperedges(np.concatenate(blocks)), range(n_vertices))
    return Dataset(hypergraph, (np.arange(n_vertices) >= half).astype(np.intp))


def cardinality_problem(
    theta: float = 0.5, n_vertices: int = 100, n_edges: int = 100, edge_size: int = 10, seed: int | None = 0
) -> Problem:
    """Appendix H.3's problem: a standard Gaussian ``a``, W = 1, and `cuts.theta` on uniformly drawn subsets.

    Parameters
    ----------
    theta : float, default 0.5
        The exponent of the cut function.
    n_vertices, n_edges, edge_size : int, default 100, 100 and 10
        The number of vertices, the number of subsets, and the size of each.
    seed : int or None, default 0
        None draws a fresh one.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from qdsfm import datasets
    >>> datasets.cardinality_problem(n_vertices=50).a.shape
    (50,)
    """
    _check_counts(n_vertices=n_vertices, n_edges=n_edges, edge_size=edge_size)
    rng = np.random.default_rng(seed)
    term = CardinalityCuts(_subsets(rng, n_vertices, n_edges, edge_size), cuts.theta(theta))
    return Problem(rng.standard_normal(n_vertices), quadratic=term)


def mushroom(download: bool = False) -> Dataset:
    """UCI Mushroom (Schlimmer). The raw table is ``agaricus-lepiota.data``.

    As in the paper's Table 2, every attribute is used but ``stalk-root``, which has missing values.

    Parameters
    ----------
    download : bool, default False
        Whether to fetch the table if it is not here.

    Returns
    -------
    Dataset
        Class 0 is edible and 1 poisonous.
    """
    return Dataset(*uci.mushroom(download))


def covertype45(download: bool = False) -> Dataset:
    """Cover types 4 and 5 of UCI Covertype (Blackard). The raw table is ``covtype.data``, gzipped or not.

    Each of the ten measurements is cut into ten ranges. Wilderness area and soil type are categories.

    Parameters
    ----------
    download : bool, default False
        Whether to fetch the table if it is not here.

    Returns
    -------
    Dataset
        Class 0 is type 4 and class 1 is type 5.
    """
    return Dataset(*uci.covertype(4, 5, download))


def covertype67(download: bool = False) -> Dataset:
    """Cover types 6 and 7, made like `covertype45`.

    Parameters
    ----------
    download : bool, default False
        Whether to fetch the table if it is not here.

    Returns
    -------
    Dataset
        Class 0 is type 6 and class 1 is type 7.
    """
    return Dataset(*uci.covertype(6, 7, download))


def _check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not (isinstance(count, Integral) and int(count) >= 0):
            raise ValueError(f"{name} is {count!r}: it must be a whole number, 0 or more")


def _subsets(rng: np.random.Generator, population: int, count: int, size: int) -> Vertices:
    """`count` uniform subsets of range(population), one a row, ascending."""
    if size > population:
        raise ValueError(f"edge_size is {size}, but a hyperedge is drawn from only {population} vertices")
    if 2 * size > population:
        everyone = np.broadcast_to(np.arange(population, dtype=np.int32), (count, population))
        return np.sort(rng.permuted(everyone, axis=1)[:, :size])
    # Drawing repeats again treats all vertices alike, so the subsets stay uniform. Each round halves them.
    rows = rng.integers(population, size=(count, size), dtype=np.int32)
    rows.sort()
    pending = np.flatnonzero((rows[:, 1:] == rows[:, :-1]).any(axis=1))
    while len(pending):
        block = rows[pending]
        repeats = block[:, 1:] == block[:, :-1]
        block[:, 1:][repeats] = rng.integers(population, size=repeats.sum(), dtype=np.int32)
        rows[pending] = np.sort(block)
        pending = pending[repeats.any(axis=1)]
    return rows
