"""The set function E(S) = sum(unary[S]) + Σ_r w_r F_r(S), as a problem that no huge unary can drown.

A vertex is *forced* if its unary outweighs all that the terms can change by when it joins a set. It is then
in every minimiser if the unary is negative, and in none if it is positive. A solver works to a precision
relative to the largest unary, so it is given E′, in which the forced unaries are clipped to a size that
still forces them. An infinite unary is the limiting case.

E − E′ is a sum over the forced vertices, and is least on the sets that hold them as forced. So for such a
set, a gap that is proved for E′ holds for E. This does not rest on the estimate of what the terms can do.
"""

import math
from functools import cached_property
from importlib import import_module
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.model import Problem
from qdsfm.model.arrays import Floats, Mask, floats, numbers, refuse_first
from qdsfm.model.hypergraphs import Terms, check_vertices, listed
from qdsfm.model.solver import Backend

# As multiples of the estimate of what the terms can change by: the unary above which a vertex is taken as
# forced, and the size that it is clipped to. Neither is tuned. The first costs a solver three digits at
# most, and the second allows for `Term.largest_gain`, which can be half the truth for a `SetFunction`.
_FORCED_ABOVE = 1024.0
_CLIPPED_TO = 8.0
# The least estimate, as for a vertex in no term. `Problem` refuses data that are all below 1e-60.
_LEAST_CHANGE = 1e-50
# A gap above this share of the ordinary costs says too little of the set. It is not tuned: the default
# goal is a million times less, unless rounding error raises it.
_DROWNED = 1e-3


class JudgedSet(Protocol):
    """Either backend's `LevelSet`: a set S, E′(S), and a bound on E′(S) − min E′."""

    @property
    def members(self) -> Mask: ...

    @property
    def value(self) -> float: ...

    @property
    def gap(self) -> float: ...


class Energy:
    """E, checked. `problem` is the continuous problem of E′, with a = −unary/2 and linear terms."""

    def __init__(self, unary: ArrayLike, terms: Terms, backend: Backend) -> None:
        self._unary = _checked(unary)
        self._level_sets = import_module(f"qdsfm.{backend}.level_sets")
        given = listed(terms)
        check_vertices(given, len(self._unary), unary=unary)
        self._terms_alone = _continuous_problem(np.zeros(len(self._unary)), given)
        change = _largest_change(self._terms_alone)
        self.forced = np.abs(self._unary) > _FORCED_ABOVE * change
        self._forced_in = self.forced & (self._unary < 0)
        clipped = np.where(self.forced, np.copysign(_CLIPPED_TO * change, self._unary), self._unary)
        self.problem = _continuous_problem(clipped, self._terms_alone.linear)

    def best_level_set(self, x: Floats, y: Floats) -> JudgedSet:
        """The best set that the order of x suggests, with the gap that the feasible y proves."""
        return self.admissible(self._level_sets.best_level_set(self.problem, x, y), y)

    def admissible(self, found: JudgedSet, y: Floats) -> JudgedSet:
        """`found` with the forced vertices in place, or the forced members alone if they cost less."""
        members = np.where(self.forced, self._forced_in, found.members)
        if not np.array_equal(members, found.members):
            found = self._level_sets.judged(self.problem, members, y)
        if found.value > self._value_of_forced_members:
            found = self._level_sets.judged(self.problem, self._forced_in, y)
        return found

    def is_drowned(self, found: JudgedSet) -> bool:
        """Whether the gap is large beside both the typical unaries and what the terms cost.

        Clipping cannot prevent that where the weights are huge too, and rounding error is of their size.
        """
        sizes = np.abs(self._unary[~self.forced & (self._unary != 0)])
        if len(sizes) == 0 or found.gap <= _DROWNED * len(sizes) * np.median(sizes):
            return False
        return found.gap > _DROWNED * abs(self._evaluate(self._terms_alone, found.members))

    def value(self, found: JudgedSet) -> float:
        """E of an admissible set, without its infinite unaries.

        It is rounded down. Beside a huge unary that can be by far more than the gap, and value − gap must
        remain a lower bound.
        """
        if not self._forced_in.any():
            return found.value
        unaries = self._unary[found.members & np.isfinite(self._unary)]
        parts = [*unaries.tolist(), self._evaluate(self._terms_alone, found.members)]
        value = math.fsum(parts)
        return math.nextafter(value, -math.inf) if math.fsum([*parts, -value]) < 0 else value

    @cached_property
    def _value_of_forced_members(self) -> float:
        return self._evaluate(self.problem, self._forced_in) if self._forced_in.any() else 0.0

    def _evaluate(self, problem: Problem, members: Mask) -> float:
        # The dual point bears only on the gap.
        return float(self._level_sets.judged(problem, members, np.zeros(problem.n_pins)).value)


def _checked(unary: ArrayLike) -> Floats:
    values = numbers(unary, "unary").astype(np.float64)
    refuse_first(np.isnan(values), values, "unary", "it must be a number, or ±inf to force the vertex")
    finite = floats(np.where(np.isinf(values), 0.0, values), "unary")
    with np.errstate(over="ignore"):
        if np.isinf(np.minimum(finite, 0.0).sum()):
            raise ValueError("the sum of the negative unaries overflows: use -inf to force a member")
    return values


def _largest_change(problem: Problem) -> Floats:
    """For each vertex, about the most that the terms change by when it joins a set."""
    change = np.full(problem.n_vertices, _LEAST_CHANGE)
    for term in problem.linear:
        at_pins = np.repeat(term.largest_gain * term.weights, np.diff(term.indptr))
        change += np.bincount(term.indices, at_pins, problem.n_vertices)
    return change


def _continuous_problem(unary: Floats, terms: Terms) -> Problem:
    try:
        return Problem(unary / -2, linear=terms)
    except ValueError as error:
        raise ValueError(f"{error}. Here `linear` is terms, and `a` is -unary/2") from None
