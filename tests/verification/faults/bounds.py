from planting import edits, returns, takes

from qdsfm.fast import solvers
from qdsfm.model import Problem
from qdsfm.reference import certificate, dual, pdhg


def without_bounds(problem, *rest):
    return Problem(problem.a, problem.W, problem.quadratic, problem.linear), *rest


FAULTS = {
    "bounded_default": {"the fast backend drops the bounds": takes(solvers, "start", without_bounds)},
    "bounded_rcd_and_ap": {
        "the bounds' block is never projected": returns(dual, "pushed_back", lambda p: 0 * p)
    },
    "bounded_comparators": {
        "PDHG's step is not clipped": edits(pdhg.PDHG.epoch, "self.within_bounds(", "("),
    },
    "bounded_same_iterates": {
        "the gap forgets the push of the bounds": edits(certificate.duality_gap, "apart + 2 * p", "apart"),
        "half a step for the bounds' block": returns(dual, "pushed_back", lambda p: p / 2),
    },
}
