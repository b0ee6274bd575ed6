"""Newton's method on the ties: an active-set method on the network.

Nodes that share one value form a group. If a round breaks no order and leaves no flow stuck, x and the flows
solve the network exactly.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from qdsfm.model.arrays import Floats, Offsets
from qdsfm.reference.tuned.network import Arc, Network
from qdsfm.reference.tuned.routing import route

# The method may cycle, so it gives way to the sweeps after this many rounds.
_ROUNDS = 30
# The M of a node that has no W, as a share of what holds it: a damping that keeps the system regular.
_DAMPING = 1e-9


def newton(network: Network, check_cancelled: Callable[[], None]) -> tuple[Floats, Floats]:
    """The centred x of the vertices, and y."""
    state, unchanged = _State(network), 0
    state.group = state.joined(arc for arc in network.arcs if 0 < arc.flow < arc.limit)
    for _ in range(_ROUNDS):
        check_cancelled()
        before, groups = state.level(), state.group
        violation = state.saturate()
        state.step()  # 1. Move each group as one, to the minimum of the quadratic that is left.
        broken = state.merge(before)  # 2. Merge the groups whose order that broke,
        if broken:
            state.level()
            state.step()  # and take the step again.
        side = state.route(violation)  # 3. Route each node's excess within its group.
        inside = [arc for arc in network.arcs if state.group[arc.tail] == state.group[arc.head]]
        state.group = state.joined(arc for arc in inside if side[arc.tail] == side[arc.head])  # 4. Split.
        # A second unchanged round takes out what the damping and the rounding left.
        moved = np.abs(state.x - before).max(initial=0.0) > 1e-14 * np.abs(before).max(initial=0.0)
        unchanged = 0 if moved and (broken or (state.group != groups).any()) else unchanged + 1
        if unchanged == 2:
            break
    return state.x[: network.problem.n_vertices], network.y(state.multipliers(network.gradients()))


class _State:
    """A group is named after one of its nodes, which is its fixed node if it has one."""

    def __init__(self, network: Network) -> None:
        problem, self.arcs = network.problem, network.arcs
        self.network, self.x, added = network, np.array(network.x), len(network.x) - problem.n_vertices
        self.W, self.a = np.pad(problem.W, (0, added)), np.pad(problem.a - problem.offset, (0, added))
        self.fixed = np.isin(np.arange(len(self.x)), list(network.fixed.values()))
        self.w = np.array([F.term.weights[F.index] for F in problem.components()])
        self.quadratic = np.array([F.quadratic for F in problem.components()], dtype=bool)
        held = (self.w * self.quadratic) @ network.gradients() ** 2
        self.M = np.where(self.W > 0, self.W, _DAMPING * np.maximum(held, problem.W.min(initial=1.0)))
        self.group = np.arange(len(self.x))

    def joined(self, arcs: Iterable[Arc]) -> Offsets:
        group = np.arange(len(self.x))
        for arc in arcs:
            self._unite(group, group[arc.tail], group[arc.head])
        return group

    def _unite(self, group: Offsets, one: int, other: int) -> None:
        kept, gone = sorted((one, other), key=lambda g: (not self.fixed[g], g))
        if not self.fixed[gone]:
            group[group == gone] = kept

    def _sums(self, values: Floats) -> Floats:
        """For each node, the sum over its group."""
        return np.bincount(self.group, values, len(values)).astype(np.float64)[self.group]

    def level(self) -> Floats:
        named = self.x[self.group]
        self.x = named + ~self.fixed[self.group] * self._sums(self.M * (self.x - named)) / self._sums(self.M)
        return np.asarray(self.x)

    def saturate(self) -> Floats:
        """Put each arc between groups at a limit. Return which way the ends of a violated one have to move.

        A constraint stays violated only if two fixed groups break it, since those cannot merge.
        """
        violation = np.zeros(len(self.x))
        for arc in self.arcs:
            ends = [arc.tail, arc.head]
            both_fixed, downhill = self.fixed[self.group[ends]].all(), self.x[arc.tail] > self.x[arc.head]
            if self.group[arc.tail] != self.group[arc.head] and (both_fixed or 0 < arc.flow < arc.limit):
                arc.flow = arc.limit if downhill and arc.scaled_by_t else 0.0
                violation[ends] += np.array([-1, 1]) * (both_fixed and downhill and not arc.scaled_by_t)
        return violation

    def multipliers(self, q: Floats) -> Floats:
        return np.asarray(np.where(self.quadratic, self.w * (q @ self.x), self.w / 2))

    def _excess(self, q: Floats) -> Floats:
        """What each node has yet to send out."""
        excess = self.W * (self.a - self.x) - self.multipliers(q) @ q
        for arc in self.arcs:
            if not arc.scaled_by_t:
                excess[[arc.tail, arc.head]] += -arc.flow, arc.flow
        return np.asarray(excess)

    def step(self) -> None:
        """Solve (PᵀWP + Σ w Pᵀq qᵀP) ξ = Pᵀ excess, where P has a column for each group that may move."""
        q = self.network.gradients()
        P = (self.group[:, None] == np.unique(self.group[~self.fixed[self.group]])).astype(np.float64)
        hessian = (q @ P).T * (self.w * self.quadratic) @ (q @ P) + np.diag(self.M @ P)
        scale = 1 / np.sqrt(np.diag(hessian))
        moves = np.linalg.lstsq(scale[:, None] * hessian * scale, scale * (self._excess(q) @ P), 1e-15)[0]
        self.x = self.x + P @ (scale * moves)

    def merge(self, before: Floats) -> bool:
        """Pool adjacent violators, in the order in which the step broke them. Return whether any broke."""
        halves = [(arc.tail, arc.head) for arc in self.arcs if arc.flow < arc.limit]
        halves += [(arc.head, arc.tail) for arc in self.arcs if arc.flow > 0]
        x, self.group = self.x, self.group.copy()
        broken = sorted(((before[j] - before[i]) / (x[i] - x[j]), i, j) for i, j in halves if x[i] > x[j])
        for _, i, j in broken:
            if self.x[i] > self.x[j]:
                self._unite(self.group, self.group[i], self.group[j])
                self.level()
        return bool(broken)

    def route(self, violation: Floats) -> Offsets:
        """Return 1 for the nodes on the high side of a cut through which flow is stuck, and else 0."""
        q = self.network.gradients()
        excess, t = self._excess(q), self.multipliers(q).clip(1e-150)
        excess += (
            violation
            * 4
            * (np.abs(excess).sum() + t @ np.abs(q).sum(axis=1) + sum(a.flow for a in self.arcs))
        )
        # What a group as a whole has over goes to its fixed node, or is shared out.
        takes = np.where(self.fixed[self.group], self.fixed, self.W)
        excess -= takes * self._sums(excess) / self._sums(takes).clip(1e-100)
        inside = [arc for arc in self.arcs if self.group[arc.tail] == self.group[arc.head]]
        units = [t[arc.owner] if arc.scaled_by_t else 1.0 for arc in inside]
        scaled = [
            replace(arc, flow=arc.flow * u, limit=arc.limit * u) for arc, u in zip(inside, units, strict=True)
        ]
        side = route(scaled, excess)
        for arc, routed, unit in zip(inside, scaled, units, strict=True):
            arc.flow = arc.limit if routed.flow >= routed.limit else routed.flow / unit
        return np.asarray(side * (self._sums(excess.clip(max=0)) < 0), dtype=np.int64)
