"""Hyperedges packed into tiles: stacks of 8-slot vectors, one pin a slot.

A *wide* tile is one hyperedge, lying across all the lanes. A *packed* tile is up to eight short ones,
one a lane, that share no vertex: projecting them at once is the same as projecting them in turn. Slots
with no pin point at spare vertices, whose x is NaN and so fails every comparison.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import Index, lowest_bit, prefetch
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.terms.blocks import Batch
from qdsfm.model.arrays import Floats, Offsets

# Hyperedges longer than this are always wide: a working set saves more on them than packing does.
LONGEST_PACKED = 48
# There are many spare vertices so that one tile does not wait on another's store to the same one.
SPARE = 128
# Tiles being filled at a time: one bit each in a vertex's mask.
_OPEN = 63
_CACHED_VERTICES = 60_000


class Tiles(NamedTuple):
    """Tile k owns the slots start[k]:start[k + 1], and uses the first depth[k] vectors of them."""

    n_wide: int  # the wide tiles come first
    first_spare: int  # the vertices, rounded up to whole vectors
    start: Offsets
    depth: Offsets
    edge: NDArray[np.int32]  # by lane: its hyperedge, or −1. A wide tile names its own in lane 0.
    weight: Floats  # by lane
    vertex: Index  # by slot
    place: Index  # by slot of a wide tile: where the pin stands in its hyperedge
    listed: NDArray[np.uint8]  # by place in a wide tile's hyperedge: a bit set if the pin has a slot


def tile(batch: Batch, n_vertices: int) -> Tiles:
    """Tiles for the hyperedges that have any effect. Wide ones start with an empty working set."""
    sizes = np.diff(batch.indptr)
    sizes[(batch.weights == 0) | (sizes < 2)] = 0
    rank = np.minimum(sizes, LONGEST_PACKED + 1).astype(np.uint8)
    by_size = np.argsort(rank, kind="stable")[len(sizes) - np.count_nonzero(sizes) :].astype(np.int32)
    n_short = len(by_size) - np.count_nonzero(rank > LONGEST_PACKED)
    short, wide = by_size[:n_short][::-1].copy(), by_size[n_short:]
    edge = np.full((0, WIDTH), -1, dtype=np.int32)
    if n_short:
        tile_of, lane_of = np.empty(n_short, dtype=np.int32), np.empty(n_short, dtype=np.int32)
        busy, members = np.zeros(n_vertices, dtype=np.int64), np.zeros((_OPEN, WIDTH + 2), dtype=np.int64)
        edge = np.full((_pack(batch, short, busy, members, tile_of, lane_of), WIDTH), -1, dtype=np.int32)
        edge[tile_of, lane_of] = short
        alone = edge[:, 1] < 0
        wide, edge = np.concatenate((wide, edge[alone, 0])), edge[~alone]
    depth = np.concatenate((-(-sizes[wide] // WIDTH), sizes[edge[:, 0]]))
    start = np.concatenate(([0], np.cumsum(depth * WIDTH)))
    edge = np.concatenate((np.full((len(wide), WIDTH), -1, dtype=np.int32), edge))
    edge[: len(wide), 0], depth[: len(wide)] = wide, 0
    vertex, place = (
        aligned(start[-1], np.uint32, zeroed=False),
        aligned(start[len(wide)], np.uint32, zeroed=False),
    )
    weight, listed = aligned(edge.size), np.zeros(len(place) // WIDTH, dtype=np.uint8)
    first_spare = -(-n_vertices // WIDTH) * WIDTH
    tiles = Tiles(len(wide), first_spare, start, depth, edge.ravel(), weight, vertex, place, listed)
    _fill(batch, tiles)
    return tiles


@helper
def spare_for(tiles: Tiles, k: int, lane: int) -> int:
    return tiles.first_spare + (k * WIDTH + lane) % SPARE


@helper
def edge_at(tiles: Tiles, k: int, lane: int) -> int:
    """The hyperedge that lies in a lane of tile k, or −1."""
    return int(tiles.edge[k * WIDTH + (0 if k < tiles.n_wide else lane)])


@helper
def prefetch_vertices(tiles: Tiles, pairs: Floats, k: int) -> None:
    """Start to fetch the rows that tile k points at, if there are too many to stay in the cache."""
    if tiles.first_spare > _CACHED_VERTICES and k < len(tiles.depth):
        for slot in range(tiles.start[k], tiles.start[k] + min(tiles.depth[k], 64) * WIDTH):
            prefetch(pairs, 2 * int(tiles.vertex[np.uint64(slot)]))


@kernel
def _pack(
    batch: Batch,
    edges: NDArray[np.int32],
    busy: Offsets,
    members: Offsets,
    tile_of: NDArray[np.int32],
    lane_of: NDArray[np.int32],
) -> int:
    """Put each hyperedge in the first open tile that has none of its vertices. Return the count of tiles.

    Bit j of busy[i] says that open tile j holds vertex i. members[j] is its hyperedges, count and number.
    """
    indptr, pins = batch.indptr, batch.pins
    n_tiles, oldest = 0, 0
    for e in range(len(edges)):
        r, taken = edges[e], -1 << _OPEN
        for pin in range(indptr[r], indptr[r + 1]):
            taken |= busy[pins[pin]]
        if taken == -1:
            j, oldest = oldest, (oldest + 1) % _OPEN
            _close(batch, busy, members, j)
        else:
            j = lowest_bit(~taken)
        lane = members[j, WIDTH]
        if lane == 0:
            members[j, WIDTH + 1], n_tiles = n_tiles, n_tiles + 1
        tile_of[e], lane_of[e] = members[j, WIDTH + 1], lane
        if lane == WIDTH - 1:
            _close(batch, busy, members, j)
        else:
            members[j, lane], members[j, WIDTH] = r, lane + 1
            for pin in range(indptr[r], indptr[r + 1]):
                busy[pins[pin]] |= 1 << j
    return n_tiles


@helper
def _close(batch: Batch, busy: Offsets, members: Offsets, j: int) -> None:
    for lane in range(members[j, WIDTH]):
        r = members[j, lane]
        for pin in range(batch.indptr[r], batch.indptr[r + 1]):
            busy[batch.pins[pin]] &= ~(1 << j)
    members[j, WIDTH] = 0


@kernel
def _fill(batch: Batch, tiles: Tiles) -> None:
    for k in range(len(tiles.depth)):
        for lane in range(WIDTH):
            r = edge_at(tiles, k, lane)
            tiles.weight[k * WIDTH + lane] = batch.weights[r] if r >= 0 else 1.0
            first, size = (batch.indptr[r], batch.indptr[r + 1] - batch.indptr[r]) if r >= 0 else (0, 0)
            for row in range(tiles.depth[k]):
                vertex = batch.pins[first + row] if row < size else spare_for(tiles, k, lane)
                tiles.vertex[tiles.start[k] + row * WIDTH + lane] = vertex
