"""The rows of Figure 1's table: each scores the vertices of a synthetic task, at Appendix H.1's β."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qdsfm._labelling.plateaus import certified_radius, order_plateaus
from qdsfm.model import Problem
from qdsfm.model.arrays import Floats
from qdsfm.paper_figures.methods import (
    DEFAULT,
    DRCD,
    INVLAP_COLOUR,
    INVLAP_LABEL,
    PDHG,
    QAP,
    QRCD,
    SGD,
    Method,
)
from qdsfm.paper_figures.problems import SYNTHETIC_BETA, Task
from qdsfm.paper_figures.tracing import load_kernels, optimum_of, solve_tightly, started, timed, timed_invlap

_DSFM_BETA, _INVLAP_BETA = 1.0, 0.001
# The paper gives the methods similar times. Counting epochs does too, and lets a seed repeat its result.
_EPOCHS = {QRCD: 300, QAP: 300, PDHG: 300, SGD: 900, DRCD: 300}


class Scores(NamedTuple):
    """The values to sweep, their CPU time and, for an iterative method on (11), their primal gap."""

    x: Floats
    seconds: float
    gap: float = np.nan


class Labeller(NamedTuple):
    label: str
    colour: str
    score: Callable[[Task, int], Scores]
    line: str = "-"


def _problem(task: Task, beta: float = SYNTHETIC_BETA) -> Problem:
    return task.problem(beta, task.hypergraph.degrees)


def _linear_problem(task: Task) -> Problem:
    squared = _problem(task, _DSFM_BETA)
    return Problem(squared.a, squared.W, linear=squared.quadratic)


def load_labellers(task: Task) -> None:
    """Keep compilation out of the first trial's times."""
    solve_tightly(_problem(task))
    load_kernels(_problem(task), (QRCD, QAP, PDHG, SGD))
    load_kernels(_linear_problem(task), (DRCD,))


def _iterate(problem: Problem, method: Method, seed: int) -> tuple[Floats, float, float]:
    """The last point, its objective, and the time taken."""
    solver, seconds = timed(lambda: started(problem, method, seed))
    seconds += timed(lambda: [solver.advance(1) for _ in range(_EPOCHS[method])])[1]
    certificate = solver.certify()
    return certificate.x, certificate.objective, seconds


def _quadratic(method: Method, task: Task, seed: int) -> Scores:
    problem = _problem(task)
    x, objective, seconds = _iterate(problem, method, seed)
    return Scores(x, seconds, optimum_of(problem).gap(objective))


def _linear(task: Task, seed: int) -> Scores:
    x, _, seconds = _iterate(_linear_problem(task), DRCD, seed)
    return Scores(x, seconds)


def _invlap(task: Task, seed: int) -> Scores:
    return Scores(*timed_invlap(_problem(task, _INVLAP_BETA)))


def _exact(task: Task, seed: int) -> Scores:
    problem = _problem(task)
    return Scores(*timed(lambda: solve_tightly(problem).x))


def _exact_ordered(task: Task, seed: int) -> Scores:
    """Values that the certificate cannot tell apart go by InvLap's score."""
    problem, second = _problem(task), _invlap(task, seed)
    result, seconds = timed(lambda: solve_tightly(problem))
    ranks = order_plateaus(result.x, certified_radius(result.gap, problem.W), second.x)
    return Scores(ranks, seconds + second.seconds)


def _with_a_over_d(labeller: Labeller) -> Labeller:
    """The same from a' = D⁻¹a, as in the authors' code, where Appendix H.2 has a' = D^(−1/2) a."""

    def score(task: Task, seed: int) -> Scores:
        return labeller.score(task._replace(a=task.a / np.sqrt(task.hypergraph.degrees)), seed)

    return Labeller(f"{labeller.label} (a/d)", labeller.colour, score, labeller.line)


_QRCD, *_RIVALS = (Labeller(m.label, m.colour, partial(_quadratic, m)) for m in (QRCD, QAP, PDHG, SGD))
_EXACT = (
    Labeller("exact", DEFAULT.colour, _exact, ":"),
    Labeller("exact with ordered plateaus", DEFAULT.colour, _exact_ordered),
)
_INVLAP = Labeller(INVLAP_LABEL, INVLAP_COLOUR, _invlap)

AS_PRINTED = (_QRCD, *_RIVALS, Labeller(DRCD.label, DRCD.colour, _linear), _INVLAP, *_EXACT)
AS_CODED = tuple(map(_with_a_over_d, (_QRCD, _INVLAP, *_EXACT)))
