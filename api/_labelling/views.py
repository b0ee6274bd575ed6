"""The ways to see a table as a hypergraph on its rows."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np

from qdsfm._hypergraphs.columns import NumericColumn, TableEncoder
from qdsfm.model.arrays import Floats

Structure = Literal["auto", "categories", "neighbors"]

# Coordinates are dense, and neighbours are not tried unasked if they would be more than this many.
_MOST_COORDINATES = 10**8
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


@dataclass(frozen=True, eq=False)
class Neighbors:
    """A hyperedge for each row and its `k` nearest. `units` multiplies the standardised coordinates."""

    encoder: TableEncoder
    k: int
    units: Floats | float = 1.0
    name: str = "neighbours"

    def points(self, table: Any) -> Floats:
        return self.encoder.coordinates(table) * self.units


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
    dimensions = sum(
        1 if isinstance(column, NumericColumn) else len(column.common) for column in encoder.columns
    )
    if structure == "categories" or (structure == "auto" and n_rows * dimensions > _MOST_COORDINATES):
        return [Categories(encoder)]
    views: list[View] = [Neighbors(encoder, n_neighbors)]
    if len(spreads) == len(encoder.columns) and spreads.max() > _ALIKE * spreads.min():
        same_unit = _SAME_UNIT * np.quantile(spreads, 0.25, method="lower") >= spreads.max()
        views.insert(0 if same_unit else 1, Neighbors(encoder, n_neighbors, spreads, "unscaled neighbours"))
    if structure == "auto":
        views.insert(len(views) if 2 * len(spreads) > len(encoder.columns) else 0, Categories(encoder))
    return views
