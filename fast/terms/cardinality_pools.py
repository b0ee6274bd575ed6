"""The pools of a cardinality function's proximal point z: the sets of vertices on which it is constant.

Among the z that fall along a given order f is linear, so pooling adjacent violators finds the best one.
That z is the answer if its flows W(b − z) satisfy (2) within every pool. With equal W the order of b always
passes. Otherwise each pool is sorted by flow, which z still falls along, and pooled again, which
lowers the objective. An order that is far from right is replaced by that of the decomposition algorithm
(Fujishige, Submodular Functions and Optimization, 2005).

For fixed pools f(z) is linear in t, so Newton's method finds t.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper
from qdsfm.fast.terms.blocks import EPS
from qdsfm.fast.terms.sorting import ZERO, Places, Ranking, sort_down
from qdsfm.model.arrays import Floats, Offsets

# Newton's method takes a handful of steps. This bounds the bisections that guard it.
_MAX_STEPS = 100
# After this many repairs of an order it is cheaper to start again.
_REPAIRS = 8


class Pools(NamedTuple):
    """One component: b and W by place, then pool p, which covers the ranks from edge[p] to edge[p + 1]."""

    b: Floats
    W: Floats
    edge: Offsets
    total_W: Floats
    total_Wb: Floats  # Σ W b


def new_pools(size: int) -> Pools:
    return Pools(np.empty(size), np.empty(size), np.zeros(size + 1, np.int64), np.empty(size), np.empty(size))


@helper
def _pool(pools: Pools, place: Places, g: Floats, t: float) -> int:
    """Pool adjacent violators, and count the pools. One that gains c in g lies at (ΣWb − tc)/ΣW."""
    count = 0
    for k in range(len(g) - 1):
        start, total_W = k, pools.W[place[k]]
        total_Wb = total_W * pools.b[place[k]]
        while count > 0:
            above = pools.total_Wb[count - 1] - t * (g[start] - g[pools.edge[count - 1]])
            if above * total_W > (total_Wb - t * (g[k + 1] - g[start])) * pools.total_W[count - 1]:
                break
            count -= 1
            start, total_W, total_Wb = (
                pools.edge[count],
                total_W + pools.total_W[count],
                total_Wb + pools.total_Wb[count],
            )
        pools.edge[count], pools.total_W[count], pools.total_Wb[count] = start, total_W, total_Wb
        count += 1
    pools.edge[count] = len(g) - 1
    return count


@helper
def _flows(pools: Pools, ranking: Ranking, first: int, last: int, total: float) -> None:
    """Put one pool's W(b − z) in the keys. A last pass corrects their `total`, which a heavy pin blurs."""
    places, keys, total_W, total_Wb = ranking.place[first:last], ranking.key[first:last], 0.0, 0.0
    for k in range(len(keys)):
        total_W, total_Wb = total_W + pools.W[places[k]], total_Wb + pools.W[places[k]] * pools.b[places[k]]
    level, missing = (total_Wb - total) / total_W, total
    for k in range(len(keys)):
        keys[k] = pools.W[places[k]] * (pools.b[places[k]] - level)
        missing -= keys[k]
    for k in range(len(keys)):
        keys[k] += pools.W[places[k]] * (missing / total_W)


@helper
def _tightest(keys: Floats, first: int, last: int, g: Floats, t: float) -> int:
    """The rank at which a pool's sorted flows break (2) most, or `last` if they keep it."""
    flow, worst, split = 0.0, 0.0, last
    for k in range(first + 1, last):
        flow += keys[k - 1]
        excess = flow - t * (g[k] - g[first]) - 4 * EPS * abs(flow)
        if excess > worst:
            worst, split = excess, k
    return split


@helper
def _reorder(pools: Pools, count: int, ranking: Ranking, g: Floats, t: float, equal: bool) -> bool:
    """Give each pool its flows, in falling order. Return whether that shows one to break (2)."""
    broken = False
    for p in range(count):
        first, last = pools.edge[p], pools.edge[p + 1]
        _flows(pools, ranking, first, last, t * (g[last] - g[first]))
        if not equal and last - first > 1 and sort_down(ranking, first, last):
            broken |= _tightest(ranking.key, first, last, g, t) < last
    return broken


@helper
def _decompose(pools: Pools, ends: Places, ranking: Ranking, g: Floats, t: float) -> None:
    """Find the order afresh: pool everything, and split where (2) breaks. `ends` is room for a stack."""
    first, depth, ends[0] = ZERO, 0, len(g) - 1
    while depth >= 0:
        last = ZERO + ends[depth]
        _flows(pools, ranking, first, last, t * (g[last] - g[first]))
        sort_down(ranking, first, last)
        split = _tightest(ranking.key, first, last, g, t)
        if split < last:
            depth += 1
            ends[depth] = split
        else:
            first, depth = last, depth - 1


@helper
def fixed_point(pools: Pools, count: int, g: Floats, w: float, origin: float) -> float:
    """The t with t = w f(z)₊ if the pools stay as they are."""
    f_at_0, slope = g[-1] * origin, 0.0
    for p in range(count):
        gain = g[pools.edge[p + 1]] - g[pools.edge[p]]
        share = gain / pools.total_W[p]
        f_at_0, slope = f_at_0 + share * pools.total_Wb[p], slope + share * gain
    return max(w * f_at_0 / (1 + w * slope), 0.0)


@helper
def fits(pools: Pools, pool_of: Places, ranking: Ranking, g: Floats, t: float) -> bool:
    """Put W(b − z) in the keys, and say whether z is the answer. No branch here depends on the data.

    It is if the levels and the flows both fall, and the flows satisfy (2), tightly at the end of each pool.
    """
    flow, key, level, rise, error, size = 0.0, np.inf, np.inf, 0.0, 0.0, 0.0
    for k in range(len(pool_of)):
        p, place, key_above, level_above = pool_of[k], ranking.place[k], key, level
        start, end = np.uint64(pools.edge[p]), np.uint64(pools.edge[p + 1])
        level = (pools.total_Wb[p] - t * (g[end] - g[start])) / pools.total_W[p]
        key = pools.W[place] * (pools.b[place] - level)
        ranking.key[k], flow, size = key, flow + key, size + abs(key)
        excess = flow - t * g[k + 1]
        error = max(error, max(key - key_above, max(excess, -excess * (np.uint64(k + 1) == end))))
        rise = max(rise, level - level_above)
    return bool(rise <= 0 and error <= 8 * EPS * size)


@helper
def search(
    pools: Pools, pool_of: Places, ranking: Ranking, g: Floats, t: float, w: float, origin: float
) -> float:
    """Find the pools, and return t with the flows in the keys. The t given is a guess, or final if w is 0."""
    n, equal, cold = len(pool_of), True, True
    for k in range(n):
        ranking.key[k] = pools.b[ranking.place[k]]
        equal, cold = equal & (pools.W[k] == pools.W[0]), cold & (ranking.place[k] == k)
    if equal or cold:
        sort_down(ranking, ZERO, n)

    # The root stays between low and high. Since t = 0 may be the answer, low starts below it.
    low, high, count = -1.0, np.inf, 0
    for step in range(_MAX_STEPS + 1):
        for repairs in range(_MAX_STEPS):
            if repairs == _REPAIRS:
                _decompose(pools, pool_of, ranking, g, t)
            count = _pool(pools, ranking.place, g, t)
            if equal or not _reorder(pools, count, ranking, g, t, equal):
                break
        guess = fixed_point(pools, count, g, w, origin) if w > 0 else t
        low, high = (t, high) if guess > t else (low, t)
        if min(abs(guess - t), high - low) <= 8 * EPS * t or step == _MAX_STEPS:
            break
        t = guess if low < guess < high else (max(low, 0.0) + high) / 2

    if equal:
        _reorder(pools, count, ranking, g, t, equal)
    p = 0
    for k in range(n):
        p += k == pools.edge[p + 1]
        pool_of[k] = p
    return t
