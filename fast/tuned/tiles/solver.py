"""The tiled solver: when to sweep, refresh the working sets, weigh the vertices, and certify."""

import numpy as np

from qdsfm.fast.certificate import distances, with_rounding
from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.runtime.lowering import WIDTH
from qdsfm.fast.terms.blocks import Batch
from qdsfm.fast.tuned.certificate_timing import Watch
from qdsfm.fast.tuned.momentum import Momentum
from qdsfm.fast.tuned.shuffling import in_runs
from qdsfm.fast.tuned.tiles.anchors import LEAST_GAIN, set_masses
from qdsfm.fast.tuned.tiles.epochs import CREEPING, Course, Plan, run_epochs
from qdsfm.fast.tuned.tiles.gap import measure
from qdsfm.fast.tuned.tiles.layout import tile
from qdsfm.fast.tuned.tiles.polish import polish
from qdsfm.fast.tuned.tiles.state import cold_state, pairs_by_vertex
from qdsfm.fast.tuned.tiles.transfer import exported, warm_up
from qdsfm.fast.tuned.tiles.working_set import refresh
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.solver import Certificate, Setup, Solver

# One call of the kernel sweeps about this many slots, so that Ctrl-C and the time limit act in time.
_SLOTS_A_CALL = 10_000_000
# More slots than the cache holds are swept in runs.
_CACHED, _FEWEST_RUNS, _LONGEST_RUN = 60_000, 64, 16_384
# Until this epoch a projection takes at most two Newton steps. From it on projections are exact, and
# the anchors weaken at each weighing.
_OPENING = 256
_WEAKEN = 0.4
# Working sets are refreshed less often once they grow by less than this share, but at least this often.
_SETTLED = 0.01
_REFRESH_EPOCHS = 32
# Above this many pins no copy of the best dual point is kept: a solve that is cut short gives its latest.
_PINS_KEPT = 250_000


class TiledSolver(Solver):
    """For a problem whose components, `batch`, are all quadratic edges and hyperedges."""

    def __init__(self, problem: Problem, setup: Setup, batch: Batch) -> None:
        self.problem, self.batch, self.warm_start = problem, batch, setup.warm_start
        self.total_W = float(problem.W.sum())
        self.mean = dot(problem.W, problem.a) / self.total_W
        centred = problem.a - self.mean
        self.tiles = tile(batch, problem.n_vertices)
        self.state = cold_state(self.tiles, centred, problem.W)
        slots = len(self.tiles.vertex)
        self.runs = in_runs(
            self.tiles.start, min(slots // _FEWEST_RUNS, _LONGEST_RUN) if slots > _CACHED else 0
        )
        self.course = Course(Momentum(), int(setup.rng.integers(2**63)))
        self.watch, self.least_gap = Watch(setup.tol, problem.n_pins), np.inf
        self.anchored, self.strength = False, 0.75
        self.refresh_at, self.weigh_at = 0, 2
        if self.warm_start is not None:
            value = warm_up(batch, self.tiles, self.state, self.warm_start.dual.y, centred)
            self.course, self.weigh_at = self.course._replace(value=value), 1

    def advance(self, limit: int) -> bool:
        now, watch = self.epochs, self.watch
        if now >= self.refresh_at:
            self._refresh()
        if now >= self.weigh_at or self.course.alignment > CREEPING:
            self._weigh()
        stop = min(at for at in (self.refresh_at, self.weigh_at, watch.earliest, watch.latest) if at > now)
        count = min(limit, stop - now, 1 + _SLOTS_A_CALL // (len(self.tiles.vertex) + len(self.state.W)))
        plan = Plan(
            count,
            watch.quiet(now, self.course.value),
            2 if now < _OPENING else 2**62,
            self.anchored,
            self.total_W,
        )
        momentum, *rest = run_epochs(self.tiles, self.state, self.runs, plan, self.course)
        self.course = Course(Momentum(*momentum), *rest)
        self.epochs = self.course.epochs
        return watch.due(self.epochs, self.course.change < plan.quiet)

    def _refresh(self) -> None:
        if not self.tiles.n_wide:
            self.refresh_at = 2**62
            return
        taken = refresh(self.batch, self.tiles, self.state)
        settled = taken < _SETTLED * WIDTH * self.tiles.depth[: self.tiles.n_wide].sum()
        self.refresh_at = self.epochs + min(
            _REFRESH_EPOCHS, max(2, int(self.epochs * (3 if settled else 0.6)))
        )

    def _weigh(self) -> None:
        """Set the masses from the present flows, more lightly if the anchors are holding x back."""
        if self.course.alignment > CREEPING or self.epochs >= _OPENING:
            self.strength *= _WEAKEN
        if self.epochs >= self.weigh_at:
            self.weigh_at = self.epochs * (4 if self.epochs < _OPENING // 4 else 2)
        # From there it takes the smoothed alignment some ten epochs to call for the next change.
        self.course = self.course._replace(alignment=-2.0)
        if self.anchored or self.strength * self.batch.weights.sum() > LEAST_GAIN * self.state.W.min():
            self.anchored = set_masses(self.batch, self.tiles, self.state, self.strength)

    def certify(self) -> Certificate:
        problem, tally = self.problem, pairs_by_vertex(self.tiles)
        x = self._candidate(tally[: problem.n_vertices])
        value, brackets = measure(self.batch, self.tiles, self.state, tally)
        fit, drift = distances(x, problem.a, problem.W, tally[: len(x), 1])
        objective, gap = fit + value, with_rounding(drift + brackets, fit + value)
        if self.watch.closing:
            self.refresh_at = self.epochs
        self.watch.certified(self.epochs, objective, gap)
        best, self.least_gap = gap < self.least_gap, min(gap, self.least_gap)
        if self.epochs == 0 and self.warm_start is None:
            return Certificate(
                problem.a,
                objective,
                gap,
                lambda: Dual(np.zeros(problem.n_pins), np.zeros(problem.n_components)),
            )
        if self.epochs == 0 or (best and problem.n_pins <= _PINS_KEPT):
            dual = self._dual()
            return Certificate(x, objective, gap, lambda: dual)
        return Certificate(x, objective, gap, self._dual, lasting=False)

    def _dual(self) -> Dual:
        return exported(self.batch, self.tiles, self.state)

    def finish(self) -> None:
        self.state = self.state._replace(last_shift=np.empty(0))

    def _candidate(self, tally: Floats) -> Floats:
        """Put the x to certify in the first column, and return a copy."""
        x = tally[:, 0]
        if self.epochs == 0:
            x[:] = self.problem.a if self.warm_start is None else self.warm_start.x
            return x.copy()
        if self.watch.closing:
            polish(self.tiles, self.state, tally)
        else:
            x[:] = self.state.point[: len(x), 0]
        _add_back(tally, self.problem.a, self.mean)
        return x.copy()


@kernel
def _add_back(tally: Floats, a: Floats, mean: float) -> None:
    """Undo the centring. A vertex that has not moved gets its own a, to the last bit."""
    for i in range(len(a)):
        tally[i, 0] = a[i] if tally[i, 0] == a[i] - mean else tally[i, 0] + mean
