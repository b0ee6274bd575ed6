"""Files that give each vertex a value or a label: a line a vertex in order, or lines of vertex and entry."""

import math
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from qdsfm._files.formats.pins import whole_number
from qdsfm._files.messages import PathLike, about, note
from qdsfm._files.tables.columns import ENTRY_TITLE, VERTEX_TITLE
from qdsfm._files.tables.header import Expected, is_header
from qdsfm._files.tables.labels import Labels, encode_labels
from qdsfm._files.tables.reader import Sheet, Table, as_csv, open_sheet, read_sheet
from qdsfm._files.text.cells import Row
from qdsfm._files.text.decoding import trim
from qdsfm._files.text.numerals import is_amount, is_number, to_floats
from qdsfm._hypergraphs.names import summary
from qdsfm.model.arrays import Floats


class Line(NamedTuple):
    number: int
    text: str


_ABSENT = Line(0, "")


class Spellings:
    """Finds a vertex by its name as text, which is all that a file or a command line can give."""

    def __init__(self, vertices: Sequence[Hashable]) -> None:
        self._vertices, self._numbered = vertices, bool(vertices) and type(vertices[0]) is int
        self._positions: dict[str, list[int]] = {}
        if not isinstance(vertices, range):
            for position, name in enumerate(vertices):
                self._positions.setdefault(trim(str(name)), []).append(position)

    def __contains__(self, text: object) -> bool:
        return bool(self._find(str(text)))

    def position(self, text: str) -> int:
        found = self._find(text)
        if len(found) > 1:
            raise ValueError(f"{text!r:.60} is the name of {len(found)} vertices")
        if not found:
            raise ValueError(f"{text!r:.60} is not a vertex: {self.summary()}")
        return found[0]

    def summary(self) -> str:
        return summary(self._vertices)

    def _find(self, text: str) -> list[int]:
        text = trim(text)
        if not isinstance(self._vertices, range):
            # Our own output puts an apostrophe before a name that looks like a formula.
            found = self._positions.get(text) or self._positions.get(text.removeprefix("'"))
            if found or not self._numbered or (number := whole_number(text)) is None:
                return found or []
            return self._positions.get(str(number), [])
        number = int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else whole_number(text)
        return [self._vertices.index(number)] if number is not None and number in self._vertices else []


def read_values(
    path: PathLike,
    vertices: Sequence[Hashable],
    open_ended: bool = False,
    encoding: str | None = None,
    absent: float = 0.0,
) -> Floats:
    """A number a vertex. A file that names its vertices gives `absent` to those that it leaves out.

    Where that is infinite, as for a bound, an entry may be infinite or empty too.

    If `open_ended`, a file in vertex order may go on past the last vertex, and the result is as long.
    """
    with about(path):
        sheet = open_sheet(path, encoding)
        entries = _entries(sheet, [row for row in _lines(sheet) if row.trimmed()], vertices, open_ended)
        unset = ("", str(absent), str(absent).replace("inf", "infinity")) if math.isinf(absent) else ()
        given = [
            at
            for at, entry in enumerate(entries)
            if entry is not _ABSENT and entry.text.lower().removeprefix("+") not in unset
        ]
        values = np.full(len(entries), absent)
        values[given] = to_floats([entries[at].text for at in given], None)
        if wrong := next((entries[at] for at in given if not math.isfinite(values[at])), None):
            raise ValueError(f"line {wrong.number}: {wrong.text!r:.40} is not a finite number")
        if len(given) < len(entries) and not unset:
            note(f"it names {len(given)} of the {len(entries)} vertices. The others have the value 0.")
        return values


def read_labels(
    path: PathLike, vertices: Sequence[Hashable], open_ended: bool = False, encoding: str | None = None
) -> Labels:
    """A label a vertex, unknown where its line is blank or it has none. `open_ended` is as for values."""
    with about(path):
        sheet = open_sheet(path, encoding)
        return encode_labels([text for _, text in _entries(sheet, _lines(sheet), vertices, open_ended)])


def line_of_each(vertices: Sequence[Hashable]) -> list[int]:
    """Which line of a file in vertex order each vertex has. Numbered vertices stand in ascending order."""
    if all(type(name) is int for name in vertices):
        return list(np.argsort(np.argsort(np.array(vertices))).tolist())
    return list(range(len(vertices)))


def _lines(sheet: Sheet) -> list[Row]:
    """Every row that is no comment, the blank ones too."""
    rows: list[Row] = []
    following = sheet.skipped + 1
    for row in sheet.rows().as_text():
        rows += (Row(line, []) for line in range(following, row.line))
        following = row.line + 1 + "".join(row.cells).count("\n")
        if not re.match(r"\s*[#%](\s|$)", row.cells[0]):
            rows.append(row)
    return rows + [Row(line, []) for line in range(following, sheet.data.count(b"\n") + 1)]


def _entries(sheet: Sheet, rows: list[Row], vertices: Sequence[Hashable], open_ended: bool) -> list[Line]:
    """The entry of each vertex, with the line that it stands on."""
    spellings, widths = Spellings(vertices), [len(row.trimmed()) for row in rows]
    whole = [
        Line(line, trim(sheet.separator.join(cells[:width])))
        for (line, cells), width in zip(rows, widths, strict=True)
    ]
    filled = [row for row, width in zip(rows, widths, strict=True) if width]
    if not filled:
        raise ValueError("it is empty")
    if max(widths) == 1:
        filled = [Row(line, text.rsplit(maxsplit=1)) for line, text in whole if text]
    if _names_vertices([row.trimmed() for row in filled], spellings, too_short=len(rows) < len(vertices)):
        return _by_name(_sheet_of(filled), spellings, len(vertices))
    if split := next((entry for entry, width in zip(whole, widths, strict=True) if width > 1), None):
        note(f"line {split.number}, {split.text!r:.40}, is taken as one entry and not as a vertex with one.")
    return _in_order(whole, vertices, open_ended)


def _sheet_of(rows: list[Row]) -> Sheet:
    """These rows alone, each on its line."""
    padded: list[list[str]] = []
    following = 1
    for line, cells in rows:
        padded += [*[[]] * (line - following), cells]
        following = line + 1 + "".join(cells).count("\n")
    return read_sheet(as_csv(padded), separator=",")


def _names_vertices(rows: list[list[str]], spellings: Spellings, too_short: bool) -> bool:
    """Whether the first column holds vertices, and not the first half of 1,5 or of "Home, Garden"."""
    if all(len(cells) == 1 for cells in rows):
        return False
    firsts = {cells[0] for cells in rows}
    titled = any(map(VERTEX_TITLE.fullmatch, filter(None, rows[0])))
    if too_short or titled or 2 * sum(text in spellings for text in firsts) >= len(rows):
        return True
    # Distinct names that are no vertices are a mistake to be reported, and not labels.
    return len(firsts) == len(rows) and all(len(c) > 1 for c in rows) and not is_number(",".join(rows[-1]))


def _by_name(sheet: Sheet, spellings: Spellings, count: int) -> list[Line]:
    def titled(row: list[str]) -> bool:
        return any(map(ENTRY_TITLE.fullmatch, row)) and any(map(VERTEX_TITLE.fullmatch, row))

    table, key, column = sheet.table(Expected(titled, vertices=spellings)), 0, 1
    if table.header.recognised:
        keys = [at for at, title in enumerate(table.titles) if VERTEX_TITLE.fullmatch(title)]
        key = max(keys, key=lambda at: bool(table.titles[at]))
        column = next(at for at, title in enumerate(table.titles) if ENTRY_TITLE.fullmatch(title))
    else:
        table = Table(sheet, table.header._replace(width=max(len(row.cells) for row in sheet.head)))
    entries = [_ABSENT] * count
    for row in table.text_rows(key):
        line, cells = row.line, row.trimmed()
        if len(cells) > 2 and not table.header.recognised:
            raise ValueError(f"line {line} has {len(cells)} cells: give a vertex and one entry")
        padded = cells + [""] * (column + key + 1)
        try:
            position = spellings.position(padded[key])
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
        earlier = entries[position]
        if earlier is not _ABSENT and earlier.text != padded[column]:
            raise ValueError(
                f"lines {earlier.number} and {line} disagree about the vertex {padded[key]!r:.60}"
            )
        entries[position] = Line(line, padded[column])
    return entries


def _in_order(entries: list[Line], vertices: Sequence[Hashable], open_ended: bool) -> list[Line]:
    count = len(vertices)
    if entries[0].text.lower() in ("vertex", "node"):
        raise ValueError(f"it has a column {entries[0].text!r} and no second one")
    if _has_title(entries, count):
        entries = entries[1:]
    while len(entries) > count and not entries[-1].text:
        entries.pop()
    titled = len(entries) == count + 1 and entries[0].text == "0"
    hint = ". If the first line, 0, is the title that pandas gives, save it with header=False" * titled
    if (len(entries) > count and not (open_ended and isinstance(vertices, range))) or len(entries) < count:
        raise ValueError(
            f"it has {len(entries)} entries for {count} vertices: "
            f"give a line for every vertex, or two columns with the vertex in the first{hint}"
        )
    if len(entries) > count:
        note(
            f"it has {len(entries)} entries, "
            f"so the vertices after {vertices[-1]} are taken as isolated{hint}."
        )
    return entries if isinstance(vertices, range) else [entries[line] for line in line_of_each(vertices)]


def _has_title(entries: list[Line], count: int) -> bool:
    """A title that is none of the usual ones needs a line to spare, beyond the `count` entries."""
    (line, first), rest = entries[0], {text for _, text in entries[1:]}
    spare = len(entries) > count and (entries[count].text or all(map(is_amount, rest - {"", "?"})))
    if first in ("", "?") or not (spare or ENTRY_TITLE.fullmatch(first)):
        return False
    verdict, doubt = is_header([first], [[text] for text in rest], Expected(vertices=()))
    if doubt:
        note(f"line {line}, {first!r:.60}, is taken as {doubt}.")
    return verdict
