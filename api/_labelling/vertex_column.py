"""Which row of a frame of features belongs to which vertex, where a column holds their names.

The rule is that of `qdsfm classify --features`: of the columns with a title such as vertex or id, the one
that names most vertices, or else the first column if it holds mostly distinct names of vertices. A frame may
also be meant by position, or by its index. Where the column leaves that in doubt, it is, with a warning.
"""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm._files.tables.columns import VERTEX_TITLE
from qdsfm._hypergraphs.frames import as_pandas, by_vertex, counts_rows, has_index, positions_of
from qdsfm._hypergraphs.names import shown, summary

# A column of names has more than this share of distinct cells.
_DISTINCT = 0.9


class _Column(NamedTuple):
    """Column `at` of the frame. `places` has the vertex that each row names, or -1. `named` counts them."""

    at: int
    titled: bool
    numeric: bool
    places: NDArray[np.intp]
    named: int


def features_by_vertex(features: Any, vertices: Sequence[Hashable]) -> tuple[Any, list[str]]:
    """The features with a row a vertex, in their order, and a note if a column of names placed the rows."""
    frame = as_pandas(features)
    if isinstance(frame, Mapping):
        import pandas as pd

        try:
            frame = pd.DataFrame(frame)
        except ValueError as error:
            raise ValueError(f"features is a dict, but not one of columns ({error})") from None
    if not has_index(frame) or frame.ndim != 2 or _indexed_by_name(frame, vertices):
        return by_vertex(frame, vertices, "features"), []
    columns = _candidates(frame, vertices)
    ambiguous = len(frame) == len(vertices) or (
        not counts_rows(frame.index) and bool((positions_of(frame.index, vertices) >= 0).any())
    )
    sure = [column for column in columns if _is_sure(column, ambiguous)]
    if sure:
        best = max(sure, key=lambda column: (column.titled, column.named))
        return _matched(frame, best, vertices, sure)
    for column in columns:
        if not np.array_equal(column.places, np.arange(len(vertices))):
            title = shown(frame.columns[column.at])
            warnings.warn(
                f"features is not matched by its column {title}, which names {column.named:,} of the "
                f"{len(vertices):,} vertices ({summary(vertices)}). To match by it, pass "
                f"features.set_index({title}).reindex(H.vertices).",
                stacklevel=3,
            )
            break
    return by_vertex(frame, vertices, "features"), []


def _indexed_by_name(frame: Any, vertices: Sequence[Hashable]) -> bool:
    """An index of whole numbers does not count, since sorting and filtering leave one behind."""
    return frame.index.dtype.kind not in "iu" and bool((positions_of(frame.index, vertices) >= 0).any())


def _candidates(frame: Any, vertices: Sequence[Hashable]) -> list[_Column]:
    """The columns that may be meant to name the vertices, by their titles or by their cells."""
    found = []
    for at, (title, cells) in enumerate(frame.items()):
        plain = str(title).strip().casefold()
        titled = bool(plain and VERTEX_TITLE.fullmatch(plain))
        numeric = cells.dtype.kind in "biuf"
        if not titled and numeric and (at > 0 or cells.dtype.kind not in "iu"):
            continue
        try:
            if not titled and cells.nunique() <= _DISTINCT * len(cells):
                continue
            places = _places(cells, vertices)
        except TypeError:
            continue  # Its cells are lists or the like, which the reader of features refuses by name.
        named = len(np.unique(places[places >= 0]))
        by_title = titled and (named > 0 or plain.startswith(("vertex", "node")))
        if by_title or 2 * named > min(len(frame), len(vertices)):
            found.append(_Column(at, titled, numeric, places, named))
    return found


def _places(cells: Any, vertices: Sequence[Hashable]) -> NDArray[np.intp]:
    """The vertex that each cell names, by its value or else by its spelling, as 7 and "7" do."""
    places = positions_of(cells, vertices).copy()
    if len(missed := np.flatnonzero((places < 0) & cells.notna().to_numpy())):
        spelt = {str(name).strip(): position for position, name in enumerate(vertices)}
        places[missed] = [spelt.get(str(cell).strip(), -1) for cell in cells.iloc[missed]]
    return places


def _is_sure(column: _Column, ambiguous: bool) -> bool:
    """Whether the rows should go by this column. If `ambiguous`, their order or index could place them."""
    if not (column.named and (column.titled or column.at == 0)):
        return False
    if not ambiguous:
        return True
    if column.numeric:
        # Numbers may be a rank, or count from 1 where the vertices count from 0.
        return column.titled and bool((column.places >= 0).all())
    return 2 * column.named > len(column.places)


def _matched(
    frame: Any, column: _Column, vertices: Sequence[Hashable], others: list[_Column]
) -> tuple[Any, list[str]]:
    """The frame without the column, and with a row a vertex. A vertex that it lacks gets missing cells."""
    title, names = shown(frame.columns[column.at]), frame.iloc[:, column.at]
    for other in others:
        alike = (other.titled, other.named) == (column.titled, column.named)
        if alike and not np.array_equal(other.places, column.places):
            warnings.warn(
                f"The columns {title} and {shown(frame.columns[other.at])} of features both name the "
                f"vertices, in different orders. The rows go by {title}.",
                stacklevel=4,
            )
    found = column.places >= 0
    if not found.all():
        warnings.warn(
            f"{(~found).sum()} rows of features name no vertex in the column {title} and are left out. "
            f"The first is {shown(names.iloc[np.argmin(found)])}.",
            stacklevel=4,
        )
    rows = frame.iloc[found, np.arange(frame.shape[1]) != column.at].set_axis(column.places[found])
    if not rows.index.is_unique:
        rows = rows[~rows.reset_index(allow_duplicates=True).duplicated().to_numpy()]
    if not rows.index.is_unique:
        name = shown(vertices[rows.index[rows.index.duplicated()][0]])
        raise ValueError(f"two rows of features disagree about the vertex {name} in the column {title}")
    note = f"The rows of features are matched with the vertices by the column {title}."
    if len(rows) < len(vertices):
        note += f" It names {len(rows):,} of the {len(vertices):,}, and the others have no features."
    return rows.reindex(range(len(vertices))), [note]
