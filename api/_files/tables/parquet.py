"""Parquet files, turned into CSV so that every rule for tables holds for them too."""

import io
from importlib.util import find_spec
from typing import Any

from qdsfm._files.text.decoding import MAX_BYTES, check_size

_ROWS_AT_A_TIME = 2**13


def to_csv(content: bytes) -> bytes:
    """In UTF-8, with a header."""
    if not find_spec("pyarrow"):
        raise ValueError("reading Parquet needs pyarrow: pip install 'qdsfm[parquet]'")
    import pyarrow
    from pyarrow import csv, parquet

    text = io.BytesIO()
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(content))
        groups = (file.metadata.row_group(at) for at in range(file.metadata.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), len(content))
        check_size(file.metadata.num_rows * file.metadata.num_columns, MAX_BYTES)
        for batch in file.iter_batches(_ROWS_AT_A_TIME):
            # pandas stores an index without a name under this one, and in CSV gives it no title.
            titles = ["" if name.startswith("__index_level_") else name for name in batch.schema.names]
            printable = pyarrow.record_batch([_printable(column) for column in batch.columns], titles)
            csv.write_csv(printable, text, csv.WriteOptions(include_header=not text.tell()))
            check_size(text.tell(), MAX_BYTES)
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"it is not a readable Parquet file ({' '.join(str(error).split())})") from None
    return text.getvalue()


def _printable(column: Any) -> Any:
    import pyarrow

    if pyarrow.types.is_floating(column.type):
        # IDs that an empty cell has turned into floats must not be written as 1e+15.
        try:
            return column.cast(pyarrow.int64())
        except pyarrow.ArrowException:
            return column
    try:
        return column if pyarrow.types.is_integer(column.type) else column.cast(pyarrow.string())
    except pyarrow.ArrowException:
        return pyarrow.array([None if cell is None else str(cell) for cell in column.to_pylist()], "string")
