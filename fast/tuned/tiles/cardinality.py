"""Small cardinality cuts, eight of one size at a time: `terms.cardinality_pools` with no branch a lane.

A pass finds the best z along the present order, sorts each pool by its flows, and takes a step of Newton's
method on t. Pooling adjacent violators would branch, so z_k is taken as the least, over i ≤ k, of the
largest mean of a run that starts at i. That is n²/2 operations.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.cardinality import CardinalityBlocks, Cuts
from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import Lanes, bits, larger, load, prefetch, smaller, splat, store, where
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.terms.blocks import Batch, Order
from qdsfm.fast.tuned.tiles.packing import LONGEST_PACKED, Components, pack, short_and_long
from qdsfm.model.arrays import Floats, Mask

# A projection ends once no order changes and t is right to this share, or else after _PASSES.
_CLOSE, _PASSES = 1e-12, 100

# A row of the room holds a vector of each of these for one rank. Sorting moves those before _POOL.
_KEY, _B, _M, _PLACE, _POOL, _ROW = range(0, 6 * WIDTH, WIDTH)


class Room(NamedTuple):
    rows: Floats
    lanes: Floats  # a vector each of the weight, t, and the origin of b


class CardinalityTiles:
    """`tiles` holds the small components of `blocks`, and `rest` the others."""

    def __init__(self, blocks: CardinalityBlocks, n_vertices: int) -> None:
        self.blocks, sizes = blocks, np.diff(blocks.batch.indptr)
        short, rest = short_and_long(blocks.batch, sizes)
        alike = np.split(short, np.flatnonzero(np.diff(sizes[short])) + 1)
        self.tiles = np.concatenate([pack(blocks.batch, same, n_vertices) for same in alike])
        self.rest, self.room = rest.astype(np.int64), Room(aligned(LONGEST_PACKED * _ROW), aligned(3 * WIDTH))

    def project(self, order: Order, x: Floats, M: Floats) -> None:
        blocks = self.blocks
        _project(blocks.batch, blocks.cuts, blocks.y, blocks.phi, self.tiles, order, x, M, self.room)


@helper
def _sort(rows: Floats, n: int, filled: int) -> Mask:
    """Put each pool in falling order of key, by insertion. Return the lanes in which anything moved."""
    moved = splat(0.0) > splat(0.0)
    for k in range(1, n):
        for at in range(k * _ROW, 0, -_ROW):
            up = at - _ROW
            swap = (load(rows, at + _KEY) > load(rows, up + _KEY)) & (
                load(rows, at + _POOL) <= load(rows, up + _POOL)
            )
            if not bits(swap) & filled:
                break
            moved = moved | swap
            for field in range(0, _POOL, WIDTH):
                one, other = load(rows, at + field), load(rows, up + field)
                store(rows, at + field, where(swap, other, one))
                store(rows, up + field, where(swap, one, other))
    return moved


@helper
def _regress(rows: Floats, g: Floats, t: Lanes) -> tuple[Lanes, Lanes]:
    """Set the pools, and the flows as keys. Return f(z), and how fast it falls as t grows."""
    n, zero, one = len(g) - 1, splat(0.0), splat(1.0)
    f = slope = gain = pool = zero
    above, pool_M = splat(np.inf), one
    for i in range(n):
        M, Mb, z = zero, zero, splat(-np.inf)
        for j in range(i, n):
            more = load(rows, j * _ROW + _M)
            M, Mb = M + more, Mb + more * load(rows, j * _ROW + _B)
            z = larger((Mb - t * splat(g[j + 1] - g[i])) / M, z)
        new, step, M = z < above, splat(g[i + 1] - g[i]), load(rows, i * _ROW + _M)
        slope, pool = where(new, slope + gain * gain / pool_M, slope), where(new, pool + one, pool)
        gain, pool_M = where(new, step, gain + step), where(new, M, pool_M + M)
        above = smaller(z, above)
        f += step * above
        store(rows, i * _ROW + _KEY, M * (load(rows, i * _ROW + _B) - above))
        store(rows, i * _ROW + _POOL, pool - one)
    return f, slope + gain * gain / pool_M


@helper
def _search(room: Room, g: Floats, quadratic: bool, filled: int) -> None:
    """Leave t in the room, and the flows in the keys. A pass that kept its order brackets the root."""
    (rows, lanes), n, zero = room, len(g) - 1, splat(0.0)
    w, root, low, high = load(lanes, 0), load(lanes, WIDTH), splat(-1.0), splat(np.inf)
    t = root
    for done in range(_PASSES):
        moved = _sort(rows, n, filled)
        if done:
            low, high = (
                where(moved, low, where(root > t, t, low)),
                where(moved, high, where(root < t, t, high)),
            )
            off = larger(root - t, t - root) > splat(_CLOSE) * t
            if not bits(off | moved) & filled or done + 1 == _PASSES:
                break
            astray = off & ((root <= low) | (root >= high)) & (high < splat(np.inf))
            root = where(astray, splat(0.5) * (larger(low, zero) + high), root)
            # After the first few passes, t waits for the order.
            root = where(moved, t, root) if done > 2 else root
        t = root
        f, slope = _regress(rows, g, t)
        if quadratic:
            f += splat(g[n]) * load(lanes, 2 * WIDTH)
            root = larger(w * (f + slope * t) / (splat(1.0) + w * slope), zero)
    store(lanes, WIDTH, t)


@helper
def _prefetch(
    batch: Batch, cuts: Cuts, y: Floats, phi: Floats, tiles: Components, soon: int, later: int
) -> None:
    """A tile's components lie far apart. Fetch the pins of one tile, and where those of the next begin."""
    for lane in range(WIDTH):
        first, r = batch.indptr[max(tiles[soon, lane], 0)], tiles[later, lane]
        prefetch(batch.indptr, r)
        prefetch(batch.weights, r)
        prefetch(phi, r)
        for pin in (first, first + WIDTH):
            prefetch(y, pin)
            prefetch(batch.pins, pin)
            prefetch(cuts.places, pin)
            prefetch(cuts.pools, pin)


@helper
def _at(rank: int, field: int, lane: int) -> np.uint64:
    return np.uint64(rank * _ROW + field + lane)


@kernel
def _project(
    batch: Batch,
    cuts: Cuts,
    y: Floats,
    phi: Floats,
    tiles: Components,
    order: Order,
    x: Floats,
    M: Floats,
    room: Room,
) -> None:
    (indptr, pins, weights, quadratic), (rows, lanes) = batch, room
    for turn in range(len(order)):
        k = order[turn]
        _prefetch(
            batch,
            cuts,
            y,
            phi,
            tiles,
            order[min(turn + 1, len(order) - 1)],
            order[min(turn + 2, len(order) - 1)],
        )
        n, count = indptr[tiles[k, 0] + 1] - indptr[tiles[k, 0]], 0
        g = cuts.g[cuts.starts[tiles[k, 0]] : cuts.starts[tiles[k, 0]] + n + 1]
        while count < WIDTH and tiles[k, count] >= 0:
            r = tiles[k, count]
            first, w = np.uint64(indptr[r]), weights[r]
            origin = x[pins[first]]
            for j in range(n):
                place = cuts.places[first + np.uint64(j)]
                i = pins[first + place]
                rows[_at(j, _KEY, count)], rows[_at(j, _B, count)] = y[first + place], x[i] - origin
                rows[_at(j, _M, count)], rows[_at(j, _PLACE, count)] = M[i], place
            t_r = 0.5 * (phi[r] * np.sqrt(w) if quadratic else w)
            lanes[count], lanes[WIDTH + count], lanes[2 * WIDTH + count], count = w, t_r, origin, count + 1

        # The first order is that of x + y/(2 · the least M), which is right if nothing has changed.
        least, filled = splat(np.inf), (1 << count) - 1
        for at in range(0, n * _ROW, _ROW):
            least = smaller(load(rows, at + _M), least)
        for at in range(0, n * _ROW, _ROW):
            flow, now = splat(0.5) * load(rows, at + _KEY), load(rows, at + _B)
            store(rows, at + _KEY, now + flow / least)
            store(rows, at + _B, now + flow / load(rows, at + _M))
            store(rows, at + _POOL, splat(0.0))
        _search(room, g, quadratic, filled)

        for lane in range(count):
            r, t_r = tiles[k, lane], lanes[WIDTH + lane]
            first = np.uint64(indptr[r])
            if quadratic:
                phi[r] = 2 * t_r / np.sqrt(weights[r])
            for j in range(n):
                place, rank = np.uint32(rows[_at(j, _PLACE, lane)]), first + np.uint64(j)
                new = 2 * rows[_at(j, _KEY, lane)] if t_r > 0 else 0.0
                x[pins[first + place]] += 0.5 * (y[first + place] - new) / rows[_at(j, _M, lane)]
                y[first + place], cuts.places[rank] = new, place
                cuts.pools[rank] = np.uint32(rows[_at(j, _POOL, lane)])
