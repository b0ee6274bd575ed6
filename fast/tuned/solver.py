"""The control of the default solver. docs/method.md derives it, and `decisions` has its rules.

The proximal sweeps do most of the work. When they are slow, a method on the network takes over from their
point, and they go on from its point if that is better. A graph of quadratic edges starts with its linear
system.

It converges whatever those do. Either the best gap halves again and again, or it stalls again and again. Each
stall brings plain sweeps from the best dual point so far, so those are infinitely many steps of block
coordinate descent, with only better points in between.
"""

from functools import cached_property

from qdsfm.fast.tuned.decisions import ACTIVE_SET, StallRule, is_accepted
from qdsfm.fast.tuned.newton.active_set import ActiveSet
from qdsfm.fast.tuned.newton.graph import GraphSystem, is_graph
from qdsfm.fast.tuned.newton.interior_point import InteriorPoint
from qdsfm.fast.tuned.phase import Phase
from qdsfm.fast.tuned.sweep_phases import SafeguardPhase, SweepPhase
from qdsfm.model import Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, Setup, Solver


class Tuned(Solver):
    """`method="auto"`. Only `advance` changes its course: `certify` leaves a certificate for it to review."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        self.problem, self.setup = problem, setup
        self.stall = StallRule()
        # The certificate of the present state if one was taken, and the one with which the sweeps last ended.
        self.latest: Certificate | None = None
        self.entry: Certificate | None = None
        # Of those that last, the one with the highest dual bound.
        self.best_dual: Certificate | None = None
        if is_graph(problem, setup):
            self._enter(
                "linear system", "the problem is a graph of quadratic edges", GraphSystem(problem, setup)
            )
        else:
            self._enter("sweeps", "a cold start" if setup.warm_start is None else "a warm start", self.sweeps)

    @cached_property
    def sweeps(self) -> SweepPhase:
        """Made on first use, since a graph seldom needs them."""
        return SweepPhase(self.problem, self.setup)

    @property
    def x(self) -> Floats:
        return self.phase.primal()

    def advance(self, limit: int) -> bool:
        if self.phase.ended:
            self._change_phase()
        elif self.latest is not None:
            self._review(self.latest)
        self.latest = None
        self._safeguard_if_stalled()
        epochs, due = self.phase.advance(limit)
        self.epochs += epochs
        return due

    def certify(self) -> Certificate:
        self.latest = self.phase.certify()
        return self.latest

    def _enter(self, name: str, reason: str, phase: Phase) -> None:
        self.setup.table.enter(name, reason)
        self.phase = phase

    def _review(self, certificate: Certificate) -> None:
        self.stall.record(self.epochs, certificate.gap)
        self.phase.review(certificate)
        if certificate.lasting and (self.best_dual is None or _bound(certificate) > _bound(self.best_dual)):
            self.best_dual = certificate

    def _change_phase(self) -> None:
        last, reason = self.latest or self.phase.certify(), self.phase.ended
        self._review(last)
        if isinstance(self.phase, SweepPhase):
            self._leave_sweeps(last, reason)
        elif self.entry is None or is_accepted(self.entry, last):
            self._return_to_sweeps(last, f"{reason}, and its point is accepted")
        else:
            self._return_to_sweeps(None, f"{reason}, and its point is no better")

    def _leave_sweeps(self, entry: Certificate, reason: str) -> None:
        self.entry, method = entry, self.sweeps.next_method
        start = self.problem, self.setup, entry.x, entry.dual(), entry.objective
        if method == ACTIVE_SET:
            self._enter(method, reason, ActiveSet(*start))
            return
        self._enter(
            method, reason, InteriorPoint(*start, self.sweeps.switch.factorisation_budget(self.sweeps.spent))
        )
        if self.phase.ended:
            self._return_to_sweeps(None, self.phase.ended)

    def _return_to_sweeps(self, start: Certificate | None, reason: str) -> None:
        self._enter("sweeps", reason, self.sweeps)
        self.sweeps.resume(start)
        self.entry = None

    def _safeguard_if_stalled(self) -> None:
        if isinstance(self.phase, SweepPhase) and (epochs := self.stall.safeguard_epochs(self.epochs)):
            self.phase.ended = "the gap has stalled"
            self.entry = self.phase.certify()
            self._review(self.entry)
            safeguard = SafeguardPhase(self.problem, self.setup, self.best_dual or self.entry, epochs)
            self._enter("safeguard", self.phase.ended, safeguard)

    def finish(self) -> None:
        del self.phase
        if "sweeps" in vars(self):
            self.sweeps.sweeps.finish()


def _bound(certificate: Certificate) -> float:
    return certificate.objective - certificate.gap
