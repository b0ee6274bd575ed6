"""A primal active-set method on the network (Nocedal and Wright, Numerical Optimization, 2006, 16.5). A round

1. moves each group of tied nodes as one, to the minimum of the quadratic that is left: Newton's step;
2. merges the groups whose order that broke, and steps again, until none breaks;
3. routes each node's excess within its group, by a maximum flow; and
4. splits each group in which flow is stuck, along the minimum cut.

If nothing is broken and nothing is stuck, x and the flows solve the network exactly. To merge all that broke,
a multiple exchange, is quick but may cycle. Later rounds use the ratio test: they go only as far as the first
break, merge, and step again, so that the objective falls all the way.
"""

import math
from dataclasses import dataclass

import numpy as np

from qdsfm.fast.certificate import certify
from qdsfm.fast.projections import blocks_at
from qdsfm.fast.terms.blocks import EPS, add_pins
from qdsfm.fast.tuned.newton.balance import capacities_scaled_by, outflows, quadratic_flows, subtract_gradient
from qdsfm.fast.tuned.newton.groups import Groups
from qdsfm.fast.tuned.newton.linear_system import ConjugateGradients, on_groups
from qdsfm.fast.tuned.newton.reductions import to_network
from qdsfm.fast.tuned.newton.routing import route
from qdsfm.fast.tuned.sweeps import uncentred
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.solver import Certificate, Setup

# These five decide when the method gives up, and were set on `asv_benchmarks.small`. It ends after _ROUNDS,
# or after _UNCHANGED_ROUNDS that change no group and so only refine the step.
_ROUNDS, _UNCHANGED_ROUNDS = 40, 3
# A round makes at most _EXCHANGES multiple exchanges. After _EXCHANGE_ROUNDS, up to _RATIO_TESTS come first.
_EXCHANGES, _EXCHANGE_ROUNDS, _RATIO_TESTS = 10, 12, 50
# A block is infeasible, and not just rounded, if its projection moves it by this share.
_INFEASIBLE = 1e-6
# A node with no W is given this share of the weight of its edges, a damping that keeps the system regular.
_DAMPING = 1e-7
# Excesses too small to add this share of the tolerance to the gap are left where they are.
_EXCESS_SHARE = 1e-3
# On a graph, certificates show progress after this many steps, and then as they grow fourfold.
_FIRST_REPORT, _FIRST_IF_LARGE, _LARGE = 8, 128, 10_000
# The recurrence of conjugate gradients says nothing of a gap below this share of the objective.
_FLOOR = 1e-18


@dataclass
class _Round:
    """The round under way: where it began, what `balance.outflows` found there, and its merges so far."""

    start: Floats
    n_groups: int
    outflow: Floats
    violation: Floats
    ratio_tests: int
    merges: int = 0


class Newton:
    """The method, from an x that is level on its ties and from `dual`. `objective` is about that of x.

    `x`, `a`, `W` and `M` have an entry for each node. M is W with the damping.
    """

    def __init__(self, problem: Problem, setup: Setup, x: Floats, dual: Dual, objective: float) -> None:
        self.problem, self.setup, self.objective = problem, setup, abs(objective)
        self.network, self.read = to_network(problem, x - problem.offset, dual)
        self.x, laplacian = self.network.x, self.network.laplacian
        self.vertices = slice(self.network.n_fixed, self.network.n_fixed + len(x))
        self.W, self.a, self.M = np.zeros((3, len(self.x)))
        if len(self.x) > self.vertices.stop:
            add_pins(laplacian.ends, np.repeat(laplacian.weights, 2), self.M)
            self.M = _DAMPING * np.where(self.M > 0, self.M, problem.W.min())
        self.M[self.vertices] = self.W[self.vertices] = problem.W
        self.a[self.vertices] = problem.a - problem.offset
        self.groups = Groups(self.network.arcs, self.x, self.network.n_fixed)
        self.has_arcs = len(self.network.arcs.ends) > 0
        self.rounds = self.unchanged_rounds = self.report_at = 0
        self.all_flow = 0.0
        self.round: _Round | None = None
        self.cg: ConjugateGradients | None = None
        # Why the method has ended, once it has.
        self.ended = ""
        # The flows of the last certificate as they were routed, if a chain let them leave their polytope.
        self.infeasible: Dual | None = None

    def advance(self, limit: int) -> tuple[int, bool]:
        """Return the epochs spent, and whether a certificate is due, as it is at the end.

        A round counts as an epoch. So does a ratio test, and with no arcs a step of conjugate gradients.
        """
        now = self.round = self.round or self._begin_round()
        while True:
            cg = self.cg = self.cg or self._newton_system(now.outflow)
            if not (self.has_arcs or cg.done):
                return self._iterate(cg, limit)
            start = self.x
            self._take_step(cg)
            ratio_test = now.merges < now.ratio_tests
            if now.merges == now.ratio_tests + _EXCHANGES or not self.groups.merge(start, self.x, ratio_test):
                return int(self.has_arcs), self._end_round(now)
            self.x = start
            now.merges += 1
            if ratio_test:
                return 1, False

    def _begin_round(self) -> _Round:
        self.rounds += 1
        start = self.x.copy()
        self.groups.level(self.x, self.M)
        outflow, violation = outflows(self.network, self.groups, self.x)
        ratio_tests = _RATIO_TESTS if self.rounds > _EXCHANGE_ROUNDS else 0
        return _Round(start, self.groups.count, outflow, violation, ratio_tests)

    def _end_round(self, now: _Round) -> bool:
        """Route and split. Return whether a certificate is due."""
        self.round = None
        merged, violated = self.groups.count < now.n_groups, now.violation.any()
        stuck = self._route_and_split(now.outflow, now.violation) if self.has_arcs else 0.0
        changed = merged or violated or self.groups.count > now.n_groups
        self.unchanged_rounds = 0 if changed else self.unchanged_rounds + 1
        moved = np.abs(self.x - now.start).max(initial=0.0) > 64 * EPS * np.abs(now.start).max(initial=0.0)
        if self.rounds == _ROUNDS:
            self.ended = f"Newton's method has had {_ROUNDS} rounds"
        elif self.unchanged_rounds == _UNCHANGED_ROUNDS:
            self.ended = "Newton's active set no longer changes"
        elif self.rounds > 1 and not (moved or violated):
            self.ended = "Newton's x no longer moves"
        return bool(self.ended) or stuck <= self.setup.tol * self.objective

    def _excess(self, outflow: Floats) -> tuple[Floats, float, Floats]:
        """What each node has yet to send out, the objective's quadratic part, and the multipliers t."""
        apart = self.a - self.x
        excess = self.W * apart
        fit = dot(excess, apart)
        excess -= outflow
        energy, t = subtract_gradient(self.network, self.x, excess)
        return excess, fit + energy, t

    def _newton_system(self, outflow: Floats) -> ConjugateGradients:
        network, groups = self.network, self.groups
        excess, energy, _ = self._excess(outflow)
        rhs, W = groups.sums(excess), groups.sums(self.W)
        rhs[: network.n_fixed] = 0.0
        system = on_groups(
            network.laplacian, network.rank_one, groups.of, groups.sums(self.M), network.n_fixed
        )
        objective = energy + (self.objective if self.problem.linear else 0.0)
        gap_weights = 1 / np.where(W > 0, W, system.diagonal)
        self.report_at = _FIRST_IF_LARGE if groups.count > _LARGE else _FIRST_REPORT
        return ConjugateGradients(system, rhs, gap_weights, objective, max(0.5 * self.setup.tol, _FLOOR))

    def _iterate(self, cg: ConjugateGradients, limit: int) -> tuple[int, bool]:
        """A few steps of conjugate gradients as epochs, where the linear system is the whole problem."""
        steps = cg.advance(min(limit, self.report_at - cg.steps))
        if cg.steps < self.report_at:
            return steps, False
        self.report_at *= 4
        return steps, not cg.done

    def _take_step(self, cg: ConjugateGradients) -> None:
        while not cg.done:
            self.setup.check_cancelled()
            cg.advance(2**62)
        self.x = self._nodes()
        self.cg = None

    def _route_and_split(self, outflow: Floats, violation: Floats) -> float:
        """Return about what the excesses that are stuck add to the gap."""
        network, groups = self.network, self.groups
        excess, _, t = self._excess(outflow)
        if violation.any():
            # More than any cut can carry, so that the ends of a broken constraint are cut loose.
            self.all_flow = self.all_flow or sum(
                float(np.abs(flows).sum()) for flows in (excess, outflow, network.arcs.flow)
            )
            excess += 4 * self.all_flow * violation
        # What a group as a whole has over, from an inexact step, is no reason to split it.
        over, W, fixed = groups.sums(excess), groups.sums(self.W), slice(network.n_fixed)
        excess[fixed] -= over[fixed]
        over[fixed] = 0.0
        excess -= self.W * (over / W.clip(1e-100))[groups.of]
        tolerance = math.sqrt(
            _EXCESS_SHARE * self.setup.tol * self.objective * self.problem.W.min() / len(excess)
        )
        with capacities_scaled_by(network, t):
            side = route(network.arcs, groups.of, excess, tolerance, True, self.setup.check_cancelled)
        stuck = np.minimum(
            groups.sums(excess * (excess > tolerance)), -groups.sums(excess * (excess < -tolerance))
        )
        groups.split(side & (stuck > 0)[groups.of])
        return dot(stuck, stuck / W.clip(self.problem.W.min()))

    def _nodes(self) -> Floats:
        return self.x if self.cg is None else self.x + self.cg.x[self.groups.of]

    def primal(self) -> Floats:
        return uncentred(self.problem, self._nodes()[self.vertices], self.problem.offset)

    def certify(self) -> Certificate:
        """The certificate of x and the flows, made feasible. It sets `infeasible`."""
        x = self._nodes()
        dual = self.read(self.network.arcs.flow, *quadratic_flows(self.network, x))
        self.infeasible = None
        blocks = [blocks_at(part, dual, self.setup) for part in self.problem.parts]
        if projected := [each for each in blocks if not each.measure_restores_feasibility]:
            routed = Dual(dual.y.copy(), dual.phi.copy())
            for each in projected:
                before = each.y.copy()
                each.restore_feasibility(x[self.vertices], self.problem.W, self.setup.check_cancelled)
                if np.abs(each.y - before).sum() > _INFEASIBLE * np.abs(before).sum():
                    self.infeasible = routed
        return certify(self.problem, blocks, self.primal(), dual)
