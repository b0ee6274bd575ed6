"""Plateaus: a minimiser gives many vertices one value, and what tells them apart in x is only noise.

The certificate says how much noise there can be. Values that it cannot separate go by a second score.
"""

import numpy as np

from qdsfm._clustering.sweep import sweep_cut
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model.arrays import Floats, Mask

# The lead of a winner among exact zeros. Its square does not underflow.
_LEAST_LEAD = 1e-150


def certified_radius(gap: float | Floats, W: Floats) -> Floats:
    """The most that each x_i can be from the minimiser's, since ‖x − x*‖²_W ≤ gap."""
    return np.sqrt(gap / W)


def order_plateaus(x: Floats, radius: Floats, second: Floats) -> Floats:
    """Ranks from 0 that rise with x, and with `second` along each run of overlapping intervals x ± radius.

    So vertices that the exact minimiser ties always go by `second`. The smaller the gap, the fewer others do.
    """
    by_start = np.argsort(x - radius)
    starts, reach = (x - radius)[by_start], np.maximum.accumulate((x + radius)[by_start])
    plateau = np.zeros(len(x), dtype=np.intp)
    plateau[by_start[1:]] = np.cumsum(starts[1:] > reach[:-1])
    ranks = np.empty(len(x))
    ranks[np.lexsort((second, plateau))] = np.arange(len(x))
    return ranks


def cheeger_rule(H: Hypergraph, x: Floats, radius: Floats, second: Floats) -> Mask:
    """The positive class by Section 7's rule: the sweep cut of x, with its plateaus ordered."""
    return sweep_cut(H, order_plateaus(x, radius, second)).members


def settle_ties(x: Floats, radius: Floats, second: Floats) -> Floats:
    """Scores, a column a class, in which `second` picks the winner among the classes that may be highest.

    The winner is raised just above the row's highest score, and no other entry moves.
    """
    may_win = x + radius >= (x - radius).max(axis=1, keepdims=True)
    winners = np.where(may_win, second, -np.inf).argmax(axis=1)
    rows = np.flatnonzero(may_win.sum(axis=1) > 1)
    settled = x.copy()
    raised = x[rows].max(axis=1) + np.maximum(radius[rows, winners[rows]], _LEAST_LEAD)
    settled[rows, winners[rows]] = np.nextafter(raised, np.inf)
    return settled
