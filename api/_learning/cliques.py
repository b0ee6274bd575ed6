"""A hypergraph seen as a graph: each hyperedge is a clique of edges of weight w_r/|S_r|, never formed."""

import numpy as np
from scipy import sparse

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._learning.connections import connected_parts
from qdsfm.fast.invlap import invlap
from qdsfm.model import Hyperedges
from qdsfm.model.arrays import Floats


class CliqueExpansion:
    """Its Laplacian is L = diag(`degrees`) − FᵀF, where F is `factor`. Direction is ignored."""

    def __init__(self, H: Hypergraph) -> None:
        indptr, indices, sizes = H.term.indptr, H.term.indices, np.diff(H.term.indptr)
        self.term = (
            H.term if isinstance(H.term, Hyperedges) else Hyperedges.from_csr(indptr, indices, H.weights)
        )
        self.degrees = H.degrees
        entries = np.repeat(np.sqrt(H.weights / np.maximum(sizes, 1)), sizes)
        self.factor = sparse.csr_array((entries, indices, indptr), shape=(H.n_edges, H.n_vertices))
        self.parts = connected_parts(self.factor)

    def solve(self, a: Floats, W: Floats, residual: float) -> tuple[Floats, Floats, Floats]:
        """For each column of `a`: the minimiser of ‖x − a‖²_W + xᵀLx, its objective and its duality gap.

        The dual point is the flow that x induces on the edges. It makes every edge's share of the gap 0,
        and leaves ‖x − x(y)‖²_W, where x(y) = a − Lx/W.
        """
        x, weights = invlap(a, W, self.term, residual), W[:, None]
        outflow = self.degrees[:, None] * x - self.factor.T @ (self.factor @ x)
        # A vertex alone in its part has no edge, and x = a there exactly.
        outflow[np.bincount(self.parts)[self.parts] == 1] = 0.0
        objectives = (weights * (x - a) ** 2 + x * outflow).sum(axis=0)
        return x, objectives, (weights * (x - a + outflow / weights) ** 2).sum(axis=0)
