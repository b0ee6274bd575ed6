import numpy as np
import pytest

import qdsfm
from qdsfm.verification.instances import KINDS, random_problem


def energies(unary, terms):
    """E of every subset, with bit i of the position standing for vertex i."""
    masks = (np.arange(1 << len(unary))[:, None] >> np.arange(len(unary))) & 1
    values = masks @ unary
    for F in qdsfm.Problem(unary, linear=terms).components():
        bits = 1 << np.arange(len(F.support))
        table = np.array([F.F(code & bits > 0) for code in range(1 << len(bits))])
        values = values + table[masks[:, F.support] @ bits]
    return values


def assert_certified(found, values, slack=1e-12):
    slack *= np.abs(values).max()
    assert found.value == pytest.approx(
        values[found.members @ (1 << np.arange(len(found.members)))], abs=slack
    )
    assert found.value - found.gap <= values.min() + slack


def case(seed, n=None):
    problem = random_problem(seed, KINDS, "linear", n_vertices=n, largest=5)
    return 4 * problem.a, problem.linear


def grid(side):
    ids = np.arange(side * side).reshape(side, side)
    return np.r_[np.c_[ids[:-1].ravel(), ids[1:].ravel()], np.c_[ids[:, :-1].ravel(), ids[:, 1:].ravel()]]


@pytest.mark.parametrize(("backend", "cases"), [("fast", 60), ("reference", 6)])
def test_it_equals_brute_force(backend, cases):
    proper = 0
    for seed in range(cases):
        unary, terms = case(seed, 3 + seed * 5 % 12)
        found, values = qdsfm.minimize_set(unary, terms, backend=backend), energies(unary, terms)
        assert_certified(found, values)
        assert found.converged
        assert found.value == pytest.approx(values.min(), abs=1e-11)
        assert found.gap <= 1e-7
        proper += 0 < found.members.sum() < len(unary)
    assert proper > cases / 3


@pytest.mark.parametrize(
    "options",
    [
        {"method": "rcd"},
        {"method": "ap"},
        {"method": "pdhg"},
        {"method": "sgd", "max_gap": 0.1},
        {"projection": "mnp"},
        {"projection": "fw", "max_gap": 1e-3},
    ],
)
def test_every_method_finds_the_minimum(options):
    for seed in range(3):
        unary, terms = case(seed, 9)
        found = qdsfm.minimize_set(unary, terms, **options)
        assert_certified(found, energies(unary, terms))
        assert found.gap <= options.get("max_gap", 1e-7)


@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e8])
def test_any_units_and_hard_constraints(scale):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        unary, weights = rng.normal(size=9), rng.random(12)
        unary[[0, 8]], weights[[0, -1]] = (1e9, -1e9), 1e9
        terms = [
            qdsfm.Edges(grid(3), scale * weights),
            qdsfm.CardinalityCuts([range(9)], qdsfm.cuts.clique, scale / 20),
        ]
        found, values = qdsfm.minimize_set(scale * unary, terms), energies(scale * unary, terms)
        assert found.members @ (1 << np.arange(9)) == np.argmin(values)


def test_no_terms_no_vertices_and_ties():
    found = qdsfm.minimize_set([2, -1, 0, -3], [])
    assert (found.members.tolist(), found.value, found.gap) == ([False, True, False, True], -4, 0)
    assert qdsfm.minimize_set([], []).members.shape == (0,)
    for unary in ([0, 0, 0], [1, 0, -1]):
        found = qdsfm.minimize_set(unary, qdsfm.Hyperedges([[0, 1, 2]], 7.0))
        assert found.converged
        assert found.value == 0


@pytest.mark.parametrize(
    "limit", [{"max_epochs": 0}, {"max_epochs": 2, "projection": "mnp"}, {"max_seconds": 0}]
)
def test_a_limit_gives_a_warning_and_a_true_gap(limit):
    unary, terms = np.random.default_rng(0).normal(size=400), qdsfm.Edges(grid(20), 0.7)
    with pytest.warns(qdsfm.ConvergenceWarning, match="ran out"):
        early = qdsfm.minimize_set(unary, terms, **limit)
    best = qdsfm.minimize_set(unary, terms)
    assert not early.converged
    assert early.value - early.gap <= best.value <= early.value <= 0


def test_ctrl_c_gives_the_best_set_so_far():
    unary, left = np.random.default_rng(0).normal(size=12), [np.inf]

    def F(mask):
        left[0] -= 1
        if left[0] == 0:
            raise KeyboardInterrupt
        return np.sqrt(mask.sum() * (~mask).sum())

    term = qdsfm.SetFunction(range(12), F, 0.7)
    left[0] = 70
    with pytest.warns(qdsfm.ConvergenceWarning, match="interrupted"):
        found = qdsfm.minimize_set(unary, term)
    assert_certified(found, energies(unary, term))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"unary": [1, np.nan]}, r"unary\[1\]"),
        ({"unary": [[1, 2]]}, "one-dimensional"),
        ({"unary": [1]}, "vertex 1"),
        ({"terms": [[0, 1]]}, "must be a term"),
        ({"max_gap": -1}, "max_gap"),
        ({"max_gap": np.nan}, "max_gap"),
        ({"method": "simplex"}, "method"),
        ({"max_epochs": -1}, "max_epochs"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        qdsfm.minimize_set(**{"unary": [1, -1], "terms": qdsfm.Edges([(0, 1)]), **arguments})


def test_smallplant_reaches_the_published_minimum(data):
    """The minimum is that of Veldt, Benson and Kleinberg's exact max-flow (2021)."""
    image = np.load(data("smallplant.npz"))
    ids, regions = np.arange(image["unary"].size).reshape(image["unary"].shape), image["superpixel"].ravel()
    down, across = np.stack((ids[:-1], ids[1:]), -1), np.stack((ids[:, :-1], ids[:, 1:]), -1)
    groups = np.split(np.argsort(regions), np.cumsum(np.bincount(regions))[:-1])
    terms = [
        qdsfm.Edges(down.reshape(-1, 2), 0.08 * image["vertical"].ravel()),
        qdsfm.Edges(across.reshape(-1, 2), 0.08 * image["horizontal"].ravel()),
        qdsfm.CardinalityCuts(groups, qdsfm.cuts.clique, 0.008),
    ]
    found = qdsfm.minimize_set(image["unary"].ravel(), terms)
    assert found.value == pytest.approx(-3015702.72044, abs=0.01)
    assert found.gap <= 0.01
