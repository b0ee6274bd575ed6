"""Where the tuned solver starts: on a graph, and from an earlier result."""

import math
from functools import partial

import numpy as np

from qdsfm.fast.certificate import compensated, with_rounding
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Batch, add_pins, batch_of
from qdsfm.model import Dual, Hyperedges, Problem, Result
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.solver import Certificate, Setup


def only_edges(problem: Problem) -> bool:
    """Whether no component has more than two pins."""
    return problem.n_pins <= 2 * problem.n_components and all(
        np.diff(part.term.indptr).max(initial=0) <= 2 for part in problem.parts
    )


def is_graph(problem: Problem, setup: Setup) -> bool:
    """Whether there are only quadratic edges. Nothing is then tied, and one Newton step is the answer."""
    if problem.linear or problem.bounded or setup.projection not in ("auto", "exact") or not problem.n_pins:
        return False
    return all(isinstance(term, Hyperedges) for term in problem.quadratic) and only_edges(problem)


def graph_start(problem: Problem, warm_start: Result | None) -> Floats:
    """One Jacobi step from the constant nearest to a, unless x is given. A lone vertex is at its a."""
    a, W, degrees = problem.a, problem.W, np.zeros(problem.n_vertices)
    for part in problem.parts:
        _add_degrees(batch_of(part), degrees)
    if warm_start is not None:
        return np.where(degrees > 0, warm_start.x, a)
    return np.asarray(a - degrees / (W + degrees) * (a - dot(W, a) / W.sum()))


def cold_certificate(problem: Problem) -> Certificate:
    """That of x = a and y = 0 on a graph. Its gap is all of its objective."""
    objective = math.fsum(_energy(batch_of(part), problem.a) for part in problem.parts)
    return Certificate(problem.a, objective, with_rounding(objective, objective), partial(zero_dual, problem))


def zero_dual(problem: Problem) -> Dual:
    quadratic = sum(map(len, problem.quadratic))
    dual = Dual(np.zeros(problem.n_pins), np.zeros(problem.n_components))
    dual.phi[quadratic:] = 1.0
    return dual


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


@kernel
def _add_degrees(batch: Batch, degrees: Floats) -> None:
    for r in range(len(batch.weights)):
        first = np.uint64(batch.indptr[r])
        if batch.indptr[r + 1] - batch.indptr[r] == 2:
            degrees[batch.pins[first]] += batch.weights[r]
            degrees[batch.pins[first + np.uint64(1)]] += batch.weights[r]


@kernel
def _energy(batch: Batch, x: Floats) -> float:
    energy, lost = 0.0, 0.0
    for r in range(len(batch.weights)):
        if batch.indptr[r + 1] - batch.indptr[r] == 2:
            step = x[batch.pins[batch.indptr[r]]] - x[batch.pins[batch.indptr[r] + 1]]
            energy, lost = compensated(energy, lost, batch.weights[r] * step * step)
    return energy + lost
