"""Hyperedges of nearest neighbours, joined up so that labels can reach every row."""

from typing import Any

import numpy as np
from scipy import sparse

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.nearest import neighborhoods
from qdsfm._labelling.connections import connected_parts, connected_to
from qdsfm._solving.workers import Workers
from qdsfm.model import Hyperedges
from qdsfm.model.arrays import Mask

# Rows that no label reaches are compared with a sample of the others, if all would make more pairs than this.
_BRIDGE_PAIRS, _LEAST_SAMPLE = 10**9, 1000


def neighbor_hypergraph(
    points: Any, used: Mask, known: Mask, k: int, seed: int | None, workers: Workers
) -> Hypergraph:
    """The k-nearest-neighbour hypergraph: a hyperedge for each row in use and its k nearest.

    If any row is known, each row that is connected to no known one gets an edge to the nearest that is.
    """
    rows = np.flatnonzero(used)
    if len(rows) < 2:
        return Hypergraph([], n_vertices=len(used))
    points = points if used.all() else points[rows]
    near = neighborhoods(points, min(k, len(rows) - 1), seed, workers.map)
    indptr, pins = np.arange(0, near.size + 1, near.shape[1]), np.sort(near, axis=1).ravel()
    members = sparse.csr_array((np.ones(len(pins)), pins, indptr), shape=(len(rows), len(rows)))
    reached = connected_to(connected_parts(members), known[rows])
    if reached.any() and not reached.all():
        from sklearn.metrics import pairwise_distances_argmin

        # A tight cluster keeps its neighbours to itself. An edge from each of its rows lets labels in.
        starts, ends = np.flatnonzero(~reached), np.flatnonzero(reached)
        ends = np.random.default_rng(seed).permutation(ends)[
            : max(_BRIDGE_PAIRS // len(starts), _LEAST_SAMPLE)
        ]
        ends = ends[pairwise_distances_argmin(points[starts], points[ends])]
        pins = np.concatenate((pins, np.column_stack((starts, ends)).ravel()))
        indptr = np.concatenate((indptr, np.arange(indptr[-1] + 2, len(pins) + 1, 2)))
    return Hypergraph.from_term(Hyperedges.from_csr(indptr, rows[pins]), range(len(used)))
