from planting import becomes, edits, returns

from qdsfm.fast.tuned import solver as fast_solver
from qdsfm.fast.tuned.newton import rounds
from qdsfm.reference.tuned import newton, solver

FAULTS = {
    "newton_on_the_ties": {
        "the reference never merges": becomes(newton._State, "merge", lambda *_: False),
        "the fast backend routes nothing": becomes(
            rounds, "route", lambda _, group, *__: (0 * group).astype("int8")
        ),
        "the fast backend never splits": returns(rounds, "route", lambda side: 0 * side),
    },
    "default_with_uneven_w": {
        "the reference only sweeps": becomes(solver, "_LARGEST", 0),
        "the fast backend only sweeps": edits(fast_solver.Tuned._sweep, "spent >= least", "False"),
    },
}
