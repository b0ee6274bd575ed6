"""The guarantee behind a solver whose convergence is observed but not proved."""

from dataclasses import replace

from qdsfm.fast.tuned.accelerated import Accelerated
from qdsfm.model import Problem, Result
from qdsfm.model.solver import Certificate, Setup, Solver

# A solver has stalled when its epochs have grown by this factor, and this many, since its gap last halved.
_GROWTH = 4
_EPOCHS = 1000


class Safeguarded(Solver):
    """Runs `solver`, and if that stalls goes on from where it stands with `Accelerated`.

    So either the gap halves again and again, or a method that is known to converge takes over for good.
    """

    def __init__(self, problem: Problem, setup: Setup, solver: Solver) -> None:
        self.problem, self.setup, self.solver = problem, setup, solver
        self.halved_gap, self.give_up_at = float("inf"), _EPOCHS
        self.handed_over_at: int | None = None

    def advance(self, limit: int) -> bool:
        due = self.solver.advance(limit)
        self.epochs = self.solver.epochs + (self.handed_over_at or 0)
        return due

    def certify(self) -> Certificate:
        latest = self.solver.certify()
        if latest.gap < self.halved_gap / 2:
            self.halved_gap, self.give_up_at = latest.gap, _GROWTH * self.epochs + _EPOCHS
        elif self.epochs >= self.give_up_at and self.handed_over_at is None:
            start = Result(
                latest.x, latest.objective, latest.gap, False, self.epochs, [], latest.dual(), "running"
            )
            self.solver = Accelerated(self.problem, replace(self.setup, warm_start=start))
            self.handed_over_at = self.epochs
        return latest

    def finish(self) -> None:
        self.solver.finish()
