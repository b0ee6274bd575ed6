"""Seeded solves that are made to catch a false certificate: one seed gives a problem and a way to solve it.

They vary what rounding depends on: scales, offsets, ties, constants that stand for constraints, long sums,
bounds, warm starts and early stops. Every F and g is submodular exactly, even as rounded.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar, get_args

import numpy as np

from qdsfm.model import (
    CardinalityCuts,
    DirectedHyperedges,
    Edges,
    Hyperedges,
    Problem,
    Result,
    SetFunction,
    Term,
)
from qdsfm.model.arrays import Floats, Mask
from qdsfm.model.driver import Limits, drive
from qdsfm.model.solver import Method, Projection, Setup
from qdsfm.verification.backends import Backend
from qdsfm.verification.batches import subsets
from qdsfm.verification.instances import KINDS, Kind, random_bounds, random_values

_T = TypeVar("_T")


@dataclass(frozen=True)
class Trial:
    """A problem and its solve. With `before`, the solve starts warm from a few epochs on that problem."""

    problem: Problem
    backend: str
    method: Method
    projection: Projection
    tol: float
    max_epochs: int
    before: Problem | None

    def solve(self) -> Result:
        warm = None if self.before is None else self._drive(self.before, None, min(self.max_epochs + 1, 5))
        return self._drive(self.problem, warm, self.max_epochs)

    def _drive(self, problem: Problem, warm: Result | None, epochs: int) -> Result:
        setup = Setup(np.random.default_rng(0), self.projection, self.tol, warm)
        solver = Backend(self.backend).solvers.start(problem, self.method, setup)
        return drive(problem, solver, Limits(self.tol, epochs))


def awkward_trial(seed: int | np.random.Generator) -> Trial:
    """Half are the fast backend's default method. The slower a solver, the sooner it is stopped."""
    rng = np.random.default_rng(seed)
    backend = "reference" if rng.random() < 0.06 else "fast"
    method: Method = "auto" if rng.random() < 0.5 else _pick(rng, *get_args(Method))
    projection: Projection = "auto" if method == "sgd" or rng.random() < 0.8 else _pick(rng, "mnp", "fw")
    problem = awkward_problem(rng, small=backend == "reference" or projection != "auto")
    longest = (8 if backend == "reference" else 40) if projection == "fw" or method == "sgd" else 300
    epochs = _pick(rng, 0, 1, 3, 10, *[min(longest, 25) if backend == "reference" else longest] * 4)
    warm = rng.random() < 0.1
    start = (problem.W * 10 ** rng.uniform(-2, 2), rng.permutation(problem.a)) if warm else None
    tol = _pick(rng, 0.0, 0.0, 1e-13, 1e-9)
    problem = _total_variation(rng, problem) if rng.random() < 0.05 else problem
    before = Problem(start[1], start[0], problem.quadratic, problem.linear) if start else None
    return Trial(problem, backend, method, projection, tol, epochs, before)


def awkward_problem(rng: np.random.Generator, small: bool = False) -> Problem:
    """Mostly a few components on 2 to 8 vertices. Unless `small`, some have a wide one, or many alike."""
    n, count, largest = int(rng.integers(2, 9)), 3, 5
    if not small and rng.random() < 0.05:
        n, count, largest = _pick(rng, (40, 2, 40), (12, 40, 3))
    a, W, heavy = _values(rng, n), _spread(rng, n), _pick(rng, 1.0, 1.0, 1.0, 1e-8, 1e-3, 1e3, 1e8)
    sides: tuple[list[Term], list[Term]] = ([], [])
    for _ in range(_pick(rng, 1, 1, 2, 2, 3)):
        kind, quadratic = _pick(rng, *KINDS), rng.random() < 0.55
        sizes = rng.integers(2, min(n, 5 if kind == "general" else largest) + 1, rng.integers(1, count + 1))
        sizes[rng.random(len(sizes)) < 0.04] = 1
        weights = heavy * _spread(rng, len(sizes)) * (rng.random(len(sizes)) > 0.04)
        supports = [rng.permutation(n)[:size] for size in sizes]
        sides[not quadratic].append(_term(rng, kind, supports, weights, quadratic))
    if rng.random() < 0.7:
        return Problem(a, W, *sides)
    lower, upper = random_bounds(rng, a)
    # As in hyper-flow diffusion, `a` may lie far below its floor.
    return Problem(a - (a < lower) * np.ptp(a) * _pick(rng, 0.0, 0.0, 1e4), W, *sides, lower, upper)


def _total_variation(rng: np.random.Generator, problem: Problem) -> Problem:
    """The problem with linear edges along a path or a grid in place of its terms."""
    n = problem.n_vertices
    pairs = [(i, i + stride) for stride in {1, int(rng.integers(n // 2)) + 1} for i in range(n - stride)]
    weights = _pick(rng, 1.0, 1.0, 1e-8, 1e8) * _spread(rng, len(pairs)) * (rng.random(len(pairs)) > 0.04)
    return Problem(problem.a, problem.W, [], Edges(pairs, weights), problem.lower, problem.upper)


def _pick(rng: np.random.Generator, *choices: _T) -> _T:
    return choices[rng.integers(len(choices))]


def _values(rng: np.random.Generator, n: int) -> Floats:
    """Of any size, perhaps far from 0, and perhaps all but equal, or with one outlier."""
    a = random_values(rng, n) * _pick(rng, 1.0, 1.0, 1.0, 0.1, 1e-9, 1e9)
    a[0] *= _pick(rng, *[1.0] * 9, 1e6)
    offset = float(np.abs(a).max()) * _pick(rng, 0, 0, 0, 0, 3, -1e3, 1e9)
    return a * _pick(rng, *[1.0] * 10, 0.0, 1e-15) + offset


def _spread(rng: np.random.Generator, n: int) -> Floats:
    """Positive numbers: equal, unequal by up to twelve orders, or pinned at both ends of those."""
    if rng.random() < 0.1:
        return np.where(rng.random(n) < 0.4, 1e6, 1e-6)
    return np.asarray(_pick(rng, 1.0, 0.3) * 10 ** (_pick(rng, 0, 0, 1, 1, 3, 6) * rng.uniform(-1, 1, n)))


def _term(
    rng: np.random.Generator, kind: Kind, supports: list[Any], weights: Floats, quadratic: bool
) -> Term:
    match kind:
        case "edges":
            return Edges([(S[0], S[-1]) for S in supports], weights)
        case "hyperedges":
            return Hyperedges(supports, weights)
        case "directed":
            heads, tails = ([int(rng.integers(len(S))) for S in supports] for _ in range(2))
            sources = [S[: k + 1] for S, k in zip(supports, heads, strict=True)]
            return DirectedHyperedges(sources, [S[k:] for S, k in zip(supports, tails, strict=True)], weights)
        case "cardinality":
            return CardinalityCuts(supports, partial(_concave, rng, quadratic), weights)
    return SetFunction(supports[0], _submodular(rng, len(supports[0]), quadratic), weights[0])


def _constraint(rng: np.random.Generator) -> float:
    """Usually 0, and otherwise a constant that dwarfs values of order 1."""
    return 0.0 if rng.random() < 0.75 else _pick(rng, 1e4, 1e9, 1e11, 1e13)


def _concave(rng: np.random.Generator, quadratic: bool, k: Any, n: int) -> Floats:
    """A few bends, perhaps a dear cut, and perhaps a tilt, which makes g(n, n) ≠ 0."""
    bends = rng.integers(1, n + 1, size=(rng.integers(1, 4), 1))
    g = rng.integers(1, 9, len(bends)) / 8 @ np.minimum(np.minimum(k, n - k), bends)
    tilt = _pick(rng, 0, 0, 1, 1 if quadratic else -1) / 8
    return np.asarray(_off_the_grid(rng, g + tilt * k, k, n) + _constraint(rng) * (k % n > 0))


def _submodular(rng: np.random.Generator, n: int, quadratic: bool) -> Callable[[Mask], float]:
    """A directed cut with perhaps one dear arc, a capped mass, and perhaps a modular part."""
    arcs, mass = rng.integers(9, size=(n, n)) / 8 * (rng.random((n, n)) < 0.4), rng.integers(9, size=n) / 8
    modular = rng.integers(0 if quadratic else -8, 9, n) / 8 * rng.integers(2)
    S = subsets(n)
    table = ((S @ arcs) * ~S).sum(1) + np.minimum(S @ mass, ~S @ mass) * rng.integers(2) + S @ modular
    table = _off_the_grid(rng, table, S.sum(1), n) + _constraint(rng) * (S[:, 0] & ~S[:, -1])
    return partial(_look_up, table.tolist(), 1 << np.arange(n))


def _off_the_grid(rng: np.random.Generator, values: Any, k: Any, n: int) -> Floats:
    """Half the time, values whose differences are rounded, with a clique's cut that outweighs that."""
    return np.asarray(values if rng.random() < 0.5 else (values + k * (n - k) / 8) * rng.uniform(0.5, 2))


def _look_up(table: list[float], bits: Any, mask: Mask) -> float:
    return table[int(bits.dot(mask))]
