"""A table with a row an example: its text, to be written back, and its columns as features."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from qdsfm._files.messages import PathLike, about
from qdsfm._files.tables.columns import matching, position_of
from qdsfm._files.tables.header import Expected
from qdsfm._files.tables.reader import open_sheet
from qdsfm._files.text.decoding import trim
from qdsfm._files.text.lookalikes import note_lookalikes
from qdsfm._files.text.numerals import Mark, decimal_mark, is_number, plain, plain_floats, undecorated
from qdsfm._hypergraphs.columns import MISSING
from qdsfm._hypergraphs.names import is_rounded


@dataclass(frozen=True)
class Examples:
    """The text of a file's header and rows, all of one width, exactly as it was written."""

    path: PathLike
    header: list[str]
    rows: list[list[str]]
    usual_mark: Mark | None

    def position(self, name: str) -> int:
        return position_of(self.header, name)

    def column(self, position: int) -> list[str]:
        return [trim(row[position]) for row in self.rows]

    def features(self, without: Collection[int]) -> Any:
        """A DataFrame. A column of plain numbers is floats, and any other is trimmed text.

        In that, numbers and ISO dates are spelt as `float` reads them.
        """
        import pandas as pd

        kept = [position for position in range(len(self.header)) if position not in without]
        with about(self.path):
            frame = pd.DataFrame({position: self._feature(position) for position in kept})
        return frame.set_axis([trim(self.header[position]) for position in kept], axis="columns")

    def _feature(self, position: int) -> Any:
        import pandas as pd

        cells = self.column(position)
        filled = ~np.fromiter(map(MISSING.__contains__, cells), np.bool_, len(cells))
        texts = list(compress(cells, filled.tolist()))
        numbers = plain_floats(texts, self.usual_mark)
        merged = numbers is not None and is_rounded(numbers) and len(np.unique(numbers)) < len(set(texts))
        if numbers is None or merged or not np.isfinite(numbers).all():
            return pd.Series(self._plain(cells, position), dtype=object)
        values = np.full(len(cells), np.nan)
        values[filled] = numbers
        return values

    def _plain(self, cells: list[str], position: int) -> list[str]:
        if moments := _seconds(set(cells) - MISSING):
            return [moments.get(text, text) for text in cells]
        numbers = {text: bare for text in set(cells) if is_number(bare := undecorated(text))}
        title = trim(self.header[position])
        if 2 * len(numbers) < len(set(cells) - MISSING):
            note_lookalikes(dict.fromkeys(cells), f"values of column {title!r}")
            return cells
        try:
            mark = decimal_mark(numbers.values(), self.usual_mark)
        except ValueError as error:
            raise ValueError(f"in column {title!r}, {error}") from None
        spelt = {text: plain(bare, mark) for text, bare in numbers.items()}
        return [spelt.get(text, text) for text in cells]


def read_table(path: PathLike, column: str | None, encoding: str | None = None) -> Examples:
    """The table whose header names `column`, which rows may leave off if it is the last.

    If no column is asked for, a table may be numbers alone, without a header.
    """
    with about(path):
        sheet = open_sheet(path, encoding)
        wanted = None if column is None else partial(matching, name=column)
        table = sheet.table(Expected(wanted, entry=is_number))
        width, line = table.header.width, table.header.line
        titles = table.titles or [str(at) for at in range(width)]
        last_is_optional = column is not None and position_of(titles, column) == width - 1
        rows = table.text_rows(width - 1 - last_is_optional)
        if line and (written := sheet.rows(line - 1).as_text(1)[0]).trimmed() == titles:
            titles = written.cells[:width]
        return Examples(path, titles, [row.cells for row in rows], sheet.usual_mark(rows))


def _seconds(texts: Collection[str]) -> dict[str, str]:
    """The time of each text, if all are like 2024-01-13 or 2024-01-13 09:30. Other forms are ambiguous."""
    if not all(text[4:5] == text[7:8] == "-" for text in texts):
        return {}
    try:
        moments = {text: datetime.fromisoformat(text) for text in texts}
    except ValueError:
        return {}
    return {text: repr(at.replace(tzinfo=at.tzinfo or UTC).timestamp()) for text, at in moments.items()}
