"""Judges a certificate in exact arithmetic, with no allowance for rounding at all."""

from fractions import Fraction
from math import inf

from qdsfm.model import Problem, Result
from qdsfm.verification.certificate import CertificateError, checked_arrays
from qdsfm.verification.rational_problem import RationalProblem

# The exact solver takes seconds for a problem of this many vertices.
_MOST_VERTICES = 64


def check_exact(problem: Problem, result: Result) -> None:
    """Raise a `CertificateError` unless `result` is true of `problem`, with every float taken as it stands.

    True means that x lies within its bounds, and that `result.objective`, the objective at x and the optimum
    all lie within `result.gap` of one another. That bounds ‖x − x*‖²_W too.

    `result.dual`, moved to an exactly feasible point, usually proves it. If not, the problem is solved in
    fractions. A plain ValueError says that there is no verdict: that solve would have over 64 vertices, a
    `SetFunction` has over 12, or an F or g is submodular only to within rounding.

    Parameters
    ----------
    problem : Problem
        A small problem.
    result : Result
        What `qdsfm.solve` returned for it.

    Raises
    ------
    CertificateError
        If the result is not true of the problem.

    Examples
    --------
    >>> import qdsfm
    >>> problem = qdsfm.Problem([3, 0], quadratic=qdsfm.Edges([(0, 1)]))
    >>> qdsfm.verification.check_exact(problem, qdsfm.solve(problem))
    """
    x = list(map(Fraction, checked_arrays(problem, result)[0].tolist()))
    if not (abs(result.objective) < inf and result.gap >= 0):
        raise CertificateError(f"the objective is given as {result.objective}, and the gap as {result.gap}")
    if result.gap == inf:
        return
    exact = RationalProblem(problem)
    value, stated, gap = exact.objective(x), Fraction(result.objective), Fraction(result.gap)
    if abs(stated - value) > gap:
        raise CertificateError(
            f"the objective is given as {result.objective}, which is {float(stated - value):.3g} from its "
            f"value at x, but the gap is given as {result.gap:.3g}"
        )
    highest = max(value, stated)
    if highest - (proven := exact.lower_bound(result.dual, x)) <= gap:
        return
    if problem.n_vertices > _MOST_VERTICES:
        raise ValueError(
            f"the gap is given as {result.gap}, but the dual point proves {float(highest - proven)}, "
            f"and the exact solver that would decide takes {_MOST_VERTICES} vertices"
        )
    for below, above in exact.brackets():
        if highest - below <= gap:
            return
        if highest - above > gap:
            break
    raise CertificateError(
        f"the gap is given as {result.gap}, but the objective {result.objective} is at least "
        f"{float(highest - above)} above the optimum"
    )
