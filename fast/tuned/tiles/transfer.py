"""The dual point, between tiles and the order of the pins in the problem."""

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.runtime.lanes import store
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.terms.blocks import Batch
from qdsfm.fast.tuned.tiles.gap import feasible_flows
from qdsfm.fast.tuned.tiles.layout import Tiles, edge_at
from qdsfm.fast.tuned.tiles.state import State
from qdsfm.fast.tuned.tiles.working_set import end_at
from qdsfm.model import Dual
from qdsfm.model.arrays import Floats, dot, frozen


def exported(batch: Batch, tiles: Tiles, state: State) -> Dual:
    """The dual point that `gap.measure` certifies."""
    dual = Dual(aligned(len(batch.pins)), aligned(len(batch.weights)))
    _export_dual(batch, tiles, state, dual.y, dual.phi)
    return dual


def warm_up(batch: Batch, tiles: Tiles, state: State, y: Floats, a: Floats) -> float:
    """Move a cold state to the multiple of y that is best for this problem. Return its dual bound."""
    moved, W = np.zeros(len(a)), state.W[: len(a)]
    _import_dual(batch, tiles, state, frozen(np.ascontiguousarray(y, dtype=np.float64)), moved)
    energy = state.flow**2 / tiles.weight
    energy[: tiles.n_wide * WIDTH] /= WIDTH
    slope, curvature = dot(W * moved, a), dot(W * moved, moved) + float(energy.sum())
    scale = slope / curvature if slope > 0 else 0.0
    with np.errstate(all="ignore"):  # Slots that are not in use may hold anything.
        state.shift[:] *= scale
    state.flow[:] *= scale
    state.point[: len(a), 0] -= scale * moved
    return scale * slope


@kernel
def _export_dual(batch: Batch, tiles: Tiles, state: State, y: Floats, phi: Floats) -> None:
    """Write y and φ for every pin that has a slot."""
    scratch = state.scratch
    for k in range(len(tiles.depth)):
        start, slots, wide = tiles.start[k], tiles.depth[k] * WIDTH, k < tiles.n_wide
        store(scratch, slots, feasible_flows(tiles, state, k))
        for lane in range(1 if wide else WIDTH):
            r = tiles.edge[k * WIDTH + lane]
            if r < 0:
                break
            phi[r] = scratch[slots + lane] / np.sqrt(batch.weights[r])
            row = y[batch.indptr[r] : batch.indptr[r + 1]]
            if wide:
                for j in range(slots):
                    if tiles.vertex[start + j] < tiles.first_spare:
                        row[tiles.place[start + j]] = scratch[j]
            else:
                for j in range(len(row)):
                    row[j] = scratch[j * WIDTH + lane]


@kernel
def _import_dual(batch: Batch, tiles: Tiles, state: State, y: Floats, moved: Floats) -> None:
    """Load y into a cold state's shifts and flows, and add a − x(y) to `moved`."""
    for k in range(len(tiles.depth)):
        start, wide = tiles.start[k], k < tiles.n_wide
        for lane in range(WIDTH):
            r = edge_at(tiles, k, lane)
            if wide and lane > 0:
                state.flow[k * WIDTH + lane] = state.flow[k * WIDTH]
            elif r >= 0:
                slot = start + lane
                for j in range(batch.indptr[r + 1] - batch.indptr[r]):
                    i, value = batch.pins[batch.indptr[r] + j], y[batch.indptr[r] + j]
                    if wide and value == 0:
                        continue
                    if wide:
                        tiles.vertex[slot], tiles.place[slot] = i, j
                        tiles.listed[(start + j) // WIDTH] |= 1 << j % WIDTH
                    state.shift[slot], state.last_shift[slot] = value / (2 * state.W[i]), 0.0
                    moved[i] += state.shift[slot]
                    state.flow[k * WIDTH + lane] += abs(value) / 4
                    slot += 1 if wide else WIDTH
                if wide:
                    end_at(tiles, state, k, slot)
