"""The subgradient method, the comparator that Section 7 calls SGD (Zhang et al., 2017).

With q_r the greedy vertex at x, a subgradient of component r is y_r = φ_r q_r, where φ_r = 2f_r(x)₊ if it
is quadratic and 1 if it is linear. Each (y_r, φ_r) is feasible, so their running average is too, and it
gives the certificate.

Appendix H.1's first steps are far too long when W is small, and the iterate would overflow. So each step
is projected onto a box that holds x*, which keeps the method's guarantee. The steps suit the largest W_i:
where W_i is much smaller they shrink too soon, and the method crawls.
"""

import numpy as np

from qdsfm.model import Dual, Problem
from qdsfm.model.solver import Setup
from qdsfm.reference.certificate import duality_gap, total
from qdsfm.reference.dual import PrimalDualSolver
from qdsfm.reference.lovasz import extension, greedy


class SGD(PrimalDualSolver):
    """Projected subgradient steps of Appendix H.1's length η_k = 1/(k max W). An epoch is one step."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        radius = np.sqrt(duality_gap(problem, self.x, self.dual) / problem.W)  # ‖x − x*‖²_W ≤ gap
        self._box, self._k = (self.point - radius, self.point + radius), 0

    def epoch(self) -> None:
        problem, mean, new = self.problem, self.dual, self._subgradients()
        self._k += 1
        eta = 1 / (self._k * problem.W.max())
        slope = 2 * problem.W * (self.point - self.a) + total(problem, new.y)
        self.point = self.within_bounds(np.clip(self.point - eta * slope, *self._box))
        share = 2 / (self._k + 1)  # Step k weighs in proportion to k.
        self.dual = Dual(mean.y + share * (new.y - mean.y), mean.phi + share * (new.phi - mean.phi))

    def _subgradients(self) -> Dual:
        problem = self.problem
        y, phi = np.empty(problem.n_pins), np.ones(problem.n_components)
        for r, F in enumerate(problem.components()):
            self.setup.check_cancelled()
            x = self.point[F.support]
            if F.quadratic:
                phi[r] = 2 * max(extension(F, x), 0.0)
            y[problem.pins(r)] = phi[r] * greedy(F, x)
        return Dual(y, phi)
