"""The features of the vertices, from whatever the user holds to a few scaled principal components.

Many columns that are mostly 0, and never below, are taken for counts of words and weighted by TF-IDF. Other
numbers are standardised, and text is one-hot. A sparse matrix stays sparse.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from qdsfm._hypergraphs.columns import NumericColumn, TableEncoder
from qdsfm._hypergraphs.nearest import ALL_PAIRS
from qdsfm.model.arrays import Floats, Mask

# Fewer sparse, nonnegative columns than this are measurements, and not counts of words.
_FEWEST_WORDS = 50
# All the words together weigh as much as this many other columns, or as all of those if they are more.
_WORDS_WEIGHT = 20
# A column is scaled to this range at most, so that one of rare values does not swamp the rest.
_WIDEST = 8.0
# As many components are kept as there are known labels, within these bounds, and as far as an array of
# them with so many entries allows.
_FEWEST_KEPT, _MOST_KEPT, _MOST_ENTRIES = 128, 512, 2 * 10**7
# Neighbours are sought in this many components, unless sparse rows can be compared in so many products.
_SEARCHED, _SPARSE_PRODUCTS = 64, 10**9


@dataclass(frozen=True, eq=False)
class Features:
    """`matrix` has a row a vertex, and `basis` a column a component. A row that is not `present` is empty."""

    matrix: Any
    basis: Floats
    present: Mask
    words: bool = False

    @property
    def width(self) -> int:
        return int(self.basis.shape[1])

    def centred(self, axes: Floats, W: Floats) -> Floats:
        """The coordinates along `axes`, less their mean under the weights W. An empty row is at 0."""
        values, weights = self.matrix @ axes, W * self.present
        values -= np.einsum("i,ik->k", weights, values) / weights.sum()
        values[~self.present] = 0.0
        return np.asarray(values)

    def points(self) -> Any:
        """Coordinates in which near rows are alike."""
        if sparse.issparse(self.matrix) and len(self.basis) > _SEARCHED:
            products = (np.bincount(self.matrix.indices) ** 2).sum()
            if len(self.present) <= ALL_PAIRS and products <= _SPARSE_PRODUCTS:
                return self.matrix
        points = self.matrix @ self.basis[:, :_SEARCHED]
        if self.words:
            points -= points.mean(axis=0)
            points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), np.finfo(np.float64).tiny)
        return points


def read_features(X: Any, n_vertices: int, n_known: int, seed: int | None) -> tuple[Features, list[str]]:
    """The features, and notes on the columns that were left out.

    Columns are sorted into words, measurements and categories, scaled as the module describes, and reduced
    by principal component analysis.
    """
    numbers, categories, notes = _split(X)
    if numbers.shape[0] != n_vertices:
        raise ValueError(f"features has {numbers.shape[0]} rows, but there are {n_vertices} vertices")
    words, measures = _words_and_measures(numbers)
    present = np.zeros(n_vertices, dtype=np.bool_)
    if measures.shape[1]:
        present = (_missing(measures).sum(axis=1) < measures.shape[1]) | present
    blocks = [_standardised(measures), *categories]
    if words.shape[1]:
        blocks.append(np.sqrt(max(_WORDS_WEIGHT, measures.shape[1] + len(categories))) * _tf_idf(words))
    for block in blocks[1:]:
        present |= np.diff(block.indptr) > 0
    blocks = [block for block in blocks if block.shape[1]]
    if not (blocks and present.any()):
        raise ValueError(" ".join(["features has no column that tells the vertices apart.", *notes[:3]]))
    matrix = blocks[0] if len(blocks) == 1 else sparse.hstack(list(map(sparse.csr_array, blocks)), "csr")
    most = max(_MOST_ENTRIES // max(matrix.shape), _SEARCHED)
    width = min(max(n_known, _FEWEST_KEPT), _MOST_KEPT, most)
    return Features(matrix, components(matrix, width, seed), present, words.shape[1] > 0), notes


def components(matrix: Any, width: int, seed: int | None) -> Floats:
    """The leading principal axes, as columns."""
    if matrix.shape[1] > _MOST_KEPT:
        from sklearn.utils.extmath import randomized_svd

        state = int(np.random.default_rng(seed).integers(2**31))
        return np.ascontiguousarray(randomized_svd(matrix, width, n_iter=3, random_state=state)[2].T)
    products, means = matrix.T @ matrix / matrix.shape[0], matrix.mean(axis=0)
    covariance = (products.toarray() if sparse.issparse(products) else products) - np.outer(means, means)
    return np.ascontiguousarray(np.linalg.eigh(covariance)[1][:, ::-1][:, :width])


def _split(X: Any) -> tuple[Any, list[Any], list[str]]:
    """The numeric columns, with NaN for a missing cell; each other column, one-hot; and notes."""
    if hasattr(X, "sparse") and getattr(X, "ndim", 0) == 2:
        X = X.sparse.to_coo()
    if getattr(X, "ndim", 2) != 2:
        raise ValueError(f"features has shape {X.shape}: it must have a row a vertex and a column a feature")
    if isinstance(X, np.ma.MaskedArray):
        X = np.where(np.ma.getmaskarray(X), np.nan, X.data)
    if sparse.issparse(X) or isinstance(X, np.ndarray):
        if X.dtype.kind == "c":
            raise ValueError("features holds complex numbers: it must hold real ones, or text")
        if X.dtype.kind in "biuf":
            return _finite(X), [], []
    if isinstance(X, str | bytes):
        raise ValueError(f"features is {X!r:.60}: it must be an array, a sparse matrix or a DataFrame")
    encoder = TableEncoder(X)
    # At mean 0 and spread 1, a numeric column's coordinates are its numbers.
    encoder.columns = [
        replace(column, mean=0.0, spread=1.0) if isinstance(column, NumericColumn) else column
        for column in encoder.columns
    ]
    codes, columns = encoder.codes(X), encoder.columns
    numeric = np.array([isinstance(column, NumericColumn) for column in columns], dtype=np.bool_)
    encoder.columns = [columns[c] for c in np.flatnonzero(numeric)]
    numbers = np.where(codes[:, numeric] >= 0, encoder.coordinates(X), np.nan)
    return numbers, [_one_hot(codes[:, c], len(columns[c])) for c in np.flatnonzero(~numeric)], encoder.notes


def _one_hot(codes: Any, width: int) -> Any:
    filled = codes >= 0
    indptr = np.concatenate(([0], np.cumsum(filled)))
    return sparse.csr_array((np.ones(indptr[-1]), codes[filled], indptr), shape=(len(codes), width))


def _finite(X: Any) -> Any:
    if sparse.issparse(X):
        X = sparse.csr_array(X, dtype=np.float64, copy=True)
        X.check_format()
        X.sum_duplicates()
        X.eliminate_zeros()
    else:
        X = np.asarray(X, dtype=np.float64)
    if np.isinf(X.data if sparse.issparse(X) else X).any():
        rows, columns = (abs(X) == np.inf).nonzero()
        raise ValueError(f"features[{rows[0]}, {columns[0]}] is infinite: write NaN for a missing cell")
    return X


def _missing(X: Any) -> Any:
    return (
        sparse.csr_array((np.isnan(X.data), X.indices, X.indptr), X.shape)
        if sparse.issparse(X)
        else np.isnan(X)
    )


def _words_and_measures(numbers: Any) -> tuple[Any, Any]:
    filled = (numbers != 0).sum(axis=0)
    words = (2 * filled <= numbers.shape[0]) & ((numbers < 0).sum(axis=0) == 0)
    if np.count_nonzero(words & (filled > 0)) < _FEWEST_WORDS:
        words[:] = False
    # A word that only one row holds tells nothing of any other.
    return sparse.csr_array(numbers[:, words & (filled > 1)]), numbers[:, ~words & (filled > 0)]


def _tf_idf(counts: Any) -> Any:
    """Rows of length 1. Each column is first divided by its mean entry, so that its unit does not matter."""
    from sklearn.feature_extraction.text import TfidfTransformer

    np.nan_to_num(counts.data, copy=False)
    counts.eliminate_zeros()
    columns = counts.indices
    counts.data *= np.bincount(columns)[columns] / np.bincount(columns, counts.data)[columns]
    return sparse.csr_array(TfidfTransformer().fit_transform(counts))


def _standardised(X: Any) -> Any:
    """With a missing cell at the mean, and no constant column. Sparse columns are not centred."""
    if not X.shape[1]:
        return X
    missing, stored = _missing(X), X.data if sparse.issparse(X) else X
    np.nan_to_num(stored, copy=False)
    X = _scaled(X, np.maximum(_dense(abs(X).max(axis=0)), np.finfo(np.float64).tiny))
    means = X.sum(axis=0) / np.maximum(X.shape[0] - missing.sum(axis=0), 1)
    X = X + missing * means
    if sparse.issparse(X):
        variances = np.maximum((X * X).mean(axis=0) - means**2, 0.0)
    else:
        X -= means
        variances = np.einsum("ij,ij->j", X, X) / len(X)
    ranges = _dense(X.max(axis=0)) - _dense(X.min(axis=0))
    varying = ranges > 1e-12
    return _scaled(X[:, varying], np.maximum(np.sqrt(variances), ranges / _WIDEST)[varying])


def _scaled(X: Any, units: Floats) -> Any:
    """X, with each column divided in place by its unit."""
    if sparse.issparse(X):
        X.data /= units[X.indices]
    else:
        X /= units
    return X


def _dense(row: Any) -> Floats:
    return np.ravel(row.toarray() if sparse.issparse(row) else row)
