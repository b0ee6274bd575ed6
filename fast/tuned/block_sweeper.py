"""The `Sweeper` of any terms but edges and hyperedges, through their `Blocks`."""

from collections.abc import Sequence

import numpy as np

from qdsfm.fast.cardinality import CardinalityBlocks
from qdsfm.fast.certificate import Share, measure
from qdsfm.fast.projections import first_blocks
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Batch, Blocks, Pins
from qdsfm.fast.tuned.shuffling import Runs, in_runs, shuffle
from qdsfm.fast.tuned.sweeper import Sweeper
from qdsfm.fast.tuned.tiles.cardinality import RankedTiles, project, ranked_tiles, transfer
from qdsfm.fast.tuned.tiles.flows import add_moves
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, Offsets, frozen
from qdsfm.model.problem import Part
from qdsfm.model.solver import Setup

# A large term is swept in runs of components, which memory can stream.
_FEWEST_RUNS, _LONGEST_RUN = 256, 256
# One call of a kernel projects this many tiles, so that Ctrl-C is seen in time.
_TILES_A_CALL = 20_000
# A pin of a cardinality cut costs about this many passes over one on the tiles of hyperedges.
_PIN_COST = 4


class BlockSweeper(Sweeper):
    """Small cardinality cuts are projected on tiles, and copied back to their blocks when those are read."""

    interruptible = True

    def __init__(self, problem: Problem, parts: Sequence[Part], point: Floats, setup: Setup) -> None:
        self.problem, self.parts, self.point = problem, parts, point
        self.check_cancelled, self.seed = setup.check_cancelled, int(setup.rng.integers(2**63))
        self.dual = Dual(np.zeros(problem.n_pins), np.zeros(problem.n_components))
        self.blocks = first_blocks(problem, parts, self.dual, setup)
        self.starts_at_zero = not self.dual.y.any()
        self.tiled: list[tuple[CardinalityBlocks, RankedTiles, Runs]] = []
        self.untiled: list[tuple[Blocks, Offsets, Runs, Floats]] = []
        self.tiles_ahead = False
        for blocks in self.blocks:
            components = np.arange(len(blocks.phi))
            if isinstance(blocks, CardinalityBlocks):
                tiles, components = ranked_tiles(blocks, problem.n_vertices)
                self.tiled.append((blocks, tiles, _runs(len(tiles.component))))
            pins = int(np.diff(blocks.batch.indptr)[components].sum())
            if len(components):
                self.untiled.append((blocks, components, _runs(len(components)), np.zeros(pins)))
            self.work += _PIN_COST * len(blocks.y)

    def sweep(self, exact: bool) -> None:
        self.tiles_ahead = True
        for blocks, tiles, runs in self.tiled:
            self.seed = shuffle(*runs, self.seed)
            for first in range(0, len(runs.order), _TILES_A_CALL):
                self.check_cancelled()
                order = runs.order[first : first + _TILES_A_CALL]
                project(tiles, blocks.cuts, self.point, order, exact)
        if self.untiled:
            x, M = self.point[: self.problem.n_vertices].T.copy()
            for each, components, runs, _ in self.untiled:
                self.seed = shuffle(*runs, self.seed)
                each.exact = exact
                each.sweep(components[runs.order], x, frozen(M), True, self.check_cancelled)
            self.point[: len(x), 0] = x

    def _transfer(self, inward: bool) -> None:
        if inward or self.tiles_ahead:
            for blocks, tiles, _ in self.tiled:
                transfer(tiles, blocks.batch, blocks.cuts, blocks.y, blocks.phi, inward)
        self.tiles_ahead = False

    def add_flows(self, accumulator: Floats) -> None:
        for _, tiles, _ in self.tiled:
            add_moves(tiles.vertex, tiles.flow, tiles.earlier, accumulator)
        for blocks, components, _, earlier in self.untiled:
            _add_flows(blocks.batch, components, blocks.y, earlier, accumulator)

    def load(self, dual: Dual, x: Floats) -> None:
        for part, blocks in zip(self.parts, self.blocks, strict=True):
            in_use = np.repeat(part.term.weights > 0, np.diff(part.term.indptr))
            blocks.y[:] = dual.y[part.pins] * in_use
            if part.quadratic:
                blocks.phi[:] = dual.phi[part.components] * (part.term.weights > 0)
            blocks.restore_feasibility(x, self.problem.W, self.check_cancelled)
        self._transfer(inward=True)

    def store(self, dual: Dual) -> None:
        self._transfer(inward=False)
        for part, blocks in zip(self.parts, self.blocks, strict=True):
            dual.y[part.pins], dual.phi[part.components] = blocks.y, blocks.phi

    def join_ties(self, parent: Pins) -> None:
        self._transfer(inward=False)
        for blocks in self.blocks:
            blocks.join_ties(parent)

    def measure(self, accumulator: Floats) -> tuple[list[Share], float]:
        self._transfer(inward=False)
        return measure(self.blocks, accumulator[: self.problem.n_vertices], self.problem.W)

    def finish(self) -> None:
        self.tiled, self.untiled = [], []


def _runs(count: int) -> Runs:
    return in_runs(np.arange(count + 1), min(count // _FEWEST_RUNS, _LONGEST_RUN))


@kernel
def _add_flows(batch: Batch, components: Offsets, y: Floats, earlier: Floats, accumulator: Floats) -> None:
    """`earlier` has the pins of these components only."""
    k = 0
    for r in components:
        for pin in range(batch.indptr[r], batch.indptr[r + 1]):
            accumulator[batch.pins[pin], 0] += y[pin] / 2
            accumulator[batch.pins[pin], 1] += (y[pin] - earlier[k]) ** 2 / 4
            earlier[k], k = y[pin], k + 1
