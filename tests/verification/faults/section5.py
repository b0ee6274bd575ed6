from common_faults import WEIGHTED_TWICE, mnp_stops_at
from planting import edits, returns

from qdsfm.reference.projection_problem import ProjectionProblem
from qdsfm.verification.claims import section5
from qdsfm.verification.claims.projection_cases import Block, Cone


def slowed(factor):
    return returns(Cone, "mnp", lambda run: [*(t for t in run[:-1] for _ in range(factor)), run[-1]])


FAULTS = {
    "mnp_start_as_printed": {
        "clamped": edits(section5.mnp_start_as_printed, "cone.a @ S[0]", "max(cone.a @ S[0], 0)")
    },
    "mnp_start": {
        "as printed": edits(
            ProjectionProblem.best_multiple, "max(self.inner(self.a, y), 0.0)", "self.inner(self.a, y)"
        ),
    },
    "mnp_step_2_as_printed": {
        "the weighted gradient": edits(section5.mnp_step_2_as_printed, "cone.W_tilde * x", "x")
    },
    "mnp_solves_the_projection": {
        "the plain gradient": WEIGHTED_TWICE,
        "the fast y is 0.1% off": returns(Block, "fast", lambda found: (0.999 * found[0], found[1])),
    },
    "wolfe_projects_onto_the_polytope": {"the plain gradient": WEIGHTED_TWICE},
    "mnp_terminates": {
        "it stops at twice delta": mnp_stops_at(2),
        "50 times the iterations": slowed(50),
        "twice the iterations": slowed(2),
    },
}
