"""Appendices D.1 and D.2: good triples, and what holds when Algorithm 2 steps and stops."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from qdsfm.verification.claim import at_most, claim, close
from qdsfm.verification.claims.projection_cases import random_cone, tight_cone


@claim("Lemma D.1", "a good triple's residual is normal to S", cases=40)
def good_triple_is_orthogonal(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    for good in (triple for triple in cone.mnp() if triple.good):
        other = rng.normal(size=len(good.S))
        for lam in (other, good.lam - other):
            yield close(cone.W_tilde @ ((good.y - cone.a) * (lam @ good.S)) + good.phi * lam.sum(), 0.0, 1e-9)


@claim("Lemma D.2", "the best phi on any ray is at most |a|/2")
def phi_is_bounded(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    # The last ray is the one on which the bound is met.
    for y_hat in (*cone.points, cone.points.mean(axis=0), cone.a / cone.norm_a):
        yield at_most(cone.problem.best_multiple(y_hat, 1.0), cone.norm_a / 2)
    yield at_most(cone.optimum.phi, cone.norm_a / 2, 1e-6)


@claim("Lemma D.3", "a good triple has Delta >= err / |a|")
def delta_bounds_the_error(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng) if rng.random() < 0.8 else tight_cone(rng)
    # The lemma's S is never empty. The clamped start's can be, and Lemma D.5 covers it.
    for y, phi in ((triple.y, triple.phi) for triple in cone.mnp() if triple.good and len(triple.S)):
        yield at_most(cone.err(y, phi), cone.norm_a * cone.Delta(y, phi), cone.slack)


@claim("Lemma D.4", "h never rises, and falls in a MAJOR loop", cases=100)
def mnp_descends(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    for now, following in pairwise(cone.mnp(delta=1e-4 * cone.norm_a)):
        before = cone.h(now.y, now.phi)
        bound = np.nextafter(before, 0) if now.good else before * (1 + 1e-13)
        yield at_most(cone.h(following.y, following.phi), bound, slack=0.0)


@claim("Lemma D.5", "Step 3 stops only within delta |a| of h*")
def stopping_rule_is_sound(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng) if rng.random() < 0.8 else tight_cone(rng)
    # Each δ is the least at which Algorithm 2 stops at one of its iterates, or a little too small for that.
    stops = [max(cone.Delta(triple.y, triple.phi), 0.0) for triple in cone.mnp() if triple.good]
    for delta in np.outer(stops, [1 + 1e-9, 0.75]).ravel():
        last = cone.mnp(delta)[-1]
        yield at_most(cone.err(last.y, last.phi), delta * cone.norm_a, cone.slack)


@claim(
    "Lemma D.6",
    "err <= |a|^2 (Q^2+1) (3N+1) / k",
    note="Loose by nature: the method ends long before 1/k binds.",
)
def mnp_rate(rng: np.random.Generator) -> Iterator[float]:
    cone = random_cone(rng)
    run, N = cone.mnp(), len(cone.a)
    constant = cone.norm_a**2 * (cone.Q**2 + 1) * (3 * N + 1)
    # After it stops, the last point stands for every later k.
    for k in (*range(1, len(run)), 10**9):
        now = run[min(k, len(run) - 1)]
        yield at_most(cone.err(now.y, now.phi), constant / k, cone.slack)
