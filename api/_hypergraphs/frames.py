"""Frames and columns of pandas, polars and Arrow, and what an index says about the vertices."""

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm._hypergraphs.names import DATES, DURATIONS, Positions, as_time, is_rounded, shown, summary


def as_pandas(data: Any) -> Any:
    """A frame or column of polars or Arrow as one of pandas. Anything else is returned as it is."""
    library = type(data).__module__.partition(".")[0]
    if library == "pyarrow" and hasattr(data, "to_pandas"):
        # A missing cell turns whole numbers into floats.
        converted = data.to_pandas()
        columns = [converted] if converted.ndim == 1 else [cells for _, cells in converted.items()]
        return data.to_pandas(integer_object_nulls=True) if any(map(is_rounded, columns)) else converted
    if library != "polars":
        return data
    import narwhals
    import pandas as pd

    # Polars' own `to_pandas` needs pyarrow, which its users need not have.
    def column(cells: Any) -> Any:
        if cells.dtype in (narwhals.Categorical, narwhals.Enum):
            return pd.Series(cells.to_list(), name=cells.name, dtype="category")
        large = cells.dtype.is_integer() and max(-(cells.min() or 0), cells.max() or 0) >= 2**53
        if large and (cells.null_count() or cells.dtype not in (narwhals.Int64, narwhals.UInt64)):
            return pd.Series(cells.to_list(), name=cells.name, dtype=object)
        plain = cells.dtype.is_numeric() or cells.dtype in (narwhals.Datetime, narwhals.Duration)
        series = pd.Series(cells.to_numpy() if plain else cells.to_list(), name=cells.name)
        zone = getattr(cells.dtype, "time_zone", None)
        return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series

    given = narwhals.from_native(data, allow_series=True)
    if isinstance(given, narwhals.Series):
        return column(given)
    frame = given.collect() if isinstance(given, narwhals.LazyFrame) else given
    return pd.DataFrame({title: column(frame[title]) for title in frame.columns})


def times_as_seconds(cells: Any) -> Any:
    """A Series of dates, durations or times of day as floats, whatever their dtype. Any other as it is.

    Dates count from 1970, in UTC if they have no zone.
    """
    import pandas as pd

    def seconds(value: Any) -> float:
        if isinstance(value, time):
            return 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
        value = as_time(value.start_time if isinstance(value, pd.Period) else value)
        return float(value.timestamp() if isinstance(value, pd.Timestamp) else value.total_seconds())

    if cells.dtype.kind in "mM" and not isinstance(cells.dtype, pd.ArrowDtype):
        origin = pd.Timestamp(0, tz=cells.dt.tz).as_unit("s") if cells.dtype.kind == "M" else None
        return (cells if origin is None else cells - origin).dt.total_seconds()
    if cells.dtype.kind not in "mMO" or cells.dtype.name == "category" or not cells.notna().any():
        return cells
    if not all(isinstance(cell, (*DATES, *DURATIONS, time, pd.Period)) for cell in cells.dropna()):
        return cells
    codes, values = pd.factorize(cells)
    return pd.Series(np.array([*map(seconds, values), np.nan])[codes], name=cells.name)


def has_index(data: Any) -> bool:
    """Whether this is a pandas Series or DataFrame."""
    return hasattr(data, "iloc") and hasattr(data, "index")


def counts_rows(index: Any) -> bool:
    """Whether an index is 0, 1, 2, ..., which pandas gives to data that came without one."""
    return bool(index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index))))


def positions_of(names: Any, vertices: Sequence[Hashable]) -> NDArray[np.intp]:
    """Where each of a pandas Index or Series of names stands among the vertices, or -1."""
    import pandas as pd

    if len(vertices) and isinstance(vertices[0], DATES + DURATIONS):
        positions, found = Positions(vertices), np.full(len(names), -1, dtype=np.intp)
        for at, name in enumerate(names):
            with suppress(KeyError):
                found[at] = positions[name]
        return found
    known = pd.Index(vertices, tupleize_cols=False)
    return np.asarray(known.get_indexer(pd.Index(names.to_numpy(), tupleize_cols=False)), dtype=np.intp)


def by_vertex(data: Any, vertices: Sequence[Hashable], title: str) -> Any:
    """A Series or frame with a row a vertex, in their order. Other data is returned as it is.

    Rows go by their index where it holds vertex names, and a vertex that it lacks gets missing values.
    They stay in their order where it does not, and, with a warning, where it could be names or positions.
    """
    data = as_pandas(data)
    if not has_index(data):
        return data
    index, count = data.index, len(vertices)
    places = positions_of(index, vertices)
    found, fits = places >= 0, len(index) == count
    if np.array_equal(places, np.arange(count)):
        return data
    numbered = index.dtype.kind in "iu"
    # Sorting, sampling and filtering leave a frame with the numbers that its rows once had.
    stray = not found.all() and (vertices == range(count) or 2 * found.sum() <= count)
    row_numbers = numbered and (stray or np.array_equal(np.sort(index), np.arange(count)))
    if counts_rows(index) or not found.any() or (fits and (row_numbers or not index.is_unique)):
        if fits and (found.all() or not (counts_rows(index) or vertices == range(count))):
            warnings.warn(
                f"{title} is read by position, and its index ({shown(index[0])}, ...) is not used. To match "
                f"it with the vertices ({summary(vertices)}), pass {title}.reindex(H.vertices).to_numpy(); "
                f"to keep its order, {title}.to_numpy().",
                stacklevel=3,
            )
        return data
    kept = data[found]
    if not kept.index.is_unique:
        raise ValueError(f"the index of {title} holds {shown(kept.index[kept.index.duplicated()][0])} twice")
    if not found.all():
        warnings.warn(
            f"{(~found).sum()} rows of {title} name no vertex and are left out. "
            f"The first is {shown(index[~found][0])}.",
            stacklevel=3,
        )
    # As objects, whole numbers and booleans stay what they are beside a missing value.
    if kept.ndim == 1 and len(kept) < count:
        kept = kept.astype(object)
    return kept.set_axis(places[found]).reindex(range(count))


def note_lost_index(data: Any, remedy: str) -> None:
    """Tell the user that a frame's rows become the vertices 0, 1, ..., if they had other names."""
    if has_index(data) and not counts_rows(data.index) and len(data):
        warnings.warn(
            f"The vertices are the row positions from 0, and the frame's index ({shown(data.index[0])}, ...) "
            f"is not used. To name them by it, {remedy}.",
            stacklevel=3,
        )
