"""Which solver runs for each method."""

from collections.abc import Callable

from qdsfm.fast.ap import AP
from qdsfm.fast.pdhg import PDHG
from qdsfm.fast.rcd import RCD
from qdsfm.fast.sgd import SGD
from qdsfm.fast.tuned.solver import Tuned
from qdsfm.model import Problem
from qdsfm.model.solver import Method, Setup, Solver

_SOLVERS: dict[Method, Callable[[Problem, Setup], Solver]] = {
    "auto": Tuned,
    "rcd": RCD,
    "ap": AP,
    "pdhg": PDHG,
    "sgd": SGD,
}


def start(problem: Problem, method: Method, setup: Setup) -> Solver:
    return _SOLVERS[method](problem, setup)
