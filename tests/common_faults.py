"""The faults that rows of several claims modules must notice."""

from dataclasses import replace

from planting import edits, returns, takes, together, without_weights, wraps

from qdsfm.fast import rates as fast_rates
from qdsfm.fast import solvers as fast_solvers
from qdsfm.reference import ap, lovasz, mnp, rates, rcd
from qdsfm.reference.projection_problem import ProjectionProblem
from qdsfm.verification.backends import Backend

FLIPPED_EXTENSION = returns(lovasz, "extension", lambda f: -f)
FAST_WITHOUT_W = takes(fast_solvers, "start", without_weights)
HALF_THE_GAP = returns(Backend, "solve", lambda result: replace(result, gap=result.gap / 2))
WEIGHTED_TWICE = edits(ProjectionProblem.steepest, "self.W_tilde * (", "self.W_tilde**2 * (")
PHI_UNDERWEIGHTED = edits(mnp._span_minimiser, "np.ones(len(S))", "np.full(len(S), 0.1)")
HALF_A_STEP_OF_MNP = edits(
    mnp.mnp_iterates, "_triple(z, S, alpha,", "_triple((z + lam @ S) / 2, S, (alpha + lam) / 2,"
)


def scaled(name, factor):
    """A constant of the theory, on both backends alike, so that comparing them does not give it away."""
    return together(*(returns(module, name, lambda value: factor * value) for module in (rates, fast_rates)))


def mnp_stops_at(factor):
    return edits(mnp.mnp_iterates, "Delta <= delta", f"Delta <= {factor} * delta")


def part_of_a_step(method, share):
    """The reference goes only this share of the way, which keeps its dual point feasible."""

    def spoil(real):
        def step(solver, *order):
            for each in [[[r]] for r in order[0]] if order else [[]]:
                y, phi = solver.dual.y.copy(), solver.dual.phi.copy()
                real(solver, *each)
                solver.dual.y[:] = y + share * (solver.dual.y - y)
                solver.dual.phi[:] = phi + share * (solver.dual.phi - phi)

        return step

    return wraps(rcd.RCD, "steps", spoil) if method == "rcd" else wraps(ap.AP, "epoch", spoil)
