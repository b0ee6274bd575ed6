"""The iterate of the tiled solver. Its x is centred: the W-mean of `a` is taken off."""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.tuned.tiles.layout import SPARE, Tiles
from qdsfm.model.arrays import Floats


class State(NamedTuple):
    """Arrays by vertex are padded to whole vectors, with vertices at 0 that are in no hyperedge."""

    point: Floats  # by vertex, and spares: (x, mass), side by side so that one load fetches both
    W: Floats  # by vertex. The mass is W, or more for an anchored vertex: see `anchors`.
    last_x: Floats  # by vertex: x(y) an epoch ago
    anchor: Floats  # by vertex
    pull: Floats  # by vertex: x − anchor, an epoch ago
    shift: Floats  # by slot: y / (2 mass), positive above γ and negative below δ
    last_shift: Floats  # by slot: the same, an epoch ago
    flow: Floats  # by lane: t = Σ y₊ / 2
    levels: Floats  # by wide tile: (γ, δ) of its last projection
    scratch: Floats  # two numbers for each slot of the largest tile


def pairs_by_vertex(tiles: Tiles) -> Floats:
    """Two columns that slots can point into: zeros, but for NaN in the first column of the spares."""
    pairs: Floats = aligned(2 * (tiles.first_spare + SPARE)).reshape(-1, 2)
    pairs[tiles.first_spare :, 0] = np.nan
    return pairs


def cold_state(tiles: Tiles, x: Floats, W: Floats) -> State:
    """The state with y = 0."""
    n, slots = len(x), int(tiles.start[-1])
    point = pairs_by_vertex(tiles)
    point[:n, 0], point[:n, 1] = x, W
    padded_W, last_x, anchor, pull = aligned(4 * tiles.first_spare).reshape(4, -1)
    padded_W[:n], last_x[:n] = W, x
    padded_W[n:] = point[n : tiles.first_spare, 1] = W.min()
    shift, last_shift = aligned(slots, zeroed=False), aligned(slots, zeroed=False)
    # The slots of a wide tile are written as they come into use.
    shift[tiles.start[tiles.n_wide] :] = last_shift[tiles.start[tiles.n_wide] :] = 0.0
    flow, levels = aligned(len(tiles.weight)), np.full((tiles.n_wide, 2), np.nan)
    scratch = aligned(2 * int(np.diff(tiles.start).max(initial=0)), zeroed=False)
    return State(point, padded_W, last_x, anchor, pull, shift, last_shift, flow, levels, scratch)
