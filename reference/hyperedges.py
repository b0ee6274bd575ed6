"""Appendix G: the exact projection for a directed or undirected hyperedge, in O(n log n).

Projection (9), with W̃ = W⁻¹, is dual to  min_z ‖z − b‖²_W + w f(z)²  with b = ½W⁻¹a. The minimiser cuts the
head H down to a level γ and raises the tail T to a level δ. What leaves the head enters the tail:

    flow = Σ_{i∈H} W_i (b_i − γ)₊ = Σ_{j∈T} W_j (δ − b_j)₊

Algorithm 4 raises the flow until Δ_γ = w(γ − δ) − flow is 0. For a linear term w f(z), the projection
onto the base polytope, the flow stops at w/2 or where γ meets δ.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.model import Component, DirectedHyperedges, Hyperedges
from qdsfm.model.arrays import Floats
from qdsfm.reference.lovasz import head_and_tail
from qdsfm.reference.projection_problem import checked_point


def project_hyperedge(F: Component, a: ArrayLike, W: ArrayLike) -> tuple[Floats, float]:
    r"""The (y, φ) that minimises :math:`\|y - a\|^2_{W^{-1}} + \phi^2` over y ∈ φB.

    If F is linear, φ is held at 1.

    Parameters
    ----------
    F : Component
        An edge or a hyperedge, directed or not, from ``problem.component(r)``.
    a, W : array_like
        The point to project and the positive diagonal W, with an entry for each vertex of F's support.

    Returns
    -------
    y : ndarray
        An entry for each vertex of the support.
    phi : float
        φ.
    """
    if not isinstance(F.term, Hyperedges | DirectedHyperedges):
        raise ValueError(f"F is a component of a {type(F.term).__name__}: it must be a hyperedge")
    a, W = checked_point(F, a, W)
    b, y, flow = a / (2 * W), np.zeros(len(a)), 0.0
    w = float(F.term.weights[F.index])
    H, T = map(np.flatnonzero, head_and_tail(F))
    H, T = H[np.argsort(-b[H])], T[np.argsort(b[T])]  # Step 1
    # Step 3. f is a positive part, so that z = b is right if the head lies below the tail.
    if w > 0 and len(H) and len(T) and b[H[0]] > b[T[0]]:
        flow = _flow(b[H], W[H], b[T], W[T], w, F.quadratic)
        y[H] += 2 * _shares(b[H], W[H], flow)  # Step 12, as y = 2W(b − z)
        y[T] -= 2 * _shares(-b[T], W[T], flow)
    if not F.quadratic:
        return y, 1.0
    # φ = 2√w f(z), not the printed 2⟨y, z⟩ (docs/errata.md).
    return y, 2 * flow / F.scale if flow else 0.0


def _flow(b_H: Floats, W_H: Floats, b_T: Floats, W_T: Floats, w: float, quadratic: bool) -> float:
    """Algorithm 4, Steps 2 and 4-11, for a head sorted downward and a tail sorted upward."""
    heads, tails = [*b_H.tolist(), -math.inf], [*b_T.tolist(), math.inf]
    mass_H, mass_T = np.cumsum(W_H).tolist(), np.cumsum(W_T).tolist()
    i = j = 0  # S_H(γ) is the head up to place i, and S_T(δ) the tail up to place j.
    gamma, delta, flow = heads[0], tails[0], 0.0  # Step 2
    while True:  # Step 4
        w_H, w_T = mass_H[i], mass_T[j]  # Step 5
        gamma_1, delta_2 = heads[i + 1], tails[j + 1]
        delta_1 = delta + (gamma - gamma_1) * w_H / w_T  # Step 6
        gamma_2 = gamma - (delta_2 - delta) * w_T / w_H  # Step 7, its sign corrected (docs/errata.md)
        if delta_1 <= delta_2:  # Step 8
            gamma_k, delta_k, flow_k, i = gamma_1, delta_1, flow + (gamma - gamma_1) * w_H, i + 1
        else:
            gamma_k, delta_k, flow_k, j = gamma_2, delta_2, flow + (delta_2 - delta) * w_T, j + 1
        if gamma_k <= delta_k or flow_k >= w * (gamma_k - delta_k if quadratic else 0.5):  # Step 9
            break
        gamma, delta, flow = gamma_k, delta_k, flow_k  # Step 10
    if not quadratic:
        return float(min(w / 2, flow + (gamma - delta) * w_H * w_T / (w_H + w_T)))
    # Step 11 is an increment, not an assignment: γ falls by w_T·step, δ rises by w_H·step (docs/errata.md).
    step = (w * (gamma - delta) - flow) / (w_T * w_H + w * (w_T + w_H))
    return float(flow + w_H * w_T * step)


def _shares(b: Floats, W: Floats, flow: float) -> Floats:
    """W_i (b_i − γ)₊ at the level γ where they sum to `flow`, for b sorted downward.

    γ itself is never formed: b_i − γ would lose a flow that is small beside W_i b_i, and y its feasibility.
    """
    mass = np.cumsum(W)
    flow_at = np.concatenate(([0.0], np.cumsum(-np.diff(b) * mass[:-1])))  # the flow when γ = b_k
    k = int(np.searchsorted(flow_at[1:], flow, side="right"))
    return np.where(np.arange(len(b)) <= k, W * ((b - b[k]) + (flow - flow_at[k]) / mass[k]), 0.0)
