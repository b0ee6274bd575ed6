"""The `Sweeper` of any terms that have no tiles of their own, through their `Blocks`."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qdsfm.fast.cardinality import CardinalityBlocks
from qdsfm.fast.certificate import Share, measure
from qdsfm.fast.projections import first_blocks
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Blocks, Order, Pins, add_pins
from qdsfm.fast.tuned.proximal import LEAST_SHARE
from qdsfm.fast.tuned.shuffling import Runs, in_runs, shuffle
from qdsfm.fast.tuned.sweeper import Sweeper
from qdsfm.fast.tuned.tiles.cardinality import CardinalityTiles
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, dot, frozen
from qdsfm.model.problem import Part
from qdsfm.model.solver import Setup

# A large term is swept in runs of components. Momentum needs them well mixed, so there are never few.
_FEWEST_RUNS, _LONGEST_RUN = 2048, 256
# One call of a kernel projects this many tiles, so that Ctrl-C is seen in time.
_TILES_A_CALL = 20_000
# A pin costs this many passes over one on the tiles of hyperedges, for each unit of `Blocks.cost`.
_SCALAR_COST = 4


class BlockSweeper(Sweeper):
    interruptible = True

    def __init__(self, problem: Problem, parts: Sequence[Part], point: Floats, setup: Setup) -> None:
        self.problem, self.parts, self.check_cancelled = problem, parts, setup.check_cancelled
        self.point, self.seed = point[: problem.n_vertices], int(setup.rng.integers(2**63))
        self.dual = Dual(np.zeros(problem.n_pins), np.zeros(problem.n_components))
        self.blocks = first_blocks(problem, parts, self.dual, setup)
        self.last_y, self.M = self.dual.y.copy(), frozen(self.point[:, 1].copy())
        self.passes: list[tuple[Runs, Callable[[Order, Floats], None]]] = []
        for blocks in self.blocks:
            components = np.arange(len(blocks.phi))
            if isinstance(blocks, CardinalityBlocks):
                tiles = CardinalityTiles(blocks, problem.n_vertices)
                self.passes.append((_runs(len(tiles.tiles)), partial(self._project_tiles, tiles)))
                components = tiles.rest
            if len(components):
                self.passes.append((_runs(len(components)), partial(self._project, blocks, components)))
            sizes = np.diff(blocks.batch.indptr)
            self.work += _SCALAR_COST * (len(blocks.y) + blocks.cost() * int(sizes[components].sum()))

    def _project(self, blocks: Blocks, components: Order, order: Order, x: Floats) -> None:
        blocks.sweep(components[order], x, self.M, True, self.check_cancelled)

    def _project_tiles(self, tiles: CardinalityTiles, order: Order, x: Floats) -> None:
        for first in range(0, len(order), _TILES_A_CALL):
            self.check_cancelled()
            tiles.project(order[first : first + _TILES_A_CALL], x, self.M)

    def sweep(self, momentum: float, exact: bool) -> float:
        x, last_phi = self.point[:, 0].copy(), self.dual.phi.copy()
        _extrapolate(self.dual.y, self.last_y, momentum)
        for runs, project in self.passes:
            self.seed = shuffle(*runs, self.seed)
            project(runs.order, x)
        self.point[:, 0] = x
        return dot(self.dual.phi - last_phi, self.dual.phi + last_phi) / 4

    def load(self, dual: Dual, x: Floats | None, total: Floats) -> None:
        for part, blocks in zip(self.parts, self.blocks, strict=True):
            in_use = np.repeat(part.term.weights > 0, np.diff(part.term.indptr))
            blocks.y[:] = dual.y[part.pins] * in_use
            if part.quadratic:
                blocks.phi[:] = dual.phi[part.components] * (part.term.weights > 0)
            if x is not None:
                blocks.restore_feasibility(x, self.problem.W, self.check_cancelled)
            self.last_y[part.pins] = blocks.y
            add_pins(blocks.batch.pins, blocks.y, total)

    def store(self, dual: Dual) -> None:
        for part, blocks in zip(self.parts, self.blocks, strict=True):
            dual.y[part.pins], dual.phi[part.components] = blocks.y, blocks.phi

    def add_curvature(self, accumulator: Floats, reach: float) -> None:
        for part, blocks in zip(self.parts, self.blocks, strict=True):
            scale = 1.0 if part.quadratic else 1 / reach
            _add_curvature(*blocks.batch, blocks.y, blocks.phi, accumulator, scale, part.term.largest_gain)

    def weights_changed(self, accumulator: Floats) -> None:
        self.M = frozen(self.point[:, 1].copy())

    def join_ties(self, parent: Pins) -> None:
        for blocks in self.blocks:
            blocks.join_ties(parent)

    def measure(self, accumulator: Floats) -> tuple[list[Share], float]:
        return measure(self.blocks, accumulator[: self.problem.n_vertices], self.problem.W)


def _runs(count: int) -> Runs:
    return in_runs(np.arange(count + 1), min(count // _FEWEST_RUNS, _LONGEST_RUN))


@kernel
def _extrapolate(y: Floats, last_y: Floats, factor: float) -> None:
    for pin in range(len(y)):
        y[pin], last_y[pin] = y[pin] + factor * (y[pin] - last_y[pin]), y[pin]


@kernel
def _add_curvature(
    indptr: Order,
    pins: Pins,
    weights: Floats,
    quadratic: bool,
    y: Floats,
    phi: Floats,
    accumulator: Floats,
    scale: float,
    gain: float,
) -> None:
    """With y = T q, a quadratic component's Hessian is w q qᵀ. Row i of it sums to w |q_i| ‖q‖₁ in size."""
    for r in range(len(weights)):
        first, last, size = indptr[r], indptr[r + 1], 0.0
        for pin in range(first, last):
            size += abs(y[pin])
        T = phi[r] * np.sqrt(weights[r]) if quadratic else weights[r]
        half = min(size / T, gain * (last - first)) / 2 if size * T > 0 else gain
        curvature = scale * weights[r] * half * (half if quadratic else 1.0)
        for pin in range(first, last):
            share = 2 * abs(y[pin]) / size if size > 0 else 0.0
            accumulator[pins[pin], 0] += curvature * max(share, LEAST_SHARE / (last - first))
