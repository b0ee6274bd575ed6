"""The exact projection for a concave function of cardinality, F(S) = g(|S|). It is not in the paper.

The proximal point z minimises ‖z − b‖²_W + 2t f(z), with t = w f(z)₊ for a quadratic term and t = w/2 for
a linear one. It is constant on pools of vertices, and given the pools both t and z have a closed form.
A projection first tries the pools of the component's last one, and searches for others only if they fail.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.certificate import compensated, share_of
from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.terms.blocks import EPS, Batch, Blocks, Order, Pins
from qdsfm.fast.terms.cardinality_pools import Pools, fits, fixed_point, new_pools, search
from qdsfm.fast.terms.oracle import Form
from qdsfm.fast.terms.sorting import ZERO, Places, Ranking, new_ranking, sort_down
from qdsfm.fast.terms.ties import join
from qdsfm.model.arrays import Floats, Offsets
from qdsfm.model.problem import Part

# The order of a component with more pins than this seldom stands still, so its last pools are not tried.
_STEADY = 64


class Cuts(NamedTuple):
    """g(k) of component r is `g[starts[r] + k]`. Its last projection is kept by rank of y, from the top."""

    starts: Offsets
    g: Floats
    places: Places
    pools: Places


class CardinalityBlocks(Blocks):
    measure_restores_feasibility = True

    def __init__(self, part: Part, y: Floats, phi: Floats, form: Form) -> None:
        super().__init__(part, y, phi)
        indptr = self.batch.indptr
        places = (np.arange(len(y)) - np.repeat(indptr[:-1], np.diff(indptr))).astype(np.uint32)
        self.cuts = Cuts(form.starts, form.values, places, places.copy())
        self._room, self._cost = self._new_room(), 4 * float(np.log2(self.largest + 1))

    def _new_room(self) -> tuple[Pools, Ranking]:
        return new_pools(self.largest), new_ranking(self.largest)

    def cost(self) -> float:
        return self._cost

    def project(self, order: Order, x: Floats, W: Floats, move: bool) -> None:
        room = self._room if move else self._new_room()
        _project(self.batch, self.cuts, self.y, self.phi, order, x, W, move, *room)

    def measure(self, x: Floats, W: Floats) -> tuple[float, float]:
        return _measure(self.batch, self.cuts, self.y, self.phi, x, W, self._room[1])

    def join_ties(self, parent: Pins) -> None:
        _join_pools(self.batch, self.cuts, self.phi, parent)


@kernel
def _join_pools(batch: Batch, cuts: Cuts, phi: Floats, parent: Pins) -> None:
    for r in range(len(phi)):
        first = batch.indptr[r]
        if phi[r] * batch.weights[r] > 0:
            for k in range(first + 1, batch.indptr[r + 1]):
                if cuts.pools[k] == cuts.pools[k - 1]:
                    join(parent, batch.pins[first + cuts.places[k]], batch.pins[first + cuts.places[k - 1]])


@kernel
def _project(
    batch: Batch,
    cuts: Cuts,
    y: Floats,
    phi: Floats,
    order: Order,
    x: Floats,
    W: Floats,
    move: bool,
    pools: Pools,
    ranking: Ranking,
) -> None:
    for r in order:
        first, last, w = batch.indptr[r], batch.indptr[r + 1], batch.weights[r]
        n, pins, own = last - first, batch.pins[first:last], y[first:last]
        if n == 0:
            continue
        places, pool_of = cuts.places[first:last], cuts.pools[first:last]
        # b is measured from one of its entries, so that a large common part costs no digits.
        g, origin = cuts.g[cuts.starts[r] : cuts.starts[r] + n + 1], x[pins[0]]
        total_W, total_Wb, p = 0.0, 0.0, pool_of[0]
        for k in range(n):
            place, joins, p = places[k], np.float64(pool_of[k] == p), pool_of[k]
            W_i = W[pins[place]]
            b = (x[pins[place]] - origin) + 0.5 * own[place] / W_i
            total_W, total_Wb = joins * total_W + W_i, joins * total_Wb + W_i * b
            ranking.place[k], pools.b[place], pools.W[place] = place, b, W_i
            pools.total_W[p], pools.total_Wb[p], pools.edge[p + 1] = total_W, total_Wb, k + 1

        t = fixed_point(pools, p + 1, g, w, origin) if batch.quadratic else w / 2
        if n > _STEADY or not fits(pools, pool_of, ranking, g, t):
            t = search(pools, pool_of, ranking, g, t, w if batch.quadratic else 0.0, origin)

        if batch.quadratic:
            phi[r] = 2 * t / np.sqrt(w) if t > 0 else 0.0
        for k in range(n):
            place, new = ranking.place[k], 2 * ranking.key[k] if t > 0 else 0.0
            if move:
                x[pins[place]] += 0.5 * (own[place] - new) / pools.W[place]
            places[k], own[place] = place, new


@helper
def _make_feasible(y: Floats, places: Places, g: Floats, T: float, ranking: Ranking) -> None:
    """Cap the sums of the k largest y at T g(k). Both are concave in k, so their minimum keeps y sorted."""
    for k in range(len(y)):
        ranking.place[k], ranking.key[k] = places[k], y[places[k]]
    sort_down(ranking, ZERO, len(y))
    flow, removed = 0.0, 0.0
    for k in range(len(y)):
        flow += ranking.key[k]
        excess = max(flow - T * g[k + 1], 0.0)
        y[ranking.place[k]] -= excess - removed
        removed = excess


@kernel
def _measure(
    batch: Batch, cuts: Cuts, y: Floats, phi: Floats, x: Floats, W: Floats, ranking: Ranking
) -> tuple[float, float]:
    """With y in T B, T f(x) − ⟨y, x⟩ sums the slack of (2) on each level set times the drop in x below it."""
    indptr, pins, weights, quadratic = batch
    objective, lost, fenchel_young = 0.0, 0.0, 0.0
    for r in range(len(weights)):
        first, last, w = indptr[r], indptr[r + 1], weights[r]
        n, own = last - first, y[first:last]
        if n == 0:
            continue
        g, T = cuts.g[cuts.starts[r] : cuts.starts[r] + n + 1], phi[r] * np.sqrt(w) if quadratic else w
        # Restoring feasibility leaves the rounding of the old y. So where it shrinks y, it is done again.
        before = np.inf
        while True:
            missing, total_W, size = T * g[n], 0.0, 0.0
            for k in range(n):
                missing, total_W, size = missing - own[k], total_W + W[pins[first + k]], size + abs(own[k])
            if not size < before / 2:
                break
            for k in range(n):
                own[k] += missing * (W[pins[first + k]] / total_W)
            _make_feasible(own, cuts.places[first:last], g, T, ranking)
            before = size

        for k in range(n):
            ranking.key[k] = x[pins[first + ranking.place[k]]]
        sort_down(ranking, ZERO, n)
        f = g[n] * ranking.key[n - 1]
        flow, parts, rest = 0.0, abs(f), 0.0
        for k in range(n - 1):
            flow, drop = flow + own[ranking.place[k]], ranking.key[k] - ranking.key[k + 1]
            (f, rest), parts = compensated(f, rest, g[k + 1] * drop), parts + abs(g[k + 1]) * drop
            fenchel_young += abs(T * g[k + 1] - flow) * drop
        fenchel_young += (
            2 * EPS * (max(T, 2 * w * f * quadratic) * parts + size * (ranking.key[0] - ranking.key[n - 1]))
        )
        value, miss = share_of(f + rest, w, phi[r], quadratic)
        (objective, lost), fenchel_young = compensated(objective, lost, value), fenchel_young + miss
    return objective + lost, fenchel_young
