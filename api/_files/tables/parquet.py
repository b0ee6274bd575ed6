"""Parquet files, read as CSV so that every rule for tables holds for them too."""

import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from qdsfm._files.text.decoding import MAX_BYTES, check_size
from qdsfm._hypergraphs.titles import edge_ends

_ROWS_AT_A_TIME = 2**13
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FLOAT = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?")


def require() -> None:
    if not find_spec("pyarrow"):
        raise ValueError("Parquet needs pyarrow: pip install 'qdsfm[parquet]'")


def to_csv(content: bytes, index_first: bool = True) -> bytes:
    """In UTF-8, with a header. A pandas frame's index comes first, as in its CSV, unless it is 0, 1, 2, ...

    Without `index_first` the columns keep their numbers, and an index that has a name or text follows them.
    """
    require()
    import pyarrow
    from pyarrow import csv, parquet

    text = io.BytesIO()
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(content))
        groups = (file.metadata.row_group(at) for at in range(file.metadata.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), len(content))
        check_size(file.metadata.num_rows * file.metadata.num_columns, MAX_BYTES)
        chosen, done = _columns(file.schema_arrow, file.metadata.num_rows, index_first), 0
        for batch in file.iter_batches(_ROWS_AT_A_TIME):
            rows = slice(done, done + len(batch))
            columns = [pyarrow.array(at[rows]) if isinstance(at, range) else batch[at] for _, at in chosen]
            printable = pyarrow.record_batch(list(map(_printable, columns)), [title for title, _ in chosen])
            csv.write_csv(printable, text, csv.WriteOptions(include_header=not done))
            done += len(batch)
            check_size(text.tell(), MAX_BYTES)
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"it is not a readable Parquet file ({' '.join(str(error).split())})") from None
    return text.getvalue()


def render(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """A column is stored as numbers if that loses nothing of its text. An empty cell is null."""
    import pyarrow
    from pyarrow import parquet

    def column(texts: Sequence[str]) -> Any:
        distinct = set(texts) - {""}
        whole = set(filter(_WHOLE.fullmatch, distinct))
        if distinct and whole == distinct:
            return pyarrow.array([int(text) if text else None for text in texts], "int64")
        values = {float(text) for text in distinct if _is_float(text)}
        if distinct and len(values) == len(distinct):
            return pyarrow.array([float(text) if text else None for text in texts], "float64")
        return pyarrow.array([text or None for text in texts], "string")

    packed = io.BytesIO()
    columns = [column(texts[1:]) for texts in zip(header, *rows, strict=True)]
    parquet.write_table(pyarrow.table(columns, list(header)), packed)
    return packed.getvalue()


def _is_float(text: str) -> bool:
    """Whether this is how Python prints a finite float, with or without its final .0."""
    return bool(_FLOAT.fullmatch(text)) and repr(float(text)) in (text, f"{text}.0")


def _columns(schema: Any, n_rows: int, index_first: bool) -> list[tuple[str, int | range]]:
    """The title of each column to read, and its position or, for an index that is a range, its values."""
    from pyarrow import types

    index, names = (schema.pandas_metadata or {}).get("index_columns", []), schema.names
    own: list[tuple[str, int | range]] = [(name, at) for at, name in enumerate(names) if name not in index]
    levels: list[tuple[str, int | range]] = []
    for level in index:
        if isinstance(level, dict):
            title = "" if level["name"] is None else str(level["name"])
            values = range(level["start"], level["stop"], level["step"])
            # Among columns that go by number, a range would pass for weights.
            needed = index_first or len(own) < 2 or (edge_ends([title, *names]) and not edge_ends(names))
            if needed and len(values) == n_rows and title not in names and (title or values != range(n_rows)):
                levels.append((title, values))
        elif level in names:
            title = "" if level.startswith("__index_level_") else level
            if index_first or title or not types.is_integer(schema.field(level).type):
                levels.append((title, names.index(level)))
    return levels + own if index_first else own + [(title or "index", source) for title, source in levels]


def _printable(column: Any) -> Any:
    import pyarrow

    # IDs that an empty cell has turned into floats must not be written as 1e+15.
    numeric = pyarrow.types.is_floating(column.type) or pyarrow.types.is_integer(column.type)
    with suppress(pyarrow.ArrowException):
        return column.cast("int64" if numeric else "string")
    if numeric:
        return column
    return pyarrow.array([None if cell is None else str(cell) for cell in column.to_pylist()], "string")
