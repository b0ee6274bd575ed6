"""Sweeps: Algorithm 1 in a fresh order each epoch, with momentum and a proximal term."""

import math
from itertools import groupby

import numpy as np

from qdsfm.fast.certificate import Share, objective_and_gap
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.terms.ties import level
from qdsfm.fast.tuned.block_sweeper import BlockSweeper
from qdsfm.fast.tuned.bound_sweeper import BoundSweeper, with_heavy_fixed
from qdsfm.fast.tuned.lines import LineSweeper, in_lines
from qdsfm.fast.tuned.momentum import Momentum, after
from qdsfm.fast.tuned.proximal import (
    LEAST_GAIN,
    epoch_statistics,
    extrapolate,
    pairs_by_vertex,
    set_proximal_weights,
    vertices_at,
)
from qdsfm.fast.tuned.sweeper import Sweeper
from qdsfm.fast.tuned.tiles.sweeper import TileSweeper
from qdsfm.model import DirectedHyperedges, Dual, Hyperedges, Problem
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.problem import Part
from qdsfm.model.solver import Certificate, Setup

# Each epoch the proximal centre covers a share of its distance to x, the relaxation, within these bounds. It
# grows while successive residuals agree (their cosine is above _STEADY), and else shrinks (`two_clusters`).
_SLOWEST, _FASTEST, _STEADY, _ADAPTATION = 0.05, 0.8, 0.3, 0.2
# The weight of the latest epoch in the smoothed cosine. Once that is above _ALIGNED the centre is moving
# along one direction and holding x back, so the proximal weights shrink by a factor, down to a least scale
# (`patches`).
_SMOOTHING, _ALIGNED, _SHRINK, _LEAST_SCALE = 0.3, 0.85, 0.3, 0.05
# A vertex that a bound holds counts as this much heavier in its group's mean.
_HELD = 1e20


class Sweeps:
    """Block coordinate ascent on the dual of a proximal subproblem, whose centre moves after every epoch.

    `proximal` derives it. A vertex's proximal weight is `proximal_scale` times its curvature, so with 0 there
    is no proximal term. `origin` is taken off a and x. An extrapolated y is infeasible until it is swept.
    """

    def __init__(self, problem: Problem, setup: Setup, proximal_scale: float = 1.0) -> None:
        self.problem, self.proximal_scale = problem, proximal_scale
        self.origin, self.total_W = problem.offset, math.inf
        if problem.n_vertices and not problem.bounded and all(p.term.shift_invariant for p in problem.parts):
            # The solution then has the W-mean of a. The centre is kept at that mean, by taking off
            # `mean_shift`.
            self.total_W = float(problem.W.sum())
            self.origin = dot(problem.W, problem.a) / self.total_W
        self.a, W = with_heavy_fixed(problem) if problem.bounded else (problem.a, problem.W)
        self.vertices = vertices_at(self.a - self.origin, W)
        self.sweepers = _sweepers(problem, setup, self.vertices.point)
        self.bounds: BoundSweeper | None = None
        if problem.bounded:
            self.bounds = BoundSweeper(problem, self.vertices.point, self.origin, self.a - self.origin, W)
            self.sweepers.append(self.bounds)
        self.starts_at_zero = all(sweeper.starts_at_zero for sweeper in self.sweepers)
        if not self.starts_at_zero:
            self.load(self.dual())
        self.work = problem.n_vertices + sum(sweeper.work for sweeper in self.sweepers)
        self.epochs_worth = max((sweeper.epochs_worth for sweeper in self.sweepers), default=1)
        self.interruptible = any(sweeper.interruptible for sweeper in self.sweepers)
        self.momentum = Momentum()
        self.relaxation = _FASTEST
        self.mean_shift = self.alignment = self.proximal_residual = 0.0
        self.epochs, self.weigh_at = 0, 2
        # Whether any vertex has a proximal term, and whether projections must be exact.
        self.proximal = self.exact = False

    def epoch(self) -> float:
        """Return the rise in g/4, which is the fall in the dual bound."""
        if self.epochs >= self.weigh_at:
            self.weigh_at = 4 * self.epochs
            self._weigh(self.proximal_scale)
        elif self.alignment > _ALIGNED and self.proximal_scale > _LEAST_SCALE:
            self._weigh(_SHRINK * self.proximal_scale)
        extrapolate(self.vertices, self.momentum.factor, self.relaxation, self.mean_shift)
        rise = sum(sweeper.sweep(self.momentum.factor, self.exact) for sweeper in self.sweepers)
        moved, self.proximal_residual, cosine, centre_sum, residual_sum = epoch_statistics(self.vertices)
        self.alignment += _SMOOTHING * (cosine - self.alignment)
        relaxation = self.relaxation * math.exp(_ADAPTATION * (cosine - _STEADY))
        self.relaxation = min(_FASTEST, max(_SLOWEST, relaxation))
        self.mean_shift = (centre_sum + self.relaxation * residual_sum) / self.total_W
        self.momentum = after(self.momentum, rise + moved, take_back=not self.proximal)
        self.epochs += 1
        return rise + moved

    def _weigh(self, scale: float) -> None:
        """Set the proximal weights from the present flows."""
        self.proximal_scale = scale
        # From there it takes the smoothed cosine some ten epochs to call for the next change.
        self.alignment = -2.0
        largest = scale * sum(sweeper.largest_curvature for sweeper in self.sweepers)
        if not (self.proximal or largest > LEAST_GAIN * self.problem.W.min(initial=math.inf)):
            return
        n, reach = self.problem.n_vertices, math.inf
        if self.problem.linear and n:
            reach = float(max(np.ptp(self.vertices.point[:n, 0]), np.ptp(self.problem.a))) or math.inf
        accumulator = pairs_by_vertex(n)
        for sweeper in self.sweepers:
            sweeper.add_curvature(accumulator, reach)
        was_proximal = self.proximal
        self.proximal = set_proximal_weights(self.vertices, accumulator, scale)
        if was_proximal or self.proximal:
            for sweeper in self.sweepers:
                sweeper.weights_changed(accumulator)

    def refresh_working_sets(self) -> None:
        for sweeper in self.sweepers:
            sweeper.refresh_working_sets()

    def finish(self) -> None:
        for sweeper in self.sweepers:
            sweeper.finish()

    def load(self, dual: Dual, x: Floats | None = None) -> None:
        """Go on from another dual point, which need not be feasible if its x is given as the centre."""
        n, x = self.problem.n_vertices, None if x is None else x - self.origin
        total = np.zeros(n)
        for sweeper in self.sweepers:
            sweeper.load(dual, x, total)
        point, W, last_x, centre, _ = (array[:n] for array in self.vertices)
        last_x[:] = point[:, 0] = self.a - self.origin - total / (2 * W)
        if x is not None:
            centre[:] = x
            point[:, 0] = np.where(point[:, 1] > W, x + W / point[:, 1] * (last_x - x), last_x)
        self.momentum, self.mean_shift = Momentum(), 0.0

    def dual(self) -> Dual:
        """The dual point that `certify` certifies."""
        dual = Dual(aligned(self.problem.n_pins), aligned(self.problem.n_components))
        for sweeper in self.sweepers:
            sweeper.store(dual)
        return dual

    def x(self, polished: bool) -> Floats:
        """The primal point. If `polished`, each group of tied vertices is at its mean."""
        n, point = self.problem.n_vertices, self.vertices.point
        if polished:
            parent, M = np.arange(len(point), dtype=np.uint32), point[:, 1]
            for sweeper in self.sweepers:
                sweeper.join_ties(parent)
            if self.bounds:
                M = point.copy()[:, 1]
                M[:n][self.bounds.multiplier != 0] *= _HELD
            values, point = point[:, 0], pairs_by_vertex(n)
            level(parent, values, M, point)
        return uncentred(self.problem, point[:n, 0], self.origin)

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


def _sweepers(problem: Problem, setup: Setup, point: Floats) -> list[Sweeper]:
    exact = setup.projection in ("auto", "exact")
    if exact and (lines := in_lines(problem)):
        return [LineSweeper(problem, *lines, point)]

    def tiled_as(part: Part) -> str | None:
        cut = exact and isinstance(part.term, Hyperedges | DirectedHyperedges)
        return ("quadratic" if part.quadratic else "linear") if cut else None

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
