"""Sections 1 and 2: the Lovász extension (1), the base polytope (2), incidence, and the objective (3)."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from qdsfm.model import CardinalityCuts, Component, Problem
from qdsfm.model.arrays import Floats
from qdsfm.verification.backends import BACKENDS, REFERENCE
from qdsfm.verification.batches import subsets
from qdsfm.verification.claim import at_most, claim, close, counterexample, holds
from qdsfm.verification.clarabel import minimize
from qdsfm.verification.geometry import SLACK, face_point
from qdsfm.verification.instances import KINDS, random_component, random_problem, random_values
from qdsfm.verification.primal import solve_exact


def _each_kind(rng: np.random.Generator, quadratic: bool) -> Iterator[tuple[Component, Floats, Floats]]:
    """A component of each kind, a vector on its support, and F of every subset."""
    for kind in KINDS:
        F = random_component(rng, kind, int(rng.integers(2, 6)), quadratic)
        yield F, random_values(rng, len(F.support)), np.array([F.F(S) for S in subsets(len(F.support))])


@claim("Sec. 1", "for p = 1, {x > 0} minimises F(S) - 2a(S)", cases=10)
def level_set_is_minimum(rng: np.random.Generator) -> Iterator[float]:
    drawn = random_problem(rng, KINDS, "linear", n_vertices=6, n_components=1)
    problem = Problem(3 * drawn.a, linear=drawn.linear)

    def energy(S: np.ndarray) -> float:
        return sum(F.F(S[F.support]) for F in problem.components()) - 2 * float(problem.a[S].sum())

    yield close(energy(solve_exact(problem).x > 1e-5), min(map(energy, subsets(6))), 1e-4)


@claim("(1)-(2)", "f(x) = max <y, x> over B, met by greedy", cases=10)
def lovasz_extension(rng: np.random.Generator) -> Iterator[float]:
    for F, x, table in _each_kind(rng, quadratic=False):
        y, masks = cp.Variable(len(x)), subsets(len(x)) * 1.0
        largest = -minimize(-x @ y, [masks[1:-1] @ y <= table[1:-1], cp.sum(y) == table[-1]])
        for backend in BACKENDS:
            q = backend.lovasz.greedy(F, x)
            yield close([backend.lovasz.extension(F, x), q @ x], largest, SLACK)
            yield at_most(masks @ q, table + 1e-12)
            yield close(q.sum(), table[-1])


@claim("(2)", "membership of B and its cone, by all subsets")
def membership(rng: np.random.Generator) -> Iterator[float]:
    for F, x, table in _each_kind(rng, quadratic=True):
        inside, phi = face_point(rng, F, np.zeros(len(x))), rng.uniform(0.2, 3)
        for y in (inside, inside + 0.1 * (x - x.mean()), inside + 0.01, inside - 0.01):
            over = subsets(len(x)) @ y - table
            member = max(over.max(), -over[-1]) <= 1e-12
            for backend in BACKENDS:
                yield holds(backend.lovasz.in_base_polytope(F, y) == member)
                yield holds(backend.lovasz.in_cone(F, phi * y, phi) == member)
                yield holds(not backend.lovasz.in_cone(F, -phi * y, -phi))


@claim("Sec. 2", "incidence, by all subsets", cases=10)
def incidence(rng: np.random.Generator) -> Iterator[float]:
    for F in random_problem(rng, KINDS, "linear").components():
        masks = subsets(len(F.support))
        matters = [any(F.F(S) != F.F(S | i) for S in masks) for i in np.eye(len(F.support), dtype=np.bool_)]
        for backend in BACKENDS:
            yield holds(np.array_equal(backend.lovasz.incident(F), matters))


@counterexample("(3)", "as printed: F >= 0 makes f^2 convex")
def square_is_convex_as_printed(_: np.random.Generator) -> Iterator[float]:
    # F(S) = min(|S|, 1) has f = max, which is 0 at both ends of the segment and −1 in the middle.
    F = Component(CardinalityCuts([[0, 1]], lambda k, n: np.minimum(k, 1)), 0, quadratic=True)
    f = REFERENCE.lovasz.extension
    left, middle, right = (f(F, np.array(x)) ** 2 for x in ([-2.0, 0.0], [-1.0, -1.0], [0.0, -2.0]))
    yield at_most(middle, (left + right) / 2)


@claim("(3)", "max(f, 0)^2 is convex; f >= 0 if F(S_r) = 0")
def square_is_convex(rng: np.random.Generator) -> Iterator[float]:
    f = REFERENCE.lovasz.extension
    for F, x, table in _each_kind(rng, quadratic=True):
        # Far below 0, f is negative unless F(S_r) = 0.
        x, z = np.array([x, random_values(rng, len(x))]) - rng.choice([0, 1, 10])
        left, middle, right = (max(f(F, point), 0) ** 2 for point in (x, (x + z) / 2, z))
        yield at_most(middle, (left + right) / 2)
        if table[-1] == 0:
            yield at_most(0, f(F, z))
