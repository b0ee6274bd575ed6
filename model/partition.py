"""What both backends' searches for a partition take and compare."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm.model.problem import Problem
from qdsfm.model.result import Result

Labels = NDArray[np.intp]
# Solves a problem, in at most so many epochs.
Solve = Callable[[Problem, int], Result]

# The relative gap to which a step of the inverse power method is solved.
STEP_TOL = 1e-6
# Sums of volumes or conductances that differ by less than this share differ by rounding.
ROUNDING = 1e-10


class Score(NamedTuple):
    """The volume that the parts lack of the least allowed, and the sum of their conductances.

    Scores compare as tuples, so that any partition whose parts are large enough beats any other.
    """

    shortfall: float
    conductance: float

    def beats(self, other: "Score", by: float = ROUNDING) -> bool:
        """Whether it is lower by more than this share."""
        if abs(self.shortfall - other.shortfall) > ROUNDING * other.shortfall:
            return self.shortfall < other.shortfall
        return self.conductance < (1 - by) * other.conductance


Found = tuple[Score, Labels]
