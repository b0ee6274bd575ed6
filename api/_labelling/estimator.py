"""`classify` for tables, as a scikit-learn estimator."""

import warnings
from collections.abc import Hashable
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_array, check_random_state, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data

from qdsfm._hypergraphs.frames import as_pandas, has_index
from qdsfm._labelling.labels import Labels, read_labels, refuse_matrix
from qdsfm._labelling.new_rows import extension
from qdsfm._labelling.recipes import Coding, CutName, Normalization
from qdsfm._labelling.tables import N_NEIGHBORS, fit_table
from qdsfm._labelling.views import Structure
from qdsfm.model.arrays import Floats
from qdsfm.model.cardinality import CutFunction

# A sparse matrix is read as a dense table, up to this many cells.
_DENSE_CELLS = 10**8


class QDSFMClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    r"""Semi-supervised classification of the rows of a table, through a hypergraph on them.

    The rows are the vertices, and those that share a category or are near each other form the hyperedges.
    As in `classify`, the scores of each class then minimise

    .. math:: \beta \lVert x - a \rVert_W^2 + \sum_r w_r f_r(x)^2,

    where :math:`a` codes the known labels. Options left as None are chosen by cross-validation.

    Parameters
    ----------
    structure : {"auto", "categories", "neighbors"}, default "auto"
        "categories" makes a hyperedge for each category, or range of a numeric column. "neighbors" makes one
        for each row and its nearest. "auto" cross-validates both.
    n_neighbors : int, default 6
        The neighbours of each row.
    bins : int, default 10
        The ranges of each numeric column.
    cut : {"all-or-nothing", "clique expansion"} or callable, optional
        As for `classify`.
    coding : {"indicator", "signs", "centred", "averaged", "fitted"}, optional
        As for `classify`.
    beta, ridge : float, optional
        As for `classify`.
    normalization : {"degree", "symmetric", "none"}, default "degree"
        As for `classify`.
    random_state : int, RandomState or None, default 0
        Draws the folds, and steers the search for neighbours.
    n_jobs : int, optional
        Threads, as joblib counts them. The result does not depend on it.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The distinct known labels, sorted.
    transduction_ : ndarray of shape (n_samples,)
        The label of each row of X. A row that nothing connects to a known one has -1.
    label_distributions_ : ndarray of shape (n_samples, n_classes)
        Each row's probability for each class. A row that is not reached has equal ones.
    recipe_ : Recipe
        The structure and the options that were given or chosen.
    held_out_error_ : float
        The cross-validated error of that recipe.
    gap_ : float
        The worst relative certified gap of the final solves.
    notes_ : tuple of str
        The columns that were left out, and why.

    Examples
    --------
    >>> import qdsfm
    >>> X = [[0.0], [0.1], [0.2], [0.3], [5.0], [5.1], [5.2], [5.3]]
    >>> model = qdsfm.QDSFMClassifier(n_neighbors=2).fit(X, [0, -1, -1, -1, -1, -1, -1, 1])
    >>> model.transduction_.tolist()
    [0, 0, 0, 0, 1, 1, 1, 1]
    >>> model.predict([[4.5]]).tolist()
    [1]
    """

    # For models that were pickled without it.
    n_jobs: int | None = None

    def __init__(
        self,
        *,
        structure: Structure = "auto",
        n_neighbors: int = N_NEIGHBORS,
        bins: int = 10,
        cut: CutName | CutFunction | None = None,
        coding: Coding | None = None,
        beta: float | None = None,
        ridge: float | None = None,
        normalization: Normalization = "degree",
        random_state: int | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.structure = structure
        self.n_neighbors = n_neighbors
        self.bins = bins
        self.cut = cut
        self.coding = coding
        self.beta = beta
        self.ridge = ridge
        self.normalization = normalization
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Label every row of X from those whose label is known.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
            Numbers and text, and it may have missing cells.
        y : array-like of shape (n_samples,)
            -1, None or NaN marks a row to be labelled. A y of -1 and 1 alone is taken for two classes, with
            a warning.

        Returns
        -------
        QDSFMClassifier
            The estimator itself.
        """
        # If this fit fails, no part of an earlier one may answer for it.
        self.__dict__.pop("classes_", None)
        table = self._table(X, fitting=True)
        labels = _labels(as_pandas(y), len(table))
        if has_index(X) and has_index(y) and not X.index.equals(y.index) and X.index.isin(y.index).all():
            warnings.warn(
                "X and y have the same index in different orders, and are matched by position. "
                "To match them by index, pass y.loc[X.index].",
                stacklevel=2,
            )
        options = self.get_params(deep=False)
        seed = options.pop("random_state")
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        result, self._view, points = fit_table(
            table, Labels(np.arange(len(labels.classes)), labels.codes), seed=seed, **options
        )
        self._extension = extension(self._view, points, result, self.n_neighbors)
        self._shares = result.probabilities.mean(axis=0)
        self.classes_, self.transduction_ = labels.classes, labels.decode(result.labels)
        self.label_distributions_ = result.probabilities
        self.recipe_, self.held_out_error_ = result.recipe, result.held_out_error
        self.gap_, self.notes_ = result.gap, result.notes
        return self

    def predict_proba(self, X: Any) -> Floats:
        """For each row, the probability of each of ``classes_``.

        A row with no cell that can be compared with the fitted ones gets the classes' shares, with a warning.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame of shape (n_rows, n_features)
            New rows, with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            Each row sums to 1.
        """
        check_is_fitted(self)
        table = self._table(X, fitting=False)
        probabilities = self._extension.predict(self._view.points(table))
        blank = (self._view.encoder.codes(table) < 0).all(axis=1)
        if blank.any():
            probabilities[blank] = self._shares
            warnings.warn(
                f"{blank.sum()} rows hold only missing cells and unseen categories (the first is row "
                f"{blank.argmax()}), so the commonest class is predicted for them.",
                stacklevel=2,
            )
        return probabilities

    def predict(self, X: Any) -> NDArray[Any]:
        """The likeliest class of each row. For the rows that were fitted, see ``transduction_``.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame of shape (n_rows, n_features)
            New rows, with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_rows,)
            One of the classes for each row.
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def _table(self, X: Any, fitting: bool) -> Any:
        X = as_pandas(X)
        if sparse.issparse(X):
            if np.prod(X.shape, dtype=float) > _DENSE_CELLS:
                raise ValueError(
                    f"X is sparse and too large to be made dense, with shape {X.shape}: "
                    "call classify on Hypergraph.from_incidence(X) or Hypergraph.from_neighbors(X), "
                    "or with features=X"
                )
            X = X.toarray()
        fewest = 2 if fitting else 1
        if not (isinstance(X, pd.DataFrame) and len(X) >= fewest and X.shape[1] > 0):
            cells = check_array(
                X, dtype=None, ensure_all_finite=False, ensure_min_samples=fewest, estimator=self
            )
            if cells.dtype == object and not all(isinstance(cell, Hashable) for cell in cells.flat):
                raise TypeError("each cell of the X argument must be a string or a number")
            validate_data(self, X, reset=fitting, skip_check_array=True)
            return pd.DataFrame(cells)
        return validate_data(self, X, reset=fitting, skip_check_array=True)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags


def _labels(y: Any, n_rows: int) -> Labels:
    if y is None:
        raise ValueError("QDSFMClassifier requires y to be passed, but the target y is None")
    # As objects, the labels in a list of text and numbers stay what they are.
    whole = isinstance(y, np.ndarray) and y.dtype.kind == "i"
    cells = y if sparse.issparse(y) else np.asarray(y, dtype=None if whole else object)
    refuse_matrix(cells)
    entries = column_or_1d(cells, warn=True)
    if len(entries) == n_rows and set(map(str, np.unique(entries) if whole else entries)) in (
        {"-1", "1"},
        {"-1.0", "1.0"},
    ):
        warnings.warn("y holds only -1 and 1, so -1 is taken for a class and not for unknown.", stacklevel=3)
        classes, codes = np.unique(entries.tolist(), return_inverse=True)
        return Labels(classes, codes)
    return read_labels(entries, n_rows, "rows")
