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
    r"""The cuts of the paper's Appendix H.3, which run from all-or-nothing to the size of the smaller side.

    .. math:: g(k, n) = \left(\frac{\min(k, n - k)}{n / 2}\right)^\theta

    Parameters
    ----------
    exponent : float
        θ, above 0 and at most 1.

    Returns
    -------
    callable
        ``g(k, n)``, for `CardinalityCuts` or the `cut` of an application.

    Examples
    --------
    >>> import numpy as np
    >>> from qdsfm import cuts
    >>> cuts.theta(1.0)(np.arange(5), 4).tolist()
    [0.0, 0.5, 1.0, 0.5, 0.0]
    """
    if not 0 < exponent <= 1:
        raise ValueError(f"the exponent is {exponent}: it must be above 0 and at most 1")
    return partial(_theta, exponent)


def delta_linear(delta: float) -> CutFunction:
    r"""The size of the smaller side of a hyperedge, up to a cap.

    .. math:: g(k, n) = \min(k, n - k, \delta)

    Parameters
    ----------
    delta : float
        The cap δ, which is positive. 1 gives the all-or-nothing cut of `Hyperedges`.

    Returns
    -------
    callable
        ``g(k, n)``, for `CardinalityCuts` or the `cut` of an application.

    Examples
    --------
    >>> import numpy as np
    >>> from qdsfm import cuts
    >>> cuts.delta_linear(2)(np.arange(7), 6).tolist()
    [0.0, 1.0, 2.0, 2.0, 2.0, 1.0, 0.0]
    """
    if not delta > 0:
        raise ValueError(f"delta is {delta}: it must be positive")
    return partial(_delta_linear, delta)


def clique(k: NDArray[Any], n: int) -> Floats:
    """The number of pairs that are split. Pass it as it is, without calling it.

    .. math:: g(k, n) = k (n - k)

    Parameters
    ----------
    k : ndarray of int
        Numbers of vertices on one side.
    n : int
        The size of the hyperedge.

    Returns
    -------
    ndarray of float
        g at each k.

    Examples
    --------
    >>> import numpy as np
    >>> from qdsfm import cuts
    >>> cuts.clique(np.arange(5), 4).tolist()
    [0.0, 3.0, 4.0, 3.0, 0.0]
    """
    return np.asarray(k * (n - k), dtype=np.float64)


def _theta(exponent: float, k: NDArray[Any], n: int) -> Floats:
    return np.asarray((np.minimum(k, n - k) / (n / 2)) ** exponent)


def _delta_linear(delta: float, k: NDArray[Any], n: int) -> Floats:
    return np.asarray(np.minimum(np.minimum(k, n - k), delta), dtype=np.float64)
