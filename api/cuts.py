"""Ready-made submodular functions: g(k, n) for `CardinalityCuts`, and one F for `SetFunction`."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm.model.arrays import Floats
from qdsfm.model.cardinality import CutFunction
from qdsfm.model.information import _mutual_information, mutual_information  # noqa: F401  Pickles name both.

__all__ = ["clique", "delta_linear", "mutual_information", "theta"]


def theta(exponent: float) -> CutFunction:
    """g = (min(k, n − k) / (n/2))^θ for 0 < θ ≤ 1: the family of the paper's Appendix H.3."""
    if not 0 < exponent <= 1:
        raise ValueError(f"the exponent is {exponent}: it must be above 0 and at most 1")
    return partial(_theta, exponent)


def delta_linear(delta: float) -> CutFunction:
    """g = min(k, n − k, δ). δ = 1 is the all-or-nothing cut of `Hyperedges`."""
    if not delta > 0:
        raise ValueError(f"delta is {delta}: it must be positive")
    return partial(_delta_linear, delta)


def clique(k: NDArray[Any], n: int) -> Floats:
    """g = k (n − k): the number of pairs that are split. Pass it as it is, without calling it."""
    return np.asarray(k * (n - k), dtype=np.float64)


def _theta(exponent: float, k: NDArray[Any], n: int) -> Floats:
    return np.asarray((np.minimum(k, n - k) / (n / 2)) ** exponent)


def _delta_linear(delta: float, k: NDArray[Any], n: int) -> Floats:
    return np.asarray(np.minimum(np.minimum(k, n - k), delta), dtype=np.float64)
