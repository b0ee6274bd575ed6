"""Algorithm 3: alternating projections on the dual (18).

It projects in turn onto the affine set Σ_r λ_r = 2Wa, where λ_r is 0 off S_r, and onto the product of the
cones, both in the norm of ΨW⁻¹. The R projections of one iteration are independent of each other.
"""

from qdsfm.reference.certificate import total
from qdsfm.reference.dual import DualSolver, working_a
from qdsfm.reference.rates import incidence_counts


class AP(DualSolver):
    """Algorithm 3. An epoch is one iteration."""

    def epoch(self) -> None:
        problem, y, phi = self.problem, self.dual.y, self.dual.phi
        W, a, Psi = problem.W, working_a(problem, y), incidence_counts(problem)
        alpha = 2 * total(problem, y) / W - 4 * a  # Step 2
        for r in range(problem.n_components):  # Step 3
            S, pins = problem.support(r), problem.pins(r)
            lam = y[pins] - W[S] / Psi[S] * alpha[S] / 2  # Step 4
            y[pins], phi[r] = self.project(r, lam, W[S] / Psi[S])  # Step 5
