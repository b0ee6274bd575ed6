"""Algorithm 1 in a fresh order each epoch, with momentum between epochs and a proximal anchor.

A vertex whose W is small beside the pull of its components gets a mass M of about that pull. A sweep then
works on the problem with the extra term (M − W)(x − anchor)², and the anchor follows x. An extrapolated y is
not feasible, but the sweep that follows projects every block, so the point that is kept always is.
"""

import numpy as np

from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Setup
from qdsfm.reference.certificate import dual_change, primal_point
from qdsfm.reference.dual import DualSolver
from qdsfm.reference.rcd import rcd_steps
from qdsfm.reference.tuned.lines import in_lines, line_steps

# The share of the way to x that an anchor goes in an epoch, and the longest run of momentum beside anchors.
_FOLLOW, _ANCHORED_RUN = 0.5, 5


class Sweeps(DualSolver):
    """An epoch is one sweep. Lines need no anchors. `anchor` is centred: `problem.offset` is taken off."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        stiffness, reach = np.zeros(problem.n_vertices), float(np.ptp(problem.a)) if problem.n_vertices else 0
        self.lines = in_lines(problem) if setup.projection in ("auto", "exact") else []
        for F in () if self.lines else problem.components():
            # A linear term's force does not grow with the distance, which is taken to be the range of a.
            w = F.term.weights[F.index] / (1.0 if F.quadratic else reach or np.inf)
            stiffness[F.support] += w / max(len(F.support), 1)
        self.mass = np.where(stiffness > 2 * problem.W, stiffness, problem.W)
        self.go_on_from(primal_point(problem, self.dual.y), self.dual)

    def go_on_from(self, x: Floats, dual: Dual) -> None:
        self.anchor, self.dual, self.last_y, self.k, self.longest = (
            x - self.problem.offset,
            dual,
            dual.y,
            1,
            256,
        )
        self.point = self.anchor

    @property
    def anchored(self) -> bool:
        return bool((self.mass > self.problem.W).any())

    def epoch(self) -> None:
        problem, now, k = self.problem, self.dual, self.k
        a, share = problem.a - problem.offset, 1 - problem.W / self.mass
        terms, bounds = (
            (problem.quadratic, problem.linear),
            (problem.lower - problem.offset, problem.upper - problem.offset),
        )
        proximal = Problem(a + share * (self.anchor - a), self.mass, *terms, *bounds)
        trial = Dual(now.y + (k - 1) / (k + 2) * (now.y - self.last_y), now.phi.copy())
        if self.lines:
            line_steps(proximal, trial, self.lines)
        else:
            order = self.setup.rng.permutation(problem.n_components)
            rcd_steps(proximal, trial, order.tolist(), self.project)
        if k > 1 and dual_change(proximal, now, trial) > 0:
            self.k = 1  # A sweep with momentum that raises g is thrown away.
            return
        self.dual, self.last_y, self.point = trial, now.y, primal_point(proximal, trial.y)
        self.anchor = self.anchor + _FOLLOW * (self.point - self.anchor)
        self.k = min(k + 1, _ANCHORED_RUN) if self.anchored else k + 1
        if self.k > self.longest:
            self.k, self.longest = 1, 2 * self.longest  # No run of momentum lasts for ever.

    def uncentred(self, x: Floats) -> Floats:
        """A vertex that has not moved gets its own a, to the last bit."""
        a, offset = self.problem.a, self.problem.offset
        return np.where(x == a - offset, a, x + offset)

    @property
    def x(self) -> Floats:
        return self.problem.clip(self.uncentred(self.point))
