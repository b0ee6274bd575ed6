"""Terms from other libraries' objects. Graph libraries are known by their methods and never imported."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qdsfm._hypergraphs import frames, names, pairs
from qdsfm.model.arrays import numbers
from qdsfm.model.terms import DirectedHyperedges, Edges, Hyperedges

Named = tuple[Hyperedges | DirectedHyperedges, Sequence[Hashable] | None]

# Weights computed in single precision differ from their mirror images by about this share.
_ROUNDING = 1e-6


def incidence_term(matrix: Any, weights: ArrayLike | None) -> tuple[Hyperedges | DirectedHyperedges, int]:
    """The term of a matrix of vertices by hyperedges, and its number of rows."""
    columns = _columns(matrix)
    if columns.data.min(initial=0) >= 0:
        return Hyperedges.from_csr(columns.indptr, columns.indices, weights), columns.shape[0]
    sources, targets = (np.split(side.indices, side.indptr[1:-1]) for side in (columns < 0, columns > 0))
    return DirectedHyperedges(sources, targets, weights), columns.shape[0]


def lost_sizes(matrix: Any) -> str | None:
    """A remark for an incidence matrix whose entries say more than who belongs where."""
    entries = matrix.tocoo().data if hasattr(matrix, "tocoo") else np.asarray(matrix, dtype=np.float64)
    if np.isin(entries, (-1, 0, 1)).all():
        return None
    return "the sizes of the matrix's entries are not used: a vertex is in a hyperedge or is not."


def looks_adjacent(matrix: Any) -> bool:
    """Whether a matrix is symmetric with an empty diagonal, as that of a graph is."""
    if not (np.shape(matrix)[0] == np.shape(matrix)[1] > 2):
        return False
    columns = _columns(matrix)
    return bool(columns.nnz) and not columns.diagonal().any() and not asymmetry(columns)


def square(matrix: Any) -> tuple[Any, Any]:
    """A frame with its columns in the order of its rows, and their names. Other matrices have none."""
    if not frames.has_index(matrix) or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        return matrix, None
    # After `read_csv` the titles are text even where the index is numbers.
    rows, columns = matrix.index.map(str), matrix.columns.map(str)
    if rows.is_unique and set(rows) == set(columns):
        return matrix.iloc[:, columns.get_indexer(rows)], matrix.index
    if frames.counts_rows(matrix.index) or frames.counts_rows(matrix.columns):
        return matrix, matrix.columns if frames.counts_rows(matrix.index) else matrix.index
    raise ValueError("the rows and columns of matrix have different names: use Hypergraph.from_incidence")


def adjacency_term(matrix: Any, directed: bool, first: int = 0) -> tuple[Edges | DirectedHyperedges, int]:
    """The term of a square matrix of weights, and its number of rows. Messages count from `first`."""
    columns = _columns(matrix).astype(np.float64)
    if columns.shape[0] != columns.shape[1]:
        raise ValueError(f"an adjacency matrix is square, not {columns.shape}: is it an incidence matrix?")
    entries = columns.tocsr().tocoo()
    if entries.data.min(initial=0) < 0:
        at = entries.data.argmin()
        raise ValueError(
            f"entry ({entries.row[at] + first}, {entries.col[at] + first}) is {entries.data[at]:g}: "
            "a weight is 0 or more. Is the matrix a Laplacian?"
        )
    if not directed and (place := asymmetry(columns)):
        i, j = place
        raise ValueError(
            f"entry ({i + first}, {j + first}) is {columns[i, j]:g}, but ({j + first}, {i + first}) is "
            f"{columns[j, i]:g}: give directed=True to keep the directions, "
            "or a symmetric matrix such as matrix + matrix.T"
        )
    kept = slice(None) if directed else entries.row <= entries.col
    ends = np.column_stack((entries.row[kept], entries.col[kept]))
    return pairs.edge_term(ends, entries.data[kept], directed), columns.shape[0]


def asymmetry(matrix: Any) -> tuple[int, int] | None:
    """An entry of a square sparse matrix that differs from its mirror image by more than rounding."""
    real = matrix.astype(np.float64)
    rows, columns = (abs(real - real.T) > _ROUNDING * abs(real + real.T)).nonzero()
    return (int(rows[0]), int(columns[0])) if len(rows) else None


def _columns(matrix: Any) -> Any:
    """A checked copy in compressed columns, without repeats or stored zeros."""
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
    return columns


def networkx_term(graph: Any, weight: str | None) -> Named:
    _require(graph, "a NetworkX graph", "is_directed", "adj")
    edges = list(graph.edges(data=True))
    weights = [attributes.get(weight, 1.0) for _, _, attributes in edges]
    (rows,), vertices = names.numbered({"edges": [edge[:2] for edge in edges]}, graph.nodes)
    ends = np.array(rows, dtype=np.int64).reshape(-1, 2)
    return pairs.edge_term(ends, weights, graph.is_directed()), vertices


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
    _warn_of_cells(getattr(getattr(hypergraph, "incidences", None), "to_dataframe", None))
    (rows,), vertices = names.numbered({"edges": members.values()}, hypergraph.nodes)
    return Hyperedges(rows, [1.0 if value is None else value for value in given]), vertices


def _warn_of_cells(cells: Any) -> None:
    """HyperNetX keeps directions and weights as properties of the incidences, in a frame."""
    if cells is None:
        return
    if "direction" in cells or any("direction" in other for other in cells.get("misc_properties", ())):
        warnings.warn("The incidences' directions are not used: see Hypergraph.from_directed.", stacklevel=4)
    if "weight" in cells and (cells["weight"] != 1).any():
        warnings.warn(
            "The incidences' weights are not used: a vertex is in a hyperedge or is not.", stacklevel=4
        )


def _require(given: object, kind: str, *attributes: str) -> None:
    if not all(hasattr(given, attribute) for attribute in attributes):
        raise ValueError(f"{kind} is needed, not a {type(given).__module__}.{type(given).__name__}")
