"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qdsfm.model.arrays import Floats

Status = Literal["converged", "running", "max_epochs", "max_seconds", "rounding", "callback", "interrupted"]


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance. Its gap is still true.

    Examples
    --------
    To make it an error:

    >>> import warnings
    >>> import qdsfm
    >>> problem = qdsfm.Problem([0, 3], 1.0, qdsfm.Edges([(0, 1)]))
    >>> with warnings.catch_warnings(action="error", category=qdsfm.ConvergenceWarning):
    ...     qdsfm.solve(problem, max_epochs=0)  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    ConvergenceWarning: The solve stopped after 0 epochs because it ran out of epochs.
    """


@dataclass(frozen=True, eq=False)
class Dual:
    """A point of the dual (6): `y` has one entry a pin, and `phi` one a component.

    With B_r the base polytope of the unweighted F_r, a feasible point has y_r in φ_r √w_r B_r and φ_r ≥ 0
    for a quadratic component, and y_r in w_r B_r and φ_r = 1 for a linear one.
    """

    y: Floats
    phi: Floats


class Record(NamedTuple):
    """One certificate of a solve. `seconds` runs from its start, without compiling and loading."""

    epoch: int
    seconds: float
    objective: float
    gap: float


@dataclass(frozen=True, eq=False)
class Result:
    r"""A point and the proof of how good it is, as `solve` returns them.

    With P the objective and :math:`x^*` its minimiser, whether or not the solve converged,

    .. math:: \|x - x^*\|_W^2 \le P(x) - P(x^*) \le \mathrm{gap}.

    Attributes
    ----------
    x : ndarray of shape (n_vertices,)
        The point.
    objective : float
        Its value.
    gap : float
        The duality gap, with an allowance for rounding.
    converged : bool
        Whether gap ≤ tol · abs(objective).
    epochs : int
        About how many times the solver passed over each component.
    history : list of (epoch, seconds, objective, gap)
        A named tuple for each certificate.
    dual : Dual
        The feasible point that proves the gap. Its `y` has an entry a pin, and its `phi` one a component.
    status : {"converged", "max_epochs", "max_seconds", "rounding", "interrupted", "callback", "running"}
        Why the solve stopped. Only a callback sees "running".

    Examples
    --------
    >>> import qdsfm
    >>> result = qdsfm.solve(qdsfm.Problem([0, 3], 1.0, qdsfm.Edges([(0, 1)])))
    >>> result.x.round(3).tolist(), round(result.objective, 6), result.status
    ([1.0, 2.0], 3.0, 'converged')
    >>> result.gap <= 1e-9 * result.objective
    True
    """

    x: Floats = field(repr=False)
    objective: float
    gap: float
    converged: bool
    epochs: int
    history: list[Record] = field(repr=False)
    dual: Dual = field(repr=False)
    status: Status
