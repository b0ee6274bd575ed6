from common_faults import HALF_A_STEP_OF_MNP, PHI_UNDERWEIGHTED
from planting import edits

from qdsfm.reference import mnp
from qdsfm.verification.claims import appendix_d3 as rows

MINOR = "yield (now := _triple(lam @ S"

FAULTS = {
    "major_loop_rate_as_printed": {
        "corrected": edits(rows.major_loop_rate_as_printed, ".norm_a", ".norm_a**2")
    },
    "major_loop_rate": {
        "as printed": edits(rows.major_loop_rate, ".norm_a**2", ".norm_a"),
        "phi is underweighted": PHI_UNDERWEIGHTED,
    },
    "short_major_loops_recur": {
        "an idle MINOR loop": edits(mnp.mnp_iterates, MINOR, f"yield now._replace(good=False); {MINOR}"),
    },
    "fall_to_good_triple_as_printed": {
        "q is in S": edits(
            rows.fall_to_good_triple_as_printed, "good.lam, 2 * good.S[0]", "good.lam / 2, good.S[0]"
        ),
    },
    "fall_to_good_triple": {
        "as printed": edits(rows.fall_to_good_triple, " + (1 - mixture.sum()) / len(mixture)", ""),
        "phi is underweighted": PHI_UNDERWEIGHTED,
    },
    "fall_with_no_minor_loop": {"half steps": HALF_A_STEP_OF_MNP},
    "fall_with_one_minor_loop": {"phi is underweighted": PHI_UNDERWEIGHTED},
}
