"""The primal-dual hybrid gradient method, a comparator of Section 7.

It is Chambolle and Pock's iteration (2011), as Hein et al. (2013) apply it to hypergraphs. The dual step
y_r ← Π(y_r + σ x̄) is Algorithm 1's projection with W = σ/2, so the dual point is always feasible.
"""

import numpy as np

from qdsfm.fast.dual import DualSolver
from qdsfm.fast.rates import incidence_counts
from qdsfm.model import Problem
from qdsfm.model.arrays import frozen
from qdsfm.model.solver import Setup


class PDHG(DualSolver):
    """With Appendix H.1's steps σ = τ = 1/√(1 + max degree). An epoch is one iteration."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        self._step = 1 / float(np.sqrt(1 + incidence_counts(problem).max(initial=0)))
        self._dual_W = frozen(np.full(problem.n_vertices, self._step / 2))
        self._a, self._ahead = problem.a - problem.offset, self.point.copy()

    def epoch(self) -> None:
        for blocks in self.blocks:
            blocks.sweep(
                np.arange(len(blocks.phi)), self._ahead, self._dual_W, False, self.setup.check_cancelled
            )
        tau, problem = self._step, self.problem
        new = self._a + (self.point - self._a - tau * self.total()) / (1 + 2 * tau * problem.W)
        new = problem.clip(new, problem.offset)
        self.point, self._ahead = new, 2 * new - self.point
