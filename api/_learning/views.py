"""The ways to see a table as a hypergraph on its rows."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np
from scipy import sparse

from qdsfm._hypergraphs.columns import NumericColumn, TableEncoder
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._learning.connections import connected_parts, connected_to
from qdsfm.model import Hyperedges
from qdsfm.model.arrays import Floats, Mask

Structure = Literal["auto", "categories", "neighbors"]

# Beyond this many dimensions a search for neighbours compares all pairs of rows, and it is not tried unasked
# if that takes more than so many multiplications.
_TREE_DIMENSIONS = 15
_SEARCH_WORK = 5e11
# Columns are taken to share a unit if three in four have a spread within this factor of the widest.
_SAME_UNIT = 10.0
# If all the spreads are within this factor, standardising hardly changes the neighbours.
_ALIKE = 2.0


@dataclass(frozen=True, eq=False)
class Categories:
    """A hyperedge for each category, or range of numbers, of each column."""

    encoder: TableEncoder
    name = "categories"

    def points(self, table: Any) -> Any:
        return self.encoder.incidence(table)

    def hypergraph(self, table: Any, known: Mask) -> Hypergraph:
        return Hypergraph.from_incidence(self.points(table))


@dataclass(frozen=True, eq=False)
class Neighbors:
    """A hyperedge for each row and its `k` nearest. `units` multiplies the standardised coordinates."""

    encoder: TableEncoder
    k: int
    units: Floats | float = 1.0
    name: str = "neighbours"

    def points(self, table: Any) -> Floats:
        return self.encoder.coordinates(table) * self.units

    def hypergraph(self, table: Any, known: Mask) -> Hypergraph:
        """Every row that can be compared with a known one is connected to one, and no other row is."""
        from sklearn.neighbors import NearestNeighbors

        rows = np.flatnonzero(self._comparable(table, known))
        points = self.points(table)[rows]
        if len(rows) == 1:
            return Hypergraph([], n_vertices=len(known))
        near = Hypergraph.from_neighbors(points, min(self.k, len(rows) - 1)).term
        indptr, pins = near.indptr, near.indices
        incidence = sparse.csr_array((np.ones(len(pins)), pins, indptr))
        reached = connected_to(connected_parts(incidence), known[rows])
        if not reached.all():
            # A tight cluster keeps its neighbours to itself. An edge from each of its rows lets labels in.
            search = NearestNeighbors(n_neighbors=1).fit(points[reached])
            ends = np.flatnonzero(reached)[search.kneighbors(points[~reached])[1][:, 0]]
            pins = np.concatenate((pins, np.column_stack((np.flatnonzero(~reached), ends)).ravel()))
            indptr = np.concatenate((indptr, np.arange(indptr[-1] + 2, len(pins) + 1, 2)))
        return Hypergraph.from_term(Hyperedges.from_csr(indptr, rows[pins]), range(len(known)))

    def _comparable(self, table: Any, known: Mask) -> Mask:
        """The rows joined to a known one by a chain of shared categories, or of numbers in one column."""
        numeric = np.array([isinstance(column, NumericColumn) for column in self.encoder.columns])
        filled = sparse.csr_array(self.encoder.codes(table)[:, numeric] >= 0)
        return connected_to(connected_parts(sparse.hstack((self.encoder.incidence(table), filled)).T), known)


View = Categories | Neighbors


def views_of(encoder: TableEncoder, n_rows: int, structure: Structure, n_neighbors: int) -> list[View]:
    """The views to try, the likeliest first."""
    if structure not in get_args(Structure):
        raise ValueError(
            f"structure is {structure!r}: choose one of {', '.join(map(repr, get_args(Structure)))}"
        )
    if not (isinstance(n_neighbors, Integral) and n_neighbors > 0):
        raise ValueError(f"n_neighbors is {n_neighbors!r}: it must be a whole number, 1 or more")
    spreads = np.array([column.spread for column in encoder.columns if isinstance(column, NumericColumn)])
    dimensions = sum(1 if isinstance(column, NumericColumn) else len(column) for column in encoder.columns)
    too_costly = dimensions > _TREE_DIMENSIONS and n_rows**2 * dimensions > _SEARCH_WORK
    if structure == "categories" or (structure == "auto" and too_costly):
        return [Categories(encoder)]
    views: list[View] = [Neighbors(encoder, n_neighbors)]
    if len(spreads) == len(encoder.columns) and spreads.max() > _ALIKE * spreads.min():
        same_unit = _SAME_UNIT * np.quantile(spreads, 0.25, method="lower") >= spreads.max()
        views.insert(0 if same_unit else 1, Neighbors(encoder, n_neighbors, spreads, "unscaled neighbours"))
    if structure == "auto":
        views.insert(len(views) if 2 * len(spreads) > len(encoder.columns) else 0, Categories(encoder))
    return views
