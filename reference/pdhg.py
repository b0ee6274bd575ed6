"""The primal-dual hybrid gradient method, a comparator of Section 7.

Chambolle and Pock's iteration (2011), as Hein et al. (2013) apply it to hypergraphs, on the saddle point

    min_x max_{(y, φ)}  ‖x − a‖²_W + Σ_r ⟨y_r, x⟩ − φ_r²/4

that (5) gives. Its dual step is projection (9) with W = σ/2, so its dual point is feasible throughout.
"""

import numpy as np

from qdsfm.model import Problem
from qdsfm.model.solver import Setup
from qdsfm.reference.certificate import total
from qdsfm.reference.dual import PrimalDualSolver
from qdsfm.reference.rates import incidence_counts


class PDHG(PrimalDualSolver):
    """PDHG with Appendix H.1's steps σ = τ = 1/√(1 + max degree). An epoch is one iteration."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        self._step = 1 / np.sqrt(1 + incidence_counts(problem).max(initial=0))
        self._x_bar = self.point

    def epoch(self) -> None:
        problem, y, phi = self.problem, self.dual.y, self.dual.phi
        W, a, x = problem.W, self.a, self.point
        sigma = tau = self._step
        for r in range(problem.n_components):
            S, pins = problem.support(r), problem.pins(r)
            y[pins], phi[r] = self.project(r, y[pins] + sigma * self._x_bar[S], np.full(len(S), sigma / 2))
        self.point = self.within_bounds(a + (x - a - tau * total(problem, y)) / (1 + 2 * tau * W))
        self._x_bar = 2 * self.point - x
