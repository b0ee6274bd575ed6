"""Class probabilities for rows that were not in the table when it was labelled."""

from functools import cached_property
from typing import Any

import numpy as np
from sklearn.neighbors import KNeighborsRegressor

from qdsfm._labelling.classify import Classification
from qdsfm._labelling.labels import UNKNOWN
from qdsfm._labelling.views import Categories, View
from qdsfm.model.arrays import Floats


class ByHyperedges:
    """A new row gets the x that the clique expansion gives an unlabelled row of its categories."""

    def __init__(self, incidence: Any, result: Classification) -> None:
        self.means = (incidence.T @ result.x) / incidence.sum(axis=0)[:, None]
        self.recipe, self.calibration = result.recipe, result.calibration

    def predict(self, incidence: Any) -> Floats:
        degrees = np.maximum(incidence.sum(axis=1), 1.0)[:, None]
        W = self.recipe.beta * (1.0 if self.recipe.normalization == "none" else degrees)
        return self.calibration.probabilities(incidence @ self.means / (W + degrees))


class ByNeighbors:
    """A new row gets the mean probabilities of its nearest labelled rows, weighted by closeness."""

    def __init__(self, points: Any, result: Classification, k: int) -> None:
        rows = np.flatnonzero(result.labels != UNKNOWN)
        self._k, self._points, self._chances = min(k, len(rows)), points[rows], result.probabilities[rows]

    @cached_property
    def regressor(self) -> Any:
        """Its tree is built when a row is first predicted."""
        return KNeighborsRegressor(self._k, weights="distance").fit(self._points, self._chances)

    def __getstate__(self) -> dict[str, Any]:
        """Without the tree, so that predicting does not change the pickle. Older ones hold nothing else."""
        return {k: v for k, v in vars(self).items() if k != "regressor" or "_points" not in vars(self)}

    def predict(self, points: Any) -> Floats:
        return np.asarray(self.regressor.predict(points))


def extension(view: View, points: Any, result: Classification, k: int) -> ByHyperedges | ByNeighbors:
    """The predictor for the view's points of new rows. x is made of means only in the clique expansion, and
    where a = 0.
    """
    recipe = result.recipe
    if isinstance(view, Categories) and recipe.cut == "clique expansion" and recipe.coding != "averaged":
        return ByHyperedges(points, result)
    return ByNeighbors(points, result, k)
