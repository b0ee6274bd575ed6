from common_faults import part_of_a_step, scaled
from planting import edits, returns, takes

from qdsfm.reference import lovasz
from qdsfm.verification.claims import appendix_b as rows


def with_share(share):
    return takes(rows, "_rescaling", lambda *args: (*args[:-1], share))


FAULTS = {
    "lemma_b_1": {"distances a tenth longer": returns(rows, "distance_squared", lambda d: d * 1.2)},
    "lemma_b_2_as_printed": {"corrected": with_share(1)},
    "lemma_b_2": {"as printed": with_share(0.5), "0.9 rho": scaled("rho", 0.9)},
    "weighted_rho_as_printed": {
        "without the 2": edits(rows.weighted_rho_as_printed, ".sum() / 2", ".sum()"),
        "F(S_r) = 0": edits(rows.weighted_rho_as_printed, "minimum(k, 1)", "minimum(k, n - k)"),
    },
    "rerouting": {"0.8 rho": scaled("rho", 0.8)},
    "lemma_b_3": {"a third of mu": scaled("mu", 1 / 3)},
    "lemma_b_4": {"0.9 of a step": part_of_a_step("rcd", 0.9)},
    "lemma_b_5": {"no W in a norm": takes(rows, "apart", lambda p, one, other, W: (p, one, other, W**0))},
    "expected_step": {"0.9 of a step": part_of_a_step("rcd", 0.9)},
    "lemma_b_6": {
        "1.5 rho": scaled("rho", 1.5),
        "max F is 1% low": returns(lovasz, "largest_value", lambda value: 0.99 * value),
    },
}
