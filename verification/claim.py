"""What a claim is, and the margins by which it holds.

A claim's function takes a seeded generator, builds one case from it, and yields a margin for each thing it
asserts. A margin is the share of the allowance that is left: 1 is untouched, 0 is tight, below 0 is broken.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Case = Callable[[np.random.Generator], Iterable[float]]
# What a counterexample shows: that the text is false, that one reading of it is and another is not, or that
# something fails which the paper never claimed, and which the library must therefore handle itself.
Finding = Literal["refuted", "ambiguous", "unclaimed"]

ONE_SYMBOL = "This rests on one symbol of a plain-text copy."
HALF_SPARE = "Loose: the hardest case known uses about half of the bound."


@dataclass(frozen=True)
class Claim:
    """One row of the report. A `counterexample` asserts its statement, and passes by breaking it."""

    place: str
    statement: str
    case: Case
    cases: int
    counterexample: bool = False
    finding: Finding = "refuted"
    note: str | None = None

    @property
    def name(self) -> str:
        return self.case.__name__


def claim(place: str, statement: str, cases: int = 20, note: str | None = None) -> Callable[[Case], Claim]:
    """Mark a statement that must hold in every case. `place` is the paper's number for it.

    If no case comes near its bound, the `note` says so.
    """
    return lambda case: Claim(place, statement, case, cases, note=note)


def counterexample(
    place: str, statement: str, finding: Finding = "refuted", note: str | None = None
) -> Callable[[Case], Claim]:
    """Mark a statement that is false, with the one case in which it must break."""
    return lambda case: Claim(place, statement, case, 1, True, finding, note)


def at_most(left: ArrayLike, right: ArrayLike, slack: float = 1e-12) -> float:
    """The worst margin of left ≤ right + slack, as a share of the larger side."""
    low, high = np.asarray(left, dtype=np.float64), np.asarray(right, dtype=np.float64) + slack
    size = np.maximum(np.maximum(np.abs(low), np.abs(high)), np.finfo(np.float64).tiny)
    return float(np.min((high - low) / size))


def close(left: ArrayLike, right: ArrayLike, tolerance: float = 1e-10) -> float:
    """The margin of left = right, to within `tolerance` times the larger of 1 and the size of `right`."""
    error = np.abs(np.asarray(left, dtype=np.float64) - np.asarray(right, dtype=np.float64)).max()
    return at_most(error, tolerance * max(1.0, np.abs(right).max()), slack=0.0)


def holds(condition: bool | np.bool_) -> float:
    """The margin of a statement that is plainly true or false."""
    return 1.0 if condition else -1.0
