"""The problem as nodes and arcs, on which every f_r is linear: f_r(x) = ⟨q_r, x⟩.

An arc from i to j carries a flow from 0 up to its limit, and can carry more only if x_i ≤ x_j. With no
limit it is that constraint. Component r draws the flow t_r q_r from the nodes, where the multiplier t_r = w_r
f_r, or w_r/2 if it is linear. Flows are halves of y.

- A hyperedge has a top node above its sources and a bottom node below its targets, and f is their distance.
- Where the g of a cardinality cut has a kink of size d at k, f has d times the sum of the k largest x, which
  is the least of k u + Σ (x_i − u)₊. So the kink is a node u, with an arc from each pin that is *scaled* by
  t_r: its limit is d t_r, and its flow is held as a share of t_r and counted in q_r.
- Any other F is held to the present order of its vertices, by a chain of arcs. The sweeps find the next.
- A bound is an arc to a *fixed* node.
"""

from dataclasses import dataclass

import numpy as np

from qdsfm.model import CardinalityCuts, Component, DirectedHyperedges, Dual, Hyperedges, Problem
from qdsfm.model.arrays import Floats
from qdsfm.reference.lovasz import head_and_tail


@dataclass
class Arc:
    tail: int
    head: int
    flow: float
    owner: int = -1
    limit: float = np.inf

    @property
    def scaled_by_t(self) -> bool:
        return self.limit < np.inf


class Network:
    """At the centred x and a dual point of sweeps with the proximal weights M. The vertices come first."""

    def __init__(self, problem: Problem, x: Floats, dual: Dual, M: Floats) -> None:
        self.problem, self.x, self.arcs = problem, x.tolist(), list[Arc]()
        self.fixed: dict[float, int] = {}
        self.q: list[dict[int, float]] = []
        for i, (low, high) in enumerate(
            zip(problem.lower - problem.offset, problem.upper - problem.offset, strict=True)
        ):
            self.arcs += [Arc(self._fixed_at(low), i, 0.0)] if low > -np.inf else []
            self.arcs += [Arc(i, self._fixed_at(high), 0.0)] if high < np.inf else []
        for r, F in enumerate(problem.components()):
            S, flow, t = F.support, dual.y[problem.pins(r)] / 2, F.scale * float(dual.phi[r]) / 2
            self.q.append({})
            if F.scale == 0 or len(S) == 0:
                continue
            # As the component last saw them, its vertices stood in the order of x + flow/M.
            order = np.argsort(-(x[S] + flow / M[S].min()), kind="stable")
            if isinstance(F.term, Hyperedges | DirectedHyperedges):
                self._hyperedge(r, F, flow, t)
            elif isinstance(F.term, CardinalityCuts):
                self._kinks(r, S[order].tolist(), np.diff(F.term.values(len(S))))
            else:
                self._chain(r, S[order].tolist(), np.diff(F.term.chain(F.index, order)), flow[order], t)
            if F.quadratic and not F.term.shift_invariant:
                slack = self._node(0.0)  # f₊² is the least of (f + s)² over s ≥ 0.
                self.q[r][slack] = 1.0
                self.arcs.append(Arc(self._fixed_at(0.0), slack, t, r))

    def _node(self, value: float) -> int:
        self.x.append(float(value))
        return len(self.x) - 1

    def _fixed_at(self, value: float) -> int:
        if value not in self.fixed:
            self.fixed[value] = self._node(value)
        return self.fixed[value]

    def _hyperedge(self, r: int, F: Component, flow: Floats, t: float) -> None:
        sources, targets = head_and_tail(F)
        values = [self.x[i] for i in F.support]
        top, bottom = self._node(max(values)), self._node(min(values))
        self.q[r] = {top: 1.0, bottom: -1.0}
        for i, out, gives, takes in zip(F.support.tolist(), flow.tolist(), sources, targets, strict=True):
            self.arcs += [Arc(i, top, max(out, 0.0), r)] if gives else []
            self.arcs += [Arc(bottom, i, max(-out, 0.0), r)] if takes else []
        if not F.quadratic:
            unused = t - float(np.abs(flow).sum()) / 2
            self.arcs.append(Arc(bottom, top, unused if unused > 1e-9 * t else 0.0, r))

    def _kinks(self, r: int, ranked: list[int], gains: Floats) -> None:
        self.q[r] = dict.fromkeys(ranked, float(gains[-1]))
        for k, drop in enumerate(-np.diff(gains), start=1):
            if drop > 0:
                kink = self._node((self.x[ranked[k - 1]] + self.x[ranked[k]]) / 2)
                self.q[r][kink] = k * drop
                self.arcs += [Arc(i, kink, drop * (rank < k), r, drop) for rank, i in enumerate(ranked)]

    def _chain(self, r: int, ranked: list[int], gains: Floats, flow: Floats, t: float) -> None:
        """From each rank to the one above flows the slack of (2) on the set above."""
        self.q[r] = dict(zip(ranked, gains.tolist(), strict=True))
        for k, slack in enumerate(np.cumsum(t * gains - flow)[:-1]):
            self.arcs.append(
                Arc(ranked[k + 1], ranked[k], slack if slack > 1e-9 * t * np.abs(gains).sum() else 0.0, r)
            )

    def gradients(self) -> Floats:
        """The q_r, a row each."""
        q = np.zeros((len(self.q), len(self.x)))
        for r, row in enumerate(self.q):
            q[r, list(row)] = list(row.values())
        for arc in self.arcs:
            if arc.scaled_by_t:
                q[arc.owner, [arc.tail, arc.head]] += arc.flow, -arc.flow
        return q

    def y(self, t: Floats) -> Floats:
        """Twice what each component draws from each of its vertices."""
        drawn = t[:, None] * self.gradients()
        for arc in self.arcs:
            if arc.owner >= 0 and not arc.scaled_by_t:
                drawn[arc.owner, [arc.tail, arc.head]] += arc.flow, -arc.flow
        owners = np.repeat(np.arange(len(t)), np.diff(self.problem.indptr))
        return np.asarray(2 * drawn[owners, self.problem.indices])
