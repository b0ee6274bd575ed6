"""Section 5: Algorithm 2, the conic minimum-norm-point method, and Theorem 5.1."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qdsfm.reference.mnp import mnp_iterates
from qdsfm.reference.projection_problem import ProjectionProblem
from qdsfm.verification.claim import at_most, claim, close, counterexample
from qdsfm.verification.claims.projection_cases import edge_cone, major_loops, random_block, random_cone
from qdsfm.verification.instances import KINDS


@counterexample("Alg. 2", "as printed: from any q1, h never rises")
def mnp_start_as_printed(rng: np.random.Generator) -> Iterator[float]:
    cone = edge_cone(a=(-1.0, 1.0))
    S = cone.points  # q_1, and the point that Step 2 adds to it
    lam = np.array([cone.a @ S[0] / (1 + S[0] @ S[0]), 0.0])
    alpha = np.linalg.solve(np.vstack((S[:, 0], np.ones(2))), [cone.a[0], 0.0])  # Step 5 reaches h = 0.
    theta = lam[0] / (lam[0] - alpha[0])  # Step 7
    following = theta * alpha + (1 - theta) * lam
    yield at_most(cone.h(following @ S, following.sum()), cone.h(lam @ S, lam.sum()))


@claim("Alg. 2", "clamped, it is the best point on q1's ray", cases=40)
def mnp_start(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    start, q_1 = next(mnp_iterates(cone.problem, q_1=cone.points[0])), cone.points[0]
    yield close(start.y, start.phi * q_1)
    # The conditions for a minimum over λ ≥ 0.
    yield at_most(0.0, start.phi)
    yield at_most(cone.Delta(start.y, start.phi, q_1), 0.0, cone.slack)
    yield close(start.phi * cone.Delta(start.y, start.phi, q_1), 0.0)


@counterexample("Alg. 2", "with the plain gradient, it solves (9)", "ambiguous")
def mnp_step_2_as_printed(rng: np.random.Generator) -> Iterator[float]:
    cone = edge_cone(a=(2.0, 0.25), W_tilde=(1.0, 4.0))
    weighted_twice = replace(cone.problem, oracle=lambda x: cone.problem.oracle(cone.W_tilde * x))
    *_, last = mnp_iterates(weighted_twice)
    yield at_most(cone.err(last.y, last.phi), 0.0, cone.slack)


@claim("Alg. 2", "with the weighted gradient, it solves (9)", cases=25)
def mnp_solves_the_projection(rng: np.random.Generator) -> Iterator[float]:
    yield from _mnp_against_cvxpy(rng, quadratic=True)


@claim("Sec. 5", "Wolfe's MNP projects onto a base polytope", cases=25)
def wolfe_projects_onto_the_polytope(rng: np.random.Generator) -> Iterator[float]:
    yield from _mnp_against_cvxpy(rng, quadratic=False)


@claim(
    "Theorem 5.1",
    "it stops in time, with h <= h* + delta |a|",
    30,
    "Its count is loose, so a sharper one is held too.",
)
def mnp_terminates(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    first = next(mnp_iterates(cone.problem, q_1=cone.points[0]))
    # The count is tightest at a δ for which the method only just goes on.
    for delta in (
        *cone.norm_a * np.array([0.3, 1e-2, 1e-5]),
        max(0.9 * cone.Delta(first.y, first.phi), 1e-9),
    ):
        run = cone.mnp(delta)
        yield at_most(np.diff([cone.h(t.y, t.phi) for t in run]).max(initial=0.0), cone.slack)
        yield at_most(cone.Delta(run[-1].y, run[-1].phi), delta)
        yield at_most(cone.err(run[-1].y, run[-1].phi), delta * cone.norm_a, cone.slack)
        # Two bounds on the short MAJOR loops, which docs/errata.md derives. The first is the theorem's O(·).
        loops = min(2 * cone.norm_a * (cone.Q**2 + 1) / delta + 2, (cone.norm_a * cone.Q / delta) ** 2)
        yield at_most(sum(minors <= 1 for _, minors in major_loops(run)), loops)
        yield at_most(len(run) - 1, 4 * loops)


def _mnp_against_cvxpy(rng: np.random.Generator, quadratic: bool) -> Iterator[float]:
    block = random_block(rng, KINDS[rng.integers(len(KINDS))], quadratic)
    *_, last = mnp_iterates(ProjectionProblem.of(block.F, block.a, block.W))
    yield from block.against_cvxpy((last.y, last.phi), block.fast("mnp", epochs=50))
