import numpy as np
from common_faults import FLIPPED_EXTENSION
from planting import edits, returns, takes

from qdsfm.fast import lovasz as fast_lovasz
from qdsfm.model import Problem
from qdsfm.reference import lovasz
from qdsfm.verification.claims import section2

FAULTS = {
    "level_set_is_minimum": {
        "a/2 for a": takes(section2, "solve_exact", lambda p: [Problem(p.a / 2, linear=p.linear)]),
    },
    "lovasz_extension": {
        "greedy goes upward": takes(lovasz, "greedy", lambda F, x: (F, -x)),
        "the fast f is a millionth off": returns(fast_lovasz, "extension", lambda f: f * (1 + 1e-6)),
    },
    "membership": {
        "no subset is tried": returns(lovasz, "_tightest_sets", lambda _: []),
        "the sum is free": edits(lovasz.in_cone, "abs(y.sum() - chain[-1]) <= slack", "True"),
    },
    "incidence": {"every pin is incident": returns(lovasz, "incident", np.ones_like)},
    "square_is_convex_as_printed": {
        "F(S_r) = 0": edits(section2.square_is_convex_as_printed, "minimum(k, 1)", "minimum(k, n - k)"),
    },
    "square_is_convex": {
        "f is flipped": FLIPPED_EXTENSION,
        "no positive part": edits(section2.square_is_convex, "max(f(F, point), 0)", "f(F, point)"),
    },
}
