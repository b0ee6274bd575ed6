"""The control of the default solver: phases of sweeps and of Newton's method, in turn.

It converges whatever Newton's method does. Either the best gap halves again and again, or it stalls. Then the
sweeps go back to the best point, with no proximal term, and Newton's point is accepted only if it raises the
dual bound. So the bound never falls again, and infinitely many epochs are plain sweeps of block coordinate
descent (see `momentum`). `decisions` has the rules for each change of phase.
"""

from functools import cached_property

import numpy as np

from qdsfm.fast.tuned.decisions import StallRule, accepted_point
from qdsfm.fast.tuned.gap_schedule import GapSchedule
from qdsfm.fast.tuned.phases import NewtonPhase, SweepPhase
from qdsfm.fast.tuned.starts import cold_certificate, graph_start, is_graph, warm_dual, zero_dual
from qdsfm.fast.tuned.sweeps import Sweeps
from qdsfm.model import Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, Setup, Solver


class Tuned(Solver):
    """`method="auto"`. Only `advance` changes its course: `certify` leaves a certificate for it to review."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        self.problem, self.setup = problem, setup
        self.schedule = GapSchedule(setup.tol, problem.n_pins)
        self.stall = StallRule()
        self.unreviewed: Certificate | None = None
        # The best certificate that outlasts an epoch, and the one with which the sweeps last ended.
        self.best: Certificate | None = None
        self.entry: Certificate | None = None
        self.phase = self._first_phase()

    @cached_property
    def sweeps(self) -> Sweeps:
        """Made on first use, since a graph seldom needs them."""
        return Sweeps(self.problem, self.setup)

    @property
    def x(self) -> Floats:
        return self.phase.x()

    def advance(self, limit: int) -> bool:
        self._review_certificate()
        if self.phase.ended:
            self._change_phase(self.phase.ended)
        epochs, due = self.phase.advance(limit)
        self.epochs += epochs
        return due

    def certify(self) -> Certificate:
        self.unreviewed = self.phase.certify(self.best)
        return self.unreviewed

    def _first_phase(self) -> SweepPhase | NewtonPhase:
        problem, warm = self.problem, self.setup.warm_start
        if is_graph(problem, self.setup):
            self.setup.table.enter("newton", "a graph of quadratic edges is one linear system")
            phase = NewtonPhase(problem, self.setup, graph_start(problem, warm), zero_dual(problem), 0.0)
            phase.known = cold_certificate(problem) if warm is None else None
            return phase
        x = problem.clip(problem.a if warm is None else np.array(warm.x, dtype=np.float64))
        if warm is not None:
            self.sweeps.load(warm_dual(problem, warm.dual), x)
        self.setup.table.enter("sweeps", "a cold start" if warm is None else "a warm start")
        return SweepPhase(self.sweeps, self.setup, self.schedule, 0, x)

    def _review_certificate(self) -> None:
        certificate, self.unreviewed = self.unreviewed, None
        if certificate is None:
            return
        if certificate.lasting and (self.best is None or certificate.gap < self.best.gap):
            self.best = certificate
        self.stall.record(self.epochs, certificate.gap)
        self.phase.review(certificate)

    def _change_phase(self, reason: str) -> None:
        """A phase that has ended knows the certificate of its last point."""
        last = self.phase.certify(self.best)
        if isinstance(self.phase, NewtonPhase):
            point, verdict = accepted_point(self.entry, last, self.sweeps.proximal_scale == 0)
            self._start_sweeps(point, f"{reason}, and {verdict}")
            return
        if self.stall.stalled(self.epochs) and self.sweeps.proximal_scale and self.best:
            self.sweeps = Sweeps(self.problem, self.setup, proximal_scale=0.0)
            last = self.best
            self._start_sweeps(last, "the gap has stalled, so they drop the proximal term at the best point")
        if NewtonPhase.fits(self.problem):
            self.setup.table.enter("newton", reason)
            self.entry = last
            self.phase = NewtonPhase(self.problem, self.setup, last.x, last.dual(), last.objective)
        else:
            self._start_sweeps(None, "the problem is too large for Newton's method")

    def _start_sweeps(self, point: Certificate | None, reason: str) -> None:
        """Go on from `point`, or else from where the sweeps stand."""
        self.setup.table.enter("sweeps", reason)
        # First, so that the network's memory is free.
        self.phase = SweepPhase(self.sweeps, self.setup, self.schedule, self.epochs)
        self.sweeps.exact = True
        if point is not None:
            self.sweeps.load(point.dual(), point.x)
            self.schedule.restart(point.objective, point.gap)

    def finish(self) -> None:
        del self.phase
        if "sweeps" in vars(self):
            self.sweeps.finish()
