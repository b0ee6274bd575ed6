from planting import edits, takes, without_weights

from qdsfm.verification import geometry
from qdsfm.verification.claims import section4_duality as rows

FAULTS = {
    "conjugate_as_printed": {"corrected": edits(rows.conjugate_as_printed, "f**2", "max(f, 0) ** 2")},
    "conjugate": {"as printed": edits(rows.conjugate, "max(f, 0) ** 2", "f**2")},
    "dual_6": {"no W": takes(rows, "solve_dual", without_weights)},
    "dual_7_as_printed": {"corrected": takes(rows, "solve_split_dual", lambda p, *_: (p, p.n_components, 1))},
    "dual_7": {
        "as printed": takes(rows, "solve_split_dual", lambda p, R, _: (p, 1, R**-0.5)),
        "no factor R": takes(rows, "solve_split_dual", lambda p, R, _: (p, 1, 1)),
    },
    "solution_set_as_printed": {
        "the edges share the flow": edits(
            rows.solution_set_as_printed, "np.r_[s, 0, 0], np.array([s[0], 0])", "np.r_[s, s] / 2, abs(s) / 2"
        ),
    },
    "solution_set": {
        "no W": takes(rows, "solve_dual", without_weights),
        "phi = f": edits(geometry.plant, "2 * max(", "max("),
    },
}
