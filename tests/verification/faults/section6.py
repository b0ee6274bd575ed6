from common_faults import FAST_WITHOUT_W
from planting import edits, takes

from qdsfm.verification import dual

FAULTS = {
    "mixed_duals": {
        "no W in the norm": takes(dual, "squared_norm", lambda v, diagonal: (v, diagonal**0)),
        "a linear phi is free": edits(dual.Cones.__init__, "phi == 1", "phi >= 1"),
    },
    "mixed_solvers": {"no W in the fast backend": FAST_WITHOUT_W},
}
