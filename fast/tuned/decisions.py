"""When the solver changes phase. Each decision is one function or class, with its constants above it.

The families named here are those of `asv_benchmarks.problems`.
"""

import math

from qdsfm.fast.tuned.gap_schedule import GapSchedule
from qdsfm.fast.tuned.starts import only_edges
from qdsfm.fast.tuned.sweeps import Sweeps
from qdsfm.model import Problem
from qdsfm.model.solver import Certificate

# Newton's method costs about this many epochs: on problems of up to _SMALL pins (`asv_benchmarks.small`), on
# linear edges (the family `linear`), and on the rest (`pinned`, `far_patches`).
_SMALL_COST, _EDGES_COST, _COST, _SMALL = 32, 60, 100, 3000
# The last doubles between _MEDIUM pins and four times that. Above _LARGE pins it waits on memory.
_MEDIUM, _LARGE = 125_000, 1_000_000


def newton_cost(problem: Problem) -> float:
    """In epochs on tiles."""
    pins = problem.n_pins
    if pins <= _SMALL:
        return _SMALL_COST
    if not problem.quadratic and only_edges(problem):
        cost: float = _EDGES_COST
    else:
        cost = _COST * min(max(1.0, math.sqrt(pins / _MEDIUM)), 2.0)
    return cost * max(1.0, math.sqrt(pins / _LARGE))


# The sweeps' progress is judged every so many epochs.
_INTERVAL = 16
# With quadratic terms Newton's method takes many rounds unless the proximal residual is under this share of
# the objective. So it waits for that, until the sweeps have cost _PATIENCE times as much (`spread`).
_RESIDUAL_SHARE, _PATIENCE = 3e-6, 6


def reason_for_newton(sweeps: Sweeps, schedule: GapSchedule, cost: float, first: int, spent: int) -> str:
    """Why sweeps that began at epoch `first` should give way after `spent` epochs, or "" if they go on."""
    if spent % _INTERVAL or spent < max(_INTERVAL, first // 4, cost - _COST):
        return ""
    # A small network is cheap from any start, and a linear one takes few rounds.
    small = sweeps.problem.n_pins <= _SMALL
    if spent > (1 if small else _PATIENCE) * cost:
        return f"{spent} sweeps have cost more than its estimated {cost:.0f}"
    settled = schedule.is_small(sweeps.proximal_residual * spent, _RESIDUAL_SHARE)
    if (small or not sweeps.problem.quadratic or settled) and (to_go := schedule.epochs_to_go(spent)) > cost:
        return f"the sweeps would need {to_go:.0f} more epochs, and it costs about {cost:.0f}"
    return ""


# The safeguard ratio. Where Newton's gap is this many times that of the sweeps, its dual point is no place to
# go on from (`asv_benchmarks.small`).
_SAFEGUARD_RATIO = 1000


def accepted_point(
    entry: Certificate | None, found: Certificate, stalled: bool
) -> tuple[Certificate | None, str]:
    """Where the sweeps go on from, if Newton's method took their `entry` to `found`, and why."""
    if entry is None:
        return found, "the sweeps go on from its point"
    if stalled:
        better = found.objective - found.gap > entry.objective - entry.gap
    else:
        better = found.objective <= entry.objective or found.gap <= entry.gap
    if not better:
        return None, "its point is rejected as no better"
    if found.gap > _SAFEGUARD_RATIO * entry.gap:
        return entry._replace(x=found.x), "its x is accepted, but not its dual point"
    return found, "its point is accepted"


# The gap has stalled once the epochs have grown by this factor, and by this many more, since it last halved.
# Any values keep the solver convergent. These are large, so that no family that converges meets them.
_STALL_GROWTH, _STALL_EPOCHS = 4, 1000


class StallRule:
    """Says when the gap has stopped halving."""

    def __init__(self) -> None:
        self._halved_gap, self._deadline = math.inf, _STALL_EPOCHS

    def record(self, epochs: int, gap: float) -> None:
        if gap < self._halved_gap / 2:
            self._halved_gap, self._deadline = gap, _STALL_GROWTH * epochs + _STALL_EPOCHS

    def stalled(self, epochs: int) -> bool:
        return epochs >= self._deadline
