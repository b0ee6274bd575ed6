"""Files that give each vertex a value or a label: a line a vertex in order, or lines of vertex and entry."""

import math
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from qdsfm._files.formats.pins import whole_number
from qdsfm._files.messages import PathLike, about, note
from qdsfm._files.tables.grid import Grid, read_grid
from qdsfm._files.tables.labels import Labels, encode_labels
from qdsfm._files.text.decoding import trim
from qdsfm._files.text.numerals import is_amount, is_number, to_floats
from qdsfm._hypergraphs.names import summary
from qdsfm.model.arrays import Floats

_ENTRY_TITLE = re.compile(r"labels?|class(es)?|values?|target|category|score|lower|upper", re.IGNORECASE)
VERTEX_TITLE = re.compile(r"vertex|node|name|id|", re.IGNORECASE)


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

    def __contains__(self, text: str) -> bool:
        return bool(self._find(text))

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
        grid = read_grid(path, encoding)
        filled = Grid(
            [row for row in grid.rows if row.trimmed() and not _is_comment(row.cells[0])], grid.delimiter
        )
        entries = _entries(filled, vertices, open_ended)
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
        return encode_labels([text for _, text in _entries(read_grid(path, encoding), vertices, open_ended)])


def line_of_each(vertices: Sequence[Hashable]) -> list[int]:
    """Which line of a file in vertex order each vertex has. Numbered vertices stand in ascending order."""
    if all(type(name) is int for name in vertices):
        return list(np.argsort(np.argsort(np.array(vertices))).tolist())
    return list(range(len(vertices)))


def _is_comment(text: str) -> bool:
    return re.match(r"\s*[#%](\s|$)", text) is not None


def _entries(grid: Grid, vertices: Sequence[Hashable], open_ended: bool) -> list[Line]:
    """The entry of each vertex, with the line that it stands on."""
    rows = [(row.line, row.trimmed()) for row in grid.rows if not (row.cells and _is_comment(row.cells[0]))]
    filled = [(line, cells) for line, cells in rows if cells]
    if not filled:
        raise ValueError("it is empty")
    if all(len(cells) == 1 for _, cells in filled):
        filled = [(line, cells[0].rsplit(maxsplit=1)) for line, cells in filled]
    spellings, table = Spellings(vertices), [cells for _, cells in filled]
    if _names_vertices(table, spellings, too_short=len(rows) < len(vertices)):
        return _by_name(filled, spellings, len(vertices))
    joined = (grid.delimiter or ",").join
    whole = {row.line: trim(joined(row.cells[: len(row.trimmed())])) for row in grid.rows}
    if split := next((line for line, cells in rows if len(cells) > 1), None):
        note(f"line {split}, {whole[split]!r:.40}, is taken as one entry and not as a vertex with one.")
    return _in_order([Line(line, whole[line]) for line, _ in rows], vertices, open_ended)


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


def _by_name(rows: list[tuple[int, list[str]]], spellings: Spellings, count: int) -> list[Line]:
    start, key, column, width = _layout([cells for _, cells in rows], spellings)
    if start == len(rows):
        raise ValueError(f"line {rows[-1][0]} names no vertex, and nothing follows it")
    entries = [_ABSENT] * count
    for line, cells in rows[start:]:
        if len(cells) > width:
            raise ValueError(f"line {line} has {len(cells)} cells: give a vertex and one entry")
        padded = cells + [""] * width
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


def _layout(rows: list[list[str]], spellings: Spellings) -> tuple[int, int, int, int]:
    """The first row of data, the column of the vertices, that of the entries, and the number of columns."""
    start = next((at for at, cells in enumerate(rows) if len(cells) > 1), 0)
    first = rows[start]
    titled = [at for at, title in enumerate(first) if _ENTRY_TITLE.fullmatch(title)]
    keys = [at for at, title in enumerate(first) if VERTEX_TITLE.fullmatch(title)]
    if titled and keys:
        return start + 1, max(keys, key=lambda at: bool(first[at])), titled[0], len(first)
    # pandas gives its index no title, and a Series without a name the title 0.
    if len(first) == 2 and not first[0]:
        return start + 1, 0, 1, 2
    # A first line that names no vertex is a header, unless its entry shows it to be a mistyped row of data.
    like_data = is_amount(first[-1]) or any(cells[-1] == first[-1] for cells in rows[start + 1 :])
    if first[0] in spellings or is_number(first[0]) or like_data:
        return next((at for at in range(start) if rows[at][0] in spellings), start), 0, 1, 2
    if not (titled or keys):
        note(f"{', '.join(first)!r:.60} is taken as a header, since it names no vertex.")
    return start + 1, 0, 1, 2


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
    first, rest = entries[0].text, {text for _, text in entries[1:]}
    if not first or first in rest or is_amount(first) or first == "?":
        return False
    surplus = len(entries) > count
    return bool(_ENTRY_TITLE.fullmatch(first)) or (
        surplus and (bool(entries[count].text) or all(is_amount(text) for text in rest - {"", "?"}))
    )
