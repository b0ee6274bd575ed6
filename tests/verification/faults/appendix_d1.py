from common_faults import HALF_A_STEP_OF_MNP, PHI_UNDERWEIGHTED, mnp_stops_at
from planting import edits, returns

from qdsfm.reference.projection_problem import ProjectionProblem
from qdsfm.verification.claims.projection_cases import Cone

FAULTS = {
    "good_triple_is_orthogonal": {"phi is underweighted": PHI_UNDERWEIGHTED},
    "phi_is_bounded": {
        "0.9 phi² on a ray": edits(ProjectionProblem.best_multiple, "+ phi**2", "+ 0.9 * phi**2")
    },
    "delta_bounds_the_error": {
        "phi is underweighted": PHI_UNDERWEIGHTED,
        "0.8 Delta": returns(Cone, "Delta", lambda Delta: 0.8 * Delta),
    },
    "mnp_descends": {"phi is underweighted": PHI_UNDERWEIGHTED},
    "stopping_rule_is_sound": {"it stops at twice delta": mnp_stops_at(2)},
    "mnp_rate": {"half steps": HALF_A_STEP_OF_MNP},
}
