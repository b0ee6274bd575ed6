"""The primal problems (3) and (10), with any bounds, solved by CVXPY.

An interior-point method is accurate only on data of order 1. So the problem is posed in a frame: around the
best point known, and in units of the objective there. An answer stands if Clarabel calls it optimal and
the objective, evaluated afresh, agrees with Clarabel's. Otherwise it gives a better frame for another try.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from qdsfm.model import Hyperedges, Problem, Term
from qdsfm.model.arrays import Floats
from qdsfm.verification import clarabel
from qdsfm.verification.batches import Batch, batches, for_each, objective, penalty
from qdsfm.verification.formulations import Constraints, epigraph


@dataclass(frozen=True, eq=False)
class Solution:
    """The minimiser, and the objective evaluated at it."""

    x: Floats = field(repr=False)
    objective: float


def solve_exact(problem: Problem) -> Solution:
    """Minimise `problem` with CVXPY and Clarabel, to within 1e-9 of the size of the objective's terms.

    A RuntimeError says that Clarabel could not reach that accuracy. A ValueError says that the problem is
    too large to pose: a `SetFunction` may have 16 vertices, and `CardinalityCuts` 5 million variables.

    Parameters
    ----------
    problem : Problem
        With any terms and bounds.

    Returns
    -------
    Solution
        The minimiser `x`, and the `objective` at it.

    Examples
    --------
    >>> import qdsfm
    >>> problem = qdsfm.Problem([3, 0], quadratic=qdsfm.Edges([(0, 1)]))
    >>> qdsfm.verification.solve_exact(problem).x.round(4).tolist()
    [2.0, 1.0]
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem is a {type(problem).__name__}: it must be a Problem")
    x = np.clip(problem.a, problem.lower, problem.upper)
    # Quadratic terms are nonnegative, so that nothing is better than the nearest point if they are 0 there.
    if problem.n_pins and (problem.linear or penalty(problem, x)[0]):
        posed = _Posed(problem)
        # Adding the origin rounds, which can part a near tie by a whole unit in the last place.
        found = posed.origin + _minimizer(posed)
        joined = _levels(found, posed.W, 2 * np.spacing(posed.origin))
        points = (np.where(posed.covered, problem.clip(point), x) for point in (found, joined))
        x = min(points, key=lambda point: objective(problem, point)[0])
    return Solution(x, objective(problem, x)[0])


class _Posed:
    """The objective in u = x − origin, less its constant: ‖u − a‖²_W + ⟨slope, u − a⟩ + the components.

    `a` is clipped to the bounds, and `slope` makes up for that. So an `a` far outside them sets no scale.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, n = problem, problem.n_vertices
        self.covered = np.bincount(problem.indices, minlength=n) > 0
        # A vertex in no component stays put. It takes another's data meanwhile, lest it set the scale.
        like = np.where(self.covered, np.arange(n), problem.indices[0])
        a, self.W, lower, upper = (v[like] for v in (problem.a, problem.W, problem.lower, problem.upper))
        inside = np.clip(a, lower, upper)
        self.origin = float(np.median(inside[problem.indices]))
        self.a, self.lower, self.upper = inside - self.origin, lower - self.origin, upper - self.origin
        self.slope = 2 * self.W * (inside - a)

    def objective(self, u: Floats) -> tuple[float, float]:
        move = u - self.a
        fit, (value, size) = float(move @ (self.W * move + self.slope)), penalty(self.problem, u, self.origin)
        return fit + value, fit + size

    def lowest(self, *points: Floats) -> Floats:
        return min((np.clip(u, self.lower, self.upper) for u in points), key=lambda u: self.objective(u)[0])


def _minimizer(posed: _Posed) -> Floats:
    a, W = posed.a, posed.W
    best = posed.lowest(a, np.full_like(a, W @ a / W.sum()), np.full_like(a, -posed.origin))
    for tries, settings in enumerate(clarabel.ATTEMPTS):
        frame = _Frame(posed, best, tries)
        program = cp.Problem(cp.Minimize(frame.cost), frame.constraints)
        optimal = clarabel.attempt(program, settings)
        if frame.move.value is None:
            continue
        best = posed.lowest(*_with_ties(posed, best + frame.step * frame.move.value, frame.length), best)
        value, size = posed.objective(best)
        error = abs(value - frame.unit * program.solution.opt_val) + settings["tol_gap_abs"] * frame.unit
        if optimal and error <= clarabel.ACCURACY * (size or frame.unit):
            return best
    raise clarabel.InaccurateError(
        f"Clarabel could not solve this problem to a relative accuracy of {clarabel.ACCURACY}"
    )


class _Frame:
    """The problem in CVXPY, with x = origin + centre + step · move and the objective in units of `unit`."""

    def __init__(self, posed: _Posed, centre: Floats, tries: int) -> None:
        problem, W, a = posed.problem, posed.W, posed.a
        size, push = posed.objective(centre)[1], _push(problem)
        # Until a solve has shown how far x goes, allow for the furthest that the linear terms could push it.
        drift = np.minimum(push / (2 * W), posed.upper - posed.lower) * (tries == 0 or size == 0)
        self.origin, self.centre = posed.origin, centre
        self.length = float(max(np.abs(a).max(), np.abs(centre).max(), drift.max())) or 1.0
        self.unit = float(size + W @ drift**2 or self.length**2 * W.sum()) / len(a)
        reach = self.unit / np.maximum(np.sqrt(self.unit * W), np.abs(posed.slope))
        self.step = np.minimum(np.minimum(self.length, reach), posed.upper - posed.lower)
        self.heaviest = 10.0 ** (tries + 1) * (2 * W.sum() * self.length + push.sum())
        if problem.bounded and tries % 2 == 0:
            # Bounds can hold a component open against any weight.
            self.heaviest = np.inf
        self.move = cp.Variable(len(a))
        self.u = cp.multiply(self.step / self.length, self.move) + centre / self.length
        root = np.sqrt(W / self.unit)
        self.cost = cp.sum_squares(cp.multiply(root * self.step, self.move) + root * (centre - a))
        self.constraints: Constraints = []
        if problem.bounded:
            self._confine(posed)
        for term, quadratic, _, _ in problem.parts:
            if len(term.indices):
                self.cost += self._squares(term) if quadratic else self._sum(term)

    def _confine(self, posed: _Posed) -> None:
        """Add the bounds and the slope. A fixed vertex has a step of 0, and a far bound a row scaled to 1."""
        slope = posed.slope / self.unit
        self.cost += (slope * self.step) @ self.move + slope @ (self.centre - posed.a)
        if len(fixed := np.flatnonzero(self.step == 0)):
            self.constraints.append(self.move[fixed] == 0)
        for bound, sign in ((posed.lower, -1), (posed.upper, 1)):
            if len(at := np.flatnonzero(np.isfinite(bound) & (self.step > 0))):
                room = sign * (bound[at] - self.centre[at])
                size = np.maximum(self.step[at], room)
                self.constraints.append(
                    cp.multiply(sign * self.step[at] / size, self.move[at]) <= room / size
                )

    def _extension(self, term: Term, factor: Floats) -> cp.Expression:
        """factor · f_r(u). A small factor goes inside f, lest its variables be all but free."""
        f, constraints = epigraph(term, self.u, np.minimum(factor, 1.0))
        self.constraints += constraints
        return cp.multiply(np.maximum(factor, 1.0), f)

    def _sum(self, term: Term) -> cp.Expression:
        weights = term.weights
        if _is_cut(term):
            # A weight far beyond all other forces only holds f_r at 0, and a lighter one does that as well.
            # As f_r ≥ 0 the optimum cannot rise, so the true objective shows up a weight made too light.
            weights = weights / np.maximum(1.0, weights * for_each(term, Batch.heights) / self.heaviest)
        return cp.sum(self._extension(term, weights * self.length / self.unit))

    def _squares(self, term: Term) -> cp.Expression:
        root = np.sqrt(term.weights / self.unit) * self.length
        if isinstance(term, Hyperedges) and np.diff(term.indptr).max() == 2:
            # Edges need no inequalities.
            pairs = np.diff(term.indptr) == 2
            one, other = (self.u[term.indices[term.indptr[:-1][pairs] + end]] for end in (0, 1))
            return cp.sum_squares(cp.multiply(root[pairs], one - other))
        f = self._extension(term, root)
        if not term.shift_invariant:
            f += for_each(term, lambda b: b.levels(self.centre)[2][:, -1]) * root * self.origin / self.length
        # A free variable above f has (f)₊² as its least square.
        bound = cp.Variable(len(root))
        self.constraints.append(bound >= f)
        return cp.sum_squares(bound)


def _is_cut(term: Term) -> bool:
    """Whether F_r ≥ 0 and F_r(S_r) = 0, so that f_r is least, and 0, where x is constant."""
    return term.shift_invariant and term.negative_witness() is None


def _push(problem: Problem) -> Floats:
    """About how hard the linear terms that are no cuts push each vertex, whatever the scale of a."""
    push = np.zeros(problem.n_vertices)
    for batch in (batch for term in problem.linear if not _is_cut(term) for batch in batches(term)):
        np.add.at(push, batch.vertices, (batch.weights * batch.heights())[:, None])
    return push


def _with_ties(posed: _Posed, x: Floats, length: float) -> Iterator[Floats]:
    """x, and x with its near ties made exact: an interior point only comes close to a plateau or a bound."""
    yield x
    for width in length * np.array([1e-12, 1e-10, 1e-8, 1e-6, 1e-4]):
        yield (levels := _levels(x, posed.W, width))
        if posed.problem.bounded:
            distinct, groups = np.unique(levels, return_inverse=True)
            for bound in (posed.lower, posed.upper):
                near = np.abs(x - bound) <= width
                distinct[groups[near]] = bound[near]
            yield distinct[groups]


def _levels(x: Floats, W: Floats, width: float) -> Floats:
    """x, with each run of values that are within `width` of the next replaced by its mean."""
    order = np.argsort(x)
    starts = np.diff(x[order], prepend=-np.inf) > abs(width)
    groups = np.empty_like(order)
    groups[order] = np.cumsum(starts) - 1
    lowest = x[order][starts][groups]
    return np.asarray(lowest + (np.bincount(groups, W * (x - lowest)) / np.bincount(groups, W))[groups])
