"""The reduction of terms that are not cuts. It starts from the present order of each component's vertices.

Along an order f is linear: ⟨q, x⟩ for the greedy vertex q. That is a rank-one term, or else a linear one.

A general F is held to its order by a chain of arcs, and the sweeps find the next order. A cardinality cut
need not be. Where g has a kink of size d at k, f has d times the sum of the k largest x, which is the least
of k u + Σ (x_i − u)₊. So each kink is a node u with an arc from each pin, of limit d t. That is exact. To
keep the arcs few, a pin of a large term reaches only the kinks near its rank, and may not pass the next.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.projections import oracle_for
from qdsfm.fast.terms.blocks import Pins
from qdsfm.fast.tuned.newton.network import NEAR, Builder, Reader
from qdsfm.model import CardinalityCuts, Dual, SetFunction, Term
from qdsfm.model.arrays import Floats, Offsets
from qdsfm.model.problem import Part

# A pin reaches at least this many kinks each way, and more while its term has under _ARCS arcs.
_REACH, _ARCS = 2, 200_000


class _Ranks(NamedTuple):
    """The pins of each component from the top, and by component t, which is half the scale of y."""

    pins: Offsets
    owner: Offsets
    nodes: Pins
    x: Floats
    flow: Floats
    q: Floats
    t: Floats


class _Links(NamedTuple):
    """Arcs between entries: the ranks, and after them the nodes that were added for them."""

    tails: Offsets
    heads: Offsets
    flow: Floats


def reduce_by_rank(builder: Builder, part: Part, start: Dual) -> list[Reader]:
    term, w = part.term, part.term.weights
    if not len(term.indices):
        return []
    owner, x = np.repeat(np.arange(len(w)), np.diff(term.indptr)), builder.x[term.indices]
    pins, t = np.lexsort((-start.y, -x, owner)), (start.phi * np.sqrt(w) if part.quadratic else w) / 2
    if isinstance(term, SetFunction) and term.table is not None:
        pins = _tightest_order(t[0] * term.table, start.y / 2, x)
    q = _gains(part, pins) * (w > 0)[owner]
    ranks = _Ranks(pins, owner, builder.node_of(term.indices[pins]), x[pins], start.y[pins] / 2, q, t)
    if isinstance(term, CardinalityCuts):
        kinks, constraints, shares, limits, base = _kinks(ranks)
    else:
        kinks, constraints, limits, base = owner[:0], _chain(ranks, term), q[:0], q
        shares = _Links(kinks, kinks, limits)
    nodes = np.concatenate((ranks.nodes, builder.nodes((ranks.x[kinks] + ranks.x[kinks + 1]) / 2)))
    owner = np.concatenate((owner, owner[kinks]))
    constrained = builder.arcs(nodes[constraints.tails], nodes[constraints.heads], constraints.flow)
    unit = 1.0 if part.quadratic else t[owner[shares.tails]]
    shared = builder.arcs(nodes[shares.tails], nodes[shares.heads], unit * shares.flow, 0.0, unit * limits)
    if part.quadratic:
        if not term.shift_invariant:
            # f₊² is the least of (f + s)² over s ≥ 0. That constraint's flow is t, and exactly 0 if f < 0.
            slacks = builder.nodes(-np.bincount(ranks.owner, q * ranks.x, len(w)).clip(max=0))
            floor = builder.arcs(builder.fixed_at(np.zeros(len(w))), slacks, t)
            nodes, owner = np.concatenate((nodes, slacks)), np.concatenate((owner, np.arange(len(w))))
            base = np.concatenate((base, np.ones(len(w))))
        order = np.argsort(owner, kind="stable")
        ends = np.argsort(order)[np.column_stack((shares.tails, shares.heads)).ravel()]
        place = builder.rank_one(
            np.bincount(owner, minlength=len(w)), nodes[order], base[order], w, shared, ends
        )
    else:
        builder.linear(nodes, t[owner] * base)

    def read(arcs: Floats, laplacian: Floats, rank_one: Floats, out: Dual) -> None:
        now, count = t, len(owner)
        if part.quadratic:
            now = rank_one[place].clip(0) if term.shift_invariant else arcs[floor]
        through = np.bincount(shares.tails, arcs[shared], count)
        net = now[owner] * (base + through) if part.quadratic else now[owner] * base + through
        net += np.bincount(constraints.tails, arcs[constrained], count) - np.bincount(
            constraints.heads, arcs[constrained], count
        )
        out.y[pins] = 2 * net[: len(pins)]
        if part.quadratic:
            np.divide(2 * now, np.sqrt(w), out=out.phi, where=w > 0)

    return [read]


def _tightest_order(table: Floats, flow: Floats, x: Floats) -> Offsets:
    """The order through the tight level sets of x, and then the sets that break (2) most or keep it least."""
    n = len(flow)
    inside = np.arange(len(table)) >> np.arange(n)[:, None] & 1
    slack = table - (flow[:, None] * inside).sum(axis=0)
    levels = ((x >= x[:, None]) << np.arange(n)).sum(axis=1)
    slack[levels[slack[levels] <= NEAR * np.abs(flow).sum()]] = -np.inf
    left = np.argsort(slack, kind="stable")
    depth = np.zeros(n)
    while len(left):
        chosen, left = left[0], left[1:]
        depth, left = depth - inside[:, chosen], left[(left & chosen == left) | (left & chosen == chosen)]
    return np.argsort(depth)


def _gains(part: Part, pins: Offsets) -> Floats:
    """The greedy vertices, by rank."""
    term, indptr, gains = part.term, part.term.indptr, np.empty(len(pins))
    if isinstance(term, CardinalityCuts):
        for n in term.sizes:
            gains[indptr[:-1][np.diff(indptr) == n, None] + np.arange(n)] = np.diff(term.values(n))
        return gains
    oracle, heights = oracle_for(part), -np.argsort(pins).astype(np.float64)
    for r in range(len(term)):
        gains[term.pins(r)] = oracle.vertex(r, heights[term.pins(r)])[0]
    return gains[pins]


def _chain(ranks: _Ranks, term: Term) -> _Links:
    """From each rank to the one above flows the slack of (2) on the set above."""
    slack = np.empty(len(ranks.q))
    for r in range(len(term)):
        greedy = ranks.t[r] * ranks.q[term.pins(r)]
        sums = np.cumsum(greedy - ranks.flow[term.pins(r)])
        slack[term.pins(r)] = sums * (sums > NEAR * np.abs(greedy).sum())
    above = np.flatnonzero((ranks.owner[1:] == ranks.owner[:-1]) & (term.weights[ranks.owner[1:]] > 0))
    return _Links(above + 1, above, slack[above])


def _kinks(ranks: _Ranks) -> tuple[Offsets, _Links, _Links, Floats, Floats]:
    """The rank above each kink, the order constraints, the arcs, their limits, and the rest of q."""
    q, owner, n = ranks.q, ranks.owner, len(ranks.q)
    drop = q[:-1] - q[1:]
    kinks = np.flatnonzero((owner[1:] == owner[:-1]) & (drop > 1e-12 * (np.abs(q[:-1]) + np.abs(q[1:]))))
    below, reach = np.searchsorted(kinks, np.arange(n)), max(_REACH, _ARCS // (2 * n))
    first, last = (np.searchsorted(owner[kinks], owner, side) for side in ("left", "right"))
    begin, end = np.maximum(first, below - reach), np.minimum(last, below + reach)
    capped, floored = np.flatnonzero(begin > first), np.flatnonzero(end < last)
    tails, heads = (
        np.concatenate((capped, n + end[floored])),
        np.concatenate((n + begin[capped] - 1, floored)),
    )
    constraints = _Links(tails, heads, np.zeros(len(tails)))

    pin = np.repeat(np.arange(n), end - begin)
    kink = np.arange(len(pin)) + (end - np.cumsum(end - begin))[pin]
    at = kinks[kink]
    greedy = drop[at] * (pin <= at)
    base: Floats = np.concatenate((q - np.bincount(pin, greedy, n), np.bincount(kink, greedy, len(kinks))))
    # A pin that is level with a kink fills its arcs from the lowest up, as far as its y goes.
    gain = np.divide(ranks.flow, ranks.t[owner], out=q.copy(), where=ranks.t[owner] > 0)
    level = (ranks.x[pin] == ranks.x[at]) & (ranks.x[pin] == ranks.x[at + 1])
    return (
        kinks,
        constraints,
        _Links(pin, n + kink, np.where(level, gain[pin] - q[at + 1], greedy)),
        drop[at],
        base,
    )
