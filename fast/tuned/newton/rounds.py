"""An active-set method on the network. A round

1. moves each group as one, to the minimum of the quadratic that is left: Newton's step;
2. merges the groups whose order that broke, and steps again, until none breaks;
3. routes each node's excess within its group, by a maximum flow; and
4. splits each group in which flow is stuck, along the minimum cut.

If nothing is broken and nothing is stuck, x and the flows solve the network exactly. To merge all that broke
is quick, but may cycle. A cautious round goes only as far as the first break, merges, and steps again, so
that the objective falls all the way.
"""

import math
from collections.abc import Iterator

import numpy as np

from qdsfm.fast.certificate import certify
from qdsfm.fast.projections import blocks_at
from qdsfm.fast.terms.blocks import EPS, add_pins
from qdsfm.fast.tuned.newton.forces import in_gear, outflows, pulls, take_pulls
from qdsfm.fast.tuned.newton.groups import Groups
from qdsfm.fast.tuned.newton.linear_system import ConjugateGradients, on_groups
from qdsfm.fast.tuned.newton.routing import route
from qdsfm.fast.tuned.newton.wiring import wire
from qdsfm.fast.tuned.sweeps import uncentred
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, dot
from qdsfm.model.solver import Certificate, Setup

# It gives way to the sweeps after _ROUNDS. A round merges at most _MERGES times, and after _BOLD_ROUNDS it
# first makes up to _CAUTIOUS_MERGES.
_ROUNDS, _MERGES, _BOLD_ROUNDS, _CAUTIOUS_MERGES = 40, 10, 12, 50
# Rounds that change no group only refine the step. It ends after this many.
_CALM_ROUNDS = 3
# A block is infeasible, and not just rounded, if its projection moves it by this share.
_OVERSTEP = 1e-6
# A node with no W is given this share of the stiffness around it, as a damping that keeps the system regular.
_DAMPING = 1e-7
# Excesses too small to add this share of the tolerance to the gap are left where they are.
_DUST = 1e-3
# On a graph, certificates show progress after this many steps, and then as they grow fourfold.
_FIRST_REPORT, _FIRST_IF_LARGE, _LARGE = 8, 128, 10_000
# The recurrence of conjugate gradients says nothing of a gap below this share of the objective.
_FLOOR = 1e-18


class Newton:
    """Starts from x, which is level on its ties, and from `dual`. `objective` is about that of x."""

    def __init__(self, problem: Problem, setup: Setup, x: Floats, dual: Dual, objective: float) -> None:
        self.problem, self.setup, self.objective = problem, setup, abs(objective)
        self.network, self.read = wire(problem, x - problem.offset, dual)
        self.x, springs = self.network.x, self.network.springs
        self.vertices = slice(self.network.n_fixed, self.network.n_fixed + len(x))
        self.W, self.a, self.mass = np.zeros((3, len(self.x)))
        if len(self.x) > self.vertices.stop:
            add_pins(springs.ends, np.repeat(springs.weights, 2), self.mass)
            self.mass = _DAMPING * np.where(self.mass > 0, self.mass, problem.W.min())
        self.mass[self.vertices] = self.W[self.vertices] = problem.W
        self.a[self.vertices] = problem.a - problem.offset
        self.groups = Groups(self.network.arcs, self.x, self.network.n_fixed)
        # The most epochs to spend before yielding, and the part of a step that is found so far.
        self.limit, self.all_flow = 1, 0.0
        self.step: Floats | None = None
        # The flows of the last certificate as they were routed, if a chain let them leave their polytope.
        self.overstep: Dual | None = None

    def rounds(self) -> Iterator[tuple[int, bool]]:
        """Yield the epochs spent, and whether a certificate is due, as it is at the end.

        A round counts as an epoch. So does a cautious merge, and with no arcs a step of conjugate gradients.
        """
        groups, has_arcs = self.groups, len(self.network.arcs.ends) > 0
        calm = 0
        for done in range(1, _ROUNDS + 1):
            start, count, promising = self.x.copy(), groups.count, True
            groups.level(self.x, self.mass)
            outflow, urge = outflows(self.network, groups, self.x)
            yield from self._descend(outflow, _CAUTIOUS_MERGES * (done > _BOLD_ROUNDS))
            merged = groups.count < count
            if has_arcs:
                promising = self._route_and_split(outflow, urge) <= self.setup.tol * self.objective
            calm = 0 if merged or groups.count > count or urge.any() else calm + 1
            moved = np.abs(self.x - start).max(initial=0.0) > 64 * EPS * np.abs(start).max(initial=0.0)
            last = done == _ROUNDS or calm == _CALM_ROUNDS or not (moved or done == 1 or urge.any())
            yield int(has_arcs), last or promising
            if last:
                return

    def _descend(self, outflow: Floats, cautious: int) -> Iterator[tuple[int, bool]]:
        """Step and merge until no order breaks. The first `cautious` merges are so."""
        for merges in range(cautious + _MERGES + 1):
            start = self.x
            yield from self._take_step(outflow)
            if merges == cautious + _MERGES or not self.groups.merge(start, self.x, merges < cautious):
                return
            self.x = start
            if merges < cautious:
                yield 1, False

    def _excess(self, outflow: Floats) -> tuple[Floats, float, Floats]:
        """What each node has yet to send out, the quadratic part of the objective, and each row's t."""
        apart = self.a - self.x
        excess = self.W * apart
        fit = dot(excess, apart)
        excess -= outflow
        energy, t = take_pulls(self.network, self.x, excess)
        return excess, fit + energy, t

    def _take_step(self, outflow: Floats) -> Iterator[tuple[int, bool]]:
        network, groups, (excess, energy, _) = self.network, self.groups, self._excess(outflow)
        forces, W = groups.sums(excess), groups.sums(self.W)
        forces[: network.n_fixed] = 0.0
        system = on_groups(network.springs, network.rows, groups.of, groups.sums(self.mass), network.n_fixed)
        objective = energy + (self.objective if self.problem.linear else 0.0)
        softness = 1 / np.where(W > 0, W, system.diagonal)
        search = ConjugateGradients(system, forces, softness, objective, max(0.5 * self.setup.tol, _FLOOR))
        self.step = search.x
        due_at = _FIRST_IF_LARGE if groups.count > _LARGE else _FIRST_REPORT
        while not search.done:
            if len(network.arcs.ends):
                self.setup.check_cancelled()
                search.advance(2**62)
            else:
                steps = search.advance(min(self.limit, due_at - search.steps))
                due = search.steps == due_at and not search.done
                due_at *= 4 if search.steps == due_at else 1
                yield steps, due
        self.x, self.step = self.x + self.step[groups.of], None

    def _route_and_split(self, outflow: Floats, urge: Floats) -> float:
        """Return about what the excesses that are stuck add to the gap."""
        network, groups, (excess, _, t) = self.network, self.groups, self._excess(outflow)
        if urge.any():
            # More than any cut can carry, so that the ends of a broken constraint are cut loose.
            self.all_flow = self.all_flow or sum(
                float(np.abs(flows).sum()) for flows in (excess, outflow, network.arcs.flow)
            )
            excess += 4 * self.all_flow * urge
        # What a group as a whole has over, from an inexact step, is no reason to split it.
        over, W, fixed = groups.sums(excess), groups.sums(self.W), slice(network.n_fixed)
        excess[fixed] -= over[fixed]
        over[fixed] = 0.0
        excess -= self.W * (over / W.clip(1e-100))[groups.of]
        dust = math.sqrt(_DUST * self.setup.tol * self.objective * self.problem.W.min() / len(excess))
        with in_gear(network, t):
            side = route(network.arcs, groups.of, excess, dust, True, self.setup.check_cancelled)
        stuck = np.minimum(groups.sums(excess * (excess > dust)), -groups.sums(excess * (excess < -dust)))
        groups.split(side & (stuck > 0)[groups.of])
        return dot(stuck, stuck / W.clip(self.problem.W.min()))

    def _nodes(self) -> Floats:
        return self.x if self.step is None else self.x + self.step[self.groups.of]

    def primal(self) -> Floats:
        return uncentred(self.problem, self._nodes()[self.vertices], self.problem.offset)

    def certify(self) -> Certificate:
        x = self._nodes()
        dual, self.overstep = self.read(self.network.arcs.flow, *pulls(self.network, x)), None
        blocks = [blocks_at(part, dual, self.setup) for part in self.problem.parts]
        if projected := [each for each in blocks if not each.mends]:
            routed = Dual(dual.y.copy(), dual.phi.copy())
            for each in projected:
                before = each.y.copy()
                each.mend(x[self.vertices], self.problem.W, self.setup.check_cancelled)
                if np.abs(each.y - before).sum() > _OVERSTEP * np.abs(before).sum():
                    self.overstep = routed
        return certify(self.problem, blocks, self.primal(), dual)
