"""A table too long to hold as rows of text: its first rows to find the header by, and columns as arrays."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qdsfm._files.messages import note
from qdsfm._files.tables import grid
from qdsfm._files.tables.examples import HEADER_WITHIN, matching, position_of
from qdsfm._files.tables.grid import Grid, Row
from qdsfm._files.text.cells import SPACE, Rows, split, unquoted
from qdsfm._files.text.numerals import Mark, is_amount
from qdsfm._files.text.separators import table_delimiter
from qdsfm._hypergraphs.columns import MISSING
from qdsfm._hypergraphs.titles import is_title

Column = str | int

_HEAD_ROWS, _HEAD_BYTES = 1000, 2**18
_WORD = re.compile(r'"[^"]*(?:""[^"]*)*"\S*|\S+')


@dataclass(frozen=True, eq=False)
class Sheet:
    """`head` has the first rows that are not blank, trimmed. The delimiter " " stands for any white space.

    `remark` is the comment just above them, cut into cells, since some programs put their titles there.
    """

    data: bytes
    delimiter: str
    head: list[Row]
    remark: list[str]

    def usual_mark(self) -> Mark | None:
        return Grid(self.head, self.delimiter).usual_mark()

    def titled(self, wanted: Callable[[list[str]], object]) -> "Layout | None":
        """The table under the first row whose titles are `wanted`."""
        for at, row in enumerate(self.head[:HEADER_WITHIN]):
            titles = [re.sub(r"^[#%]\s*(?=\S)", "", row.cells[0]), *row.cells[1:]]
            for spelling in (row.cells, titles):
                if len(spelling) > 1 and wanted(spelling):
                    return self._layout(spelling, at + 1, row.line)
        if self.head and len(self.remark) == len(self.head[0].cells) and wanted(self.remark):
            return self._layout(self.remark, 0, 0)
        return None

    def guessed(self, has_header: bool) -> "Layout":
        """The table that begins at the first full row, which is a header if it is unlike those below."""
        if not self.head:
            raise ValueError("it is empty")
        usual = Counter(len(row.cells) for row in self.head).most_common(1)[0][0]
        full = (
            at
            for at, (_, cells) in enumerate(self.head[:HEADER_WITHIN])
            if sum(map(bool, cells)) >= min(usual, max(2, usual // 2 + 1))
            and not re.match(r"[#%](\s|$)", cells[0])
        )
        at = next(full, 0)
        row = self.head[at]
        if at:
            note(f"the table is taken to begin on line {row.line}. What stands above is left out.")
        first, body = row.cells, [row.cells for row in self.head[at + 1 :]]
        if (has_header and not all(map(is_amount, first))) or _is_header(
            first, body, row.line, self.delimiter
        ):
            return self._layout(first, at + 1, row.line)
        return Layout(self, [], max(usual, len(first)), at, 0)

    def _layout(self, titles: list[str], start: int, line: int) -> "Layout":
        # R leaves out the title of its row numbers.
        body = [row.cells for row in self.head[start:]]
        if body and all(
            len(cells) == len(titles) + 1 and cells[0] == str(n) for n, cells in enumerate(body, 1)
        ):
            note("its rows have one cell more than its header. The first is taken as a row number.")
            titles = ["", *titles]
        return Layout(self, titles, len(titles), start, line)


@dataclass(frozen=True, eq=False)
class Layout:
    """The rows from `sheet.head[start]` on. `line` is that of the header, and 0 if no row is one."""

    sheet: Sheet
    titles: list[str]
    width: int
    start: int
    line: int

    def head(self, position: int) -> list[str]:
        """The first cells of a column."""
        rows = self.sheet.head[self.start :]
        return [row.cells[position] if position < len(row.cells) else "" for row in rows]

    def position(self, column: Column) -> int:
        """A column by its title, or else by its number from 0."""
        if isinstance(column, str) and (matching(self.titles, column) or not column.isdecimal()):
            if not self.titles:
                raise ValueError(
                    f"no column is called {column!r}: it has no header, so count the columns from 0"
                )
            return position_of(self.titles, column)
        if not 0 <= int(column) < self.width:
            raise ValueError(f"there is no column {column}: they count from 0 to {self.width - 1}")
        return int(column)

    def name(self, position: int) -> str:
        titled = position < len(self.titles) and self.titles[position]
        return repr(self.titles[position]) if titled else f"column {position}"

    def unindexed(self) -> list[int]:
        """The columns, less those without a title under a header, such as pandas' row numbers."""
        return [at for at in range(self.width) if (self.titles[at] if self.titles else any(self.head(at)))]

    def rows(self, needed: Sequence[int] = ()) -> Rows:
        """All the rows. One that is too long, or lacks a needed column, may have had any cell shifted."""
        if self.start == len(self.sheet.head):
            raise ValueError(f"no row follows the header on line {self.line}")
        data, delimiter = self.sheet.data, self.sheet.delimiter
        spaced, above = delimiter == " ", self.sheet.head[self.start].line - 1
        rows = split(data, SPACE if spaced else delimiter, not spaced, spaced, above)
        widths = np.diff(rows.indptr)
        wrong = np.zeros(len(widths), dtype=np.bool_)
        if len(long := np.flatnonzero(widths > self.width)):
            extra = widths[long] - self.width
            owners = np.repeat(long, extra)
            beyond = np.arange(len(owners)) + np.repeat(rows.indptr[long + 1] - np.cumsum(extra), extra)
            wrong[owners[~rows.cells[beyond].texts().among({""})]] = True
        if len(short := np.flatnonzero((widths > 1) & (widths < self.width))):
            filled = np.zeros(len(short), dtype=np.bool_)
            for position in (0, 1):
                filled |= ~rows.column(position)[short].texts().among({""})
            short = short[filled]
            wrong[short[widths[short] <= max(needed, default=0)]] = True
        other = "the header has" if self.titles else "other lines have"
        if wrong.any():
            at = wrong.argmax()
            raise ValueError(f"line {rows.line(at)} has {widths[at]} cells, but {other} {self.width}")
        if len(short) and self.titles:
            note(
                f"line {rows.line(short[0])} has too few cells. Those that it lacks are taken to be its last."
            )
        return rows


def read_sheet(data: bytes, comments: Sequence[str] = ()) -> Sheet:
    start = re.match(rb"\n*+", data).end()  # type: ignore[union-attr]
    end = data.find(b"\n", start + _HEAD_BYTES) + 1 or len(data)
    text = data[start : min(end, start + 8 * _HEAD_BYTES)].decode(errors="ignore")
    lines = text.split("\n", _HEAD_ROWS)[:_HEAD_ROWS]
    delimiter = grid.declared_delimiter(text)
    skipped = int(delimiter is not None)
    delimiter = delimiter or table_delimiter(text, [line for line in lines if line.strip()])
    if delimiter == " ":
        rows = [Row(at, list(map(unquoted, _WORD.findall(line)))) for at, line in enumerate(lines, 1)]
    else:
        rows = []
        try:
            for row in islice((row for row in grid.rows_of(text, delimiter) if any(row.cells)), _HEAD_ROWS):
                rows.append(row)
        except ValueError:
            # The text may have been cut inside quotation marks. If not, reading the rows will say so.
            if len(rows) < 2:
                raise
    head = [Row(start + row.line, cells) for row in rows[skipped:] if (cells := row.trimmed())]
    last = comments[-1].lstrip("#% \t") if comments else ""
    return Sheet(data, delimiter, head, [cell.strip() for cell in last.split(delimiter.strip() or None)])


def _is_header(first: list[str], body: list[list[str]], line: int, delimiter: str) -> bool:
    """It is if it has words above numbers, and is not if its cells recur. Otherwise the guess is noted."""
    below = [{cells[at] for cells in body if at < len(cells)} - MISSING for at in range(len(first))]
    numeric = [bool(cells) and all(map(is_amount, cells)) for cells in below]
    if any(
        numbers and title not in MISSING and not is_amount(title)
        for title, numbers in zip(first, numeric, strict=True)
    ):
        return True
    if not body or not first[0]:
        return bool(body) and all(cells[0] == str(n) for n, cells in enumerate(body))
    if first == [str(at) for at in range(len(first))] and delimiter != " ":
        if all(numeric):
            note(f"line {line} is taken as a row. If it is a frame's titles, save it with header=False.")
        return not all(numeric)
    if any(numeric) or set(first) & set().union(*below):
        return False
    titles = all(map(is_title, first))
    coded = all(
        re.search("[0-9]", title) and _form(title) in map(_form, cells)
        for title, cells in zip(first, below, strict=True)
    )
    if coded and not titles:
        return False
    kind = "a header" if titles else "a row, and not as a header"
    note(f"line {line}, {', '.join(first)!r:.60}, is taken as {kind}.")
    return titles


def _form(text: str) -> str:
    """The same for u12 and u345."""
    return re.sub("[0-9]+", "0", text)
