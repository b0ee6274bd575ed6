"""Section 2: the Lovász extension (1), the base polytope (2), its cone, and incidence.

Vectors here have one entry for each vertex of the component's support, in the support's order.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.model import CardinalityCuts, Component, DirectedHyperedges, Hyperedges
from qdsfm.model.arrays import Floats, Mask, floats

_LARGEST_ENUMERATION = 20


def extension(F: Component, x: ArrayLike) -> float:
    """f(x), by equation (1).

    Parameters
    ----------
    F : Component
        From ``problem.component(r)``.
    x : array_like
        An entry for each vertex of F's support.

    Returns
    -------
    float
        The Lovász extension at x, with F's weight folded in.
    """
    x = floats(x, "x", len(F.support))
    order = np.argsort(-x, kind="stable")
    return math.fsum(F.chain(order)[1:] * -np.diff(x[order], append=0.0))


def greedy(F: Component, x: ArrayLike) -> Floats:
    """A vertex q of B that maximises ⟨q, x⟩, so that ⟨q, x⟩ = f(x): F's gains as x is read downward.

    Parameters
    ----------
    F : Component
        From ``problem.component(r)``.
    x : array_like
        An entry for each vertex of F's support.

    Returns
    -------
    ndarray
        q, with an entry for each vertex of the support.
    """
    x = floats(x, "x", len(F.support))
    order = np.argsort(-x, kind="stable")
    q = np.empty(len(x))
    q[order] = np.diff(F.chain(order))
    return q


def imbalance(F: Component, y: Floats, phi: float) -> float:
    """φF(S_r) − y(S_r), which is 0 in the cone but for rounding."""
    return math.fsum([phi * F.F(np.ones(len(y), dtype=np.bool_)), *-y])


def in_base_polytope(F: Component, y: ArrayLike, tol: float = 1e-9) -> bool:
    """Whether y ∈ B, by (2), to within `tol` of ‖y‖₁ and F's values.

    Parameters
    ----------
    F : Component
        From ``problem.component(r)``.
    y : array_like
        An entry for each vertex of F's support.
    tol : float, default 1e-9
        The relative slack that each constraint is allowed.

    Returns
    -------
    bool
    """
    return in_cone(F, y, 1.0, tol)


def in_cone(F: Component, y: ArrayLike, phi: float, tol: float = 1e-9) -> bool:
    """Whether (y, φ) ∈ C, that is φ ≥ 0 and y ∈ φB, to within `tol` of ‖y‖₁ and φF's values.

    Parameters
    ----------
    F : Component
        From ``problem.component(r)``.
    y : array_like
        An entry for each vertex of F's support.
    phi : float
        The scale φ.
    tol : float, default 1e-9
        The relative slack that each constraint is allowed.

    Returns
    -------
    bool
    """
    y = floats(y, "y", len(F.support))
    chain = phi * F.chain(np.arange(len(y)))
    slack = tol * (np.abs(y).sum() + np.abs(chain).max())
    if not (phi >= 0 and abs(y.sum() - chain[-1]) <= slack):
        return False
    return all(y[S].sum() <= phi * F.F(S) + slack for S in _tightest_sets(F, y))


def incident(F: Component) -> Mask:
    """The places i of the support with F(S) ≠ F(S ∪ {i}) for some S.

    By submodularity every gain of i lies between its gain on ∅ and its gain on all the rest.

    Parameters
    ----------
    F : Component
        From ``problem.component(r)``.

    Returns
    -------
    ndarray of bool
        A mask over the support.
    """
    n = len(F.support)
    whole = F.F(np.ones(n, dtype=np.bool_))
    singletons = (np.arange(n) == i for i in range(n))
    return np.array([F.F(i) != 0 or F.F(~i) != whole for i in singletons], dtype=np.bool_)


def largest_value(F: Component) -> float:
    """max_S F(S)."""
    n = len(F.support)
    if isinstance(F.term, Hyperedges | CardinalityCuts):
        return float(F.chain(np.arange(n)).max())
    if isinstance(F.term, DirectedHyperedges):
        return max((F.F(np.arange(n) == i) for i in range(n)), default=0.0)
    return max(map(F.F, _subsets(n)))


def head_and_tail(F: Component) -> tuple[Mask, Mask]:
    """The sets H and T of Table 1. Both are the whole support of an undirected hyperedge."""
    if isinstance(F.term, DirectedHyperedges):
        pins = F.term.pins(F.index)
        return F.term.is_source[pins], F.term.is_target[pins]
    whole = np.ones(len(F.support), dtype=np.bool_)
    return whole, whole


def _tightest_sets(F: Component, y: Floats) -> Iterator[Mask]:
    """Sets among which y(S) − φF(S) is greatest, whatever φ ≥ 0."""
    if isinstance(F.term, Hyperedges | CardinalityCuts):
        rank = np.argsort(np.argsort(-y))
        yield from (rank < k for k in range(len(y) + 1))
    elif isinstance(F.term, DirectedHyperedges):
        H, T = head_and_tail(F)
        yield from (y > 0, (y > 0) & ~H, (y > 0) | T)
    else:
        yield from _subsets(len(y))


def _subsets(n: int) -> Iterator[Mask]:
    if n > _LARGEST_ENUMERATION:
        raise ValueError(
            f"this tries every subset of a general function's support, which has {n} vertices: "
            f"the limit is {_LARGEST_ENUMERATION}"
        )
    return (np.array(bits, dtype=np.bool_) for bits in product((False, True), repeat=n))
