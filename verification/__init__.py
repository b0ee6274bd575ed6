"""A third witness beside the two backends: CVXPY's solutions, and a check of any certificate.

The checks need no CVXPY, so `solve_exact` loads on first use. `qdsfm verify` runs the checks in `claims`.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from qdsfm.verification.certificate import CertificateError, check
from qdsfm.verification.rational import check_exact

if _TYPE_CHECKING:
    from qdsfm.verification.primal import solve_exact

__all__ = ["CertificateError", "check", "check_exact", "solve_exact"]


def __getattr__(name: str) -> object:
    if name != "solve_exact":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from qdsfm.verification.primal import solve_exact

    return solve_exact


def __dir__() -> list[str]:
    return __all__
