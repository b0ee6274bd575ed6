"""Terms that join each point to its nearest neighbours."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm.model.arrays import Floats
from qdsfm.model.terms import Edges, Hyperedges

# An outlier's edges stay this heavy, so that it keeps a degree and a label can reach it.
_LIGHTEST = 1e-6
# Beyond this many points, SciPy's tree is several times as fast as scikit-learn's. Both are exact.
_FEW = 10_000


def neighbor_term(X: Any, k: int, kind: str) -> tuple[Hyperedges, int]:
    """The term that `Hypergraph.from_neighbors` describes, and the number of points."""
    from sklearn.neighbors import NearestNeighbors
    from sklearn.utils import check_array

    from qdsfm._hypergraphs.nearest import TREE_DIMENSIONS, by_tree

    if kind not in ("hyperedges", "edges"):
        raise ValueError(f"kind is {kind!r}: choose 'hyperedges' or 'edges'")
    points = check_array(X, accept_sparse="csr", dtype=np.float64, input_name="X")
    count = points.shape[0]
    if not (isinstance(k, Integral) and 0 < k < count):
        raise ValueError(f"k is {k!r}: it must be a whole number, at least 1 and less than the {count} rows")
    if isinstance(points, np.ndarray) and points.shape[1] <= TREE_DIMENSIONS and count > _FEW:
        distances, nearest = by_tree(points, int(k), 0.0, lambda work, items: list(map(work, items)))
        rows = np.argsort(nearest[:, 0])
        distances, nearest = distances[rows, 1:], nearest[rows, 1:]
    else:
        distances, nearest = NearestNeighbors(n_neighbors=int(k)).fit(points).kneighbors()
    if kind == "edges":
        return _gaussian_edges(distances, nearest), count
    return Hyperedges(np.column_stack((np.arange(count), nearest))), count


def _gaussian_edges(distances: Floats, nearest: NDArray[np.intp]) -> Edges:
    count, k = nearest.shape
    pairs = np.sort(np.column_stack((np.repeat(np.arange(count), k), nearest.ravel())), axis=1)
    _, first = np.unique(pairs[:, 0] * count + pairs[:, 1], return_index=True)
    squares = distances.ravel()[first] ** 2
    return Edges(pairs[first], np.maximum(np.exp(-squares / (squares.mean() or 1.0)), _LIGHTEST))
