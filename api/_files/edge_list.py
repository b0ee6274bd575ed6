"""Hyperedge lists: a line a hyperedge, of vertex numbers or of names."""

import csv
import re
import warnings

import numpy as np

from qdsfm._files.pins import MAX_VERTICES, Line, members, parse_pins
from qdsfm._files.text import decode, lines, note, trim
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model.supports import row_of
from qdsfm.model.terms import Hyperedges

_SEPARATORS = ",\t;"
_TO_SPACES = str.maketrans(dict.fromkeys(',;"', " "))
_NUMERIC_LINE = re.compile(r'(?:[0-9\s,;".+-]|(?<=[0-9])[eE](?=[+-]))*')
_LEADING_ZERO = re.compile(r"(?<![0-9.+-])0[0-9]")
_TRAILING_COMMENT = re.compile(r"\s[#%]\s.*")
_PLAIN_NAME = re.compile(r"\w[\w.:/@+-]*")

# Numbers are IDs, and not positions, if they would leave over 99% of more than this many vertices isolated.
_ALWAYS_POSITIONS = 10_000


def parse(text: str) -> Hypergraph:
    rows = _content(text)
    if not rows:
        raise ValueError("it holds no hyperedge")
    if re.match(r'\{\s*("|$)|\[', rows[0].text):
        raise ValueError(f"line {rows[0].number} looks like JSON: a HIF file needs the extension .json")
    worded = [row for row in rows if not _NUMERIC_LINE.fullmatch(row.text)]
    if (
        worded == rows[:1]
        and len(rows) > 2
        and not re.search(r"(^|[,;\t])\s*[0-9]|^\S+ [0-9]+$", rows[0].text)
    ):
        note(f"line {rows[0].number} is taken as a heading, since the other lines are numbers.")
        rows, worded = rows[1:], []
    if not worded and not any(_LEADING_ZERO.search(row.text) for row in rows):
        return _numbered(rows)
    if 0 < len(worded) < len(rows) / 2:
        note(f"line {worded[0].number} holds more than numbers, so every vertex is taken as a name.")
    return Hypergraph(_named(rows))


def render(hypergraph: Hypergraph) -> str:
    names = [str(name) for name in hypergraph.vertices]
    rows = list(members(hypergraph.term, [_quoted(name) for name in names]))
    text = "".join(",".join(row) + "\n" for row in rows)
    if hypergraph.directed:
        lost = "directions"
    elif (hypergraph.weights != 1).any():
        lost = "weights"
    elif not rows or not all(rows):
        lost = "empty hyperedges, or none"
    else:
        lost = _lost_in_reading(text, names, len(rows))
    if lost:
        raise ValueError(f"a hyperedge list cannot hold {lost}: write HIF (.json)")
    return text


def _content(text: str) -> list[Line]:
    """The lines that are neither blank nor comments. # and % begin a comment unless they begin names."""
    rows = [Line(number, trim(line)) for number, line in enumerate(lines(text), 1)]
    tagged = [mark for mark in "#%" if mark in text and re.search(rf"[^\s#%][,;\t ]+{mark}\w", text)]
    comment = re.compile("|".join(rf"{mark}(?!\w)" if mark in tagged else mark for mark in "#%"))
    return [
        Line(number, line if '"' in line else _TRAILING_COMMENT.sub("", line))
        for number, line in rows
        if line.strip(',;" \t') and not comment.match(line)
    ]


def _numbered(rows: list[Line]) -> Hypergraph:
    indptr, pins = parse_pins([Line(number, text.translate(_TO_SPACES)) for number, text in rows])
    used, positions = np.unique(pins, return_inverse=True)
    first, last = min(int(pins.min(initial=1)), 1), int(pins.max(initial=0))
    if last <= min(max(_ALWAYS_POSITIONS, 100 * len(used)), MAX_VERTICES):
        return Hypergraph.from_term(Hyperedges.from_csr(indptr, pins - first), range(first, last + 1))
    if last > MAX_VERTICES >= 100 * int(used[len(used) // 2 - 1]):
        line = rows[row_of(indptr, int(np.argmax(pins)))].number
        raise ValueError(f"line {line} has vertex {last}, past the limit of {MAX_VERTICES}")
    note(f"its {len(used)} vertex numbers reach {last}, so they are taken as IDs, and gaps are skipped.")
    return Hypergraph.from_term(Hyperedges.from_csr(indptr, positions), used.tolist())


def _named(rows: list[Line]) -> list[list[str]]:
    """Split at the separator that most lines have. Spaces separate too, unless names hold them."""
    bare = [re.sub(r'"[^"]*"', "q", row.text) for row in rows]
    separator = max(_SEPARATORS, key=lambda candidate: sum(candidate in text for text in bare))
    spaced_names = any(
        " " in name.strip() for text in bare if separator in text for name in text.split(separator)
    )
    if spaced_names and 2 * sum(" " in text and separator not in text for text in bare) > len(bare):
        line = next(row.number for row, text in zip(rows, bare, strict=True) if separator in text)
        raise ValueError(f"line {line} has a {separator!r} where most lines have spaces: use one separator")
    return [
        _split(row, separator if spaced_names or separator in text else " ")
        for row, text in zip(rows, bare, strict=True)
    ]


def _split(row: Line, separator: str) -> list[str]:
    if '"' not in row.text:
        cells = row.text.split(separator.strip(" ") or None)
    elif row.text.count('"') % 2:
        raise ValueError(f"line {row.number} has a quotation mark that is not closed")
    else:
        try:
            cells = next(csv.reader([row.text], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"line {row.number}: {error}") from None
    return [name for name in map(str.strip, cells) if name]


def _quoted(name: str) -> str:
    return name if _PLAIN_NAME.fullmatch(name) else '"' + name.replace('"', '""') + '"'


def _lost_in_reading(text: str, names: list[str], n_edges: int) -> str:
    """What would not come back. Reading the text is the one test that cannot drift from the reader."""
    with warnings.catch_warnings(action="ignore"):
        try:
            back = parse(decode(text.encode()))
        except ValueError:
            return "these vertex names"
    read = [str(name) for name in back.vertices]
    if missing := set(names) - set(read):
        return f"the vertex {min(missing)!r:.40}, which is isolated or has a name that would change"
    return "" if len(read) == len(names) and back.n_edges == n_edges else "these vertex names"
