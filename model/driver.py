"""The loop around any solver: limits, the stopping rule, the history, and the best certificate so far."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qdsfm.model.arrays import dot
from qdsfm.model.problem import Problem
from qdsfm.model.progress import ProgressTable
from qdsfm.model.result import Record, Result, Status
from qdsfm.model.solver import Certificate, Solver

# An epoch that is under way when time runs out has this long to finish before it is abandoned.
_GRACE_SECONDS = 0.25
# Rounding errors pile up over the epochs to about this many units in the last place.
_NOISE = 1000 * float(np.finfo(np.float64).eps)
# Rounding is blamed only once the epochs have grown by this factor, and this many, since the gap last halved.
_PATIENCE, _MORE_EPOCHS = 2, 100


class Abandoned(Exception):
    """Raised inside an epoch that must not go on."""

    def __init__(self, status: Status) -> None:
        self.status = status


@dataclass
class Limits:
    """When to stop. Time runs from construction."""

    tol: float = 1e-9
    max_epochs: int = 100_000
    max_seconds: float = math.inf
    interrupted: Callable[[], bool] = lambda: False
    clock: Callable[[], float] = time.perf_counter

    def __post_init__(self) -> None:
        self._start = self.clock()

    def seconds(self) -> float:
        return self.clock() - self._start

    def check_cancelled(self) -> None:
        if self.interrupted():
            raise Abandoned("interrupted")
        if self.seconds() > self.max_seconds + _GRACE_SECONDS:
            raise Abandoned("max_seconds")

    def reached(self, epochs: int) -> Status | None:
        if self.interrupted():
            return "interrupted"
        if epochs >= self.max_epochs:
            return "max_epochs"
        return "max_seconds" if self.seconds() >= self.max_seconds else None


def drive(
    problem: Problem,
    solver: Solver,
    limits: Limits,
    callback: Callable[[Result], object] | None = None,
    table: ProgressTable | None = None,
) -> Result:
    """Advance `solver` until its gap meets the tolerance or a limit is reached. It issues no warning."""
    table = table or ProgressTable()
    run = _Run(problem, solver, limits)
    table.row(run.history[-1])
    try:
        status = run.status()
        while status is None:
            run.best = run.lasting
            while not solver.advance(limits.max_epochs - solver.epochs) and not limits.reached(solver.epochs):
                pass
            run.certify()
            table.row(run.history[-1])
            status = run.status()
            if callback is not None and callback(run.result(status or "running")):
                status = status or "callback"
    except Abandoned as stop:
        status = stop.status
    except KeyboardInterrupt:
        status = "interrupted"
    solver.finish()
    result = run.result(status)
    table.end(result)
    return result


class _Run:
    """The certificates of one solve: the best that is valid now, and the best that outlasts an epoch."""

    def __init__(self, problem: Problem, solver: Solver, limits: Limits) -> None:
        self.problem, self.solver, self.limits = problem, solver, limits
        self.best = self.lasting = solver.certify()
        self.history = [self._record(self.best)]
        self.halved = self.history[0]

    def _record(self, certificate: Certificate) -> Record:
        return Record(self.solver.epochs, self.limits.seconds(), certificate.objective, certificate.gap)

    def _meets_tolerance(self, certificate: Certificate) -> bool:
        return certificate.gap <= self.limits.tol * abs(certificate.objective) < math.inf

    def certify(self) -> None:
        latest = self.solver.certify()
        self.history.append(self._record(latest))
        if latest.gap < self.best.gap or self._meets_tolerance(latest):
            self.best = latest
            self.lasting = latest if latest.lasting else self.lasting
        if latest.gap < self.halved.gap / 2:
            self.halved = self.history[-1]

    def status(self) -> Status | None:
        if self._meets_tolerance(self.best):
            return "converged"
        stalled = self.solver.epochs > _PATIENCE * self.halved.epoch + _MORE_EPOCHS
        if stalled and self._at_rounding_level():
            return "rounding"
        return self.limits.reached(self.solver.epochs)

    def _at_rounding_level(self) -> bool:
        """Whether errors in the last places of x explain the gap: first order through y, second through W."""
        x, problem = self.best.x, self.problem
        sizes = np.abs(x - problem.offset) + np.abs(problem.a - problem.offset)
        error, y = _NOISE * sizes + np.spacing(np.abs(x)), np.abs(self.best.dual().y)
        rest = self.best.gap - _NOISE * abs(self.best.objective) - dot(problem.W, error**2)
        # Taking the largest error for every pin is quick, and nearly always settles it.
        worst, most = float(error.max(initial=0.0)), 0.0
        for term, quadratic, _, pins in problem.parts:
            f_error = term.largest_gain * worst
            weight = term.weights.max(initial=0.0) * len(term.indices)
            most += worst * y[pins].sum() + weight * (f_error**2 if quadratic else f_error)
        if rest > most:
            return False
        for term, quadratic, _, pins in problem.parts:
            at_pins, weights = error[term.indices], np.repeat(term.weights, np.diff(term.indptr))
            f_errors = term.largest_gain * at_pins
            rest -= dot(y[pins], at_pins) + dot(weights, f_errors**2 if quadratic else f_errors)
        return bool(rest <= 0)

    def result(self, status: Status) -> Result:
        x, objective, gap, dual, _ = self.best
        x = np.require(x, requirements="W")
        converged = self._meets_tolerance(self.best)
        status = "converged" if converged else status
        return Result(x, objective, gap, converged, self.solver.epochs, list(self.history), dual(), status)
