"""Section 4: the geometry of the product cone (Lemmas 4.2 and 4.3), and the rate of Algorithm 1."""

from collections.abc import Iterator

import numpy as np

from qdsfm.model import Hyperedges, Problem
from qdsfm.verification.backends import BACKENDS, REFERENCE
from qdsfm.verification.batches import subsets
from qdsfm.verification.claim import HALF_SPARE, at_most, claim, close
from qdsfm.verification.claims.trajectories import next_points, pair_of_points, planted_and_point
from qdsfm.verification.geometry import (
    SLACK,
    crowded_problem,
    distance_squared,
    g,
    largest_norm,
    totals_apart,
)
from qdsfm.verification.instances import KINDS, random_diagonal, random_problem


@claim("(8)", "rho and mu, from their definitions")
def rho_and_mu(rng: np.random.Generator) -> Iterator[float]:
    problem = random_problem(rng, KINDS, n_components=1)
    rho = np.linalg.norm([largest_norm(F) for F in problem.components()])
    # The range of scales lets either branch of the maximum win.
    W_1, W_2 = (random_diagonal(rng, problem.n_vertices) * 10 ** rng.uniform(-3, 1) for _ in range(2))
    mu = max(np.outer(W_1, 1 / W_2).sum(), 2.25 * rho**2 * W_1.sum() + 1)
    for backend in BACKENDS:
        yield close(backend.rates.rho(problem), rho)
        yield close(backend.rates.mu(problem, W_1, W_2), mu)


@claim("Lemma 4.2", "some y' with the sum s is within mu", cases=30, note=HALF_SPARE)
def lemma_4_2(rng: np.random.Generator) -> Iterator[float]:
    problem, point, target, W_1, W_2 = pair_of_points(rng)
    bound = REFERENCE.rates.mu(problem, W_1, W_2) * totals_apart(problem, point, target, W_2)
    yield at_most(distance_squared(problem, point, W_1, like=target), bound, SLACK)


@claim("Lemma 4.2", "sharper: it holds with 1 in place of 9/4", cases=30)
def lemma_4_2_sharpened(rng: np.random.Generator) -> Iterator[float]:
    problem, point, target, W_1, W_2 = pair_of_points(rng)
    mu = max(W_1.sum() * (1 / W_2).sum(), REFERENCE.rates.rho(problem) ** 2 * W_1.sum() + 1)
    bound = mu * totals_apart(problem, point, target, W_2)
    yield at_most(distance_squared(problem, point, W_1, like=target), bound, SLACK)


@claim("Lemma 4.3", "weak strong convexity of g", note=HALF_SPARE)
def lemma_4_3(rng: np.random.Generator) -> Iterator[float]:
    (problem, _, optimal), point = planted_and_point(rng)
    inverse = 1 / problem.W
    bound = REFERENCE.rates.mu(problem, inverse, inverse) * totals_apart(problem, point, optimal, inverse)
    yield at_most(distance_squared(problem, point, inverse, like=optimal), bound, SLACK)


@claim("Theorem 4.4", "a step of RCD shrinks E[g - g* + d^2]", cases=12)
def theorem_4_4(rng: np.random.Generator) -> Iterator[float]:
    # The theorem is this one step, repeated. The expectation is exact: it goes through every r.
    (problem, _, optimal), backend, now, following = next_points(rng)
    inverse, rate = 1 / problem.W, backend.rates.rcd_rate(problem)
    before, *after = (
        g(problem, z) - g(problem, optimal) + distance_squared(problem, z, inverse, like=optimal)
        for z in (now, *following)
    )
    yield close(rate, 1 - 2 / len(following) / (1 + REFERENCE.rates.mu(problem, inverse, inverse)))
    yield at_most((1 - rate) * before, before - np.mean(after), SLACK)


@claim("Cor. 4.5", "with W = beta D, R mu is within the count", cases=30, note=HALF_SPARE)
def corollary_4_5(rng: np.random.Generator) -> Iterator[float]:
    drawn, beta = crowded_problem(rng), 10 ** rng.uniform(-2, 3)
    # One more hyperedge holds every vertex, so that D is positive.
    terms, D = [*drawn.quadratic, Hyperedges([range(drawn.n_vertices)])], np.zeros(drawn.n_vertices)
    for F in Problem(drawn.a, 1, terms).components():
        D[F.support[REFERENCE.lovasz.incident(F)]] += max(map(F.F, subsets(len(F.support)))) ** 2
    problem, count = Problem(drawn.a, beta * D, terms), len(D) ** 2 * max(1, 9 / beta) * D.max() / D.min()
    yield at_most(REFERENCE.rates.mu(problem, 1 / problem.W, 1 / problem.W), count, 1e-9)
    for backend in BACKENDS:
        yield close(backend.rates.rcd_complexity(problem, beta), problem.n_components * count)
