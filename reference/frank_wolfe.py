"""Appendix E: the conic Frank-Wolfe method, and the ordinary one for a base polytope.

Each step takes the best nonnegative combination of the iterate and the oracle's point, or for a polytope
the best convex one, so every iterate is feasible. The error falls as 1/k (Theorem E.1).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qdsfm.model.arrays import Floats
from qdsfm.reference.projection_problem import ProjectionProblem


def frank_wolfe_iterates(
    p: ProjectionProblem, delta: float = 0.0, start: tuple[Floats, float] | None = None
) -> Iterator[Iterate]:
    """The iterates k = 0, 1, ... until Δ ≤ δ, which may be never. `start` is any feasible (y, φ).

    Parameters
    ----------
    p : ProjectionProblem
        The projection to find.
    delta : float, default 0
        The tolerance δ of Step 3.
    start : (ndarray, float), optional
        The default is 0 for a cone, and the oracle's point for a polytope.

    Yields
    ------
    Iterate
        The point `y`, its `phi`, and the `Delta` that Step 3 tests.
    """
    if start is None:
        start = (np.zeros(len(p.a)), 0.0) if p.conic else (p.oracle(p.W_tilde * p.a), 1.0)
    y, phi = start
    if p.conic:  # Step 3 is a test of optimality only at a point that is the best on its own ray.
        multiple = p.best_multiple(y, phi)
        y, phi = multiple * y, multiple * phi
    while True:  # Step 1
        q, Delta = p.steepest(y, phi)  # Step 2
        yield Iterate(y, phi, Delta)
        if Delta <= delta:  # Step 3
            return
        if p.conic:
            gamma_1, gamma_2 = _best_combination(p, y, phi, q, Delta)  # Step 4
            # Steps 4 and 5 print γ₁φ + γ₂φ, which never leaves φ = 0 (docs/errata.md).
            y, phi = gamma_1 * y + gamma_2 * q, gamma_1 * phi + gamma_2  # Step 5
        else:
            y = y + Delta / max(p.inner(q - y, q - y), Delta) * (q - y)


class Iterate(NamedTuple):
    """A feasible (y, φ), with the Δ(y) that Step 3 tests."""

    y: Floats
    phi: float
    Delta: float


def _best_combination(
    p: ProjectionProblem, y: Floats, phi: float, q: Floats, Delta: float
) -> tuple[float, float]:
    """The γ₁, γ₂ ≥ 0 that minimise h(γ₁y + γ₂q, γ₁φ + γ₂), given that (y, φ) is the best on its ray.

    h falls at the rate 2Δ along the part of (q, 1) that is orthogonal to (y, φ). If its minimum on that
    line has γ₁ < 0, the answer lies on the ray of (q, 1).
    """
    length = p.inner(y, y) + phi**2
    along = (p.inner(y, q) + phi) / length if length else 0.0
    across = p.inner(q - along * y, q - along * y) + (1 - along * phi) ** 2
    if along * Delta >= across:
        return 0.0, p.best_multiple(q, 1.0)
    return 1 - along * Delta / across, Delta / across
