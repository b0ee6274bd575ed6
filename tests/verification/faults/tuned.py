from planting import becomes, returns, takes

from qdsfm.fast.tuned import phases
from qdsfm.fast.tuned import sweeps as fast_sweeps
from qdsfm.fast.tuned.newton import rounds
from qdsfm.reference.tuned import lines, newton, solver

FAULTS = {
    "newton_on_the_ties": {
        "the reference never merges": becomes(newton._State, "merge", lambda *_: False),
        "the fast backend routes nothing": becomes(rounds, "route", lambda _, group, *__: group < 0),
        "the fast backend never splits": returns(rounds, "route", lambda side: side & False),
    },
    "lines_are_exact": {
        "the reference ignores W": takes(lines, "flows_along", lambda b, W, limits: (b, W**0, limits)),
        "the fast backend finds no lines": becomes(fast_sweeps, "in_lines", lambda _: None),
    },
    "default_with_uneven_w": {
        "the reference only sweeps": becomes(solver, "_LARGEST", 0),
        "the fast backend only sweeps": becomes(phases, "reason_for_newton", lambda *_: ""),
    },
}
