"""The subgradient method, the comparator that Section 7 calls SGD (Zhang et al., 2017).

A component's subgradient is T q, with q its greedy vertex and T = 2w f(x)₊, or w if it is linear. That is a
feasible dual block, and so is the running mean of them, which gives the certificate.

Appendix H.1's first steps overflow when W is small. So x is kept in a box that is known to hold x*.
"""

import numpy as np

from qdsfm.fast.dual import DualSolver
from qdsfm.fast.projections import oracle_for
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Batch
from qdsfm.model import Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Setup


class SGD(DualSolver):
    """With Appendix H.1's steps η_k = 1/(k max W). An epoch is one step."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        self._oracles = [oracle_for(part) for part in problem.parts]
        self._a, self._k = problem.a - problem.offset, 0
        radius = np.sqrt(self.certify().gap / problem.W)  # ‖x − x*‖²_W ≤ gap
        self._box = (self.point - radius, self.point + radius)

    def epoch(self) -> None:
        self._k += 1
        W, share = self.problem.W, 2 / (self._k + 1)  # Step k weighs in proportion to k.
        slope = 2 * W * (self.point - self._a)
        for blocks, oracle in zip(self.blocks, self._oracles, strict=True):
            q, f = oracle.vertices(self.point, self.setup.check_cancelled)
            _add_subgradients(blocks.batch, q, f, slope, blocks.y, blocks.phi, share)
        np.clip(self.point - slope / (self._k * W.max(initial=0.0)), *self._box, out=self.point)
        self.point = self.problem.clip(self.point, self.problem.offset)


@kernel
def _add_subgradients(
    batch: Batch, q: Floats, f: Floats, slope: Floats, y: Floats, phi: Floats, share: float
) -> None:
    """Add them to `slope`, and give them this share of the mean (y, φ)."""
    indptr, pins, weights, quadratic = batch
    for r in range(len(weights)):
        T = 2 * weights[r] * max(f[r], 0.0) if quadratic else weights[r]
        if quadratic:
            phi[r] += share * (2 * np.sqrt(weights[r]) * max(f[r], 0.0) - phi[r])
        for pin in range(indptr[r], indptr[r + 1]):
            slope[pins[pin]] += T * q[pin]
            y[pin] += share * (T * q[pin] - y[pin])
