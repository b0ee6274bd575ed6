"""The outer loop: sweeps, and Newton's method on the ties that they show, in turn.

It converges whatever Newton's method does. Either the best gap halves again and again, or it stalls. Then
the proximal term goes for good, and Newton's point is taken only if it lowers g. From there on g never rises,
and infinitely many epochs are plain sweeps of block coordinate descent on the dual (6).
"""

import math

import numpy as np

from qdsfm.model import CardinalityCuts, Dual, Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, Setup
from qdsfm.reference.certificate import certify, dual_change
from qdsfm.reference.tuned.network import Network
from qdsfm.reference.tuned.newton import newton
from qdsfm.reference.tuned.sweeps import Sweeps

# The gap has stalled once the epochs have grown by this factor, and this many, since it last halved.
_GROWTH, _EPOCHS = 4, 1000
# Newton's method here is dense and slow, so a problem with more nodes and arcs than about this only sweeps.
_LARGEST = 1500


class Tuned(Sweeps):
    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        self.found: Certificate | None = None
        self.halved, self.stalls_at = math.inf, _EPOCHS
        self.newton_at = 8 if setup.warm_start is None else 1
        self.size = problem.n_vertices + problem.n_pins
        for term, *_ in problem.parts:
            self.size += int((np.diff(term.indptr) ** 2).sum()) * isinstance(term, CardinalityCuts)

    def advance(self, limit: int) -> bool:
        if self.epochs < self.newton_at or self.size > _LARGEST:
            self.found = None
            return super().advance(limit)
        entry, self.found = super().certify(), self.newton_point()
        if self.proximal:
            better = self.found.objective <= entry.objective or self.found.gap <= entry.gap
        else:
            better = dual_change(self.problem, self.dual, self.found.dual()) < 0
        if better:
            self.go_on_from(self.found.x, self.found.dual())
        self.epochs += 1
        self.newton_at = self.epochs + max(8, self.epochs // 4)
        return True

    def newton_point(self) -> Certificate:
        """Its y solves the network, and one projection of each block makes it feasible for the problem."""
        problem, offset = self.problem, self.problem.offset
        network = Network(problem, self.x - offset, self.dual, self.M)
        x, y = newton(network, self.setup.check_cancelled)
        dual = Dual(y, self.dual.phi.copy())
        for r in range(problem.n_components):
            S, pins = problem.support(r), problem.pins(r)
            y[pins], dual.phi[r] = self.project(r, y[pins] + 2 * problem.W[S] * x[S], problem.W[S])
        return certify(problem, dual, problem.clip(self.uncentred(x)))

    @property
    def x(self) -> Floats:
        return super().x if self.found is None else self.found.x

    def certify(self) -> Certificate:
        certificate = self.found or super().certify()
        if certificate.gap < self.halved / 2:
            self.halved, self.stalls_at = certificate.gap, _GROWTH * self.epochs + _EPOCHS
        elif self.epochs >= self.stalls_at:
            self.M = self.problem.W
        return certificate
