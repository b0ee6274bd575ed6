"""Algorithm 1: random coordinate descent on the dual (6).

Minimising g over one block (y_r, φ_r) is a projection onto the cone C_r. A linear component is projected
onto its base polytope instead (Section 6); with linear components alone this is the paper's DRCD.
Step 0, and what the paper does not have, are in dual.py.
"""

from collections.abc import Iterable

from qdsfm.model import Dual, Problem
from qdsfm.reference.certificate import total
from qdsfm.reference.dual import DualSolver, working_a
from qdsfm.reference.projections import Projector


class RCD(DualSolver):
    """Algorithm 1. An epoch is R iterations."""

    def epoch(self) -> None:
        R = self.problem.n_components
        self.steps(self.setup.rng.integers(R, size=R).tolist())  # Step 2

    def steps(self, order: Iterable[int]) -> None:
        """Project these components in turn."""
        rcd_steps(self.problem, self.dual, order, self.project)


def rcd_steps(problem: Problem, dual: Dual, order: Iterable[int], project: Projector) -> None:
    """Steps 3-4 for each r of `order` in turn: minimise g over block r, leaving the others."""
    W, a, y, phi = problem.W, working_a(problem, dual.y), dual.y, dual.phi
    sum_y = total(problem, y)
    for r in order:  # Step 1
        S, pins = problem.support(r), problem.pins(r)
        others = sum_y[S] - y[pins]
        y[pins], phi[r] = project(r, 2 * W[S] * a[S] - others, W[S])  # Step 3
        sum_y[S] = others + y[pins]  # Step 4
