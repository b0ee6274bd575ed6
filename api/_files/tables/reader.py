"""The reader of every table: CSV, TSV, xlsx or Parquet, of edges, examples or values.

A `Sheet` is the text with its separator and first rows. A `Table` is a sheet whose header has been found.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qdsfm._files.messages import PathLike, note
from qdsfm._files.tables import parquet, xlsx
from qdsfm._files.tables.columns import Column, matching, position_of
from qdsfm._files.tables.header import Expected, Header, expected_header, find_header
from qdsfm._files.text.cells import SPACE, OpenQuote, Row, Rows, as_csv, requoted, split
from qdsfm._files.text.decoding import decode, lf_only, read_bytes, trim
from qdsfm._files.text.numerals import Mark, usual_mark
from qdsfm._files.text.separators import guess_separator

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)

# The separator, the header and the shape are judged by this many rows, or by those in this many bytes.
_HEAD_ROWS, _HEAD_BYTES = 1000, 2**18

Origin = Literal["text", "workbook", "parquet"]


@dataclass(frozen=True, eq=False)
class Sheet:
    """Text in UTF-8. The separator " " stands for any white space.

    `head` has the first rows that are not blank, trimmed, and `comment` the cells of a comment above them.
    The first `skipped` lines declare the separator.
    """

    data: bytes
    separator: str
    head: list[Row]
    comment: list[str]
    skipped: int
    origin: Origin

    def rows(self, after: int = 0) -> Rows:
        """All the rows after this line."""
        return _split(self.data, self.separator, max(after, self.skipped))

    def usual_mark(self, rows: list[Row]) -> Mark | None:
        """The decimal mark that these rows prove, or failing that the separator suggests."""
        cells, commas = [row.cells for row in rows], self.separator == "," and self.origin != "workbook"
        return usual_mark(cells, "." if commas and any(len(row) > 1 for row in cells) else None)

    def table(self, expected: Expected) -> "Table":
        """The table under the header that `find_header` finds. Parquet always begins with one."""
        if not self.head:
            raise ValueError("it is empty")
        if self.origin == "parquet":
            return Table(self, Header(self.head[0].cells, len(self.head[0].cells), start=1, line=1))
        return Table(self, find_header(self.head, expected, self.separator == " ", self.comment))

    def titled(self, titles: Callable[[list[str]], object]) -> "Table | None":
        """The table under a header of two or more such titles, if there is one."""
        rows = self.head[:1] if self.origin == "parquet" else self.head
        header = expected_header(rows, Expected(lambda row: len(row) > 1 and titles(row)), self.comment)
        return Table(self, header) if header else None


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a sheet under its header."""

    sheet: Sheet
    header: Header

    @property
    def titles(self) -> list[str]:
        return self.header.titles

    def head(self, position: int) -> list[str]:
        """The first cells of a column."""
        rows = self.sheet.head[self.header.start :]
        return [row.cells[position] if position < len(row.cells) else "" for row in rows]

    def position(self, column: Column) -> int:
        """A column by its title, or else by its number from 0."""
        if isinstance(column, str) and (matching(self.titles, column) or not column.isdecimal()):
            return position_of(self.titles, column)
        if not 0 <= int(column) < self.header.width:
            raise ValueError(f"there is no column {column}: they count from 0 to {self.header.width - 1}")
        return int(column)

    def name(self, position: int) -> str:
        titled = position < len(self.titles) and self.titles[position]
        return repr(self.titles[position]) if titled else f"column {position}"

    def unindexed(self) -> list[int]:
        """The columns, less those without a title under a header, such as pandas' row numbers."""
        columns = range(self.header.width)
        return [at for at in columns if (self.titles[at] if self.titles else any(self.head(at)))]

    def rows(self, last_needed: int, footers: bool = False) -> Rows:
        """All the rows, as arrays. The doubts about the header are told now that it is used.

        A row that is too long, or ends before the column `last_needed`, may have had any cell shifted, and is
        refused. With `footers` a row of one cell is let through, for the caller to leave out.
        """
        width, start = self.header.width, self.header.start
        for doubt in self.header.doubts:
            note(doubt)
        if start == len(self.sheet.head):
            raise ValueError(f"no row follows the header on line {self.header.line}")
        rows = self.sheet.rows(self.sheet.head[start].line - 1)
        widths = np.diff(rows.indptr)
        long, short = np.flatnonzero(widths > width), np.flatnonzero((widths < width) & (widths > footers))
        long, short = long[rows.filled_from(long, width)], short[rows.filled_from(short, 0)]
        if len(wrong := np.concatenate((long, short[widths[short] <= last_needed]))):
            at, other = wrong.min(), "the header has" if self.titles else "other lines have"
            raise ValueError(f"line {rows.line(at)} has {widths[at]} cells, but {other} {width}")
        if self.titles and len(short := short[widths[short] > 1]):
            line = rows.line(short[0])
            note(f"line {line} has too few cells. Those that it lacks are taken to be its last.")
        last = np.arange(max(len(widths) - _HEAD_ROWS, 0), len(widths))
        for row in last[rows.filled_from(last, 0)][-1:]:
            first = next(filter(None, map(rows.cells.text, range(*rows.indptr[row : row + 2]))))
            if _TOTAL.fullmatch(first):
                note(f"line {rows.line(row)} looks like a total. If it is one, delete it.")
        return rows

    def text_rows(self, last_needed: int) -> list[Row]:
        """The rows as they were written, all of one width, without blank ones and repeats of the header."""
        width, kept = self.header.width, []
        for row in self.rows(last_needed).as_text():
            first = trim(row.cells[0])
            if self.titles and first == self.titles[0] and row.trimmed() == self.titles:
                note(f"line {row.line} repeats the header, and is left out.")
            elif first or row.trimmed():
                row.cells[width:] = [""] * (width - len(row.cells))
                kept.append(row)
        if not kept:
            raise ValueError(f"no row follows the header on line {self.header.line}")
        return kept


def open_sheet(path: PathLike, encoding: str | None) -> Sheet:
    """A file whose cells keep their very text: spaces and line breaks in them separate nothing."""
    content, origin = unpacked(read_bytes(path))
    if origin != "text":
        return read_sheet(content, separator=",", origin=origin)
    text = decode(content, encoding)
    separator = guess_separator(lf_only(text[: 8 * _HEAD_BYTES].encode()), "table").mark
    return read_sheet(requoted(text, separator), separator=separator)


def read_sheet(
    data: bytes, comments: Sequence[str] = (), separator: str | None = None, origin: Origin = "text"
) -> Sheet:
    """From UTF-8 with LF after each line. `comments` are those that stood above it."""
    start = found.start() if (found := re.search(rb"[^\n]", data)) else 0
    end = data.find(b"\n", start + _HEAD_BYTES) + 1 or len(data)
    top = data[: min(end, start + 8 * _HEAD_BYTES)].decode(errors="ignore").encode()
    guess = guess_separator(top[start:], "spaced table")
    separator, skipped = separator or guess.mark, start + 1 if guess.declared else 0
    try:
        rows = _split(top, separator, skipped)
    except OpenQuote as error:
        # The text may have been cut inside quotation marks. If not, reading all the rows will say so.
        rows = _split(top[: error.start], separator, skipped)
        if len(rows.indptr) < 3:
            raise
    head = [Row(row.line, cells) for row in rows.as_text(_HEAD_ROWS) if (cells := row.trimmed())]
    last = comments[-1].lstrip("#% \t") if comments else ""
    comment = [cell.strip() for cell in last.split(separator.strip() or None)]
    return Sheet(data, separator, head, comment, skipped, origin)


def unpacked(content: bytes, index_first: bool = True) -> tuple[bytes, Origin]:
    """A workbook or a Parquet file as CSV, or any other content as it is, and which it was."""
    if content.startswith(b"PK\x03\x04"):
        return as_csv(xlsx.parse(content)), "workbook"
    if content.startswith(b"PAR1\x15"):
        return parquet.to_csv(content, index_first), "parquet"
    return content, "text"


def _split(data: bytes, separator: str, skipped: int) -> Rows:
    spaced = separator == " "
    return split(data, SPACE if spaced else separator, not spaced, spaced, skipped)
