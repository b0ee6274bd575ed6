"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qdsfm.model.arrays import Floats

Status = Literal["converged", "running", "max_epochs", "max_seconds", "rounding", "callback", "interrupted"]


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance. Its gap is still true."""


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
    """A point `x` and the proof of how good it is.

    The feasible point `dual` shows that objective − optimum ≤ gap and ‖x − x*‖²_W ≤ gap, whether or not
    the solve converged. `converged` means gap ≤ tol · |objective|, and `status` says why it stopped.
    """

    x: Floats = field(repr=False)
    objective: float
    gap: float
    converged: bool
    epochs: int
    history: list[Record] = field(repr=False)
    dual: Dual = field(repr=False)
    status: Status
