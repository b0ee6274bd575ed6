"""The mutual information of Gaussian variables, as a set function. `qdsfm.cuts` exports it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.model.arrays import Floats, Mask, numbers

# Below this many nats, mutual information is not computed as a difference.
_WEAK = 1e-2


def mutual_information(covariance: ArrayLike) -> Callable[[Mask], float]:
    r"""The information in nats that Gaussian variables in a set share with the rest: the last row of Table 1.

    .. math:: F(S) = \tfrac12 \left(\log\det \Sigma_S + \log\det \Sigma_{\bar S} - \log\det \Sigma\right)

    Parameters
    ----------
    covariance : array_like of shape (n, n)
        Σ, symmetric and positive definite, with a row for each vertex of the support.

    Returns
    -------
    callable
        ``F(mask)``, for `SetFunction`.

    Examples
    --------
    >>> import numpy as np
    >>> from qdsfm import cuts
    >>> F = cuts.mutual_information([[1.0, 0.6], [0.6, 1.0]])
    >>> round(F(np.array([True, False])), 4)
    0.2231
    """
    matrix = np.array(numbers(covariance, "covariance"), dtype=np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise ValueError(f"covariance must be a square matrix of finite numbers; its shape is {matrix.shape}")
    if np.abs(matrix - matrix.T).max(initial=0) > 1e-12 * np.abs(matrix).max(initial=0):
        raise ValueError("covariance must be symmetric")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError("covariance must be positive definite") from None
    # Information ignores the units. Correlations keep the logarithms, and so their rounding, small.
    spread = np.sqrt(matrix.diagonal())
    correlation = matrix / np.outer(spread, spread)
    if np.abs(correlation - correlation.T).max(initial=0) > 1e-6:
        raise ValueError("covariance must be symmetric, also where its entries are small beside the others")
    np.fill_diagonal(correlation, 1.0)
    return partial(_mutual_information, correlation, float(np.linalg.slogdet(correlation)[1]))


def _mutual_information(correlation: Floats, whole: float, mask: Mask) -> float:
    if len(mask) != len(correlation):
        raise ValueError(
            f"the support has {len(mask)} vertices, but the covariance has {len(correlation)} rows"
        )
    inside, outside = (np.linalg.slogdet(correlation[np.ix_(side, side)])[1] for side in (mask, ~mask))
    if (information := float(inside + outside - whole) / 2) > _WEAK or mask.all() or not mask.any():
        return information
    # The logarithms have cancelled. The canonical correlations of the two sides keep their digits.
    left, right = (np.linalg.cholesky(correlation[np.ix_(side, side)]) for side in (mask, ~mask))
    whitened = np.linalg.solve(right, np.linalg.solve(left, correlation[np.ix_(mask, ~mask)]).T)
    return abs(float(np.log1p(-(np.linalg.svd(whitened, compute_uv=False) ** 2)).sum())) / 2
