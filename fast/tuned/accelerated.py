"""Permuted sweeps with momentum between them, for any mix of terms."""

import numpy as np

from qdsfm.fast.dual import DualSolver
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Blocks
from qdsfm.fast.terms.ties import level
from qdsfm.fast.tuned.certificate_timing import Watch, blend
from qdsfm.fast.tuned.momentum import Momentum, after
from qdsfm.fast.tuned.shuffling import Runs, in_runs, shuffle
from qdsfm.model import Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, Setup

# Epochs this small together, in passes over a pin, run without a return to the caller.
_WORK_AT_A_TIME = 200_000
# A large term is swept in runs of components. Momentum needs them well mixed, so there are never few.
_FEWEST_RUNS, _LONGEST_RUN = 2048, 256


class Accelerated(DualSolver):
    """An extrapolated y is not feasible, but the sweep that follows projects every block."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        self.last_y, self.last_point, self.last_phi = self.y.copy(), self.point.copy(), self.phi.copy()
        self.momentum, self.W = Momentum(), problem.W
        self.runs, self.seed = [_runs_of(blocks) for blocks in self.blocks], int(setup.rng.integers(2**63))
        work = sum(len(blocks.y) * blocks.cost() for blocks in self.blocks)
        self._at_a_time = int(_WORK_AT_A_TIME / (work + problem.n_vertices + 1))
        # The dual bound, and how far it moved in the last epoch.
        self.watch, self.bound, self.moved = Watch(setup.tol, problem.n_pins), 0.0, np.inf

    def advance(self, limit: int) -> bool:
        for _ in range(max(1, min(limit, self._at_a_time))):
            before = self.moved
            self.epoch()
            self.epochs += 1
            if self.watch.due(
                self.epochs, blend(before, self.moved) < self.watch.quiet(self.epochs, self.bound)
            ):
                return True
        return False

    def epoch(self) -> None:
        _extrapolate(self.y, self.last_y, self.point, self.last_point, self.momentum.factor)
        for blocks, runs in zip(self.blocks, self.runs, strict=True):
            self.seed = shuffle(*runs, self.seed)
            blocks.sweep(runs.order, self.point, self.W, True, self.setup.checkpoint)
        rise = _rise(self.point, self.last_point, self.W, self.phi, self.last_phi)
        self.momentum = after(self.momentum, rise, True)
        self.bound, self.moved = self.bound - rise, abs(rise)

    def candidate(self) -> Floats:
        if not (self.watch.closing or (self.epochs == 0 and self.setup.warm_start is not None)):
            return self.x
        parent = np.arange(len(self.point), dtype=np.uint32)
        for blocks in self.blocks:
            blocks.join_ties(parent)
        sums = np.zeros((len(parent), 2))
        level(parent, self.x, self.W, sums)
        return sums[:, 0].copy()

    def certify(self) -> Certificate:
        certificate = super().certify()
        self.watch.certified(self.epochs, abs(certificate.objective), certificate.gap)
        self.bound = certificate.objective - certificate.gap
        return certificate

    def realign(self, total: Floats) -> None:
        super().realign(total)
        self.momentum = Momentum(limit=self.momentum.limit)


def _runs_of(blocks: Blocks) -> Runs:
    count = len(blocks.phi)
    return in_runs(np.arange(count + 1), min(count // _FEWEST_RUNS, _LONGEST_RUN))


@kernel
def _extrapolate(y: Floats, last_y: Floats, x: Floats, last_x: Floats, factor: float) -> None:
    for now, last in ((y, last_y), (x, last_x)):
        for i in range(len(now)):
            now[i], last[i] = now[i] + factor * (now[i] - last[i]), now[i]


@kernel
def _rise(x: Floats, last_x: Floats, W: Floats, phi: Floats, last_phi: Floats) -> float:
    """The rise in g/4 = ‖x(y)‖²_W + ‖φ‖²/4, as a difference, which keeps its digits. It updates last_phi."""
    rise = 0.0
    for i in range(len(x)):
        rise += W[i] * (x[i] - last_x[i]) * (x[i] + last_x[i])
    for r in range(len(phi)):
        rise += (phi[r] - last_phi[r]) * (phi[r] + last_phi[r]) / 4
        last_phi[r] = phi[r]
    return rise
