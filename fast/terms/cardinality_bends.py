"""The projection of a long cardinality cut whose g has few bends, such as the δ-linear one. It needs no sort.

Where g bends at k, and its gain drops from c to c′, f has c − c′ times the sum of the k largest z. That sum
is the least of k u + Σ (z_i − u)₊, so each bend has a level u. Given t, the level of a bend solves

    Σ_i clip(W_i (b_i − u), t c′, t c) = t (k c + (n − k) c′).

That is a continuous quadratic knapsack problem, for Newton's method within a bracket (Cominetti, Mascarenhas
and Silva, Math. Prog. Comp. 6, 2014). Levels must fall from bend to bend, so adjacent violators are pooled,
and a pool of bends has the same equation with the gains at its two ends. Newton's method then finds t.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper
from qdsfm.fast.runtime.lanes import Lanes, first, larger, load, smaller, splat, store, sum_across, where
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.terms.blocks import EPS
from qdsfm.model.arrays import Floats, Offsets

# A component is long above this many pins, and its bends are few up to this many.
LONG, FEW = 48, 6
# Newton's method takes a handful of steps. This bounds the bisections that guard it.
_MAX_STEPS = 200


class Bends(NamedTuple):
    """Room for one component. The arrays by pin are padded to whole vectors, with b = W = 0."""

    rank: Offsets  # g is linear from rank[j] to rank[j + 1]
    gain: Floats  # its slope there
    begins: Offsets  # by pool of bends: the first of them
    fine: Floats  # by pool of bends: the part of its level that is below rounding
    b: Floats
    W: Floats
    flow: Floats
    pool: Floats  # by pin: the pool of bends at whose level it lies, or −1


def new_bends(size: int) -> Bends:
    rank, begins = np.zeros((2, FEW + 2), np.int64)
    return Bends(rank, np.zeros(FEW + 1), begins, np.zeros(FEW), *np.zeros((4, size + WIDTH)))


@helper
def find_bends(g: Floats, bends: Bends) -> int:
    """Set the ranks and the gains. Return the number of bends, or 0 if there are more than a few."""
    n, count, gain = len(g) - 1, 0, g[1] - g[0]
    for k in range(1, n):
        if gain - (g[k + 1] - g[k]) > 4 * EPS * (abs(g[k]) + abs(gain)):
            if count == FEW:
                return 0
            count, gain = count + 1, g[k + 1] - g[k]
            bends.rank[count] = k
    bends.rank[count + 1] = n
    for j in range(count + 1):
        bends.gain[j] = (g[bends.rank[j + 1]] - g[bends.rank[j]]) / (bends.rank[j + 1] - bends.rank[j])
    return count


@helper
def _total(values: Lanes) -> float:
    return first(sum_across(values))


@helper
def _level(
    bends: Bends, n: int, least: float, most: float, goal: float, u: float, span: float
) -> tuple[float, float]:
    """The u at which Σ clip(W (b − u), least, most) = goal, from a guess. It comes as a sum of two parts."""
    low, high, fine, zero = -np.inf, np.inf, 0.0, splat(0.0)
    goal += (-n % WIDTH) * min(max(0.0, least), most)
    for _ in range(_MAX_STEPS):
        total = slope = size = zero
        for i in range(0, n, WIDTH):
            W = load(bends.W, i)
            flow = W * (load(bends.b, i) - splat(u))
            slope += where((flow >= splat(least)) & (flow <= splat(most)), W, zero)
            flow = smaller(larger(flow, splat(least)), splat(most))
            total, size = total + flow, size + larger(flow, zero - flow)
        miss, free_W = _total(total) - goal, _total(slope)
        fine = miss / free_W if free_W > 0 else 0.0
        if abs(miss) <= (8 + n / 64) * EPS * _total(size) or (free_W > 0 and u + fine == u):
            break
        low, high = (u, high) if miss > 0 else (low, u)
        guess = u + min(max(fine, -span), span)
        if not low < guess < high:
            guess, span = (low + high) / 2 if high - low < np.inf else u + np.copysign(span, miss), 2 * span
        if not low < guess < high:
            break
        u, fine = guess, 0.0
    return u, fine


@helper
def _flows(bends: Bends, count: int, g: Floats, t: float, levels: Floats, span: float) -> tuple[float, float]:
    """Set the levels, the flows and the pools for this t. Return f(z), and how fast it falls as t grows."""
    n, (rank, gain, begins, fine, b, W, flows, pool), pools = len(g) - 1, bends, 0
    for last in range(count):
        bend = last
        while True:
            upper, lower = rank[bend + 1], rank[last + 1]
            goal = upper * gain[bend] + (g[lower] - g[upper]) + (n - lower) * gain[last + 1]
            u, fine[pools] = _level(
                bends, n, t * gain[last + 1], t * gain[bend], t * goal, levels[last], span
            )
            levels[bend : last + 1] = u
            if not pools or levels[bend - 1] > u:
                break
            pools -= 1
            bend = begins[pools]
        begins[pools], begins[pools + 1], pools = bend, last + 1, pools + 1

    zero, slope = splat(0.0), 0.0
    flows[: n + WIDTH], pool[: n + WIDTH] = t * gain[0], -1.0
    for p in range(pools):
        most, least, free_W, free_flow = (
            splat(t * gain[begins[p]]),
            splat(t * gain[begins[p + 1]]),
            zero,
            zero,
        )
        for i in range(0, n, WIDTH):
            flow = load(W, i) * ((load(b, i) - splat(levels[begins[p]])) - splat(fine[p]))
            free = (flow > least) & (flow < most)
            store(flows, i, where(flow < most, larger(flow, least), load(flows, i)))
            store(pool, i, where(free, splat(float(p)), load(pool, i)))
            free_W, free_flow = free_W + where(free, load(W, i), zero), free_flow + where(free, flow, zero)
        slope += (_total(free_flow) / t) ** 2 / _total(free_W) if _total(free_W) > 0 else 0.0
    f = alone = zero
    for i in range(0, n, WIDTH):
        share = load(flows, i) * splat(1 / t)
        move = where(load(W, i) > zero, share / load(W, i), zero)
        f += share * (load(b, i) - splat(t) * move)
        alone += where(load(pool, i) < zero, share * move, zero)
    return _total(f), slope + _total(alone)


@helper
def search_levels(
    bends: Bends, count: int, g: Floats, t: float, w: float, levels: Floats, span: float
) -> float:
    """Leave the flows and the pools in `bends`, and return t. The t > 0 given is a guess, or final if w is 0.

    `levels` has a guess for each bend, and gets its level. `span` is the range of b, and above 0.
    """
    low, high = 0.0, np.inf
    for step in range(_MAX_STEPS + 1):
        f, slope = _flows(bends, count, g, t, levels, span)
        guess = w * (f + slope * t) / (1 + w * slope) if w > 0 else t
        low, high = (t, high) if guess > t else (low, t)
        if min(abs(guess - t), high - low) <= 1e-13 * t or step == _MAX_STEPS:
            break
        t = guess if low < guess < high else np.sqrt(low * high) if low > 0 else high / 4
    return t
