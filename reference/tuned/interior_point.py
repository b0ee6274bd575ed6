"""Mehrotra's predictor-corrector method (SIAM J. Optim. 2, 1992) on the network, with dense matrices.

With B x the rise along each arc, the solution has B x = z ≥ 0, flows s ≥ 0, s z = 0, and no excess at any
node that can move. An iteration is Newton's step towards s z = μ.
"""

from collections.abc import Callable

import numpy as np

from qdsfm.model.arrays import Floats
from qdsfm.reference.tuned.network import Network

_ITERATIONS = 60
# It ends once Σ s z is this share of ‖x − a‖²_W. A step goes this share of the way to the boundary.
_CLOSE, _TO_BOUNDARY = 1e-12, 0.99
# This share of its diagonal is added to the matrix, which rounding would otherwise make singular near the
# end.
_SHIFT = 1e-15


def interior_point(network: Network, check_cancelled: Callable[[], None]) -> None:
    """Move the network's x and flows to its solution."""
    count, free = len(network.arcs), ~network.fixed
    B = np.zeros((count, len(network.x)))
    for e, arc in enumerate(network.arcs):
        B[e, [arc.tail, arc.head]] = -1.0, 1.0
    z = np.full(count, np.ptp(np.r_[network.x, network.a]) or 1.0)
    s = z * max(network.W.max(), network.w.max(initial=0.0))
    visited = []
    for _ in range(_ITERATIONS):
        check_cancelled()
        _set_flows(network, s)
        excess = network.excess()[free]
        visited.append((2 * s @ z + excess @ excess / network.problem.W.min(), network.x.copy(), s))
        if s @ z <= _CLOSE * (network.W @ (network.x - network.a) ** 2):
            break
        _, ds, dz = _direction(network, B, s, z, -s * z)  # 1. The predictor aims at μ = 0.
        step = _longest_step(s, ds, z, dz)
        mu = ((s + step * ds) @ (z + step * dz) / (s @ z)) ** 3 * (s @ z) / count  # 2. Its progress sets μ.
        dx, ds, dz = _direction(network, B, s, z, mu - s * z - ds * dz)  # 3. The corrector.
        step = _TO_BOUNDARY * _longest_step(s, ds, z, dz)
        network.x[free] += step * dx
        s, z = s + step * ds, z + step * dz
    # Rounding can spoil the last steps, so the point with the least estimate of the gap is kept.
    _, network.x, s = min(visited, key=lambda point: point[0])
    _set_flows(network, s)


def _set_flows(network: Network, flows: Floats) -> None:
    for arc, flow in zip(network.arcs, flows.tolist(), strict=True):
        arc.flow = flow


def _direction(network: Network, B: Floats, s: Floats, z: Floats, change: Floats) -> tuple[Floats, ...]:
    """The dx, ds and dz that clear the excess and B x − z, and change s z by this much, to first order."""
    free, miss = ~network.fixed, B @ network.x - z
    matrix = (network.hessian() + B.T * (s / z) @ B)[np.ix_(free, free)]
    rhs = (network.excess() + (change - s * miss) / z @ B)[free]
    scale = 1 / np.sqrt(np.diag(matrix))
    scaled = scale[:, None] * matrix * scale + _SHIFT * np.eye(len(rhs))
    dx = scale * np.linalg.solve(scaled, scale * rhs)
    dz = B[:, free] @ dx + miss
    ds = (change - s * dz) / z
    # s/z magnifies the rounding in dz. One step of iterative refinement keeps the nodes in balance.
    left = (network.excess() + ds @ B)[free] - network.hessian()[np.ix_(free, free)] @ dx
    more = scale * np.linalg.solve(scaled, scale * left)
    return dx + more, ds - s / z * (B[:, free] @ more), dz + B[:, free] @ more


def _longest_step(s: Floats, ds: Floats, z: Floats, dz: Floats) -> float:
    return 1 / max(1.0, float((-ds / s).max()), float((-dz / z).max()))
