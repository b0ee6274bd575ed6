from common_faults import part_of_a_step, scaled
from planting import edits

from qdsfm.reference import rates

FAULTS = {
    "rho_and_mu": {"rho is 1% off": scaled("rho", 1.01), "no + 1": edits(rates.mu, ".sum() + 1", ".sum()")},
    "lemma_4_2": {"a third of mu": scaled("mu", 1 / 3)},
    "lemma_4_2_sharpened": {"half of rho": scaled("rho", 1 / 2)},
    "lemma_4_3": {"a tenth of mu": scaled("mu", 1 / 10), "a third of mu": scaled("mu", 1 / 3)},
    "theorem_4_4": {"steps of a tenth": part_of_a_step("rcd", 0.1), "half steps": part_of_a_step("rcd", 0.5)},
    "corollary_4_5": {"twice mu": scaled("mu", 2), "half the count": scaled("rcd_complexity", 1 / 2)},
}
