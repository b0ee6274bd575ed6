"""Tables with a header: reading them as text, and writing text back safely."""

import csv
import difflib
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np

from qdsfm._files.messages import PathLike, about, extension, note
from qdsfm._files.output import write_bytes
from qdsfm._files.tables import xlsx
from qdsfm._files.tables.grid import Grid, Row, read_grid
from qdsfm._files.text.decoding import trim
from qdsfm._files.text.lookalikes import note_lookalikes
from qdsfm._files.text.numerals import Mark, decimal_mark, is_number, plain, plain_floats, undecorated
from qdsfm._hypergraphs.columns import MISSING

# A title or notes above the header may take this many rows.
HEADER_WITHIN = 30
TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_FORMULA = re.compile(r"\s*[=+@-]")
_MAY_BE_FORMULA = re.compile(r"\0\s*[=+@-](?!(?<=-)[0-9]+\.?[0-9]*(?:\0|$))")


@dataclass(frozen=True)
class Table:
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
        numbers = plain_floats(list(compress(cells, filled.tolist())), self.usual_mark)
        if numbers is None or not np.isfinite(numbers).all():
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


def read_table(path: PathLike, column: str | None, encoding: str | None = None) -> Table:
    """The table whose header names `column`. Blank rows and anything above the header are dropped.

    If no column is asked for, a table may be numbers alone, without a header.
    """
    with about(path):
        grid = read_grid(path, encoding)
        rows = [row for row in grid.rows if any(map(trim, row.cells))]
        if not rows:
            raise ValueError("it is empty")
        header, *body = rows[_header_index(rows, column) :]
        titles = header.trimmed()
        counting = [str(at) for at in range(len(titles))]
        if column is None and all(map(is_number, titles)) and titles != counting:
            header, body, titles = Row(0, counting), [header, *body], counting
        table = Table(path, header.cells[: len(titles)], [], grid.usual_mark())
        last_is_named = column is not None and table.position(column) == len(titles) - 1
        table.rows.extend(_body(Grid(body, grid.delimiter), titles, last_is_named))
        if not table.rows:
            raise ValueError(f"no row follows the header on line {header.line}")
        if TOTAL.fullmatch(next(filter(None, body[-1].trimmed()))):
            note(f"line {body[-1].line} looks like a total, but is taken as a row like the others.")
        return table


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write xlsx, TSV or, for any other extension, CSV in UTF-8. No cell becomes a formula."""
    with about(path):
        if extension(path) == ".xlsx":
            content = xlsx.render([header, *rows])
        else:
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t" if extension(path) == ".tsv" else ",")
            writer.writerows(
                map(_inert, row) if _MAY_BE_FORMULA.search("\0" + "\0".join(row)) else row
                for row in chain([header], rows)
            )
            content = text.getvalue().encode()
    write_bytes(path, content)


def _inert(text: str) -> str:
    """A spreadsheet takes a cell that begins with an apostrophe as text."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text.strip().removesuffix("%")) else text


def _seconds(texts: Collection[str]) -> dict[str, str]:
    """The time of each text, if all are like 2024-01-13 or 2024-01-13 09:30. Other forms are ambiguous."""
    if not all(text[4:5] == text[7:8] == "-" for text in texts):
        return {}
    try:
        moments = {text: datetime.fromisoformat(text) for text in texts}
    except ValueError:
        return {}
    return {text: repr(at.replace(tzinfo=at.tzinfo or UTC).timestamp()) for text, at in moments.items()}


def position_of(header: Sequence[str], name: str) -> int:
    """The column of this name, whatever the letter case unless that is what tells two apart."""
    matches = matching(header, name)
    if len(matches) > 1:
        raise ValueError(f"columns {matches[0] + 1} and {matches[1] + 1} are both called {name!r}")
    if not matches:
        titles = [trim(title) for title in header]
        close = difflib.get_close_matches(name, titles, 1)
        listed = ", ".join(f"{title!r:.40}" for title in titles[:12]) + (", ..." if len(titles) > 12 else "")
        hint = f"Did you mean {close[0]!r}?" if close else f"The header has {listed}"
        raise ValueError(f"no column is called {name!r}. {hint}")
    return matches[0]


def matching(titles: Sequence[str], name: str) -> list[int]:
    """Where a title stands: exactly, or failing that whatever its case, spaces and dashes."""

    def loose(title: str) -> str:
        return re.sub(r"[\s_-]+", " ", trim(title)).casefold()

    exact = [at for at, title in enumerate(titles) if trim(title) == trim(name)]
    return exact or [at for at, title in enumerate(titles) if loose(title) == loose(name)]


def _header_index(rows: list[Row], column: str | None) -> int:
    """The first full row that names the column, or failing that the first full row."""
    filled = [sum(map(bool, row.trimmed())) for row in rows[:HEADER_WITHIN]]
    usual = Counter(filled).most_common(1)[0][0]
    full = [at for at, count in enumerate(filled) if count > usual / 2 and count >= min(max(filled), 2)]
    return next((at for at in full if column and matching(rows[at].cells, column)), full[0])


def _body(grid: Grid, titles: list[str], last_may_be_left_off: bool) -> Iterable[list[str]]:
    """Rows of the header's width. In a text file a short row may have lost any cell, so it is refused."""
    width = len(titles)
    shortest = 0 if grid.delimiter is None else width - last_may_be_left_off
    for row in grid.rows:
        if len(row.cells) < shortest or any(map(trim, row.cells[width:])):
            count = len(row.cells) if len(row.cells) < width else len(row.trimmed())
            raise ValueError(f"line {row.line} has {count} cells, but the header has {width}")
        if trim(row.cells[0]) == titles[0] and row.trimmed() == titles:
            note(f"line {row.line} repeats the header, and is left out.")
        else:
            yield row.cells if len(row.cells) == width else (row.cells + [""] * width)[:width]
