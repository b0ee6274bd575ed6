"""Which vertices a chain of hyperedges joins."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from qdsfm._labelling.labels import Codes
from qdsfm.model.arrays import Floats, Mask


def connected_parts(members: Any) -> Codes:
    """For each vertex, a number that it shares with the vertices connected to it and with no others.

    `members` is a CSR array with a row a hyperedge, and each entry that it stores is a pin.
    """
    n_edges, n_vertices = members.shape
    indptr = np.concatenate((np.zeros(n_vertices, members.indptr.dtype), members.indptr))
    links = sparse.csr_array((members.data, members.indices, indptr), shape=(n_vertices + n_edges,) * 2)
    return np.asarray(connected_components(links, directed=False)[1][:n_vertices], dtype=np.intp)


def connected_to(parts: Codes, sources: Mask) -> Mask:
    hit = np.zeros(parts.max(initial=0) + 1, dtype=np.bool_)
    hit[parts[sources]] = True
    return hit[parts]


def steps_to_reach(members: Any, sources: Mask, count: float, most: int) -> int:
    """Within how many hyperedges of the sources `count` vertices lie, or `most` if it takes more."""
    reached = sources
    for steps in range(most):
        if np.count_nonzero(reached) >= count:
            return steps
        reached = reached | (members.T @ (members @ reached) > 0)
    return most


def nearest_source(members: Any, sources: Mask) -> tuple[Codes, Floats]:
    """For each vertex, the nearest source and how many hyperedges away it is: infinity if there is none."""
    links, _, nearest = dijkstra(
        sparse.bmat([[None, members.T], [members, None]], format="csr"),
        indices=np.flatnonzero(sources),
        return_predecessors=True,
        unweighted=True,
        min_only=True,
    )
    return nearest[: len(sources)].astype(np.intp), links[: len(sources)] / 2
