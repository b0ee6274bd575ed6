"""The checks can fail: each test plants one fault and sees the row that should notice it go red."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from qdsfm.fast import solvers as fast_solvers
from qdsfm.model import Component, DirectedHyperedges, Dual, Problem
from qdsfm.reference import ap, level_sets, lovasz, pdhg, projections, rates, rcd, sgd
from qdsfm.verification import dual
from qdsfm.verification.backends import REFERENCE, Backend
from qdsfm.verification.claim import at_most, claim, counterexample
from qdsfm.verification.claims import (
    all_claims,
    appendix_b,
    appendix_c,
    appendix_h,
    section2,
    section3,
    section4_duality,
    section7,
)
from qdsfm.verification.runner import run


@cache
def named(name):
    (found,) = (each for each in all_claims() if each.name == name)
    return found


def returns(owner, name, change):
    """A fault in what a function returns."""
    return owner, name, lambda real: lambda *args, **options: change(real(*args, **options))


def takes(owner, name, change):
    """A fault in the arguments that it is given."""
    return owner, name, lambda real: lambda *args, **options: real(*change(*args, *options.values()))


def becomes(owner, name, value):
    return owner, name, lambda _: value


def without_weights(problem, *rest):
    return Problem(problem.a, 1.0, problem.quadratic, problem.linear), *rest


def half_step(problem, dual, order, project, step=rcd.rcd_steps):
    y, phi = dual.y.copy(), dual.phi.copy()
    step(problem, dual, order, project)
    dual.y[:], dual.phi[:] = (dual.y + y) / 2, (dual.phi + phi) / 2


def rho_as_printed(problem):
    return np.sqrt(2 * problem.n_components)


FAULTS = {
    "a flipped sign in the greedy oracle": (
        takes(lovasz, "greedy", lambda F, x: (F, -x)),
        ["lovasz_extension"],
    ),
    "a flipped sign in the extension": (
        returns(lovasz, "extension", lambda f: -f),
        ["lovasz_extension", "square_is_convex", "table_1_mutual_information", "conjugate"],
    ),
    "membership that tries no subset": (returns(lovasz, "_tightest_sets", lambda _: []), ["membership"]),
    "every pin taken as incident": (returns(lovasz, "incident", np.ones_like), ["incidence"]),
    "w in place of its root": (
        becomes(Component, "scale", property(lambda F: F.term.weights[F.index])),
        ["table_1_cuts"],
    ),
    "heads that need no tail": (
        returns(DirectedHyperedges, "chain", np.maximum.accumulate),
        ["table_1_cuts"],
    ),
    "a missing W in the primal": (takes(section3, "solve_exact", without_weights), ["pagerank"]),
    "a missing W in the dual": (
        takes(section4_duality, "solve_dual", without_weights),
        ["dual_6", "solution_set"],
    ),
    "a flipped sign of a": (
        takes(section2, "solve_exact", lambda p: [Problem(-p.a, linear=p.linear)]),
        ["level_set_is_minimum"],
    ),
    "a missing weight in the dual's norm": (
        takes(dual, "squared_norm", lambda v, diagonal: (v, diagonal**0)),
        ["mixed_duals"],
    ),
    "a missing beta": (takes(appendix_h, "solve_exact", without_weights), ["change_of_variables"]),
    "(7) as printed": (
        takes(section4_duality, "solve_split_dual", lambda p, R, _: (p, 1, R**-0.5)),
        ["dual_7"],
    ),
    "(30) as printed": (
        becomes(rates, "rho", rho_as_printed),
        ["rho_of_hyperedges", "mu_of_experiment", "rho_and_mu"],
    ),
    "Lemma B.2 as printed": (takes(appendix_b, "_rescaling", lambda *args: (*args[:-1], 0.5)), ["lemma_b_2"]),
    "the Cheeger rule as printed": (
        takes(section7, "_finds_the_clusters", lambda rng, _: (rng, max)),
        ["cheeger_rule"],
    ),
    "(20) as printed": (returns(appendix_c, "_triangle", lambda sides: sides[::-1]), ["obtuse_angle"]),
    "isolated vertices taken as covered": (
        returns(appendix_c, "_counts", lambda Psi: np.maximum(Psi, 1)),
        ["lemma_c_1"],
    ),
    "a smaller rho": (returns(rates, "rho", lambda rho: rho / 2), ["lemma_4_2_sharpened", "rerouting"]),
    "a larger rho": (returns(rates, "rho", lambda rho: rho * 2), ["lemma_b_6"]),
    "a third of mu": (returns(rates, "mu", lambda mu: mu / 3), ["lemma_4_2", "rho_and_mu"]),
    "strong convexity": (returns(rates, "mu", lambda _: 1.0), ["lemma_4_3", "lemma_b_3", "lemma_c_3"]),
    "a larger mu": (returns(rates, "mu", lambda mu: mu * 2), ["corollary_4_5"]),
    "longer distances": (returns(appendix_b, "distance_squared", lambda d: d * 1.2), ["lemma_b_1"]),
    "half a step of RCD": (becomes(rcd, "rcd_steps", half_step), ["lemma_b_4", "same_iterates"]),
    "no step of RCD": (becomes(rcd.RCD, "steps", lambda *_: None), ["theorem_4_4", "expected_step"]),
    "a missing weight in a norm": (
        takes(appendix_b, "apart", lambda p, one, other, W: (p, one, other, W**0)),
        ["lemma_b_5"],
    ),
    "no step of AP": (becomes(ap.AP, "epoch", lambda _: None), ["lemma_c_2"]),
    "a missing Psi": (returns(ap, "incidence_counts", lambda Psi: Psi**0), ["same_iterates"]),
    "no step of PDHG": (becomes(pdhg.PDHG, "epoch", lambda _: None), ["pdhg"]),
    "no step of SGD": (becomes(sgd.SGD, "epoch", lambda _: None), ["sgd"]),
    "a projection that overshoots": (
        returns(projections.Projector, "__call__", lambda found: (1.01 * found[0], found[1])),
        ["rcd_frank_wolfe"],
    ),
    "a missing W in InvLap": (
        takes(REFERENCE.invlap, "invlap", lambda a, W, term: (a, W**0, term)),
        ["invlap"],
    ),
    "a missing W in the fast backend": (
        takes(fast_solvers, "start", without_weights),
        ["default_on_hypergraphs", "default_on_every_kind", "rcd_exact", "rcd_mnp", "ap", "mixed_solvers"],
    ),
    "an understated gap": (
        returns(Backend, "solve", lambda result: replace(result, gap=result.gap / 2)),
        ["default_on_hypergraphs", "rcd_exact"],
    ),
    "an infeasible dual point": (
        returns(Backend, "solve", lambda r: replace(r, dual=Dual(r.dual.y, 0.999 * r.dual.phi))),
        ["default_on_hypergraphs"],
    ),
    "an understated discrete gap": (
        returns(level_sets, "best_level_set", lambda best: best._replace(gap=0.0)),
        ["discrete_minimum"],
    ),
}


@pytest.mark.parametrize(
    ("fault", "name"), [(fault, name) for fault, (_, names) in FAULTS.items() for name in names]
)
def test_a_planted_fault_turns_its_row_red(monkeypatch, fault, name):
    (owner, attribute, spoil), _ = FAULTS[fault]
    with monkeypatch.context() as patch:
        patch.setattr(owner, attribute, spoil(getattr(owner, attribute)))
        rows = (run(named(name), seed=seed) for seed in range(named(name).cases))
        red = next((row for row in rows if not row.passed), None)
    assert red is not None
    assert red.verdict == "FAILED" or red.error.startswith("CertificateError")
    assert run(named(name), seed=red.seed).passed


@pytest.mark.parametrize("printed", [c for c in all_claims() if c.counterexample], ids=lambda c: c.name)
def test_each_misprint_is_red_if_it_is_claimed_to_hold(printed):
    assert run(replace(printed, counterexample=False)).verdict == "FAILED"


def test_a_counterexample_that_breaks_nothing_is_red():
    assert run(counterexample("(0)", "")(lambda _: [at_most(1, 2)])).verdict == "FAILED"


@pytest.mark.parametrize("case", [lambda _: [], lambda _: [1.0, np.nan], lambda _: [1 / 0]])
def test_a_claim_that_asserts_nothing_or_raises_is_red(case):
    assert run(claim("(0)", "")(case)).verdict == "ERROR"


def test_the_worst_case_is_the_one_replayed():
    sometimes = claim("(0)", "", cases=20)(lambda rng: [at_most(rng.random(), 0.8)])
    row = run(sometimes)
    assert (row.verdict, row.cases, run(sometimes, full=True).cases) == ("FAILED", 20, 200)
    assert run(sometimes, seed=row.seed).margin == row.margin < 0
