"""Libraries made for one case each, beside this one. They are no dependency: install them to compare."""

from typing import NamedTuple

import numpy as np

import qdsfm
from asv_benchmarks.problems import grid_pairs
from asv_benchmarks.requirements import require_module
from qdsfm.model import Term
from qdsfm.model.arrays import Floats, Vertices


class GraphCut(NamedTuple):
    """Both sides go from these arrays to the set, and return its value."""

    unary: Floats
    pairs: Vertices
    weights: Floats

    @classmethod
    def of(cls, unary: Floats, edges: Term, scale: float = 1.0) -> "GraphCut":
        return cls(unary, edges.indices.reshape(-1, 2), scale * edges.weights)

    def solve(self) -> float:
        found = qdsfm.minimize_set(self.unary, qdsfm.Edges(self.pairs, self.weights))
        return found.value if found.converged else np.nan

    def with_pymaxflow(self) -> float:
        graph = require_module("maxflow").Graph[float](len(self.unary), len(self.weights))
        nodes = graph.add_nodes(len(self.unary))
        graph.add_edges(*self.pairs.T, self.weights, self.weights)
        graph.add_grid_tedges(nodes, (-self.unary).clip(0), self.unary.clip(0))
        flow = graph.maxflow()
        graph.get_grid_segments(nodes)
        return float(flow + self.unary.clip(max=0).sum())


class TotalVariation(NamedTuple):
    """‖x − image‖² + weight · Σ |x_i − x_j| over the pixels that touch. An image of one row is a path."""

    image: Floats
    weight: float

    def solve(self, tol: float = 1e-6) -> qdsfm.Result:
        edges = qdsfm.Edges(grid_pairs(*self.image.shape), self.weight)
        return qdsfm.solve(qdsfm.Problem(self.image.ravel(), linear=edges), tol=tol)

    def objective(self, x: Floats) -> float:
        jumps = sum(np.abs(np.diff(x, axis=axis)).sum() for axis in (0, 1))
        return float(((x - self.image) ** 2).sum() + self.weight * jumps)

    def with_prox_tv(self, iterations: int) -> Floats:
        """A path is solved exactly. An image gets Kolmogorov's splitting."""
        prox_tv = require_module("prox_tv")
        if len(self.image) == 1:
            return np.asarray(prox_tv.tv1_1d(self.image[0], self.weight / 2))[None]
        return np.asarray(prox_tv.tv1_2d(self.image, self.weight / 2, 1, iterations, "kolmogorov"))

    def prox_tv_plan(self, tol: float = 1e-6) -> int:
        """The iterations, to within a fifth, that end within `tol` of the optimum. It has no gap."""
        goal, low, high = (1 + tol) * self.solve(1e-10).objective, 0, 50
        while self.objective(self.with_prox_tv(high)) > goal and high < 10_000:
            low, high = high, 2 * high
        while high > 1.2 * low + 1 and len(self.image) > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.objective(self.with_prox_tv(middle)) > goal else (low, middle)
        return high
