"""Appendix B: the lemmas behind the linear convergence of Algorithm 1."""

from collections.abc import Iterator

import numpy as np

from qdsfm.model import CardinalityCuts, Dual, Edges, Problem
from qdsfm.model.arrays import Floats
from qdsfm.verification.backends import BACKENDS, REFERENCE
from qdsfm.verification.claim import HALF_SPARE, at_most, claim, close, counterexample
from qdsfm.verification.claims.trajectories import detour, next_points, pair_of_points, planted_and_point
from qdsfm.verification.geometry import (
    SLACK,
    apart,
    crowded_problem,
    distance_squared,
    g,
    largest_norm,
    random_dual,
    slope,
    total,
)
from qdsfm.verification.instances import KINDS, random_diagonal, random_problem


@claim("Lemma B.1", "with equal phi, y' is near in the 1-norm")
def lemma_b_1(rng: np.random.Generator) -> Iterator[float]:
    if rng.random() < 1 / 3:
        problem, point, target, W, _ = detour(int(rng.integers(3, 20)), rng.uniform(0.5, 2), direct=0)
    else:
        problem = crowded_problem(rng)
        point, W = random_dual(rng, problem), random_diagonal(rng, problem.n_vertices)
        target = random_dual(rng, problem, point.phi)
    bound = W.sum() / 2 * np.abs(total(problem, point.y - target.y)).sum() ** 2
    yield at_most(distance_squared(problem, point, W, like=target), bound, SLACK)


def _rescaling(
    problem: Problem, bases: Floats, phi: Floats, phi_new: Floats, s: Floats, share: float
) -> float:
    """The margin of Lemma B.2 with `share` · ρ as its constant. `bases` holds each y_r/φ_r."""
    before, after = (
        np.abs(total(problem, np.repeat(scale, np.diff(problem.indptr)) * bases) - s).sum()
        for scale in (phi, phi_new)
    )
    return at_most(after, before + share * REFERENCE.rates.rho(problem) * np.linalg.norm(phi_new - phi))


@counterexample("Lemma B.2", "as printed: the constant is rho/2")
def lemma_b_2_as_printed(_: np.random.Generator) -> Iterator[float]:
    y = np.array([1.0, -1.0])
    yield _rescaling(Problem(y, 1, Edges([(0, 1)])), y, np.ones(1), np.full(1, 2.0), y, share=0.5)


@claim("Lemma B.2", "the constant is rho", cases=100)
def lemma_b_2(rng: np.random.Generator) -> Iterator[float]:
    problem = crowded_problem(rng)
    phi, phi_new = rng.exponential(size=(2, problem.n_components))
    bases = random_dual(rng, problem, np.ones(len(phi))).y
    # The left side is least, and the lemma tightest, where s is Σ_r y_r.
    s = total(problem, np.repeat(phi, np.diff(problem.indptr)) * bases)
    yield _rescaling(problem, bases, phi, phi_new, s + rng.integers(2) * rng.normal(size=len(s)), share=1)


@counterexample("App. B.1", "as printed: rho(W)^2 <= rho^2 tr(W)/2")
def weighted_rho_as_printed(_: np.random.Generator) -> Iterator[float]:
    # F(S) = min(|S|, 1) has y = (1, 0) in B, and ρ = 1.
    problem = Problem([0, 0], [3, 1], CardinalityCuts([[0, 1]], lambda k, n: np.minimum(k, 1)))
    y = REFERENCE.lovasz.greedy(problem.component(0), np.array([1.0, 0.0]))
    yield at_most(problem.W @ y**2, REFERENCE.rates.rho(problem) ** 2 * problem.W.sum() / 2)


@claim("App. B.1", "Lemma 4.2's proof needs no rho(W) term", cases=30)
def rerouting(rng: np.random.Generator) -> Iterator[float]:
    problem, point, target, W, _ = pair_of_points(rng)
    change = float(np.linalg.norm(point.phi - target.phi))
    moved = np.abs(total(problem, point.y - target.y)).sum() + REFERENCE.rates.rho(problem) * change
    yield at_most(distance_squared(problem, point, W, like=target), W.sum() / 2 * moved**2 + change**2, SLACK)


@claim(
    "Lemma B.3",
    "both inequalities of (12)",
    note="Loose: cases use half of the first bound, and little of the second.",
)
def lemma_b_3(rng: np.random.Generator) -> Iterator[float]:
    (problem, _, optimal), point = planted_and_point(rng)
    inverse = 1 / problem.W
    mu, above = REFERENCE.rates.mu(problem, inverse, inverse), g(problem, point) - g(problem, optimal)
    d_squared = distance_squared(problem, point, inverse, like=optimal)
    yield at_most(d_squared / mu, -above - slope(problem, point, optimal), SLACK)
    yield at_most(2 / (mu + 1) * (above + d_squared), above + d_squared / mu, SLACK)


def _block(problem: Problem, dual: Dual, r: int) -> Floats:
    """(y_r, φ_r) in coordinates in which the norm of W⁻¹ is the Euclidean one."""
    return np.append(dual.y[problem.pins(r)] / np.sqrt(problem.W[problem.support(r)]), dual.phi[r])


@claim("Lemma B.4", "a step of RCD is a projection", cases=40)
def lemma_b_4(rng: np.random.Generator) -> Iterator[float]:
    (problem, _, optimal), _, now, following = next_points(rng)
    W = problem.W
    gradient = Dual((2 * total(problem, now.y) - 4 * W * problem.a)[problem.indices], 2 * now.phi)
    for r, stepped in enumerate(following):
        grad, old, new, best = (_block(problem, z, r) for z in (gradient, now, stepped, optimal))
        yield at_most(grad @ (new - best), 2 * (old - new) @ (new - best), 1e-9)


@claim("Lemma B.5", "the squared step, expanded about y*", note="An identity of norms: it tests no solver.")
def lemma_b_5(rng: np.random.Generator) -> Iterator[float]:
    (problem, _, optimal), _, now, following = next_points(rng)
    for r, stepped in enumerate(following):
        old, new = (_block(problem, z, r) - _block(problem, optimal, r) for z in (now, stepped))
        forms = [new @ new + old @ old - 2 * new @ old, old @ old - new @ new + 2 * new @ (new - old)]
        yield close(forms, apart(problem, stepped, now, 1 / problem.W))


@claim("(16)", "the expected fall of g in one step", cases=40)
def expected_step(rng: np.random.Generator) -> Iterator[float]:
    (problem, _, optimal), _, now, following = next_points(rng)
    before, *after = (g(problem, z) + apart(problem, z, optimal, 1 / problem.W) for z in (now, *following))
    yield at_most(np.mean(after) - before, slope(problem, now, optimal) / len(after), 1e-9)


@claim("Lemma B.6", "|y_r|_1 <= 2 max F_r, and rho^2 <= 4 tr(D)", note=HALF_SPARE)
def lemma_b_6(rng: np.random.Generator) -> Iterator[float]:
    # Edges come nearest to the second bound, at a half of it.
    problem = random_problem(rng, KINDS if rng.random() < 0.7 else ["edges"])
    for F in problem.components():
        yield at_most(largest_norm(F), 2 * REFERENCE.lovasz.largest_value(F))
    for backend in BACKENDS:
        yield at_most(backend.rates.rho(problem) ** 2, 4 * backend.rates.degrees(problem).sum())
