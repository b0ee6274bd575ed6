"""The two phases of the solver. Each advances in short calls, until it sets `ended` to the reason why."""

from functools import partial

from qdsfm.fast.tuned.decisions import newton_cost, reason_for_newton
from qdsfm.fast.tuned.gap_schedule import GapSchedule
from qdsfm.fast.tuned.newton.rounds import Newton
from qdsfm.fast.tuned.newton.routing import MOST_PINS
from qdsfm.fast.tuned.starts import zero_dual
from qdsfm.fast.tuned.sweeps import Sweeps
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, Setup

# `advance` returns after about this many passes over a pin, so that Ctrl-C and the time limit act in time.
_WORK_A_CALL = 10_000_000
# Above this many pins no copy of the sweeps' best dual point is kept: a solve cut short gives its latest.
_PINS_KEPT = 250_000
# Where a network's flows leave a polytope, it is built anew from them, up to this many times in all.
_NETWORKS = 8


class SweepPhase:
    """Sweeps from epoch `first` on, until Newton's method is likely to be quicker.

    `first_x` is the point to certify before the solve's first epoch.
    """

    def __init__(
        self, sweeps: Sweeps, setup: Setup, schedule: GapSchedule, first: int, first_x: Floats | None = None
    ) -> None:
        self.sweeps, self.setup, self.schedule, self.first_x = sweeps, setup, schedule, first_x
        self.first = self.epochs = first
        self.cost = newton_cost(sweeps.problem) / sweeps.epochs_worth
        self.ended = ""
        self.last: Certificate | None = None

    def x(self) -> Floats:
        return self.sweeps.x(polished=False)

    def advance(self, limit: int) -> tuple[int, bool]:
        """Return the epochs spent, and whether a certificate is due."""
        count, due = 0, False
        while not due and count < limit and count * self.sweeps.work <= _WORK_A_CALL:
            count, self.epochs = count + 1, self.epochs + 1
            due = self.schedule.swept(self.epochs, self.sweeps.epoch())
            spent = self.epochs - self.first
            self.ended = reason_for_newton(self.sweeps, self.schedule, self.cost, self.first, spent)
            if self.ended:
                self.last = _lasting(self.sweeps.certify(self.sweeps.x(polished=True)))
                due = True
        return count, due

    def certify(self, best: Certificate | None) -> Certificate:
        """It is made to last if it beats the `best`, unless the copy of y would take much memory."""
        if self.last is not None:
            return self.last
        sweeps = self.sweeps
        if self.first_x is not None and not self.epochs:
            certificate = sweeps.certify(self.first_x)
            if self.setup.warm_start is None and sweeps.starts_at_zero:
                return certificate._replace(dual=partial(zero_dual, sweeps.problem), lasting=True)
            return _lasting(certificate)
        certificate = sweeps.certify(sweeps.x(polished=self.schedule.near_tolerance))
        kept = sweeps.problem.n_pins <= _PINS_KEPT or sweeps.interruptible
        return _lasting(certificate) if kept and (best is None or certificate.gap < best.gap) else certificate

    def review(self, certificate: Certificate) -> None:
        """Learn from a certificate that did not end the solve."""
        if self.ended:
            return
        if self.schedule.near_tolerance:
            self.sweeps.refresh_working_sets()
        self.schedule.certified(self.epochs, certificate.objective, certificate.gap)


class NewtonPhase:
    """Newton's method from x and `dual`, whose objective is about `objective`."""

    def __init__(self, problem: Problem, setup: Setup, x: Floats, dual: Dual, objective: float) -> None:
        self.problem, self.setup = problem, setup
        self.newton, self.networks = Newton(problem, setup, x, dual, objective), 1
        self.ended = ""
        # The certificate of the present point, if it has been computed.
        self.known: Certificate | None = None

    @staticmethod
    def fits(problem: Problem) -> bool:
        return problem.n_pins <= MOST_PINS

    def x(self) -> Floats:
        return self.newton.primal()

    def advance(self, limit: int) -> tuple[int, bool]:
        """Return the epochs spent, and whether a certificate is due."""
        if self.newton.ended and self.known is not None and self.newton.infeasible is not None:
            x, dual = self.known.x, self.newton.infeasible
            self.newton = Newton(self.problem, self.setup, x, dual, self.known.objective)
            self.networks += 1
        epochs, due = self.newton.advance(limit)
        self.known = self.newton.certify() if due else None
        if self.newton.infeasible is None or self.networks == _NETWORKS:
            self.ended = self.newton.ended
        return epochs, due

    def certify(self, best: Certificate | None) -> Certificate:
        return self.known or self.newton.certify()

    def review(self, certificate: Certificate) -> None:
        """The rounds do not depend on certificates."""


def _lasting(certificate: Certificate) -> Certificate:
    dual = certificate.dual()
    return certificate._replace(dual=lambda: dual, lasting=True)
