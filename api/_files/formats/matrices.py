"""Matrices: Matrix Market files, and dense tables of numbers."""

import io
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from qdsfm._files.formats import pins
from qdsfm._files.messages import note, option
from qdsfm._files.tables.header import Expected
from qdsfm._files.tables.reader import Sheet, Table
from qdsfm._files.text.cells import SPACE, Cells, split
from qdsfm._files.text.comments import first_line, uncommented
from qdsfm._files.text.numerals import is_amount, to_floats
from qdsfm._hypergraphs import foreign, names
from qdsfm._hypergraphs.hypergraph import Hypergraph

BANNER = re.compile(rb"\s*+%%?MatrixMarket\b", re.IGNORECASE)

Names = Sequence[Hashable]

_TRUTH = {"": "0", "true": "1", "false": "0"}


def market(data: bytes) -> tuple[Any, Names]:
    """A sparse matrix, and the names of its rows: 1 to N."""
    from scipy import io as scipy_io
    from scipy import sparse

    start, end = first_line(data)
    banner = data[start:end].lower().split()[1:]
    if len(banner) != 4 or b"complex" in banner:
        raise ValueError("its first line must be like %%MatrixMarket matrix coordinate real general")
    body, skipped = uncommented(data[end:])[0], data.count(b"\n", 0, end)
    # SciPy reads as much of a number as it can, and passes over the rest of its line.
    digits = b"0-9" if banner[2] in (b"integer", b"pattern") else b"0-9.eE"
    if body.translate(None, b"0123456789+- \t\n" + digits[3:]):
        wrong = re.search(rb"[^%b+\- \t\n]\S*" % digits, body)
        line = skipped + body.count(b"\n", 0, wrong.start() if wrong else 0) + 1
        raise ValueError(
            f"line {line} holds more than the {banner[2].decode()} entries that the first line promises"
        )
    start, end = first_line(body)
    sizes = body[start:end].split()
    if not (len(sizes) in (2, 3) and all(size.isdigit() and len(size) < 30 for size in sizes)):
        raise ValueError("the line after its comments must give the numbers of rows, columns and entries")
    rows, columns, *entries = map(int, sizes)
    if max(rows, columns) > pins.MAX_VERTICES:
        raise ValueError(f"it claims {rows} by {columns} entries, past the limit of {pins.MAX_VERTICES}")
    if (claimed := entries[0] if entries else rows * (columns - 1) // 2) > body.count(b"\n", end):
        raise ValueError(f"it claims at least {claimed} entries, but fewer lines follow")
    if not (rows and columns) or (banner[3] != b"general" and rows != columns):
        raise ValueError(f"a {banner[3].decode()} matrix of {rows} by {columns} is no hypergraph")
    rest, each = split(body[end:], SPACE), 2 * bool(entries) + (banner[2] != b"pattern")
    if (odd := np.diff(rest.indptr) != each).any():
        at = odd.argmax()
        line = skipped + body.count(b"\n", 0, end) + rest.line(at)
        raise ValueError(f"line {line} has {np.diff(rest.indptr)[at]} numbers, but an entry has {each}")
    del rest
    # SciPy's messages give lines, so empty ones stand in for the comments.
    above = b"\n%" * (skipped + body.count(b"\n", 0, start) - 1)
    stream = io.BytesIO(b" ".join([b"%%MatrixMarket", *banner]) + above + b"\n" + body[start:] + b"\n")
    try:
        return sparse.csc_array(scipy_io.mmread(stream)), range(1, rows + 1)
    except (OverflowError, RuntimeError) as error:
        raise ValueError(str(error)) from None


def dense(sheet: Sheet) -> tuple[Any, Names]:
    """A sparse matrix, and the names of its rows: the first column under a header, or else 0 to N − 1."""
    from scipy import sparse

    table = sheet.table(Expected(entry=_is_entry, named_rows=True))
    first, rest = table.titles, [row.cells for row in sheet.head[table.header.start :]]
    width = max(map(len, [first, *rest]))
    if width < 2 and not all(_is_entry(cells[0]) for cells in rest):
        raise ValueError("it has one column, which is not numbers")
    named = not all(_is_entry(cells[0]) for cells in rest) or first[:1] == [""]
    numbered = first == [str(at) for at in range(len(first))]
    if first and not (named or numbered) and len({cells[0] for cells in rest}) == len(rest) > 2:
        note(f"the first column, {first[0]!r:.40}, is taken as the names of the vertices.")
        named = True
    rows = Table(sheet, table.header._replace(width=width)).rows(width - 1)
    filled = rows.filled_from(np.arange(len(rows.indptr) - 1), 0)
    cells = rows.cells[(rows.indptr[:-1][filled, None] + np.arange(named, width, dtype=np.int32)).ravel()]
    codes, texts = cells.texts()
    values = to_floats([_TRUTH.get(text.lower(), text) for text in texts], sheet.usual_mark(sheet.head))
    if not np.isfinite(values).all():
        at = np.argmin(np.isfinite(values)[codes])
        raise ValueError(f"line {cells.line(at)}: {cells.text(at)!r:.40} is not a finite number")
    matrix = sparse.csc_array(values[codes].reshape(filled.sum(), -1))
    vertices = _names(rows.column(0)[filled]) if named else range(matrix.shape[0])
    titles = first[-matrix.shape[1] :]
    if named and sorted(titles) == sorted(map(str, vertices)):
        place = {title: at for at, title in enumerate(titles)}
        matrix = matrix[:, [place[str(name)] for name in vertices]]
    return matrix, vertices


def hypergraph(
    matrix: Any, vertices: Names, kind: str | None, directed: bool | None
) -> tuple[Hypergraph, str]:
    """As the `kind` of matrix that was asked for, or else that its shape shows, and which that was."""
    square = matrix.shape[0] == matrix.shape[1]
    if kind is None and square and not directed and foreign.asymmetry(matrix):
        raise ValueError(
            f"the matrix is square but not symmetric: give {option(directed=True)} if it is a graph, or "
            f"{option(format='incidence')} if it has a row a vertex and a column a hyperedge"
        )
    if kind == "adjacency" or (kind is None and square):
        term = foreign.adjacency_term(matrix, bool(directed), first=1)[0]
        return Hypergraph._of(term, vertices), "an adjacency matrix"
    if remark := foreign.lost_sizes(matrix):
        note(remark)
    shape = "an incidence matrix, with a row a vertex and a column a hyperedge"
    return Hypergraph._of(foreign.incidence_term(matrix, None)[0], vertices), shape


def _is_entry(text: str) -> bool:
    return text.lower() in _TRUTH or is_amount(text)


def _names(cells: Cells) -> Names:
    texts = cells.texts()
    numbers = pins.as_numbers(texts)
    return names.distinct(
        [texts.distinct[code] for code in texts.codes] if numbers is None else numbers.tolist()
    )
