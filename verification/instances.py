"""Seeded random problems that are small and awkward: ties, isolated vertices, unequal W, idle components."""

from collections.abc import Callable, Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from qdsfm.model import (
    CardinalityCuts,
    Component,
    DirectedHyperedges,
    Edges,
    Hyperedges,
    Problem,
    SetFunction,
    Term,
)
from qdsfm.model.arrays import Floats, Mask
from qdsfm.model.cardinality import CutFunction

Kind = Literal["edges", "hyperedges", "directed", "cardinality", "general"]
Form = Literal["quadratic", "linear", "mixed"]
KINDS: tuple[Kind, ...] = get_args(Kind)
FORMS: tuple[Form, ...] = get_args(Form)

_Support = NDArray[np.int64]


def random_problem(
    seed: int | np.random.Generator,
    kinds: Sequence[Kind] = ("edges", "hyperedges"),
    form: Form = "quadratic",
    n_vertices: int | None = None,
    n_components: int | None = None,
    largest: int = 6,
    bounded: bool = False,
) -> Problem:
    """A problem with `n_components` of each kind, on each side if it is mixed, of at most `largest` pins.

    Counts that are not given are drawn: 3 to 14 vertices and 1 to 4 components. A `bounded` problem is the
    one that the same seed gives without, under `random_bounds`.
    """
    rng = np.random.default_rng(seed)
    n = n_vertices or int(rng.integers(3, 15))
    reached = rng.permutation(n)[: max(2, n - int(rng.integers(3)))]
    sides: dict[bool, list[Term]] = {True: [], False: []}
    for quadratic in {"quadratic": [True], "linear": [False], "mixed": [True, False]}[form]:
        for kind in kinds:
            count = n_components or int(rng.integers(1, 5))
            sizes = rng.integers(2, min(largest, len(reached)) + 1, size=count)
            weights = np.ones(count) if rng.random() < 0.3 else np.exp(rng.uniform(-2, 2, count))
            # The first component always counts. A later one may have one vertex or no weight.
            sizes[1:][rng.random(count - 1) < 0.06] = 1
            weights[1:][rng.random(count - 1) < 0.06] = 0
            supports = [rng.choice(reached, size, replace=False) for size in sizes]
            sides[quadratic] += _terms(rng, kind, supports, weights, quadratic)
    a, W = random_values(rng, n), random_diagonal(rng, n)
    return Problem(a, W, sides[True], sides[False], *(random_bounds(rng, a) if bounded else ()))


def random_bounds(rng: np.random.Generator, a: Floats) -> tuple[Floats, Floats]:
    """A floor for all, a box for all, or a mixture of free, one-sided, boxed and fixed vertices.

    They lie among the values of `a`, and at least one of them cuts `a` off.
    """
    n, style = len(a), rng.integers(4)
    low, span = a.min(), np.ptp(a) or 1.0
    if style < 2:
        floor, ceiling = low + span * np.sort(rng.uniform(0.1, 0.9, 2))
        return np.full(n, floor), np.full(n, ceiling if style else np.inf)
    ends = rng.choice(a, (2, n)) if style == 2 else low + span * rng.uniform(-0.2, 1.2, (2, n))
    (lower, upper), role = np.sort(ends, axis=0), rng.integers(5, size=n)
    lower, upper = np.where(role < 2, -np.inf, lower), np.where(role == 4, lower, upper)
    upper[(role == 0) | (role == 2)] = np.inf
    top = np.argmax(a)
    upper[top] = min(upper[top], a[top] - span / 4)
    return np.minimum(lower, upper), upper


def random_component(rng: np.random.Generator, kind: Kind, size: int, quadratic: bool = True) -> Component:
    """One weighted component on the vertices 0, ..., size − 1 (an edge has two, whatever the size)."""
    return Component(
        _terms(rng, kind, [np.arange(size)], np.exp(rng.uniform(-1, 1, 1)), quadratic)[0], 0, quadratic
    )


def random_values(rng: np.random.Generator, n: int) -> Floats:
    """Gaussian entries, or half the time a few levels with many ties. They are never all equal."""
    if rng.random() < 0.5:
        return rng.normal(size=n)
    levels = rng.integers(-1, 2, size=n).astype(np.float64)
    levels[:2] = (1.0, -1.0)[:n]
    return rng.permutation(levels)


def random_diagonal(rng: np.random.Generator, n: int) -> Floats:
    """A positive diagonal: uniform a third of the time, and otherwise spread over a factor of 20."""
    return (
        np.full(n, np.exp(rng.uniform(-1, 1))) if rng.random() < 1 / 3 else np.exp(rng.uniform(-1.5, 1.5, n))
    )


def _terms(
    rng: np.random.Generator, kind: Kind, supports: list[_Support], weights: Floats, quadratic: bool
) -> list[Term]:
    match kind:
        case "edges":
            return [Edges([(S[0], S[min(1, len(S) - 1)]) for S in supports], weights)]
        case "hyperedges":
            return [Hyperedges(supports, weights)]
        case "directed":
            sources, targets = zip(*(_roles(rng, S) for S in supports), strict=True)
            return [DirectedHyperedges(sources, targets, weights)]
        case "cardinality":
            return [CardinalityCuts(supports, _concave(rng, quadratic), weights)]
        case "general":
            pairs = zip(supports, weights, strict=True)
            return [SetFunction(S, _submodular(rng, len(S), quadratic), w) for S, w in pairs]
    raise ValueError(f"kind is {kind!r}: choose one of {KINDS}")


def _roles(rng: np.random.Generator, support: _Support) -> tuple[_Support, _Support]:
    """Sources and targets that cover the support, and overlap in some draws."""
    support, split = rng.permutation(support), int(rng.integers(1, max(2, len(support))))
    overlap = int(rng.integers(3)) if rng.random() < 0.4 else 0
    return support[: split + overlap], support[min(split, len(support) - 1) :]


def _concave(rng: np.random.Generator, quadratic: bool) -> CutFunction:
    """A symmetric cut function, or one with g(n, n) ≠ 0, which is negative in a linear term alone."""
    theta, tilt = rng.uniform(0.25, 1), rng.uniform(0 if quadratic else -0.5, 0.5)
    family: list[CutFunction] = [
        lambda k, n: (np.minimum(k, n - k) / (n / 2)) ** theta,
        lambda k, n: np.minimum(np.minimum(k, n - k), 1 + theta),
        lambda k, n: k * (n - k) / n,
        lambda k, n: k**theta,
        lambda k, n: np.minimum(k, n - k) + tilt * k,
    ]
    return family[rng.integers(len(family))]


def _submodular(rng: np.random.Generator, n: int, quadratic: bool) -> Callable[[Mask], float]:
    """A directed cut plus a concave function of a mass. Half the time a modular part makes F(S_r) ≠ 0."""
    arcs, mass = rng.random((n, n)) * (rng.random((n, n)) < 0.5) / n, rng.uniform(0.2, 1, n)
    modular = rng.uniform(0 if quadratic else -0.5, 0.5, n) * rng.integers(2)

    def F(mask: Mask) -> float:
        return float(mask @ arcs @ ~mask + np.sqrt(min(mass @ mask, mass @ ~mask)) + modular @ mask)

    return F
