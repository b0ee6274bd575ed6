"""Terms from other libraries' objects. Graph libraries are known by their methods and never imported."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qdsfm._hypergraphs import names
from qdsfm.model.arrays import numbers
from qdsfm.model.terms import DirectedHyperedges, Edges, Hyperedges

Named = tuple[Hyperedges | DirectedHyperedges, Sequence[Hashable] | None]


def incidence_term(matrix: Any, weights: ArrayLike | None) -> tuple[Hyperedges | DirectedHyperedges, int]:
    """The term of a matrix of vertices by hyperedges, and its number of rows."""
    from scipy import sparse

    given = matrix if sparse.issparse(matrix) else numbers(matrix, "matrix").astype(np.float64)
    if given.ndim != 2 or given.dtype.kind not in "biuf":
        raise ValueError(f"matrix must be real and two-dimensional, not {given.dtype} of shape {given.shape}")
    columns = sparse.csc_array(given, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    if not np.isfinite(columns.data).all():
        entries = columns.tocoo()
        at = np.argmin(np.isfinite(entries.data))
        raise ValueError(
            f"matrix[{entries.row[at]}, {entries.col[at]}] is {entries.data[at]}: it must be finite"
        )
    if columns.data.min(initial=0) >= 0:
        return Hyperedges.from_csr(columns.indptr, columns.indices, weights), given.shape[0]
    sources, targets = (np.split(side.indices, side.indptr[1:-1]) for side in (columns < 0, columns > 0))
    return DirectedHyperedges(sources, targets, weights), given.shape[0]


def networkx_term(graph: Any, weight: str | None) -> Named:
    _require(graph, "a NetworkX graph", "is_directed", "adj")
    edges = list(graph.edges(data=True))
    weights = [attributes.get(weight, 1.0) for _, _, attributes in edges]
    (pairs,), vertices = names.numbered({"edges": [edge[:2] for edge in edges]}, graph.nodes)
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    if graph.is_directed():
        return DirectedHyperedges(ends[:, :1], ends[:, 1:], weights), vertices
    return Edges(ends, weights), vertices


def xgi_term(hypergraph: Any, weight: str | None) -> Named:
    _require(hypergraph, "an XGI hypergraph", "num_nodes", "edges")
    edges = hypergraph.edges
    weights = [edges[edge].get(weight, 1.0) for edge in edges]
    if hasattr(edges, "dimembers"):
        sides = {"tails": edges.tail(), "heads": edges.head()}
        (sources, targets), vertices = names.numbered(sides, hypergraph.nodes)
        return DirectedHyperedges(sources, targets, weights), vertices
    (rows,), vertices = names.numbered({"edges": edges.members()}, hypergraph.nodes)
    return Hyperedges(rows, weights), vertices


def hypernetx_term(hypergraph: Any, weight: str | None) -> Named:
    _require(hypergraph, "a HyperNetX hypergraph", "incidence_dict", "get_properties")
    members = hypergraph.incidence_dict
    given = [
        hypergraph.get_properties(edge, level=0, prop_name=weight) if weight else None for edge in members
    ]
    (rows,), vertices = names.numbered({"edges": members.values()}, hypergraph.nodes)
    return Hyperedges(rows, [1.0 if value is None else value for value in given]), vertices


def _require(given: object, kind: str, *attributes: str) -> None:
    if not all(hasattr(given, attribute) for attribute in attributes):
        raise ValueError(f"{kind} is needed, not a {type(given).__module__}.{type(given).__name__}")
