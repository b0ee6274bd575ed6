"""The forces on the nodes of a network: the flows on its arcs, and the pulls of its springs and rows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Pins, add_pins
from qdsfm.fast.tuned.newton.groups import Groups
from qdsfm.fast.tuned.newton.network import Arcs, Network, Rows, Springs
from qdsfm.model.arrays import Floats

# A row at rest counts as pulling this much, so that the arcs geared to it still show which way they lean.
_LEAST_PULL = 1e-150


def outflows(network: Network, groups: Groups, x: Floats) -> tuple[Floats, Floats]:
    """Put each arc between groups at a limit. Return each node's load and flow out along arcs, and its urge.

    Fixed groups cannot merge. Where two of them break a constraint, it is counted in the urge of its ends:
    −1 for the one that has to fall, and 1 for the one that has to rise. Geared arcs act through their rows.
    """
    arcs, outflow, urge, (halves, entries, base) = (
        network.arcs,
        network.load.copy(),
        np.zeros(len(x)),
        network.geared,
    )
    _settle(arcs, groups.of, x, network.n_fixed, outflow, urge)
    if len(halves):
        network.rows.q[:] = base + np.bincount(entries, arcs.flow[halves], len(base))
        plain, outflow = arcs.flow.copy(), network.load.copy()
        plain[halves] = 0.0
        add_pins(arcs.ends, plain, outflow)
    return outflow, urge


def take_pulls(network: Network, x: Floats, excess: Floats) -> tuple[float, Floats]:
    """Take the pulls at x from `excess`. Return their energy, and the t of each row."""
    t = np.empty(len(network.rows.weights))
    return _pull(network.springs, network.rows, x, excess, t[:0], t), t


def pulls(network: Network, x: Floats) -> tuple[Floats, Floats]:
    """The flow in each spring, and the t of each row."""
    flows = np.empty(len(network.springs.weights)), np.empty(len(network.rows.weights))
    _pull(network.springs, network.rows, x, x[:0], *flows)
    return flows


@contextmanager
def in_gear(network: Network, t: Floats) -> Iterator[None]:
    """Turn the shares on geared arcs into flows, and then back. A full arc stays exactly full."""
    (_, flow, limit), (halves, entries, _) = network.arcs, network.geared
    shares, t = limit[halves], np.repeat(t.clip(_LEAST_PULL), np.diff(network.rows.indptr))[entries]
    flow[halves] *= t
    limit[halves] *= t
    yield
    full = np.flatnonzero(flow[halves] >= limit[halves])
    flow[halves], limit[halves] = flow[halves] / t, shares
    flow[halves[full]], flow[halves[full] ^ 1] = shares[full], -shares[full]


@kernel
def _settle(arcs: Arcs, group: Pins, x: Floats, n_fixed: int, outflow: Floats, urge: Floats) -> None:
    ends, flow, limit = arcs
    for e in range(0, len(ends), 2):
        i, j = ends[e], ends[e + 1]
        inside = (flow[e] < limit[e]) & (flow[e + 1] < limit[e + 1])
        if (group[i] != group[j]) & (inside | (max(group[i], group[j]) < n_fixed)):
            down = e if x[i] > x[j] else e + 1
            if limit[down] == np.inf:
                if max(group[i], group[j]) < n_fixed:
                    urge[ends[down]] -= 1
                    urge[ends[down ^ 1]] += 1
                down ^= 1
            flow[down], flow[down ^ 1] = limit[down], -limit[down]
        outflow[i] += flow[e]
        outflow[j] -= flow[e]


@kernel
def _pull(
    springs: Springs, rows: Rows, x: Floats, excess: Floats, on_springs: Floats, on_rows: Floats
) -> float:
    """Either `excess` or `on_springs` is empty, and the other is written."""
    energy = 0.0
    for e in range(len(springs.weights)):
        i, j = springs.ends[2 * e], springs.ends[2 * e + 1]
        t = springs.weights[e] * (x[i] - x[j])
        energy += t * (x[i] - x[j])
        if len(excess):
            excess[i], excess[j] = excess[i] - t, excess[j] + t
        else:
            on_springs[e] = t
    for r in range(len(rows.weights)):
        f = 0.0
        for k in range(rows.indptr[r], rows.indptr[r + 1]):
            f += rows.q[k] * x[rows.nodes[k]]
        on_rows[r] = t = rows.weights[r] * f
        for k in range(rows.indptr[r], rows.indptr[r + 1] if len(excess) else 0):
            excess[rows.nodes[k]] -= t * rows.q[k]
        energy += t * f
    return energy
