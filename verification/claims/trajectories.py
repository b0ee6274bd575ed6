"""The dual points on which Section 4 and Appendices B and C are tried. This module holds no claim."""

from typing import NamedTuple

import numpy as np

from qdsfm.model import CardinalityCuts, Dual, Edges, Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Setup
from qdsfm.verification.backends import BACKENDS, EXACT_KINDS, Backend
from qdsfm.verification.geometry import Planted, crowded_problem, plant, random_dual
from qdsfm.verification.instances import random_diagonal


class Pair(NamedTuple):
    """The data of Lemma 4.2. `target` holds φ', and its y sums to s."""

    problem: Problem
    point: Dual
    target: Dual
    W_1: Floats
    W_2: Floats


class Step(NamedTuple):
    """Where Algorithm 1 stands, and where it goes next for each choice of r."""

    planted: Planted
    backend: Backend
    now: Dual
    following: list[Dual]


def pair_of_points(rng: np.random.Generator) -> Pair:
    """Two random feasible points, or a third of the time the hardest known pair."""
    if rng.random() < 1 / 3:
        return detour(int(rng.integers(3, 12)), rng.uniform(0.1, 2))
    problem = crowded_problem(rng)
    W_1, W_2 = (random_diagonal(rng, problem.n_vertices) * 10 ** rng.uniform(-1, 1) for _ in range(2))
    return Pair(problem, random_dual(rng, problem), random_dual(rng, problem), W_1, W_2)


def detour(n: int, extra: float, direct: float = 1.0) -> Pair:
    """An edge that carried `direct` is switched off, and that much plus `extra` must go round a path.

    The path's edges are light, so that they add little to ρ, and have a large φ, so that they have room.
    """
    light, flow = 0.05, direct + extra
    edges = Edges([(0, n - 1), *((i, i + 1) for i in range(n - 1))], [1] + [light**2] * (n - 1))
    room = np.full(n - 1, (flow + 1) / light)
    point = Dual(np.r_[direct, -direct, np.zeros(2 * n - 2)], np.r_[direct, room])
    target = Dual(np.r_[0, 0, np.tile([flow, -flow], n - 1)], np.r_[0, room])
    # This W⁽²⁾ loses nothing in the step from the 1-norm of Σ_r y_r − s to its W⁽²⁾-norm.
    W_2 = np.r_[1, np.full(n - 2, 1e3), 1] / (2 * extra)
    return Pair(Problem(np.zeros(n), 1, edges), point, target, np.ones(n), W_2)


def planted_and_point(rng: np.random.Generator) -> tuple[Planted, Dual]:
    """A random feasible point, or a third of the time one whose d² is nearly μ/2 times what g sees of it.

    There the same flow is missing from each light edge of a path, which shows in Σ_r y_r at its ends alone.
    """
    if rng.random() < 2 / 3:
        planted = plant(rng, crowded_problem(rng))
        return planted, random_dual(rng, planted.problem, planted.dual.phi if rng.random() < 0.5 else None)
    n, light = int(rng.integers(4, 12)), 0.1
    x, W = -np.arange(n) / (2 * light**2), np.r_[100, np.ones(n - 2), 100]
    optimal = Dual(np.tile([1.0, -1.0], n - 1), np.full(n - 1, 1 / light))
    a = x + np.r_[1, np.zeros(n - 2), -1] / (2 * W)
    problem = Problem(a, W, Edges([(i, i + 1) for i in range(n - 1)], light**2))
    return Planted(problem, x, optimal), Dual(optimal.y * rng.uniform(-1, 0.5), optimal.phi)


def planted_for_a_solver(rng: np.random.Generator) -> Planted:
    """A problem with exact projections. A third have a μ near 1, where the rates leave nothing to spare.

    Those have one vertex, which light components pull towards 0.
    """
    if rng.random() < 2 / 3:
        return plant(rng, crowded_problem(rng, EXACT_KINDS))
    R, x = int(rng.integers(1, 4)), rng.uniform(5, 10, 1)
    w = rng.uniform(0.002, 0.01, R)
    problem = Problem(x * (1 + w.sum()), 1, CardinalityCuts([[0]] * R, lambda k, n: k, w))
    return Planted(problem, x, Dual(2 * w * x, 2 * np.sqrt(w) * x))


def next_points(rng: np.random.Generator) -> Step:
    """A few iterations into Algorithm 1, on either backend, with exact projections."""
    planted, backend = planted_for_a_solver(rng), BACKENDS[rng.integers(2)]
    R = planted.problem.n_components
    past = rng.integers(R, size=rng.integers(2 * R))

    def after(order: np.ndarray) -> Dual:
        solver = backend.rcd.RCD(planted.problem, Setup(rng))
        solver.steps(order)
        dual: Dual = solver.certify().dual()
        return dual

    return Step(planted, backend, after(past), [after(np.append(past, r)) for r in range(R)])
