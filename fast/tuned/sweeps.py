"""Sweeps: Algorithm 1 in a fresh order each epoch, on a proximal subproblem, for any mix of terms."""

import math
from itertools import groupby

import numpy as np

from qdsfm.fast.certificate import Share, objective_and_gap
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.terms.blocks import Batch, batch_of
from qdsfm.fast.terms.ties import level
from qdsfm.fast.tuned.block_sweeper import BlockSweeper
from qdsfm.fast.tuned.lines import LineSweeper, in_lines
from qdsfm.fast.tuned.proximal import balance, end_epoch, pairs_by_vertex, vertices_of
from qdsfm.fast.tuned.structure import is_cut
from qdsfm.fast.tuned.sweeper import Sweeper
from qdsfm.fast.tuned.tiles.sweeper import TileSweeper
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.problem import Part
from qdsfm.model.solver import Certificate, Setup

# The next six were set on the families `two_clusters`, `patches`, `held` and `far_patches`, and on real
# hypergraphs. M starts at this multiple of a vertex's curvature, or less on lines (`linear`).
_FIRST, _FIRST_ON_LINES = 2.0, 0.5
# Every _WINDOW epochs M moves towards _RATIO ‖Δy/2‖/|Δx|, by a factor of at most _MOST.
_WINDOW, _RATIO, _MOST = 4, 0.7, 3.0
# Projections are rough for this many epochs, and exact from then on.
_ROUGH_EPOCHS = 512
# A vertex that a bound holds counts as this much heavier in its group's mean.
_HELD = 1e20


class Sweeps:
    """Block coordinate ascent on the dual of a proximal subproblem, whose centre moves after every epoch.

    The module `proximal` derives it. Unless `proximal`, M stays W. `origin` is taken off a and x.
    """

    def __init__(self, problem: Problem, setup: Setup, proximal: bool = True) -> None:
        self.problem, self.proximal, self.reach = problem, proximal, _reach(problem)
        self.origin, self.total_W = problem.offset, math.inf
        if problem.n_vertices and not problem.bounded and all(p.term.shift_invariant for p in problem.parts):
            # The solution then has the W-mean of a. Each centre is shifted by the `mean` of the one before.
            self.total_W = float(problem.W.sum())
            self.origin = dot(problem.W, problem.a) / self.total_W
        self.mean = self.shift = 0.0
        self.epochs = 0

        lines = in_lines(problem) if setup.projection in ("auto", "exact") else None
        # A single block is solved by one projection in the norm of W.
        blocks = (problem.n_components if lines is None else len(lines[0].strides)) + problem.bounded
        self.first = _FIRST if lines is None else _FIRST_ON_LINES
        M = _first_weights(problem, self.first, self.reach) if proximal and blocks > 1 else problem.W
        self.exact_from = _ROUGH_EPOCHS if proximal and blocks > 1 else 0
        self.vertices = vertices_of(problem, self.origin, M)
        point = self.vertices.point
        self.sweepers = (
            _sweepers(problem, setup, point) if lines is None else [LineSweeper(problem, *lines, point)]
        )
        self.starts_at_zero = all(sweeper.starts_at_zero for sweeper in self.sweepers)
        if not self.starts_at_zero:
            self._balance(most=1.0)
        self.interruptible = any(sweeper.interruptible for sweeper in self.sweepers)
        # That of an epoch, in epochs on tiles.
        self.cost = max(1.0, sum(sweeper.work for sweeper in self.sweepers) / max(problem.n_pins, 1))

    def epoch(self) -> float:
        """Return an estimate of the relative gap.

        With the ties levelled, most of the gap is ‖x − x(y)‖²_W. Where M = W that is 0, and the last step
        stands in for the rest. At the solution ⟨y_r, x⟩ is twice a quadratic term's value, and a linear
        one's.
        """
        if self.epochs and self.epochs % _WINDOW == 0:
            self._balance(_MOST if self.proximal else 1.0)
        for sweeper in self.sweepers:
            sweeper.sweep(exact=self.epochs >= self.exact_from)
        before, self.shift = self.shift, self.mean
        step, residual, fit, pairing, total = end_epoch(self.vertices, before, self.shift)
        self.mean = total / self.total_W
        self.epochs += 1
        objective = abs(fit + (pairing / 2 if self.problem.quadratic else pairing))
        return (residual + step) / objective if objective else 0.0

    def _balance(self, most: float) -> None:
        """Adapt M by a factor of at most `most`, and set x afresh from y."""
        flows = pairs_by_vertex(self.problem.n_vertices)
        for sweeper in self.sweepers:
            sweeper.add_flows(flows)
        balance(self.vertices, flows, self.shift, _RATIO, most, self.reach)

    def reset_weights(self) -> None:
        """Put M back to where it began, and keep y and the centre."""
        self.vertices.point[: self.problem.n_vertices, 1] = _first_weights(
            self.problem, self.first, self.reach
        )
        self._balance(most=1.0)

    def refresh_working_sets(self) -> None:
        for sweeper in self.sweepers:
            sweeper.refresh_working_sets()

    def finish(self) -> None:
        for sweeper in self.sweepers:
            sweeper.finish()

    def load(self, dual: Dual, x: Floats) -> None:
        """Go on from another dual point, which need not be feasible, with x as the centre."""
        problem, vertices, n = self.problem, self.vertices, len(x)
        vertices.primal[:n] = x = x - self.origin
        for sweeper in self.sweepers:
            sweeper.load(dual, x)
        vertices.multiplier[:] = self.mean = self.shift = 0.0
        self._balance(most=1.0)
        if problem.bounded:
            b, M = vertices.point[:n].T
            z = problem.clip(b, self.origin)
            vertices.multiplier[:n], b[:] = M * (b - z), z

    def dual(self) -> Dual:
        """The dual point that `certify` certifies."""
        dual = Dual(aligned(self.problem.n_pins), aligned(self.problem.n_components))
        for sweeper in self.sweepers:
            sweeper.store(dual)
        return dual

    def x(self, polished: bool) -> Floats:
        """The primal point. If `polished`, each group of tied vertices is at its mean."""
        n, point, x = self.problem.n_vertices, self.vertices.point, self.vertices.primal
        if polished:
            parent, M = np.arange(len(point), dtype=np.uint32), point[:, 1]
            for sweeper in self.sweepers:
                sweeper.join_ties(parent)
            if self.problem.bounded:
                M = point.copy()[:, 1]
                M[: len(x)][self.vertices.multiplier != 0] *= _HELD
            means = pairs_by_vertex(n)
            level(parent[:n], x, M, means)
            x = means[:, 0]
        return uncentred(self.problem, x[:n], self.origin)

    def certify(self, x: Floats) -> Certificate:
        """It is not `lasting`."""
        accumulator, shares, rounding = pairs_by_vertex(len(x)), list[Share](), 0.0
        accumulator[: len(x), 0] = x
        for sweeper in self.sweepers:
            more, further = sweeper.measure(accumulator)
            shares, rounding = shares + more, rounding + further
        return Certificate(
            x, *objective_and_gap(self.problem, accumulator, shares, rounding), self.dual, lasting=False
        )


def _reach(problem: Problem) -> float:
    """How far apart the values lie at the start, or 1 if they are all equal."""
    if not problem.n_vertices:
        return 1.0
    inside = problem.clip(problem.a)
    return float(max(problem.a.max(), inside.max()) - min(problem.a.min(), inside.min())) or 1.0


def _first_weights(problem: Problem, multiple: float, reach: float) -> Floats:
    """Each component shares its curvature among its pins. A linear one's is its weight over the `reach`."""
    curvature = np.zeros(problem.n_vertices)
    for part in problem.parts:
        gain = part.term.largest_gain
        _share_out(batch_of(part), multiple * gain * (gain if part.quadratic else 1 / reach), curvature)
    return np.maximum(curvature, problem.W, out=curvature)


@kernel
def _share_out(batch: Batch, scale: float, curvature: Floats) -> None:
    for r in range(len(batch.weights)):
        first, last = np.uint64(batch.indptr[r]), np.uint64(batch.indptr[r + 1])
        share = scale * batch.weights[r] / (last - first)
        for pin in range(first, last):
            curvature[batch.pins[pin]] += share


def _sweepers(problem: Problem, setup: Setup, point: Floats) -> list[Sweeper]:
    exact = setup.projection in ("auto", "exact")

    def tiled_as(part: Part) -> str | None:
        return ("quadratic" if part.quadratic else "linear") if exact and is_cut(part.term) else None

    sweepers: list[Sweeper] = [
        TileSweeper(problem, list(parts), point, int(setup.rng.integers(2**63)))
        for kind, parts in groupby(problem.parts, tiled_as)
        if kind
    ]
    rest = [part for part in problem.parts if not tiled_as(part)]
    return [*sweepers, BlockSweeper(problem, rest, point, setup)] if rest else sweepers


def uncentred(problem: Problem, x: Floats, origin: float) -> Floats:
    """x + origin, within the bounds. A vertex that has not moved gets its own a, to the last bit."""
    whole = problem.a - origin
    unmoved = x == whole
    np.copyto(np.add(x, origin, out=whole), problem.a, where=unmoved)
    return problem.clip(whole)
