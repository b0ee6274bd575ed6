"""Algorithm 1 in a fresh order each epoch, with momentum between epochs and a proximal term.

A vertex whose W is small beside the curvature of its components gets a proximal weight M of about that
curvature. A sweep then works on the problem with the extra term (M − W)(x − c)², and the proximal centre c
moves towards x. An extrapolated y is not feasible, but the sweep that follows projects every block, so the
point that is kept always is.
"""

import numpy as np

from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Setup
from qdsfm.reference.certificate import dual_change, primal_point
from qdsfm.reference.dual import DualSolver
from qdsfm.reference.rcd import rcd_steps
from qdsfm.reference.tuned.lines import in_lines, line_steps

# The share of the way to x that the centre goes in an epoch, and the longest run of momentum beside it.
_RELAXATION, _PROXIMAL_RUN = 0.5, 5


class Sweeps(DualSolver):
    """An epoch is one sweep. Lines get no proximal term. `problem.offset` is taken off `centre`."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        curvature, reach = np.zeros(problem.n_vertices), float(np.ptp(problem.a)) if problem.n_vertices else 0
        self.lines = in_lines(problem) if setup.projection in ("auto", "exact") else []
        for F in problem.components():
            # A linear term's flow does not grow with the distance, which is taken to be the range of a.
            w = F.term.weights[F.index] / (1.0 if F.quadratic else reach or np.inf)
            curvature[F.support] += w / max(len(F.support), 1)
        self.M = problem.W if self.lines else np.where(curvature > 2 * problem.W, curvature, problem.W)
        self.go_on_from(primal_point(problem, self.dual.y), self.dual)

    def go_on_from(self, x: Floats, dual: Dual) -> None:
        self.centre = self.point = x - self.problem.offset
        self.dual, self.last_y = dual, dual.y
        self.k, self.longest = 1, 256

    @property
    def proximal(self) -> bool:
        return bool((self.M > self.problem.W).any())

    def epoch(self) -> None:
        problem, now, k = self.problem, self.dual, self.k
        a, share = problem.a - problem.offset, 1 - problem.W / self.M
        terms, bounds = (
            (problem.quadratic, problem.linear),
            (problem.lower - problem.offset, problem.upper - problem.offset),
        )
        subproblem = Problem(a + share * (self.centre - a), self.M, *terms, *bounds)
        trial = Dual(now.y + (k - 1) / (k + 2) * (now.y - self.last_y), now.phi.copy())
        if self.lines:
            line_steps(subproblem, trial, self.lines)
        else:
            order = self.setup.rng.permutation(problem.n_components)
            rcd_steps(subproblem, trial, order.tolist(), self.project)
        if k > 1 and dual_change(subproblem, now, trial) > 0:
            self.k = 1  # A sweep with momentum that raises g is thrown away.
            return
        self.dual, self.last_y, self.point = trial, now.y, primal_point(subproblem, trial.y)
        self.centre = self.centre + _RELAXATION * (self.point - self.centre)
        self.k = min(k + 1, _PROXIMAL_RUN) if self.proximal else k + 1
        if self.k > self.longest:
            self.k, self.longest = 1, 2 * self.longest  # No run of momentum lasts for ever.

    def uncentred(self, x: Floats) -> Floats:
        """A vertex that has not moved gets its own a, to the last bit."""
        a, offset = self.problem.a, self.problem.offset
        return np.where(x == a - offset, a, x + offset)

    @property
    def x(self) -> Floats:
        return self.problem.clip(self.uncentred(self.point))
