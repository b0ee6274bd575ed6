"""Appendix C: the dual (18), and the rate of alternating projections between the cone 𝒞 and the plane 𝒵."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from qdsfm.model import Dual, Edges, Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Setup
from qdsfm.verification.backends import BACKENDS, REFERENCE
from qdsfm.verification.claim import HALF_SPARE, at_most, claim, close, counterexample
from qdsfm.verification.claims.trajectories import planted_and_point, planted_for_a_solver
from qdsfm.verification.dual import solve_dual, solve_incidence_dual
from qdsfm.verification.geometry import (
    SLACK,
    apart,
    crowded_problem,
    distance_squared,
    nearest,
    plant,
    total,
    totals_apart,
)
from qdsfm.verification.instances import KINDS, random_problem


def _counts(problem: Problem) -> Floats:
    """Ψ."""
    return total(problem, np.ones(problem.n_pins))


def _onto_plane(problem: Problem, point: Dual, optimal: Dual) -> Dual:
    """The point of 𝒵 nearest to `point` in the norm of ΨW⁻¹: each vertex's surplus is shared out evenly."""
    surplus = total(problem, point.y - optimal.y)[problem.indices]
    return Dual(point.y - surplus / _counts(problem)[problem.indices], optimal.phi)


def _in_plane(rng: np.random.Generator, problem: Problem, optimal: Dual) -> Dual:
    """A random point of 𝒵."""
    return _onto_plane(problem, Dual(optimal.y + rng.normal(size=problem.n_pins), optimal.phi), optimal)


@counterexample("Lemma C.1", "(18) allows a vertex in no component", "unclaimed")
def lemma_c_1_as_printed(_: np.random.Generator) -> Iterator[float]:
    # The paper assumes that there is none. Here the λ nearest to the constraint of (18) still misses it.
    problem = Problem([1, -1, 1], quadratic=Edges([(0, 1)]))
    sums = np.eye(3)[:, problem.indices]
    yield close(sums @ np.linalg.lstsq(sums, 2 * problem.W * problem.a)[0], 2 * problem.W * problem.a)


@claim("Lemma C.1", "(18) equals (6), with such vertices left out", cases=10)
def lemma_c_1(rng: np.random.Generator) -> Iterator[float]:
    problem = random_problem(rng, KINDS, n_components=1)
    split, whole, alone = solve_incidence_dual(problem), solve_dual(problem), _counts(problem) == 0
    yield close(split.value + 4 * problem.W[alone] @ problem.a[alone] ** 2, whole.value, SLACK)
    yield close(split.x, whole.x, 1e-4)


@claim(
    "Lemma C.2",
    "a step of AP shrinks d by 1 - 1/kappa^2",
    cases=10,
    note="Loose, so the two halves of each step are held to tight bounds too.",
)
def lemma_c_2(rng: np.random.Generator) -> Iterator[float]:
    (problem, _, optimal), backend = planted_for_a_solver(rng), BACKENDS[rng.integers(2)]
    norm, kappa_squared = _counts(problem) / problem.W, backend.rates.kappa_squared(problem)
    solver = backend.solvers.start(problem, "ap", Setup(rng))
    points = [solver.certify().dual()]
    for _ in range(2):
        solver.advance(1)
        points.append(solver.certify().dual())
    squares = [distance_squared(problem, z, norm, like=optimal) for z in points]
    yield at_most(squares, 4 * squares[0] * (1 - 1 / kappa_squared) ** (2 * np.arange(3)), SLACK)
    # κ* is a supremum. The ratios at the two points that a step passes through are smaller, and so stricter.
    for point, (before, after) in zip(points, pairwise(squares), strict=False):
        middle = _onto_plane(problem, point, optimal)
        halfway = distance_squared(problem, middle, norm, like=optimal)
        to_plane, to_cone = apart(problem, point, middle, norm), distance_squared(problem, middle, norm)
        yield at_most([before, halfway], kappa_squared * (np.array([to_plane, to_cone]) + SLACK))
        yield at_most(halfway, before - to_plane, SLACK)
        yield at_most(after, halfway - to_cone, SLACK)


@claim("Lemma C.3", "kappa^2 <= 1 + mu, at points of C and Z", cases=15, note=HALF_SPARE)
def lemma_c_3(rng: np.random.Generator) -> Iterator[float]:
    (problem, _, optimal), in_cone = planted_and_point(rng)
    norm = _counts(problem) / problem.W
    in_plane, mu = _in_plane(rng, problem, optimal), REFERENCE.rates.mu(problem, norm, 1 / problem.W)
    to_plane = apart(problem, in_cone, _onto_plane(problem, in_cone, optimal), norm)
    yield close(to_plane, totals_apart(problem, in_cone, optimal, 1 / problem.W))
    # The repaired proof gives μ, which is stricter than the lemma's 1 + μ.
    for point, away in ((in_cone, to_plane), (in_plane, distance_squared(problem, in_plane, norm))):
        yield at_most(distance_squared(problem, point, norm, like=optimal), mu * away, SLACK)
    for backend in BACKENDS:
        yield close(backend.rates.kappa_squared(problem), 1 + mu)


def _triangle(problem: Problem, z: Dual, optimal: Dual) -> tuple[float, float]:
    """The two sides of (20), from z in 𝒵 to its nearest point of 𝒞, and on to that one's nearest in Ξ."""
    norm = _counts(problem) / problem.W
    first = nearest(problem, z, norm)
    second = nearest(problem, first, norm, like=optimal)
    return apart(problem, z, second, norm), apart(problem, z, first, norm) + apart(
        problem, first, second, norm
    )


@counterexample("(20)", "as printed: the long side is the smaller")
def obtuse_angle_as_printed(_: np.random.Generator) -> Iterator[float]:
    problem = Problem([1.25, -1.25], quadratic=Edges([(0, 1), (0, 1)]))
    optimal = Dual(np.array([1.0, -1, 1, -1]), np.ones(2))
    yield at_most(*_triangle(problem, Dual(np.array([5.0, -5, -3, 3]), optimal.phi), optimal), 1e-4)


@claim("(20)", "the inequality runs the other way", cases=10)
def obtuse_angle(rng: np.random.Generator) -> Iterator[float]:
    problem, _, optimal = plant(rng, crowded_problem(rng))
    direct, by_the_cone = _triangle(problem, _in_plane(rng, problem, optimal), optimal)
    # Both sides are first order in the error of CVXPY's points.
    yield at_most(by_the_cone, direct, 1e-4)
