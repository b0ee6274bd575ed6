"""Sweeps: Algorithm 1 in a fresh order each epoch, with momentum and anchors, for any mix of terms."""

import math
from itertools import groupby

import numpy as np

from qdsfm.fast.certificate import Share, objective_and_gap
from qdsfm.fast.runtime.memory import aligned
from qdsfm.fast.terms.ties import level
from qdsfm.fast.tuned.anchors import (
    LEAST_GAIN,
    change_masses,
    extrapolate,
    judge,
    pairs_by_vertex,
    unanchored_at,
)
from qdsfm.fast.tuned.block_sweeper import BlockSweeper
from qdsfm.fast.tuned.bound_sweeper import BoundSweeper, with_heavy_fixed
from qdsfm.fast.tuned.lines import LineSweeper, in_lines
from qdsfm.fast.tuned.momentum import Momentum, after
from qdsfm.fast.tuned.sweeper import Sweeper
from qdsfm.fast.tuned.tiles.sweeper import CutSweeper
from qdsfm.model import DirectedHyperedges, Dual, Hyperedges, Problem
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.problem import Part
from qdsfm.model.solver import Certificate, Setup

# Each epoch an anchor covers a share of its distance to x, within these bounds. The share grows while
# successive pulls agree (their cosine is above _STEADY), and shrinks while they only jitter.
_SLOWEST, _FASTEST, _STEADY, _ADAPTATION = 0.05, 0.8, 0.3, 0.2
# The weight of the latest epoch in the smoothed cosine. Once that is above _CREEPING the anchors are moving
# along one direction, and holding x back, so they are weakened.
_SMOOTHING, _CREEPING, _WEAKEN = 0.3, 0.85, 0.3
_FIRST_STRENGTH, _WEAKEST = 1.0, 0.05
# A vertex that a bound holds counts as this much heavier in its group's mean.
_HELD = 1e20


class Sweeps:
    """`centre` is taken off a and x. An extrapolated y is infeasible until it is swept.

    A vertex's mass is `strength` times its stiffness, so that with 0 there are no anchors.
    """

    def __init__(self, problem: Problem, setup: Setup, strength: float = _FIRST_STRENGTH) -> None:
        self.problem, self.total_W, self.centre = problem, math.inf, problem.offset
        if problem.n_vertices and not problem.bounded and all(p.term.shift_invariant for p in problem.parts):
            # The solution then has the W-mean of a. The anchors are kept at that mean, by taking off `lag`.
            self.total_W = float(problem.W.sum())
            self.centre = dot(problem.W, problem.a) / self.total_W
        self.a, W = with_heavy_fixed(problem) if problem.bounded else (problem.a, problem.W)
        self.vertices = unanchored_at(self.a - self.centre, W)
        self.sweepers = _sweepers(problem, setup, self.vertices.point)
        self.bounds = (
            BoundSweeper(problem, self.vertices.point, self.centre, self.a - self.centre, W)
            if problem.bounded
            else None
        )
        self.sweepers += [self.bounds] if self.bounds else []
        self.at_zero = all(isinstance(sweeper, CutSweeper | LineSweeper) for sweeper in self.sweepers)
        if not self.at_zero:
            # Some blocks start away from 0, and so do the forces of the bounds that a breaks.
            self.load(self.dual())
        self.work = problem.n_vertices + sum(sweeper.work for sweeper in self.sweepers)
        self.momentum, self.strength, self.anchored = Momentum(), strength, False
        self.follow, self.lag, self.alignment, self.unrest = _FASTEST, 0.0, 0.0, 0.0
        self.epochs, self.weigh_at, self.exact = 0, 2, False

    def epoch(self) -> float:
        """Return the rise in g/4, which is the fall in the dual bound."""
        if self.epochs >= self.weigh_at:
            self.weigh_at = 4 * self.epochs
            self._weigh(self.strength)
        elif self.alignment > _CREEPING and self.strength > _WEAKEST:
            self._weigh(_WEAKEN * self.strength)
        factor, rise = self.momentum.factor, 0.0
        extrapolate(self.vertices, factor, self.follow, self.lag)
        for sweeper in self.sweepers:
            rise += sweeper.sweep(factor, self.exact)
        moved, self.unrest, cosine, offset, offset_by_follow = judge(self.vertices)
        self.alignment += _SMOOTHING * (cosine - self.alignment)
        self.follow = min(_FASTEST, max(_SLOWEST, self.follow * math.exp(_ADAPTATION * (cosine - _STEADY))))
        self.lag = (offset + self.follow * offset_by_follow) / self.total_W
        self.momentum = after(self.momentum, rise + moved, take_back=not self.anchored)
        self.epochs += 1
        return rise + moved

    def _weigh(self, strength: float) -> None:
        """Set the masses from the present flows."""
        # From there it takes the smoothed cosine some ten epochs to call for the next change.
        self.strength, self.alignment = strength, -2.0
        stiffest = sum(sweeper.stiffest for sweeper in self.sweepers)
        if not self.anchored and not strength * stiffest > LEAST_GAIN * self.problem.W.min(initial=math.inf):
            return
        n, reach = self.problem.n_vertices, math.inf
        if self.problem.linear and n:
            reach = float(max(np.ptp(self.vertices.point[:n, 0]), np.ptp(self.problem.a))) or math.inf
        tally = pairs_by_vertex(n)
        for sweeper in self.sweepers:
            sweeper.add_stiffness(tally, reach)
        was, self.anchored = self.anchored, change_masses(self.vertices, tally, strength)
        for sweeper in self.sweepers if was or self.anchored else ():
            sweeper.masses_changed(tally)

    def load(self, dual: Dual, x: Floats | None = None) -> None:
        """Go on from another dual point, which need not be feasible if its x is given for the anchors."""
        n, x = self.problem.n_vertices, None if x is None else x - self.centre
        total = np.zeros(n)
        for sweeper in self.sweepers:
            sweeper.load(dual, x, total)
        point, W, last_x, anchor, _ = (array[:n] for array in self.vertices)
        last_x[:] = point[:, 0] = self.a - self.centre - total / (2 * W)
        if x is not None:
            anchor[:] = x
            point[:, 0] = np.where(point[:, 1] > W, x + W / point[:, 1] * (last_x - x), last_x)
        self.momentum, self.lag = Momentum(), 0.0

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
            parent, mass = np.arange(len(point), dtype=np.uint32), point[:, 1]
            for sweeper in self.sweepers:
                sweeper.join_ties(parent)
            if self.bounds:
                mass = point.copy()[:, 1]
                mass[:n][self.bounds.force != 0] *= _HELD
            values, point = point[:, 0], pairs_by_vertex(n)
            level(parent, values, mass, point)
        return uncentred(self.problem, point[:n, 0], self.centre)

    def certify(self, x: Floats) -> Certificate:
        """It is not `lasting`."""
        tally, shares, slip = pairs_by_vertex(len(x)), list[Share](), 0.0
        tally[: len(x), 0] = x
        for sweeper in self.sweepers:
            more, further = sweeper.measure(tally)
            shares, slip = shares + more, slip + further
        return Certificate(x, *objective_and_gap(self.problem, tally, shares, slip), self.dual, lasting=False)


def _sweepers(problem: Problem, setup: Setup, point: Floats) -> list[Sweeper]:
    exact = setup.projection in ("auto", "exact")
    if exact and (lines := in_lines(problem)):
        return [LineSweeper(problem, *lines, point)]

    def tiled_as(part: Part) -> str | None:
        cut = exact and isinstance(part.term, Hyperedges | DirectedHyperedges)
        return ("quadratic" if part.quadratic else "linear") if cut else None

    sweepers: list[Sweeper] = [
        CutSweeper(problem, list(parts), point, int(setup.rng.integers(2**63)))
        for kind, parts in groupby(problem.parts, tiled_as)
        if kind
    ]
    rest = [part for part in problem.parts if not tiled_as(part)]
    return [*sweepers, BlockSweeper(problem, rest, point, setup)] if rest else sweepers


def uncentred(problem: Problem, x: Floats, centre: float) -> Floats:
    """x + centre, within the bounds. A vertex that has not moved gets its own a, to the last bit."""
    whole = problem.a - centre
    unmoved = x == whole
    np.copyto(np.add(x, centre, out=whole), problem.a, where=unmoved)
    return problem.clip(whole)
