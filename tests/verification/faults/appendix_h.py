from common_faults import scaled
from planting import edits

from qdsfm.verification.claims import appendix_h as rows

FAULTS = {
    "change_of_variables": {"a/W for a/√W": edits(rows.change_of_variables, "a / np.sqrt(W)", "a / W")},
    "rho_of_hyperedges_as_printed": {
        "corrected": edits(rows.rho_of_hyperedges_as_printed, "2 * problem", "4 * problem")
    },
    "rho_of_hyperedges": {"as printed": scaled("rho", 2**-0.5)},
    "mu_of_experiment_as_printed": {
        "the exact sum of 1/W": edits(rows._printed_mu, "n**2 * k", "n**2 * (k + 1)")
    },
    "mu_of_experiment": {"(30) as printed": scaled("rho", 2**-0.5)},
}
