"""The pieces of the methods on the network, and the hard problems that the default solver must meet."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow
from scipy.sparse.linalg import spsolve

from asv_benchmarks import problems, small
from qdsfm import (
    CardinalityCuts,
    ConvergenceWarning,
    DirectedHyperedges,
    Edges,
    Hyperedges,
    Problem,
    SetFunction,
    cuts,
    minimize_set,
    solve,
)
from qdsfm.fast.tuned import decisions, sweep_phases, sweeps
from qdsfm.fast.tuned.newton import routing
from qdsfm.fast.tuned.newton.elimination import plan_elimination
from qdsfm.fast.tuned.newton.linear_system import ConjugateGradients, on_groups
from qdsfm.fast.tuned.newton.network import Builder
from qdsfm.verification import check, check_exact


@pytest.mark.parametrize("forest_first", [False, True])
@pytest.mark.parametrize("on_a_grid", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_routing_finds_a_maximum_flow_and_its_cut_in_each_group(seed, on_a_grid, forest_first):
    rng, n = np.random.default_rng(seed), 1600 if on_a_grid else 60
    tails, heads = problems.grid_pairs(40, 40).T if on_a_grid else rng.integers(n, size=(2, 200))
    group = (np.arange(n) * (1 + seed % 3) // n).astype(np.uint32)
    tails, heads = tails[tails != heads], heads[tails != heads]
    forth, back = rng.integers(4 + 30 * (seed % 2), size=(2, len(tails)))
    supply, builder = rng.integers(-6, 7, n), Builder(np.zeros(0), np.zeros(n))
    builder.arcs(tails, heads, np.zeros(len(tails)), -back.astype(float), forth.astype(float))
    arcs, excess = builder.network().arcs, supply.astype(float)
    reached = routing.route(arcs, group, excess, 0.0, forest_first, lambda: None)

    ends = np.r_[tails, heads, [n] * n, np.arange(n)], np.r_[heads, tails, np.arange(n), [n + 1] * n]
    inside = group[tails] == group[heads]
    limits = np.r_[forth * inside, back * inside, supply.clip(0), (-supply).clip(0)].astype(np.int32)
    most = maximum_flow(sparse.csr_matrix((limits, ends), (n + 2, n + 2)), n, n + 1).flow_value
    assert excess.clip(0).sum() == supply.clip(0).sum() - most
    assert (arcs.flow <= arcs.limit).all()
    np.testing.assert_array_equal(supply - np.bincount(arcs.ends, arcs.flow, n), excess)
    leaving = reached[arcs.ends] & ~reached[arcs.ends[np.arange(len(arcs.ends)) ^ 1]]
    assert (arcs.flow == arcs.limit)[leaving & np.repeat(inside, 2)].all()
    assert not arcs.flow[::2][~inside].any()
    assert reached[excess > 0].all()
    assert not reached[excess < 0].any()


@pytest.mark.parametrize("decades", [0, 6])
def test_the_coarse_correction_solves_a_large_grid_in_few_steps(decades):
    rng, pairs, n = np.random.default_rng(0), problems.grid_pairs(150, 150), 150**2
    weights, W, forces = 10 ** rng.uniform(0, decades, len(pairs)), np.full(n, 1e-6), rng.normal(size=n)
    builder = Builder(np.zeros(0), np.zeros(n))
    builder.laplacian(pairs.astype(np.uint32).ravel(), weights)
    network = builder.network()
    system = on_groups(network.laplacian, network.rank_one, np.arange(n, dtype=np.uint32), W.copy(), 0)
    search = ConjugateGradients(system, forces.copy(), 1 / W, 0.0, 1e-12)
    while not search.done:
        search.advance(100)
    assert search.coarse is not None
    assert search.steps < 300
    adjacency = sparse.csr_array((weights, tuple(pairs.T)), (n, n))
    adjacency += adjacency.T
    exact = spsolve(sparse.diags_array(W + adjacency.sum(axis=1)) - adjacency, forces)
    np.testing.assert_allclose(search.x, exact, atol=1e-3 * np.abs(exact).max())
    np.testing.assert_allclose(np.diff(search.x), np.diff(exact), atol=1e-5 * np.ptp(exact))


@pytest.mark.parametrize("bounded", [False, True])
def test_small_hard_problems_converge_in_few_epochs(bounded):
    for seed in range(100):
        problem = small.hard(seed, small.KINDS if seed % 5 == 0 else small.KINDS[:3], bounded)
        result = solve(problem, max_epochs=3000)
        if seed % 5 == 0:
            check(problem, result)


@pytest.mark.parametrize("seed", [55, 141, 200, 375, 2155, 2891])
def test_rounding_is_not_blamed_for_what_a_restart_would_solve(seed):
    drawn = small.hard(seed, small.KINDS[:3], seed in (141, 200))
    problem = Problem(drawn.a, 1e-7 * drawn.W, drawn.quadratic, drawn.linear, drawn.lower, drawn.upper)
    assert solve(problem, max_epochs=1000).converged


@pytest.mark.parametrize("seed", range(5))
def test_a_w_far_below_the_linear_weights_is_no_obstacle(seed):
    rng = np.random.default_rng(seed)
    term = Hyperedges(rng.integers(150, size=(700, 4)), 10 ** rng.uniform(-2, 2, 700))
    assert solve(Problem(rng.normal(size=150), rng.choice([1e-3, 1e-7], 150), linear=term)).epochs < 100


@pytest.mark.parametrize("family", ["signal", "inpainting", "delta_linear", "long_cuts"])
def test_thin_problems_fixed_pixels_and_long_cardinality_cuts_converge_in_hundreds_of_epochs(family):
    problem = problems.FAMILIES[family](20_000)
    check(problem, solve(problem, max_epochs=600))


@pytest.mark.parametrize("size", [40, 150])
@pytest.mark.parametrize("g", [cuts.clique, cuts.delta_linear(3)])
def test_inexact_projections_do_not_hold_up_heavy_cardinality_cuts(g, size):
    """Where w is large beside W, flows that are capped at too low a multiplier throw x far off."""
    rng = np.random.default_rng(0)
    term = CardinalityCuts(rng.integers(1500, size=(6000 // size, size)), g, 1e5)
    problem = Problem(rng.normal(size=1500), 0.1, term)
    check(problem, solve(problem, max_epochs=300))


def test_a_linear_cardinality_cut_along_a_signal_needs_no_long_wait(capsys):
    signal = problems.signal(20_000)
    problem = Problem(signal.a, 1e-3, linear=CardinalityCuts(signal.quadratic[0], cuts.delta_linear(2)))
    check(problem, solve(problem, max_epochs=60, verbose=True))
    assert "-> active set" in capsys.readouterr().out


@pytest.mark.parametrize("hub", [False, True])
def test_elimination_is_accurate_over_thirty_decades_and_keeps_to_its_budget(hub):
    """A constant solves the system whose right side is the row sums, whatever the weights."""
    rng, pairs = np.random.default_rng(0), problems.grid_pairs(30, 30)
    tails, heads = np.r_[pairs, np.c_[np.arange(900), np.full(900, 900)][: 900 * hub]].T.astype(
        np.uint32, order="C"
    )
    row_sums, weights = 10 ** rng.uniform(-15, -5, 901), 10 ** rng.uniform(-15, 15, len(tails))
    assert plan_elimination(tails, heads, 901, 901, 1e4, lambda: None) is None
    elimination = plan_elimination(tails, heads, 901, 901, 1e7, lambda: None)
    elimination.factorise(weights, row_sums, np.zeros(0), lambda: None)
    np.testing.assert_allclose(elimination.solve(row_sums), 1.0, rtol=1e-12)


@pytest.mark.parametrize("family", ["pinned", "spread", "far_patches", "far_grid", "path", "held"])
def test_the_hard_families_converge_in_hundreds_of_epochs(family):
    problem = problems.FAMILIES[family](20_000)
    result = solve(problem, max_epochs=800)
    check(problem, result)
    assert result.converged


@pytest.mark.parametrize("seed", range(30))
def test_a_warm_start_from_far_away_costs_little(seed):
    first, rng = small.hard(seed, small.KINDS[:1]), np.random.default_rng(seed)
    quadratic, linear = (
        [Hyperedges.from_csr(t.indptr, t.indices, t.weights * 10 ** rng.uniform(-3, 3, len(t))) for t in side]
        for side in (first.quadratic, first.linear)
    )
    problem = Problem(first.a, first.W * 1000.0 ** rng.choice([-1, 1]), quadratic, linear)
    cold, warm = solve(problem), solve(problem, warm_start=solve(first))
    assert warm.epochs <= 3 * cold.epochs + 20
    assert abs(warm.objective - cold.objective) <= warm.gap + cold.gap


def test_the_safeguard_converges_though_the_other_phases_go_nowhere(monkeypatch, capsys):
    real = sweeps.Sweeps.epoch
    monkeypatch.setattr(sweeps.Sweeps, "epoch", lambda self: 1.0 if self.proximal else real(self))
    monkeypatch.setattr(sweep_phases.SweepPhase, "advance", lambda *_: (1, True))
    monkeypatch.setattr(decisions, "_STALL_EPOCHS", 5)
    monkeypatch.setattr(decisions, "_STALL_GROWTH", 1)
    problem = Problem(np.arange(40) % 7, 1.0, Hyperedges([range(i, i + 3) for i in range(38)]))
    check(problem, solve(problem, verbose=True))
    assert capsys.readouterr().out.count("-> safeguard") > 3


@pytest.mark.parametrize("projection", ["auto", "mnp", "fw"])
def test_flows_beyond_a_polytope_never_reach_a_certificate(projection):
    """The hyperedges carry flows of 2e6 here, where the polytope of the general F allows about 100."""
    table = np.array([0, 6, 1, 3, 9, 11, 9, 7, -3, 3, -2, 0, -4, -2, -4, -6]) / 8
    general = SetFunction([7, 6, 2, 5], lambda mask: table[mask @ (1 << np.arange(4))], 100.0)
    problem = Problem(
        [1, 0, -1, -1, -1, 0, 0, 1],
        10.0 ** np.array([6, -6, 6, -6, -6, -6, -6, 6]),
        [Hyperedges([[0, 2, 4, 5, 7]], [370978.75])],
        [Hyperedges([[3, 5, 7]], [1e8]), general],
    )
    with pytest.warns(ConvergenceWarning):
        result = solve(problem, projection=projection, tol=0.0, max_epochs=40)
    check_exact(problem, result)


@pytest.mark.parametrize("seed", range(10))
def test_one_maximum_flow_minimises_any_cuts(seed):
    rng = np.random.default_rng(seed)
    rows, unary = rng.integers(200, size=(3, 100, 4)), rng.normal(size=200)
    terms = [
        Edges(rows[0, :, :2], rng.random(100)),
        Hyperedges(rows[1], rng.random(100)),
        DirectedHyperedges(rows[2, :, :2], rows[2, :, 2:], rng.random(100)),
        DirectedHyperedges(rows[0, :, 2:3], rows[0, :, 3:], rng.random(100)),
    ]
    found, slowly = minimize_set(unary, terms), minimize_set(unary, terms, method="rcd")
    assert (found.converged, found.epochs) == (True, 1)
    assert found.value == pytest.approx(slowly.value, abs=slowly.gap + found.gap)
