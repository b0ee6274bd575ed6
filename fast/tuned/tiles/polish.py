"""The ties of `fast.ties`, read from the tiles."""

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.runtime.lanes import Index, bits, load, lowest_bit, splat
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.terms.ties import join, level
from qdsfm.fast.tuned.tiles.layout import Tiles
from qdsfm.fast.tuned.tiles.state import State
from qdsfm.model.arrays import Floats, Offsets


def polish(tiles: Tiles, state: State, tally: Floats) -> None:
    """Put the levelled x in the first of two columns of zeros."""
    parent = np.arange(len(tally), dtype=np.uint32)
    _join_sides(tiles, state.shift, parent, np.empty(WIDTH, dtype=np.int64))
    level(parent, state.point[:, 0], state.point[:, 1], tally)


@kernel
def _join_sides(tiles: Tiles, shift: Floats, parent: Index, group: Offsets) -> None:
    """`group` holds the last root seen in each lane. The lanes of a wide tile share the first entry."""
    for k in range(len(tiles.depth)):
        lanes = 0 if k < tiles.n_wide else WIDTH - 1
        for sign in (1.0, -1.0):
            for lane in range(WIDTH):
                group[lane] = -1
            for slot in range(tiles.start[k], tiles.start[k] + tiles.depth[k] * WIDTH, WIDTH):
                flowing = bits(splat(sign) * load(shift, slot) > splat(0.0))
                while flowing:
                    lane, flowing = lowest_bit(flowing), flowing & (flowing - 1)
                    i, known = tiles.vertex[slot + lane], group[lane & lanes]
                    if parent[i] != known:
                        group[lane & lanes] = join(parent, i, i if known < 0 else np.uint32(known))
