"""The cells of a CSV, TSV, xlsx or Parquet file as text, before anything is known of headers or types."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from qdsfm._files.messages import PathLike
from qdsfm._files.tables import parquet, xlsx
from qdsfm._files.text.decoding import decode, read_bytes, trim
from qdsfm._files.text.numerals import Mark, shown_marks

# On a tie the earlier wins: commas also stand inside numbers and names.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)
_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1\x15"
SAMPLE_ROWS = 200


class Row(NamedTuple):
    line: int
    cells: list[str]

    def trimmed(self) -> list[str]:
        """The cells without outer space, up to the last one that is not empty."""
        cells = [trim(cell) for cell in self.cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells


class Grid(NamedTuple):
    """Every row, blank ones too. A spreadsheet has no delimiter."""

    rows: list[Row]
    delimiter: str | None

    def usual_mark(self) -> Mark | None:
        """The decimal mark that the file's numbers prove, or failing that its delimiter suggests."""
        marks = {mark for mark, other in (".,", ",.") if self._proves(mark, other)}
        if len(marks) == 1:
            return "." if "." in marks else ","
        return "." if self.delimiter == "," and any(len(row.cells) > 1 for row in self.rows) else None

    def _proves(self, mark: str, other: str) -> bool:
        # Without the mark itself, only repeats of the other can, as in 1.200.000.
        cells = (cell for row in self.rows for cell in row.cells if mark in cell or cell.count(other) > 1)
        return any(shown_marks([trim(cell)]) == {mark} for cell in cells)


def read_grid(path: PathLike, encoding: str | None = None) -> Grid:
    content = read_bytes(path)
    if content.startswith(_ZIP):
        return Grid([Row(line, cells) for line, cells in enumerate(xlsx.parse(content), 1)], None)
    if content.startswith(_PARQUET):
        return Grid(list(rows_of(parquet.to_csv(content).decode(), ",")), ",")
    text = decode(content, encoding)
    if declared := declared_delimiter(text):
        return Grid(list(rows_of(text, declared))[1:], declared)
    delimiter = likeliest_delimiter(text)[0]
    return Grid(list(rows_of(text, delimiter)), delimiter)


def unpacked_table(content: bytes) -> bytes | None:
    """A workbook or a Parquet file as CSV in UTF-8. None for any other content."""
    if not content.startswith(_ZIP):
        return parquet.to_csv(content) if content.startswith(_PARQUET) else None
    rows, text = xlsx.parse(content), io.StringIO()
    width = max(map(len, rows))
    if width * len(rows) > xlsx.MAX_CELLS:
        raise ValueError(f"a sheet is past the limit of {xlsx.MAX_CELLS} cells")
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(cells + [""] * (width - len(cells)) for cells in rows)
    return text.getvalue().encode()


def declared_delimiter(text: str) -> str | None:
    """That of a first line like sep=; which Excel obeys."""
    declared = _DECLARED.match(text)
    return declared[1] if declared else None


def likeliest_delimiter(text: str) -> tuple[str, int]:
    """With the number of the first rows that it fits. If none fits any, the comma."""
    head = text[: 2**20]
    fits = {candidate: _fit(head, candidate) if candidate in head else 0 for candidate in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    return best if fits[best] else ",", fits[best]


def _fit(text: str, delimiter: str) -> int:
    """How many of the first rows the delimiter splits into the same number of cells."""
    widths: Counter[int] = Counter()
    try:
        for row in islice(rows_of(text, delimiter), SAMPLE_ROWS):
            widths[len(row.cells)] += len(row.cells) > 1
    except ValueError:
        pass
    return max(widths.values(), default=0)


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    # Space before an opening quote must be skipped for the quote to count. Other space is the cell's own.
    quoted = rf'(?<![^{re.escape(delimiter)}\r\n])(?:"[^"]*")+'
    spaced = f'{delimiter} "' in text and f'{delimiter} "' in re.sub(quoted, "", text)
    # With a line after the end, a quote that is never closed shows itself by swallowing that line.
    reader = csv.reader(
        io.StringIO(text + ("" if text.endswith(("\n", "\r")) else "\n") + "\x03", newline=""),
        delimiter=delimiter,
        skipinitialspace=spaced,
    )
    line = 1
    try:
        for cells in reader:
            if cells == ["\x03"]:
                return
            if cells and cells[-1].endswith("\x03"):
                raise ValueError(f"line {line} has a quotation mark that is not closed")
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}. Is a quotation mark not closed?") from None
