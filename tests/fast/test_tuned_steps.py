"""Each step of the default solver beside its plain relative in `reference/tuned/`, from the same start."""

import numpy as np
import pytest

from qdsfm import Problem, solve
from qdsfm.fast.tuned.newton import rounds, routing
from qdsfm.fast.tuned.newton.network import Builder
from qdsfm.fast.tuned.proximal import pairs_by_vertex, set_proximal_weights
from qdsfm.fast.tuned.sweeps import Sweeps
from qdsfm.model.solver import Setup
from qdsfm.reference.tuned import network as plain_network
from qdsfm.reference.tuned import newton as plain_newton
from qdsfm.reference.tuned import routing as plain_routing
from qdsfm.reference.tuned import sweeps as plain_sweeps
from qdsfm.verification.backends import EXACT_KINDS
from qdsfm.verification.instances import FORMS, random_problem


def setup():
    return Setup(np.random.default_rng(0))


def drawn(seed, kind, form, bounded=False):
    return random_problem(np.random.default_rng(seed), [kind], form, 9, 4, 4, bounded=bounded)


@pytest.mark.parametrize("form", ["quadratic", "linear"])
@pytest.mark.parametrize("kind", EXACT_KINDS)
def test_epochs_with_a_proximal_term_agree(kind, form):
    """On one component the order plays no part. Both get the same M, centre and relaxation."""
    problem = random_problem(np.random.default_rng(1), [kind], form, 6, 1, 6)
    plain, fast = plain_sweeps.Sweeps(problem, setup()), Sweeps(problem, setup())
    plain.M, curvature = 5 * problem.W, pairs_by_vertex(6)
    curvature[:6, 0] = plain.M
    fast.proximal = set_proximal_weights(fast.vertices, curvature, 1.0)
    for sweeper in fast.sweepers:
        sweeper.weights_changed(curvature)
    fast.load(plain.dual, plain.x)
    fast.exact, fast.weigh_at = True, np.inf
    for epoch in range(4):
        fast.relaxation, fast.mean_shift = plain_sweeps._RELAXATION if epoch else 0.0, 0.0
        fast.epoch()
        plain.epoch()
        np.testing.assert_allclose(fast.x(polished=False), plain.x, atol=1e-9)
        np.testing.assert_allclose(fast.dual().y, plain.dual.y, atol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_both_maximum_flows_leave_the_same_cut(seed):
    rng = np.random.default_rng(seed)
    tails, steps = rng.integers(30, size=80), rng.integers(1, 30, 80)
    heads, limits, supply = (tails + steps) % 30, rng.integers(1, 5, 80) * 1.0, rng.integers(-5, 6, 30) * 1.0
    builder, left, plainly_left = Builder(np.zeros(0), np.zeros(30)), supply.copy(), supply.copy()
    builder.arcs(tails, heads, np.zeros(80), 0.0, limits)
    side = routing.route(builder.network().arcs, np.zeros(30, np.uint32), left, 0.0, True, lambda: None)
    arcs = [plain_network.Arc(i, j, 0.0, limit=c) for i, j, c in zip(tails, heads, limits, strict=True)]
    np.testing.assert_array_equal(side, plain_routing.route(arcs, plainly_left))
    assert left.clip(0).sum() == plainly_left.clip(0).sum()


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", EXACT_KINDS)
def test_newtons_method_reaches_the_same_point_from_a_nearby_solution(kind, form, bounded):
    near = drawn(3, kind, form, bounded)
    start = solve(near, tol=1e-12)
    problem = Problem(0.9 * near.a, 1.3 * near.W, near.quadratic, near.linear, near.lower, near.upper)
    fast = rounds.Newton(problem, setup(), start.x, start.dual, start.objective)
    while not fast.ended:
        fast.advance(100)
    network = plain_network.Network(problem, start.x - problem.offset, start.dual, problem.W)
    x, _ = plain_newton.newton(network, lambda: None)
    assert bounded or np.abs(fast.primal() - start.x).max() > 1e-4
    np.testing.assert_allclose(fast.primal(), x + problem.offset, atol=1e-5)
