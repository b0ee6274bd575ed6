"""Quadratic graph edges alone: (W + L) x = W a, by Jacobi-preconditioned conjugate gradients.

Any x gives the feasible dual point y = 2w (x_i − x_j), at which every bracket of the gap is 0. So the gap
is ‖x − x(y)‖²_W = Σ residual²/W. L is never assembled: an epoch is one pass over the list of edges.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.certificate import distances, with_rounding
from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.terms.blocks import Pins
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, dot, frozen
from qdsfm.model.solver import Certificate, Setup, Solver

# One call of the kernel covers about this many edges and vertices, so that Ctrl-C acts in time.
_WORK_A_CALL = 20_000_000
# The recurrence says nothing of the true residual once its gap is below this share of the objective.
_FLOOR = 1e-18


class Graph(NamedTuple):
    ends: Pins  # edge e joins ends[2e] and ends[2e + 1]
    weights: Floats
    W: Floats


class Search(NamedTuple):
    """The vectors of conjugate gradients."""

    x: Floats
    residual: Floats
    direction: Floats  # by vertex: (p, (W + L) p), side by side so that an edge misses the cache once an end
    scaling: Floats  # 1 / the diagonal of W + L
    softness: Floats  # 1 / W


class ConjugateGradients(Solver):
    """For a problem whose components are all quadratic and undirected, with at most two vertices."""

    def __init__(self, problem: Problem, setup: Setup, weights: Floats) -> None:
        self.problem, self.tol, n = problem, setup.tol, problem.n_vertices
        # None where every component is a true edge, which spares a copy of them all.
        self.is_edge = None if problem.n_pins == 2 * len(weights) else np.diff(problem.indptr) == 2
        ends = problem.indices.view(np.uint32)
        if self.is_edge is not None:
            self.in_edge = np.repeat(self.is_edge, np.diff(problem.indptr))
            ends, weights = ends[self.in_edge], weights[self.is_edge]
        self.graph = Graph(frozen(ends), frozen(weights), problem.W)
        degrees = np.zeros(n)
        _add_degrees(self.graph, degrees)
        scaling, self.offset = 1 / (problem.W + degrees), problem.offset
        self.first_x = np.array(problem.a if setup.warm_start is None else setup.warm_start.x, dtype=float)
        if setup.warm_start is None:
            # One Jacobi step from the constant that is nearest to a.
            x = problem.a - degrees * scaling * (problem.a - dot(problem.W, problem.a) / problem.W.sum())
        else:
            x = np.where(degrees > 0, self.first_x, problem.a)
        self.search = Search(x - self.offset, np.empty(n), np.empty((n, 2)), scaling, 1 / problem.W)
        self.objective, self.size = 0.0, np.nan
        self.certify_at = 8

    def advance(self, limit: int) -> bool:
        if np.isnan(self.size):
            self._restart()
        work = len(self.graph.weights) + len(self.search.x)
        count = min(limit, max(1, self.certify_at - self.epochs), 1 + _WORK_A_CALL // work)
        share = max(0.9 * self.tol, _FLOOR)
        done, self.size, self.objective = _iterate(
            self.graph, self.search, count, self.size, self.objective, share
        )
        self.epochs += done
        due = self.epochs >= self.certify_at
        if due:
            self.certify_at = 4 * self.epochs
        return due or bool(np.isnan(self.size))

    def _restart(self) -> None:
        """Begin from the true residual, which the recurrence follows only to rounding."""
        x, residual, direction, scaling, _ = self.search
        total, moved = np.zeros(len(x)), x - (self.problem.a - self.offset)
        self.objective = _add_flows(self.graph, x, total) + dot(self.problem.W, moved**2)
        residual[:] = -self.problem.W * moved - total / 2
        direction[:, 0] = scaling * residual
        direction[:, 1] = self.problem.W * direction[:, 0]
        self.size = dot(residual, direction[:, 0])

    def certify(self) -> Certificate:
        """The flows are those of `inner`, which keeps the digits that adding the offset rounds away."""
        inner = self.search.x.copy() if self.epochs else self.first_x - self.offset
        x, total, brackets = inner + self.offset, np.zeros(len(inner)), 0.0
        value = _add_flows(self.graph, inner, total)
        if self.offset:
            unused = np.zeros(len(x))
            value = _add_flows(self.graph, x, unused)
            brackets = _add_flows(self.graph, x - self.offset - inner, unused)
        fit, drift = distances(x, self.problem.a, self.problem.W, total)
        if self.epochs:
            self.objective = fit + value
        gap = with_rounding(drift + brackets, fit + value)
        return Certificate(x, fit + value, gap, lambda: self._dual(inner))

    def _dual(self, x: Floats) -> Dual:
        y, phi = np.empty(len(self.graph.ends)), np.empty(len(self.graph.weights))
        _write_dual(self.graph, x, y, phi)
        if self.is_edge is None:
            return Dual(y, phi)
        dual = Dual(np.zeros(len(self.in_edge)), np.zeros(len(self.is_edge)))
        dual.y[self.in_edge], dual.phi[self.is_edge] = y, phi
        return dual


@kernel
def _add_degrees(graph: Graph, degrees: Floats) -> None:
    for e in range(len(graph.weights)):
        degrees[graph.ends[2 * e]] += graph.weights[e]
        degrees[graph.ends[2 * e + 1]] += graph.weights[e]


@kernel
def _add_flows(graph: Graph, x: Floats, total: Floats) -> float:
    """total += Σ_r y_r. Return Σ w (x_i − x_j)²."""
    value = 0.0
    for e in range(len(graph.weights)):
        i, j = graph.ends[2 * e], graph.ends[2 * e + 1]
        flow = graph.weights[e] * (x[i] - x[j])
        total[i], total[j], value = total[i] + 2 * flow, total[j] - 2 * flow, value + flow * (x[i] - x[j])
    return value


@kernel
def _write_dual(graph: Graph, x: Floats, y: Floats, phi: Floats) -> None:
    for e in range(len(graph.weights)):
        w, step = graph.weights[e], x[graph.ends[2 * e]] - x[graph.ends[2 * e + 1]]
        y[2 * e], y[2 * e + 1], phi[e] = 2 * w * step, -2 * w * step, 2 * np.sqrt(w) * abs(step)


@helper
def _apply_laplacian(graph: Graph, direction: Floats) -> float:
    """direction[:, 1] += L p. Return pᵀ L p."""
    energy = 0.0
    for e in range(len(graph.weights)):
        i, j = graph.ends[2 * e], graph.ends[2 * e + 1]
        step = direction[i, 0] - direction[j, 0]
        flow = graph.weights[e] * step
        direction[i, 1] += flow
        direction[j, 1] -= flow
        energy += flow * step
    return energy


@kernel
def _iterate(
    graph: Graph, search: Search, count: int, size: float, objective: float, share: float
) -> tuple[int, float, float]:
    """Up to `count` steps. `size` is residualᵀ scaling residual, and NaN once gap ≤ share · objective."""
    x, residual, direction, scaling, softness = search
    fit = 0.0
    for i in range(len(x)):
        fit += direction[i, 0] * direction[i, 1]
    for done in range(1, count + 1):
        curvature = fit + _apply_laplacian(graph, direction)
        if not curvature > 0:
            return done, np.nan, objective
        step, last_size, size, gap = size / curvature, size, 0.0, 0.0
        for i in range(len(x)):
            residual[i] = left = residual[i] - step * direction[i, 1]
            size, gap = size + left * left * scaling[i], gap + left * left * softness[i]
        objective, turn, fit = objective - step * last_size, size / last_size, 0.0
        for i in range(len(x)):
            x[i] += step * direction[i, 0]
            p = scaling[i] * residual[i] + turn * direction[i, 0]
            direction[i, 0], direction[i, 1], fit = p, graph.W[i] * p, fit + graph.W[i] * p * p
        if gap <= share * abs(objective):
            return done, np.nan, objective
    return count, size, objective
