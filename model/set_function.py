"""One component given as a callable, and the search for a witness that it is not submodular."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm.model import supports
from qdsfm.model.arrays import Floats, Mask, frozen
from qdsfm.model.rounding import is_meant, judge
from qdsfm.model.terms import Term

# Up to this support size F is tabulated and checked on every subset. Above it, on seeded samples.
_TABULATED = 10
_SAMPLES = 256
# The most rounding that F may show, relative to its values.
_ROUNDING = 1e-11


class _Survey(NamedTuple):
    """What is known of F from the sets tried. Pickles name this class."""

    table: Floats | None
    largest: float
    negative: str | None
    shift_invariant: bool


class SetFunction(Term):
    r"""One component, given as any submodular function.

    .. math:: F(A) + F(B) \ge F(A \cup B) + F(A \cap B), \qquad F(\emptyset) = 0

    F is checked on every subset of a support of up to 10 vertices, and on a sample of a larger one: there a
    certificate is as true as F is submodular. Its values are used as they are, however small beside the rest.

    Parameters
    ----------
    support : collection of int
        The distinct vertices that F depends on.
    F : callable
        ``F(mask)`` returns a float, for a boolean array over `support` in the order given. It must be
        deterministic, and may be compiled with Numba.
    weight : float, default 1.0
        It must be nonnegative.

    Attributes
    ----------
    indices : ndarray of int
        The support, in the order given.
    weights : ndarray of shape (1,)
        The weight.

    Examples
    --------
    A fixed cost of 3 for taking any of three vertices:

    >>> import qdsfm
    >>> fixed_cost = qdsfm.SetFunction([0, 1, 2], lambda mask: float(mask.any()), 3.0)
    >>> qdsfm.minimize_set([-2, -2, 1], fixed_cost).members.tolist()
    [True, True, False]
    """

    def __init__(self, support: Iterable[int], F: Callable[[Mask], float], weight: float = 1.0) -> None:
        indptr, indices = supports.flatten([support], "support")
        vertices, counts = np.unique(indices, return_counts=True)
        if (counts > 1).any():
            raise ValueError(f"support has vertex {vertices[np.argmax(counts > 1)]} more than once")
        if not callable(F):
            raise ValueError(f"F must be a function of a mask, not {type(F).__name__}")
        super().__init__(indptr, indices, weight)
        self.function = F
        self._survey  # noqa: B018  A bad F is refused now. A pickle without a survey takes one on first use.

    @property
    def table(self) -> Floats | None:
        """F on every subset, bit j of the position standing for support[j]; None for a large support."""
        return None if (table := self._survey.table) is None else frozen(table)

    def F(self, r: int, mask: Mask) -> float:
        if (table := self._survey.table) is not None:
            return float(table[int((1 << np.flatnonzero(mask)).sum())])
        return self._call(mask) if mask.any() else 0.0

    def chain(self, r: int, order: NDArray[np.intp]) -> Floats:
        if (table := self._survey.table) is not None:
            return table[np.concatenate(([0], np.cumsum(1 << order)))]
        mask, values = np.zeros(len(self._indices), dtype=np.bool_), np.zeros(len(order) + 1)
        for k, place in enumerate(order):
            mask[place] = True
            values[k + 1] = self.F(r, mask)
        return values

    @property
    def shift_invariant(self) -> bool:
        return self._survey.shift_invariant

    @property
    def largest_gain(self) -> float:
        return self._survey.largest

    def negative_witness(self) -> str | None:
        return self._survey.negative

    def _call(self, mask: Mask) -> float:
        answer = self.function(mask.copy())
        try:
            value = float(answer)
        except (TypeError, ValueError):
            value = np.nan
        if not np.isfinite(value):
            raise ValueError(f"F({self._name(mask)}) = {answer!r:.60}: it must be a finite number")
        return value

    def _name(self, mask: Mask) -> str:
        return "{" + ", ".join(map(str, self._indices[mask])) + "}"

    @cached_property
    def _survey(self) -> _Survey:
        """Evaluate F on sets that run from ∅ to the whole support, and refuse it on any witness."""
        n = len(self._indices)
        masks, squares = _every_square(n) if n <= _TABULATED else _sampled_squares(n)
        values = np.array([self._call(mask) for mask in masks])
        largest, empty = float(np.abs(values).max()), values[0]
        rule = "the empty set must have the value 0"
        judge(np.abs(values[:1]), 0.0, largest, _ROUNDING, lambda _: f"F(∅) = {empty}: {rule}")
        values[~masks.any(axis=1)] = 0.0

        def not_submodular(at: int) -> str:
            meet, left, right, join = (f"F({self._name(masks[k])})" for k in squares[at])
            return (
                f"F is not submodular: {left} + {right} = {values[squares[at, 1:3]].sum()} "
                f"is less than {join} + {meet} = {values[squares[at, ::3]].sum()}"
            )

        meet, left, right, join = corners = values[squares.T]
        judge((join - left) - (right - meet), np.abs(corners).max(0), largest, 4 * _ROUNDING, not_submodular)
        least = int(np.argmin(values))
        negative = is_meant(-values, largest, _ROUNDING)[least]
        return _Survey(
            values if n <= _TABULATED else None,
            largest,
            f"F({self._name(masks[least])}) = {values[least]}" if negative else None,
            # Solvers take a term that is invariant, and has no negative witness, to have 0 in its polytope.
            bool(values[-1] == 0 and (negative or values[least] == 0)),
        )


def _every_square(n: int) -> tuple[Mask, NDArray[np.intp]]:
    """All subsets, and as rows of positions among them every (S, S + i, S + j, S + i + j)."""
    codes = np.arange(1 << n)
    squares = [np.empty((0, 4), dtype=np.intp)]
    for i, j in combinations(1 << np.arange(n), 2):
        squares.append(codes[codes & (i | j) == 0, None] + [0, i, j, i | j])
    return (codes[:, None] >> np.arange(n)) & 1 == 1, np.concatenate(squares)


def _sampled_squares(n: int) -> tuple[Mask, NDArray[np.intp]]:
    """Seeded (A ∩ B, A, B, A ∪ B) of all sizes, between ∅ and the whole support."""
    rng = np.random.default_rng(0)
    masks = np.zeros((4 * _SAMPLES + 2, n), dtype=np.bool_)
    squares = 1 + np.arange(4 * _SAMPLES).reshape(-1, 4)
    for sample, (meet, left, right, join) in enumerate(squares):
        order, k = rng.permutation(n), sample * (n - 2) // (_SAMPLES - 1)
        # Every other square is a smallest one; the wide ones catch a fault that sits at one size alone.
        width = 1 if sample % 2 else int(rng.integers(1, (n - k) // 2 + 1))
        masks[meet : join + 1, order[:k]] = True
        masks[np.ix_([left, join], order[k : k + width])] = True
        masks[np.ix_([right, join], order[k + width : k + 2 * width])] = True
    masks[-1] = True
    return masks, squares
