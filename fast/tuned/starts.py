"""Where the tuned solver starts: on a graph, and from an earlier result."""

import numpy as np

from qdsfm.fast.terms.blocks import add_pins, batch_of
from qdsfm.model import Dual, Hyperedges, Problem, Result
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.solver import Setup


def is_graph(problem: Problem, setup: Setup) -> bool:
    """Whether there are only quadratic edges. Nothing is then tied, and one Newton step is the answer."""
    if problem.linear or problem.bounded or setup.projection not in ("auto", "exact") or not problem.n_pins:
        return False
    return all(
        isinstance(term, Hyperedges)
        and len(term.indices) <= 2 * len(term)
        and np.diff(term.indptr).max(initial=0) <= 2
        for term in problem.quadratic
    )


def graph_start(problem: Problem, warm_start: Result | None) -> Floats:
    """One Jacobi step from the constant nearest to a, unless x is given. A lone vertex is at its a."""
    a, W, degrees = problem.a, problem.W, np.zeros(problem.n_vertices)
    for part in problem.parts:
        sizes = np.diff(part.term.indptr)
        add_pins(batch_of(part).pins, np.repeat(part.term.weights * (sizes == 2), sizes), degrees)
    if warm_start is not None:
        return np.where(degrees > 0, warm_start.x, a)
    return np.asarray(a - degrees / (W + degrees) * (a - dot(W, a) / W.sum()))


def zero_dual(problem: Problem) -> Dual:
    quadratic = sum(map(len, problem.quadratic))
    return Dual(
        np.zeros(problem.n_pins), np.repeat([0.0, 1.0], [quadratic, problem.n_components - quadratic])
    )


def warm_dual(problem: Problem, dual: Dual) -> Dual:
    """The multiple of an earlier dual point that is best here, if the weights are as they were."""
    y, phi = (np.array(values, dtype=np.float64) for values in (dual.y, dual.phi))
    if problem.bounded:
        return Dual(y, phi)
    total, quadratic = np.zeros(problem.n_vertices), phi[: sum(map(len, problem.quadratic))]
    for part in problem.parts:
        add_pins(batch_of(part).pins, y[part.pins], total)
    slope, curvature = (
        2 * dot(total, problem.a - problem.offset),
        dot(total, total / problem.W) + dot(quadratic, quadratic),
    )
    scale = max(slope, 0.0) / curvature if curvature else 0.0
    scale = min(scale, 1.0) if problem.linear else scale
    y *= scale
    quadratic *= scale
    return Dual(y, phi)
