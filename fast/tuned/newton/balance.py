"""The flow balance at the nodes of a network: along its arcs, and the gradient of its quadratic part."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Pins, add_pins
from qdsfm.fast.tuned.newton.groups import Groups
from qdsfm.fast.tuned.newton.network import Arcs, Laplacian, Network, RankOne
from qdsfm.model.arrays import Floats

# A multiplier of 0 counts as this much, so that the arcs that it scales keep their shares.
_LEAST_MULTIPLIER = 1e-150


def outflows(network: Network, groups: Groups, x: Floats) -> tuple[Floats, Floats]:
    """Put each arc between groups at a limit. Return each node's outflow and its violation.

    Fixed groups cannot merge. Where two of them break a constraint, it is counted in the violation of its
    ends: −1 for the one that has to fall, and 1 for the one that has to rise. The outflow includes the linear
    term, but not the scaled arcs, which act through their q.
    """
    arcs, (halves, entries, base) = network.arcs, network.scaled
    outflow, violation = network.linear.copy(), np.zeros(len(x))
    _saturate(arcs, groups.of, x, network.n_fixed, outflow, violation)
    if len(halves):
        network.rank_one.q[:] = base + np.bincount(entries, arcs.flow[halves], len(base))
        plain, outflow = arcs.flow.copy(), network.linear.copy()
        plain[halves] = 0.0
        add_pins(arcs.ends, plain, outflow)
    return outflow, violation


def subtract_gradient(network: Network, x: Floats, excess: Floats) -> tuple[float, Floats]:
    """Take half the quadratic part's gradient from `excess`. Return that part, and the rank-one terms' t."""
    t = np.empty(len(network.rank_one.weights))
    return _quadratic_part(network.laplacian, network.rank_one, x, excess, t[:0], t), t


def quadratic_flows(network: Network, x: Floats) -> tuple[Floats, Floats]:
    """The flow in each edge, and the multiplier t of each rank-one term."""
    flows = np.empty(len(network.laplacian.weights)), np.empty(len(network.rank_one.weights))
    _quadratic_part(network.laplacian, network.rank_one, x, x[:0], *flows)
    return flows


@contextmanager
def capacities_scaled_by(network: Network, t: Floats) -> Iterator[None]:
    """Turn the shares on scaled arcs into flows, and then back. A full arc stays exactly full."""
    (_, flow, limit), (halves, entries, _) = network.arcs, network.scaled
    shares, t = limit[halves], np.repeat(t.clip(_LEAST_MULTIPLIER), np.diff(network.rank_one.indptr))[entries]
    flow[halves] *= t
    limit[halves] *= t
    yield
    full = np.flatnonzero(flow[halves] >= limit[halves])
    flow[halves], limit[halves] = flow[halves] / t, shares
    flow[halves[full]], flow[halves[full] ^ 1] = shares[full], -shares[full]


@kernel
def _saturate(arcs: Arcs, group: Pins, x: Floats, n_fixed: int, outflow: Floats, violation: Floats) -> None:
    ends, flow, limit = arcs
    for e in range(0, len(ends), 2):
        i, j = ends[e], ends[e + 1]
        inside = (flow[e] < limit[e]) & (flow[e + 1] < limit[e + 1])
        if (group[i] != group[j]) & (inside | (max(group[i], group[j]) < n_fixed)):
            down = e if x[i] > x[j] else e + 1
            if limit[down] == np.inf:
                if max(group[i], group[j]) < n_fixed:
                    violation[ends[down]] -= 1
                    violation[ends[down ^ 1]] += 1
                down ^= 1
            flow[down], flow[down ^ 1] = limit[down], -limit[down]
        outflow[i] += flow[e]
        outflow[j] -= flow[e]


@kernel
def _quadratic_part(
    laplacian: Laplacian,
    rank_one: RankOne,
    x: Floats,
    excess: Floats,
    edge_flows: Floats,
    multipliers: Floats,
) -> float:
    """Either `excess` or `edge_flows` is empty, and the other is written."""
    energy = 0.0
    for e in range(len(laplacian.weights)):
        i, j = laplacian.ends[2 * e], laplacian.ends[2 * e + 1]
        t = laplacian.weights[e] * (x[i] - x[j])
        energy += t * (x[i] - x[j])
        if len(excess):
            excess[i], excess[j] = excess[i] - t, excess[j] + t
        else:
            edge_flows[e] = t
    for r in range(len(rank_one.weights)):
        f = 0.0
        for k in range(rank_one.indptr[r], rank_one.indptr[r + 1]):
            f += rank_one.q[k] * x[rank_one.nodes[k]]
        multipliers[r] = t = rank_one.weights[r] * f
        if len(excess):
            for k in range(rank_one.indptr[r], rank_one.indptr[r + 1]):
                excess[rank_one.nodes[k]] -= t * rank_one.q[k]
        energy += t * f
    return energy
