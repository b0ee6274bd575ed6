import numpy as np
from common_faults import part_of_a_step, scaled
from planting import edits, returns

from qdsfm.verification import dual
from qdsfm.verification.claims import appendix_c as rows

SWAPPED = returns(rows, "_triangle", lambda sides: sides[::-1])

FAULTS = {
    "lemma_c_1_as_printed": {
        "the paper's assumption holds": edits(rows.lemma_c_1_as_printed, "[(0, 1)]", "[(0, 1), (1, 2)]"),
    },
    "lemma_c_1": {
        "no vertex is left out": returns(rows, "_counts", lambda Psi: np.maximum(Psi, 1)),
        "no Psi in the norm": edits(dual.solve_incidence_dual, "(Psi / W)", "(1 / W)"),
    },
    "lemma_c_2": {
        "a third of kappa squared": scaled("kappa_squared", 1 / 3),
        "half steps": part_of_a_step("ap", 0.5),
    },
    "lemma_c_3": {"a third of mu": scaled("mu", 1 / 3), "kappa is 1% off": scaled("kappa_squared", 1.02)},
    "obtuse_angle_as_printed": {"corrected": SWAPPED},
    "obtuse_angle": {"as printed": SWAPPED},
}
