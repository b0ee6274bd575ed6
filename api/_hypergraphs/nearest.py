"""Each point's nearest others, in about linear time: exactly where that is cheap, and otherwise nearly.

- In few dimensions, SciPy's k-d tree. On many points it skips cells that could bring only a little gain.
- In many, all pairs are compared, a strip at a time.
- If those are too many, only the pairs that share a leaf of one of a few randomly turned trees
  (Dasgupta and Freund, 2008).
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from qdsfm.model.arrays import Floats

Places = NDArray[np.intp]
# Like `map`, but it gives a list.
Each = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]

TREE_DIMENSIONS = 15
# The tree is exact up to this many points or dimensions. Beyond, a cell is skipped unless it may hold a
# point 1 + _SLACK times nearer than the kth so far.
_EXACT_POINTS, _EXACT_DIMENSIONS, _SLACK = 10_000, 4, 2.0
_QUERIES = 2**15
# All pairs are compared among this many points at most, and so many pairs at a time.
ALL_PAIRS, _STRIP = 20_000, 2**18
_TREES, _LEAF, _DIRECTIONS = 12, 256, 16


def neighborhoods(points: Any, k: int, seed: int | None, each: Each) -> Places:
    """A row for each point: itself and k others, in any order. Points that lie close mostly get close rows.

    Sparse points are all compared. Ties among dense ones fall at random, so copies of a point do not all
    choose the same few.
    """
    rng, (count, dimensions) = np.random.default_rng(seed), points.shape
    if sparse.issparse(points):
        return _by_all_pairs(points, k, each)
    points = points - points.mean(axis=0)
    points += 1e-6 * (points.std() or 1.0) * rng.random(points.shape, dtype=np.float32)
    if dimensions <= TREE_DIMENSIONS:
        exact = count <= _EXACT_POINTS or dimensions <= _EXACT_DIMENSIONS
        return by_tree(points, k, 0.0 if exact else _SLACK, each)[1]
    if count <= ALL_PAIRS or 4 * k > _LEAF:
        return _by_all_pairs(points, k, each)
    return _by_forest((points / np.abs(points).max()).astype(np.float32), k, rng, each)


def by_tree(points: Floats, k: int, slack: float, each: Each) -> tuple[Floats, Places]:
    """Distances and neighbourhoods, with each point first in its own. The rows are in the tree's order."""
    # Queries in this order find their cells in the cache.
    order = cKDTree(points, 32, balanced_tree=False).indices
    tree = cKDTree(points[order], 32, balanced_tree=False)
    found = each(
        lambda at: tree.query(tree.data[at : at + _QUERIES], k + 1, slack), range(0, len(order), _QUERIES)
    )
    distances, places = map(np.vstack, zip(*found, strict=True))
    # Among copies of a point, another may have come first.
    own = np.arange(len(order))
    places[own, (places == own[:, None]).argmax(axis=1)] = places[:, 0]
    places[:, 0] = own
    return distances, order[places]


def _by_all_pairs(points: Any, k: int, each: Each) -> Places:
    count, halves = points.shape[0], (points * points).sum(axis=1) / 2
    others, height = points.T.tocsr() if sparse.issparse(points) else points.T, max(_STRIP // count, 32)

    def search(first: int) -> Places:
        products = points[first : first + height] @ others
        farness = products.toarray() if sparse.issparse(products) else products
        np.subtract(halves, farness, out=farness)
        np.fill_diagonal(farness[:, first:], -np.inf)
        return _least(farness, k + 1)[0]

    return np.vstack(each(search, range(0, count, height)))


def _by_forest(points: Any, k: int, rng: np.random.Generator, each: Each) -> Places:
    count, depth = len(points), int(np.log2(len(points) / _LEAF))

    def search(pairs: Places) -> tuple[Any, Any, Places]:
        # The line between two points tends to lie where the points vary.
        lines = points[pairs[0]] - points[pairs[1]]
        order = cKDTree(points @ np.linalg.qr(lines.T)[0], _LEAF).indices
        places = np.empty((count, k + 1), dtype=np.int32)
        distances = np.empty((count, k + 1), dtype=np.float32)
        for leaf in np.array_split(order, 2**depth):
            near = points[leaf] - points[leaf[0]]
            halves = np.einsum("ij,ij->i", near, near) / 2
            farness = halves - near @ near.T
            np.fill_diagonal(farness, -np.inf)
            chosen, least = _least(farness, k + 1)
            places[leaf], distances[leaf] = leaf[chosen], least + halves[:, None]
        return places, distances, order

    found = each(search, rng.integers(count, size=(_TREES, 2, _DIRECTIONS)))
    places, distances, order = found.pop()
    for more, further, _ in found:
        for column in places.T:
            further[more == column[:, None]] = np.inf
        chosen, distances = _least(np.hstack((distances, further)), k + 1)
        places = np.take_along_axis(np.hstack((places, more)), chosen, axis=1)
    return np.asarray(places[order], dtype=np.intp)


def _least(values: Any, count: int) -> tuple[Places, Any]:
    """Where the `count` least of each row are, and what they are. `values` is used up."""
    rows = np.arange(len(values))
    places = np.empty((len(values), count), dtype=np.intp)
    least = np.empty((len(values), count), dtype=values.dtype)
    # A few vectorised passes beat np.argpartition.
    for rank in range(count):
        places[:, rank] = at = values.argmin(axis=1)
        least[:, rank], values[rows, at] = values[rows, at], np.inf
    return places, least
