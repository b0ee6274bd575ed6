"""Appendix E: the conic Frank-Wolfe method and its rate."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from scipy.optimize import nnls

from qdsfm.reference.frank_wolfe import Iterate, frank_wolfe_iterates
from qdsfm.reference.lovasz import in_base_polytope
from qdsfm.reference.projection_problem import ProjectionProblem
from qdsfm.verification.claim import ONE_SYMBOL, at_most, claim, close, counterexample, holds
from qdsfm.verification.claims.projection_cases import Cone, edge_cone, random_block, random_cone
from qdsfm.verification.dual import project_exact
from qdsfm.verification.instances import KINDS

_STEPS = 60


@counterexample("App. E", "as printed: Steps 4-5 stay in the cone", note=ONE_SYMBOL)
def frank_wolfe_step_as_printed(rng: np.random.Generator) -> Iterator[float]:
    cone = edge_cone(a=(1.0, -1.0))
    y, phi = np.zeros(2), 0.0
    q, _ = cone.problem.steepest(y, phi)
    phi_of_q = phi
    (gamma_1, gamma_2), _ = nnls(np.column_stack(([*y, phi], [*q, phi_of_q])), [*cone.a, 0.0])
    # An edge's cone is |y_1| = |y_2| ≤ φ.
    yield at_most(np.abs(gamma_1 * y + gamma_2 * q), gamma_1 * phi + gamma_2 * phi_of_q)


@claim("App. E", "with g1 phi + g2 each step is the best one", cases=30)
def frank_wolfe_step(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    root = np.sqrt(cone.W_tilde)
    for now, following in pairwise(_run(cone)):
        q, _ = cone.problem.steepest(now.y, now.phi)
        yield close(cone.Delta(now.y, now.phi, q), cone.Delta(now.y, now.phi))
        rays = np.column_stack(([*(root * now.y), now.phi], [*(root * q), 1.0]))
        gamma, _ = nnls(rays, [*(root * cone.a), 0.0])
        yield close([*(root * following.y), following.phi], rays @ gamma, 1e-8)


@claim("Theorem E.1", "h <= h* + 2 |a|^2 Q^2 / (k+2)", cases=30)
def frank_wolfe_rate(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    err, C = np.array([cone.err(now.y, now.phi) for now in _run(cone)]), (cone.norm_a * cone.Q) ** 2
    yield at_most(0.0, err, cone.slack)
    yield at_most(err, 2 * C / (np.arange(len(err)) + 2), cone.slack)


@counterexample("Theorem E.1", "as printed: the proof's induction closes")
def frank_wolfe_induction_as_printed(rng: np.random.Generator) -> Iterator[float]:
    yield _induction(np.arange(10.0), step=1, constant=2)


@claim("Theorem E.1", "it does with gamma = 2/(k+2) and 4 for 2")
def frank_wolfe_induction(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    err, C = [cone.err(now.y, now.phi) for now in _run(cone)], (cone.norm_a * cone.Q) ** 2
    gamma = np.linspace(0, 1, 101)
    for now, following in pairwise(err):
        yield at_most(following, (1 - gamma) * now + gamma**2 * C, cone.slack)
    yield _induction(rng.integers(1000, size=10).astype(np.float64), step=2, constant=4)


@claim("Lemma E.2", "every phi is at most |a|/2", cases=40)
def frank_wolfe_phi_is_bounded(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    yield at_most([now.phi for now in _run(cone)], cone.norm_a / 2)


@claim("App. E", "FW on a base polytope is within 2 Delta")
def frank_wolfe_on_the_polytope(rng: np.random.Generator) -> Iterator[float]:
    block = random_block(rng, KINDS[rng.integers(len(KINDS))], quadratic=False)
    least = project_exact(block.F, block.a, 1 / block.W).value
    run = list(islice(frank_wolfe_iterates(ProjectionProblem.of(block.F, block.a, block.W)), _STEPS))
    h = np.array([(now.y - block.a) ** 2 @ (1 / block.W) for now in run])
    yield holds(in_base_polytope(block.F, run[-1].y))
    yield at_most(h, [least + 2 * now.Delta for now in run], 1e-8 * max(1.0, least))
    yield at_most(h, np.minimum.accumulate(h), 1e-10)


def _run(cone: Cone) -> list[Iterate]:
    return list(islice(frank_wolfe_iterates(cone.problem, delta=1e-6 * cone.norm_a), _STEPS))


def _induction(k: np.ndarray, step: float, constant: float) -> float:
    """Whether e_k ≤ constant/(k + 2) and e_{k+1} ≤ (1 − γ)e_k + γ² give the same at k + 1."""
    gamma = step / (k + 2)
    return at_most((1 - gamma) * constant / (k + 2) + gamma**2, constant / (k + 3))
