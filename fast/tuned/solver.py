"""The outer loop: sweep while that is quick, and else take Newton's steps on the ties, in turn.

It converges whatever those steps do. Either the best gap halves again and again, or it stalls. Then the
sweeps go back to the best point, with no anchors, and Newton's point is taken only if it raises the dual
bound. So the bound never falls again, and infinitely many epochs are plain sweeps of block coordinate descent
(see `momentum`).
"""

import math
from collections.abc import Generator, Iterator
from functools import cached_property, partial

import numpy as np

from qdsfm.fast.tuned.certificate_timing import Watch
from qdsfm.fast.tuned.newton.rounds import Newton
from qdsfm.fast.tuned.newton.routing import MOST_PINS
from qdsfm.fast.tuned.starts import cold_certificate, graph_start, is_graph, warm_dual, zero_dual
from qdsfm.fast.tuned.sweeps import Sweeps
from qdsfm.model import Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, Setup, Solver

# `advance` returns after about this many passes over a pin, so that Ctrl-C and the time limit act in time.
_WORK_A_CALL = 10_000_000
# Above this many pins no copy of the sweeps' best dual point is kept: a solve cut short gives its latest.
_PINS_KEPT = 250_000
# Progress is judged every so many epochs.
_CHECK = 16
# Newton's method costs about this many epochs, between _SMALL and _LARGE pins, and fewer on linear edges.
_NEWTON_COST, _EDGES_COST, _SMALL, _LARGE = 100, 60, 3000, 1_000_000
# With other terms its cost grows from this many pins on, up to twice as much.
_MEDIUM = 125_000
# With quadratic terms it takes many rounds unless the anchors' energy is under this share of the objective.
# So it waits for that, until the sweeps have cost _PATIENCE times as much.
_AT_REST, _PATIENCE = 3e-6, 6
# Where a network let flows overstep their polytope, it is wired anew to guard against that, this often.
_REWIRINGS = 8
# Where that fails, and the gap grows by this factor, the sweeps take Newton's x but keep their own y.
_WRECKED = 1000
# The gap has stalled once the epochs have grown by this factor, and this many, since it last halved.
_GROWTH, _EPOCHS = 4, 1000


class Tuned(Solver):
    def __init__(self, problem: Problem, setup: Setup) -> None:
        self.problem, self.setup, self.watch = problem, setup, Watch(setup.tol, problem.n_pins)
        self.halved_gap, self.stalls_at, self.limit = math.inf, _EPOCHS, 0
        self.newton: Newton | None = None
        # The certificate of the present state if it is known, and the best of those that last.
        self.latest: Certificate | None = None
        self.best: Certificate | None = None
        warm = setup.warm_start
        self.first_x = problem.clip(problem.a if warm is None else np.array(warm.x, dtype=np.float64))
        if is_graph(problem, setup):
            self.newton = Newton(problem, setup, graph_start(problem, warm), zero_dual(problem), 0.0)
            self.latest = cold_certificate(problem) if warm is None else None
        elif warm is not None:
            self.sweeps.load(warm_dual(problem, warm.dual), self.first_x)
        self.course = self._course()

    @cached_property
    def sweeps(self) -> Sweeps:
        return Sweeps(self.problem, self.setup)

    @property
    def x(self) -> Floats:
        return self.sweeps.x(polished=False) if self.newton is None else self.newton.primal()

    def advance(self, limit: int) -> bool:
        self.limit, self.latest = limit, None
        return next(self.course)

    def _course(self) -> Generator[bool, None, None]:
        """Yield to the caller now and then, saying whether a certificate is due."""
        if self.newton is not None:
            yield from self._take_newton_steps(self.newton, None)
        while True:
            yield from self._sweep()
            self.latest = entry = _lasting(self.sweeps.certify(self.sweeps.x(polished=True)))
            yield True
            if self.epochs >= self.stalls_at and self.sweeps.strength:
                entry = self._give_up_anchors()
            self.newton = Newton(self.problem, self.setup, entry.x, entry.dual(), entry.objective)
            yield from self._take_newton_steps(self.newton, entry)

    def _give_up_anchors(self) -> Certificate:
        assert self.best is not None
        self.sweeps = Sweeps(self.problem, self.setup, strength=0.0)
        self._go_on_from(self.best)
        return self.best

    def _go_on_from(self, certificate: Certificate) -> None:
        self.sweeps.load(certificate.dual(), certificate.x)
        self.watch.restart(certificate.objective, certificate.gap)

    def _sweep(self) -> Iterator[bool]:
        """Sweep until Newton's method is likely to be quicker. Its last epoch is not yielded."""
        sweeps, watch, work = self.sweeps, self.watch, 0.0
        cost = _newton_cost(self.problem) / max((sweeper.worth for sweeper in sweeps.sweepers), default=1)
        first, least = self.epochs, max(_CHECK, self.epochs // 4, cost - _NEWTON_COST)
        while True:
            due = watch.swept(self.epochs + 1, sweeps.epoch())
            self.epochs, self.limit, work = self.epochs + 1, self.limit - 1, work + sweeps.work
            spent = self.epochs - first
            if spent >= least and spent % _CHECK == 0:
                # A small network is cheap from any start, and a linear one takes few rounds.
                small = self.problem.n_pins <= _SMALL
                ready = small or not self.problem.quadratic or watch.is_small(sweeps.unrest * spent, _AT_REST)
                if spent > (1 if small else _PATIENCE) * cost or (ready and watch.epochs_to_go(spent) > cost):
                    return
            if due or self.limit <= 0 or work > _WORK_A_CALL:
                work = 0.0
                yield due

    def _take_newton_steps(self, newton: Newton, entry: Certificate | None) -> Iterator[bool]:
        """Then hand its point to the sweeps, if it is better than the `entry` that they made."""
        for again in reversed(range(_REWIRINGS)):
            newton.limit = self.limit
            for epochs, due in newton.rounds():
                self.epochs += epochs
                found = self.latest = newton.certify() if due else None
                yield due
                newton.limit = self.limit
            assert found is not None
            if newton.overstep is None or not again:
                break
            self.newton = newton = Newton(self.problem, self.setup, found.x, newton.overstep, found.objective)
        assert found is not None
        self.newton, sweeps = None, self.sweeps
        sweeps.exact = True
        if entry is None or (
            found.objective <= entry.objective or found.gap <= entry.gap
            if sweeps.strength
            else found.objective - found.gap > entry.objective - entry.gap
        ):
            if entry is not None and found.gap > _WRECKED * entry.gap:
                found = entry._replace(x=found.x)
            self._go_on_from(found)

    def certify(self) -> Certificate:
        certificate = self.latest or (
            self._certify_sweeps() if self.newton is None else self.newton.certify()
        )
        if certificate.lasting and self._is_best(certificate):
            self.best = certificate
        if certificate.gap < self.halved_gap / 2:
            self.halved_gap, self.stalls_at = certificate.gap, _GROWTH * self.epochs + _EPOCHS
        return certificate

    def _is_best(self, certificate: Certificate) -> bool:
        return self.best is None or certificate.gap < self.best.gap

    def _certify_sweeps(self) -> Certificate:
        sweeps, closing = self.sweeps, self.watch.closing
        certificate = sweeps.certify(sweeps.x(polished=closing) if self.epochs else self.first_x)
        for sweeper in sweeps.sweepers if closing else ():
            sweeper.look_afresh()
        self.watch.certified(self.epochs, certificate.objective, certificate.gap)
        if not self.epochs and self.setup.warm_start is None and sweeps.at_zero:
            return certificate._replace(dual=partial(zero_dual, self.problem), lasting=True)
        kept = self.problem.n_pins <= _PINS_KEPT or any(sweeper.interruptible for sweeper in sweeps.sweepers)
        lasts = not self.epochs or (kept and self._is_best(certificate))
        return _lasting(certificate) if lasts else certificate

    def finish(self) -> None:
        self.course.close()
        self.newton = None
        for sweeper in self.sweeps.sweepers if "sweeps" in vars(self) else ():
            sweeper.finish()


def _newton_cost(problem: Problem) -> float:
    """In epochs. A small network costs a few dozen, and a large one waits on memory."""
    pins = problem.n_pins
    if pins <= _SMALL:
        return 2 * _CHECK
    if pins > MOST_PINS:
        return math.inf
    edges = not problem.quadratic and pins <= 2 * problem.n_components
    cost = _EDGES_COST if edges else _NEWTON_COST * min(max(1.0, math.sqrt(pins / _MEDIUM)), 2.0)
    return cost * max(1.0, math.sqrt(pins / _LARGE))


def _lasting(certificate: Certificate) -> Certificate:
    dual = certificate.dual()
    return certificate._replace(dual=lambda: dual, lasting=True)
