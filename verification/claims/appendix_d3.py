"""Appendix D.3: how far h falls in a MAJOR loop of Algorithm 2."""

from collections.abc import Iterator

import numpy as np

from qdsfm.model.arrays import Floats
from qdsfm.reference.mnp import Triple
from qdsfm.verification.claim import ONE_SYMBOL, at_most, claim, counterexample
from qdsfm.verification.claims.projection_cases import Cone, major_loops, random_cone


@counterexample("Theorem D.7", "as printed: err falls by err^2/(|a| (Q^2+1))", note=ONE_SYMBOL)
def major_loop_rate_as_printed(rng: np.random.Generator) -> Iterator[float]:
    # The base polytope of min(|S|, 1). The first λ is positive, so the start is the printed one.
    cone = Cone(np.eye(2), np.array([1.0, 10.0]), np.ones(2))
    yield from _contraction(cone, cone.norm_a)


@claim(
    "Theorem D.7",
    "err falls by err^2/(|a|^2 (Q^2+1))",
    cases=30,
    note="Loose by nature: it joins two bounds that are tight in different cases.",
)
def major_loop_rate(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    yield from _contraction(cone, cone.norm_a**2)


@claim(
    "Lemma D.8",
    "3N+1 iterations hold a short MAJOR loop",
    cases=100,
    note="Loose, so its two tight reasons are checked too.",
)
def short_major_loops_recur(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    run, N = cone.mnp(), len(cone.a)
    short = [k for k, minors in major_loops(run) if minors <= 1]
    yield at_most(np.diff([-1, *short, len(run) - 1]), 3 * N + 1)
    # The reasons: S stays independent, and it grows by at most 1 in a MAJOR loop and shrinks in a MINOR one.
    yield at_most([len(triple.S) for triple in run], N + 1)
    for k, minors in major_loops(run):
        yield at_most(len(run[k + minors + 1].S), len(run[k].S) + 1 - minors)


@counterexample("Lemma D.9", "as printed: the bound for any q in lin(S)")
def fall_to_good_triple_as_printed(rng: np.random.Generator) -> Iterator[float]:
    # An edge's polytope, from a q_1 halfway to its vertex, so that q = 2q_1 lies in B as well as in lin(S).
    cone = Cone(np.array([[0.5, -0.5], [1, -1], [-1, 1]]), np.array([3.0, 0.0]), np.ones(2))
    good = cone.mnp()[0]
    yield from _fall_to(cone, good, good.lam, 2 * good.S[0])


@claim("Lemma D.9", "the bound for q in the affine hull of S", cases=40)
def fall_to_good_triple(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    for good in (triple for triple in cone.mnp() if triple.good and len(triple.S)):
        mixture = rng.normal(size=len(good.S))
        for q in (*good.S, (mixture + (1 - mixture.sum()) / len(mixture)) @ good.S):
            yield from _fall_to(cone, good, good.lam + rng.normal(size=len(good.S)), q)


@claim("Lemma D.10", "no MINOR loop: h falls by Delta^2/(Q^2+1)", cases=100)
def fall_with_no_minor_loop(rng: np.random.Generator) -> Iterator[float]:
    yield from _fall_in_major_loops(random_cone(rng), 0)


@claim("Lemma D.11", "one MINOR loop: h falls by as much", cases=200)
def fall_with_one_minor_loop(rng: np.random.Generator) -> Iterator[float]:
    yield from _fall_in_major_loops(random_cone(rng), 1)


def _contraction(cone: Cone, size: float) -> Iterator[float]:
    run = cone.mnp()
    err = [cone.err(triple.y, triple.phi) for triple in run]
    for k, minors in major_loops(run):
        if minors <= 1:
            yield at_most(err[k] ** 2 / (size * (cone.Q**2 + 1)), err[k] - err[k + minors + 1], cone.slack)


def _fall_to(cone: Cone, good: Triple, lam: Floats, q: Floats) -> Iterator[float]:
    y, phi = lam @ good.S, float(lam.sum())
    if (Delta := cone.Delta(y, phi, q)) > 0:
        yield at_most(Delta**2 / (cone.squared(q) + 1), cone.h(y, phi) - cone.h(good.y, good.phi), cone.slack)


def _fall_in_major_loops(cone: Cone, minors: int) -> Iterator[float]:
    run = cone.mnp()
    for now, following in ((run[k], run[k + count + 1]) for k, count in major_loops(run) if count == minors):
        fall = cone.h(now.y, now.phi) - cone.h(following.y, following.phi)
        yield at_most(cone.Delta(now.y, now.phi) ** 2 / (cone.Q**2 + 1), fall, cone.slack)
