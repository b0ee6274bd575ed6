"""Algorithm 2: the conic minimum-norm-point method, and Wolfe's method for a base polytope.

Both keep y = Σ λ_i q_i with λ > 0 over an active set S of points of B, so every iterate is feasible.
The MAJOR loop adds the oracle's point to S. The MINOR loop moves towards the minimiser of h over the span
of S, dropping each point whose coefficient reaches 0. Wolfe's method differs only in holding Σ λ_i at 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qdsfm.model.arrays import Floats
from qdsfm.reference.projection_problem import ProjectionProblem

# Appendix H.1 allows this many MAJOR loops for each vertex.
_LOOPS_A_VERTEX = 100


def mnp_iterates(p: ProjectionProblem, delta: float = 0.0, q_1: Floats | None = None) -> Iterator[Triple]:
    """The iterates k = 0, 1, ... from any q_1 in B. The last is the projection, to within δ or rounding.

    Parameters
    ----------
    p : ProjectionProblem
        The projection to find.
    delta : float, default 0
        The tolerance δ of Step 3.
    q_1 : ndarray, optional
        The first point of B. The default is the oracle's point for a.

    Yields
    ------
    Triple
        The point `y` and its `phi`, the active points as the rows of `S`, their coefficients `lam`, and
        whether the triple is `good`.
    """
    q_1 = p.oracle(p.W_tilde * p.a) if q_1 is None else q_1
    # The printed λ_1 can be negative. It is clamped at 0, which leaves S empty (docs/errata.md).
    lam_1 = p.best_multiple(q_1, 1.0) if p.conic else 1.0
    yield (now := _triple(lam_1 * q_1, q_1[None], np.array([lam_1]), good=True))
    for _ in range(_LOOPS_A_VERTEX * len(p.a)):  # Step 1
        q, Delta = p.steepest(now.y, now.phi)  # Step 2
        if Delta <= delta:  # Step 3
            return
        S, lam = np.vstack((now.S, q)), np.append(now.lam, 0.0)
        z, alpha, independent = _span_minimiser(p, S)  # Step 5
        if not independent or alpha[-1] <= 0:  # Δ > 0 rules both out, so this Δ was rounding error.
            return
        while (alpha < 0).any():  # Steps 4 and 6
            ratios = np.divide(lam, lam - alpha, out=np.full(len(lam), np.inf), where=alpha < 0)
            theta = ratios.min()  # Step 7
            lam = np.where(ratios == theta, 0.0, theta * alpha + (1 - theta) * lam)
            yield (now := _triple(lam @ S, S, lam, good=False))  # Step 8
            S, lam = now.S, now.lam
            z, alpha, _ = _span_minimiser(p, S)  # Step 5
        yield (now := _triple(z, S, alpha, good=True))  # Step 9


class Triple(NamedTuple):
    """(y, S, λ) of Appendix D, with S's points as rows. It is `good` if λ minimises h over S's span."""

    y: Floats
    S: Floats
    lam: Floats
    good: bool

    @property
    def phi(self) -> float:
        return float(self.lam.sum())


def _triple(y: Floats, S: Floats, lam: Floats, good: bool) -> Triple:
    return Triple(y, S[lam > 0], lam[lam > 0], good)


def _span_minimiser(p: ProjectionProblem, S: Floats) -> tuple[Floats, Floats, bool]:
    """Step 5: z = Σ α_i q_i and the α that minimises h(z, Σ α_i), and whether that α is the only one."""
    root = np.sqrt(p.W_tilde)
    if p.conic:
        lifted = np.vstack(((root * S).T, np.ones(len(S))))
        alpha, _, rank, _ = np.linalg.lstsq(lifted, np.append(root * p.a, 0.0))
        return alpha @ S, alpha, bool(rank == len(S))
    z, rest, sides = S[0], np.zeros(len(S) - 1), S[1:] - S[0]
    for _ in range(2):  # The second pass restores the digits of a z that is small beside B.
        move, _, rank, _ = np.linalg.lstsq((root * sides).T, root * (p.a - z))
        z, rest = z + move @ sides, rest + move
    return z, np.concatenate(([1 - rest.sum()], rest)), bool(rank == len(rest))
