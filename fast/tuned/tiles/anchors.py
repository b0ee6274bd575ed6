"""Proximal anchors, which make the number of epochs nearly independent of how small W is.

A vertex whose hyperedges pull on it with a stiffness far above its W is thrown from one to the next by
the projections, and their flows even out only slowly. Such a vertex is given a mass M of about that
stiffness: the sweep solves the problem with the extra term (M − W)(x − anchor)², and the anchor follows x.
At rest x = anchor, and the extra term exerts no force. Always W x(y) = M x − (M − W) anchor.
"""

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.runtime.lanes import (
    Lanes,
    bits,
    gather_pairs,
    larger,
    load,
    load_pairs,
    root,
    scatter,
    smaller,
    splat,
    store,
    store_pairs,
    where,
)
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.terms.blocks import Batch
from qdsfm.fast.tuned.tiles.layout import Tiles
from qdsfm.fast.tuned.tiles.state import State, pairs_by_vertex
from qdsfm.model.arrays import Floats

# A vertex is anchored only if that multiplies its mass by more than this.
LEAST_GAIN = 2.0
# A pin counts as carrying at least this share of the flow, divided by the size of its hyperedge.
_LEAST_SHARE = 0.6


@helper
def unanchored(x: Lanes, mass: Lanes, W: Lanes, anchor: Lanes) -> Lanes:
    """x(y)."""
    return x + (mass - W) / W * (x - anchor)


def set_masses(batch: Batch, tiles: Tiles, state: State, strength: float) -> bool:
    """Give each vertex `strength` times its stiffness as mass, keeping y. Return whether any is anchored."""
    tally = pairs_by_vertex(tiles)
    _add_stiffness(batch, tiles, state, tally)
    return _change_masses(tiles, state, tally, strength)


@kernel
def _add_stiffness(batch: Batch, tiles: Tiles, state: State, tally: Floats) -> None:
    """tally[i, 0] += Σ_r w_r · (the share of hyperedge r's flow that passes through i)."""
    for k in range(len(tiles.depth)):
        r, w = tiles.edge[k * WIDTH], load(tiles.weight, k * WIDTH)
        least = splat(_LEAST_SHARE / (batch.indptr[r + 1] - batch.indptr[r]))
        per_flow = splat(1.0) / load(state.flow, k * WIDTH)
        for slot in range(tiles.start[k], tiles.start[k] + tiles.depth[k] * WIDTH, WIDTH):
            shift = load(state.shift, slot)
            size = larger(shift, splat(0.0) - shift) * gather_pairs(state.point, tiles.vertex, slot)[1]
            so_far = gather_pairs(tally, tiles.vertex, slot)[0]
            share = smaller(larger(size * per_flow, least), splat(1.0))
            scatter(tally, 0, tiles.vertex, slot, so_far + w * share)


@kernel
def _change_masses(tiles: Tiles, state: State, tally: Floats, strength: float) -> bool:
    """The stiffness in `tally` is replaced by the old mass over the new, which then scales the shifts."""
    anchored = False
    for i in range(0, len(state.W), WIDTH):
        (x, old), W, stiffness = load_pairs(state.point, i), load(state.W, i), load_pairs(tally, i)[0]
        # Even where x must travel far, a mass near the geometric mean of W and the stiffness is no hindrance.
        mass = larger(splat(strength) * stiffness, splat(0.5) * root(W * stiffness))
        mass = where(mass > splat(LEAST_GAIN) * W, mass, W)
        anchor, ratio = where(old > W, load(state.anchor, i), x), old / mass
        store_pairs(state.point, i, x + (ratio - splat(1.0)) * (x - anchor), mass)
        store_pairs(tally, i, ratio, ratio)
        if bits(mass > W):
            store(state.anchor, i, anchor)
            anchored = True
    for k in range(len(tiles.depth)):
        for slot in range(tiles.start[k], tiles.start[k] + tiles.depth[k] * WIDTH, WIDTH):
            factor = gather_pairs(tally, tiles.vertex, slot)[0]
            store(state.shift, slot, factor * load(state.shift, slot))
            store(state.last_shift, slot, factor * load(state.last_shift, slot))
    return anchored
