"""What the flows on tiles show: which vertices are tied, and the curvature at each."""

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.runtime.lanes import (
    Index,
    bits,
    gather_pairs,
    larger,
    load,
    lowest_bit,
    scatter,
    smaller,
    splat,
    store,
)
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.terms.blocks import Batch
from qdsfm.fast.terms.ties import join
from qdsfm.fast.tuned.proximal import LEAST_SHARE
from qdsfm.fast.tuned.tiles.layout import State, Tiles
from qdsfm.model.arrays import Floats, Offsets


@kernel
def join_sides(tiles: Tiles, state: State, parent: Index, group: Offsets) -> None:
    """The pins that give flow lie at γ, and those that take it at δ. Below a linear term's limit, γ = δ.

    `group` holds the last root seen in each lane. The lanes of a wide tile share the first entry.
    """
    for k in range(len(tiles.depth)):
        lanes = 0 if k < tiles.n_wide else WIDTH - 1
        flat = bits(splat(2.0) * load(state.flow, k * WIDTH) < load(tiles.weight, k * WIDTH))
        for sign in (1.0, -1.0):
            for lane in range(WIDTH):
                if sign > 0 or tiles.quadratic or not flat >> lane & 1:
                    group[lane] = -1
            for slot in range(tiles.start[k], tiles.start[k] + tiles.depth[k] * WIDTH, WIDTH):
                flowing = bits(splat(sign) * load(state.shift, slot) > splat(0.0))
                while flowing:
                    lane, flowing = lowest_bit(flowing), flowing & (flowing - 1)
                    i, known = tiles.vertex[slot + lane], group[lane & lanes]
                    if parent[i] != known:
                        group[lane & lanes] = join(parent, i, i if known < 0 else np.uint32(known))


@kernel
def add_curvature(batch: Batch, tiles: Tiles, state: State, accumulator: Floats, scale: float) -> None:
    """accumulator[i, 0] += scale · Σ_r w_r · (the share of hyperedge r's flow that passes through i)."""
    for k in range(len(tiles.depth)):
        r, w = tiles.edge[k * WIDTH], splat(scale) * load(tiles.weight, k * WIDTH)
        least = splat(LEAST_SHARE / (batch.indptr[r + 1] - batch.indptr[r]))
        per_flow = splat(1.0) / load(state.flow, k * WIDTH)
        for slot in range(tiles.start[k], tiles.start[k] + tiles.depth[k] * WIDTH, WIDTH):
            shift = load(state.shift, slot)
            size = larger(shift, splat(0.0) - shift) * gather_pairs(state.point, tiles.vertex, slot)[1]
            so_far = gather_pairs(accumulator, tiles.vertex, slot)[0]
            share = smaller(larger(size * per_flow, least), splat(1.0))
            scatter(accumulator, 0, tiles.vertex, slot, so_far + w * share)


@kernel
def rescale(tiles: Tiles, state: State, accumulator: Floats) -> None:
    """Multiply each shift by its vertex's accumulator[:, 0]."""
    for k in range(len(tiles.depth)):
        for slot in range(tiles.start[k], tiles.start[k] + tiles.depth[k] * WIDTH, WIDTH):
            factor = gather_pairs(accumulator, tiles.vertex, slot)[0]
            store(state.shift, slot, factor * load(state.shift, slot))
            store(state.last_shift, slot, factor * load(state.last_shift, slot))
