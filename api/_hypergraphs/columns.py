"""What the columns of a table hold, and the hyperedges or coordinates that they give each row."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm._hypergraphs.frames import as_pandas, times_as_seconds
from qdsfm._hypergraphs.names import is_rounded
from qdsfm.model.arrays import Floats

MISSING = frozenset({"", "?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"})

# A column is constant, or an ID, if this share of its cells make it one.
_MOST = 0.9
# Among measurements, up to this share of words such as "<5" or "#DIV/0!" are taken as missing cells.
_STRAY = 0.25
# Fewer consecutive numbers than this are as likely to be measurements as row numbers.
_SHORTEST_RUN = 5
# Coordinates are dense, so a column gives them for this many of its categories at most.
_MOST_COORDINATES = 100
_ID_TITLE = re.compile(
    r"(?i:(^|[\W_])(id|uuid|key|no|nr)\.?$|^id[\W_]|^(index|row|#|unnamed: 0|)$)|[a-z]I[Dd]$"
)
_TRUTH = {"false": "0", "False": "0", "FALSE": "0", "true": "1", "True": "1", "TRUE": "1"}
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/. ])(\d\d?|[A-Za-z]{3,9})\3(\d{4}|\d\d)"
    r"|[A-Za-z]{3,9} \d\d?, \d{4})([ T]\d.*)?"
)

Codes = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class CategoricalColumn:
    """A column with a hyperedge for each of its values. `common` holds the codes of the most frequent."""

    position: int
    name: Hashable
    categories: tuple[str, ...]
    common: Codes

    def __len__(self) -> int:
        return len(self.categories)

    def codes(self, cells: Any) -> Codes:
        """The category of each cell: -1 if it is missing or was never seen."""
        import pandas as pd

        known, texts = pd.Index(self.categories, dtype=object), _texts(cells)
        codes = np.asarray(known.get_indexer(texts), dtype=np.intp)
        if (unseen := codes < 0).any():
            # True and 1 are one category, whichever of them was fitted.
            by_number = {_TRUTH.get(text, text): code for code, text in enumerate(self.categories)}
            codes[unseen] = [by_number.get(_TRUTH.get(text, text), -1) for text in texts[unseen]]
        return codes

    def coordinates(self, cells: Any) -> Floats:
        """One-hot, so that two categories are as far apart as two random standardised numbers."""
        return np.asarray(self.codes(cells)[:, None] == self.common, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class NumericColumn:
    """A column with a hyperedge for each range between its `cuts`. No range was empty when it was fitted."""

    position: int
    name: Hashable
    cuts: Floats
    mean: float
    spread: float

    def __len__(self) -> int:
        return len(self.cuts) + 1

    def codes(self, cells: Any) -> Codes:
        """The range of each cell: -1 if it is missing. The first and last ranges have no outer end."""
        values = _numbers(cells)
        return np.where(np.isnan(values), -1, np.searchsorted(self.cuts, values, side="right"))

    def coordinates(self, cells: Any) -> Floats:
        """Standardised, with a missing cell at the mean."""
        return np.nan_to_num((_numbers(cells) - self.mean) / self.spread)[:, None]


Column = CategoricalColumn | NumericColumn


class TableEncoder:
    """The columns of one table, learnt so that its rows and new ones can be placed alike.

    A table is a DataFrame, a 2-D array, a list of rows or a dict of columns. Text that spells numbers is
    numeric, unless its dtype is "category", and True and False are 1 and 0. `columns` holds those in use,
    and `notes` says what was left out. New rows must have the same columns in the same order.
    """

    def __init__(self, table: Any, bins: int = 10) -> None:
        if not (isinstance(bins, Integral) and bins >= 2):
            raise ValueError(f"bins is {bins!r}: it must be a whole number, 2 or more")
        frame = _frame(table)
        self.width: int = frame.shape[1]
        self.columns: list[Column] = []
        self.notes: list[str] = []
        for position, (name, cells) in enumerate(frame.items()):
            column, remark = _fit(position, name, cells, bins)
            if column is not None:
                self.columns.append(column)
            if remark:
                self.notes.append(f"Column {name!r} {remark}.")

    def codes(self, table: Any) -> Codes:
        """Rows by columns in use: the category or range of each cell, or -1 for none."""
        frame = self._checked(table)
        codes = np.empty((len(frame), len(self.columns)), dtype=np.intp)
        for c, column in enumerate(self.columns):
            codes[:, c] = column.codes(frame.iloc[:, column.position])
        return codes

    def incidence(self, table: Any) -> Any:
        """A SciPy CSR array of rows by hyperedges, which are numbered column by column."""
        from scipy import sparse

        codes, starts = self.codes(table), np.cumsum([0, *map(len, self.columns)])
        rows, columns = np.nonzero(codes >= 0)
        pins = (rows, codes[rows, columns] + starts[columns])
        return sparse.csr_array((np.ones(len(rows)), pins), shape=(len(codes), starts[-1]))

    def coordinates(self, table: Any) -> Floats:
        """A point a row, for finding neighbours: numbers standardised, categories one-hot."""
        frame = self._checked(table)
        blocks = [column.coordinates(frame.iloc[:, column.position]) for column in self.columns]
        return np.hstack([np.empty((len(frame), 0)), *blocks])

    def _checked(self, table: Any) -> Any:
        frame = _frame(table)
        if frame.shape[1] != self.width:
            raise ValueError(f"the table has {frame.shape[1]} columns, but {self.width} were fitted")
        return frame


def _frame(table: Any) -> Any:
    import pandas as pd

    table = as_pandas(table)
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "tocsr"):
        raise ValueError("table is a sparse matrix: use Hypergraph.from_incidence or from_neighbors")
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError):
        raise ValueError(
            f"table must be a DataFrame, a 2-D array or a list of rows, not this {type(table).__name__}"
        ) from None
    # A missing cell turns whole numbers into floats.
    for title in [title for title, cells in frame.items() if is_rounded(cells)]:
        frame[title] = pd.DataFrame(table, dtype=object)[title]
    return frame


def _texts(cells: Any) -> Any:
    """A Series of trimmed text, with None for a missing cell."""
    import pandas as pd

    try:
        codes, values = pd.factorize(cells)
    except TypeError as error:
        raise ValueError(f"column {cells.name!r} must hold numbers or text ({error})") from None
    # One missing cell turns a column of whole numbers into floats, and 1.0 must still be the category 1.
    spelt = (str(int(v) if isinstance(v, float) and v.is_integer() else v).strip() for v in values)
    texts = np.array([*(None if text in MISSING else text for text in spelt), None], dtype=object)
    return pd.Series(texts[codes], dtype=object)


def _numbers(cells: Any) -> Floats:
    """NaN for a cell that is no finite number."""
    import pandas as pd

    cells = times_as_seconds(cells)
    if cells.dtype.kind not in "biuf":
        codes, texts = pd.factorize(_texts(cells))
        spelt = pd.Series([*(_TRUTH.get(text, text) for text in texts), None], dtype=object)
        cells = pd.to_numeric(spelt, errors="coerce").iloc[codes]
    values = cells.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _fit(position: int, name: Hashable, cells: Any, bins: int) -> tuple[Column | None, str]:
    """The column, unless it is to be left out, and what the user should be told of it."""
    cells = times_as_seconds(cells)
    values = _numbers(cells)
    values = values[~np.isnan(values)]
    # Whole numbers that floats cannot tell apart are codes, not measurements.
    merged = is_rounded(values) and len(np.unique(values)) <= _MOST * min(
        _texts(cells).nunique(), len(values)
    )
    if cells.dtype.kind in "biuf" and not merged:
        return _fit_numbers(position, name, values, len(cells), bins)
    levels = np.unique(values)
    texts = _texts(cells).dropna()
    words = len(texts) - len(values)
    measured = len(levels) > bins or (levels != np.floor(levels)).any()
    numeric = not words or (measured and words < _STRAY * len(texts))
    if numeric and not merged and cells.dtype.name != "category":
        column, remark = _fit_numbers(position, name, values, len(cells), bins)
        stray = f"is numeric, and its text ({words} cells) is taken as missing" if words else ""
        return column, remark or stray
    counts = texts.value_counts().sort_index()
    categories = tuple(counts.index)
    if len(categories) == 1 and len(texts) > _MOST * len(cells):
        return None, "is left out: it is constant"
    dates = "holds dates, which are read as text (convert them to datetimes, or in a file to 2024-01-13)"
    dated = cells.dtype.name != "category" and bool(categories) and all(map(_DATE.fullmatch, categories))
    if len(categories) > _MOST * len(texts):
        return None, f"is left out: it {dates}" if dated else "is left out: it is an ID"
    common = np.sort(np.argsort(-counts.to_numpy(), kind="stable")[:_MOST_COORDINATES])
    return CategoricalColumn(position, name, categories, common), dates if dated else ""


def _fit_numbers(
    position: int, name: Hashable, values: Floats, rows: int, bins: int
) -> tuple[Column | None, str]:
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 0:
        return None, "is left out: it is empty"
    if len(levels) == 1 and len(values) > _MOST * rows:
        return None, "is left out: it is constant"
    if _is_id(name, levels, len(values)):
        return None, "is left out: it is an ID"
    mean, spread = float(values.mean()), float(values.std()) or 1.0
    return NumericColumn(position, name, _cuts(levels, counts, bins), mean, spread), ""


def _is_id(name: Hashable, levels: Floats, count: int) -> bool:
    """Being all different does not make numbers an ID: they must also count the rows, or be titled as one."""
    if len(levels) <= _MOST * count or (levels != np.floor(levels)).any():
        return False
    counts_rows = count >= _SHORTEST_RUN and len(levels) > _MOST * (levels[-1] - levels[0] + 1)
    return bool(counts_rows or _ID_TITLE.search(str(name).strip()))


def _cuts(levels: Floats, counts: Codes, bins: int) -> Floats:
    """Between all the values if there are few, and otherwise between ranges of about equally many rows."""
    # Equal values stay together, in the range that holds the middle of their run.
    ranges = (np.cumsum(counts) - counts / 2) * bins // counts.sum() if len(levels) > bins else levels
    last = np.flatnonzero(np.diff(ranges))
    middles = levels[last] / 2 + levels[last + 1] / 2
    return np.where(middles > levels[last], middles, levels[last + 1])
