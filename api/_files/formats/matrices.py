"""Matrices: Matrix Market files, and dense tables of numbers."""

import inspect
import io
import re
from collections.abc import Hashable, Sequence
from operator import indexOf
from typing import Any

import numpy as np

from qdsfm._files.formats import pins
from qdsfm._files.formats.request import Loaded, Options
from qdsfm._files.messages import note, option
from qdsfm._files.tables.header import Expected
from qdsfm._files.tables.reader import Sheet, Table
from qdsfm._files.text.cells import Cells
from qdsfm._files.text.comments import first_line, uncommented
from qdsfm._files.text.numerals import is_amount, to_floats
from qdsfm._hypergraphs import foreign, names
from qdsfm._hypergraphs.hypergraph import Hypergraph

BANNER = re.compile(rb"\s*+%%?MatrixMarket\b", re.IGNORECASE)

Names = Sequence[Hashable]

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_REAL = rb"[+-]?(?:0++\.?0*+|\.0++)(?:[eE][+-]?0++)?"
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
    start, end = first_line(body)
    sizes = body[start:end].split()
    coordinates, field = banner[1] == b"coordinate", banner[2]
    if not (len(sizes) == 2 + coordinates and all(size.isdigit() and len(size) < 30 for size in sizes)):
        counts = "rows, columns and entries" if coordinates else "rows and columns"
        raise ValueError(f"the first line that is no comment must give the numbers of {counts}")
    rows, columns, *entries = map(int, sizes)
    if max(rows, columns) > pins.MAX_VERTICES:
        raise ValueError(f"it claims {rows} by {columns} entries, past the limit of {pins.MAX_VERTICES}")
    if (claimed := entries[0] if entries else rows * (columns - 1) // 2) > body.count(b"\n", end):
        raise ValueError(f"it claims at least {claimed} entries, but fewer lines follow")
    if not (rows and columns) or (banner[3] != b"general" and rows != columns):
        raise ValueError(f"a {banner[3].decode()} matrix of {rows} by {columns} is no hypergraph")
    _check_entries(body[end:], skipped + body.count(b"\n", 0, end) + 1, 2 * coordinates, field.decode())
    # SciPy's messages give lines, so empty ones stand in for the comments.
    above = b"\n%" * (skipped + body.count(b"\n", 0, start) - 1)
    stream = io.BytesIO(b" ".join([b"%%MatrixMarket", *banner]) + above + b"\n" + body[start:] + b"\n")
    # SciPy has this argument from 1.15, and warns without it from 1.18.
    as_array = {"spmatrix": False} if "spmatrix" in inspect.signature(scipy_io.mmread).parameters else {}
    try:
        return sparse.csc_array(scipy_io.mmread(stream, **as_array)), range(1, rows + 1)
    except (OverflowError, RuntimeError) as error:
        raise ValueError(str(error)) from None


def _check_entries(text: bytes, line: int, indices: int, field: str) -> None:
    """SciPy reads as much of a number as it can, and passes over the rest of its line, so it cannot judge.

    `text` begins on this `line`. With 0 for every digit its lines have few forms, and each is tried once.
    """
    value = [] if field == "pattern" else [rb"[+-]?0+" if "integer" in field else _REAL]
    numbers, forms = [rb"0+"] * indices + value, text.translate(_ZEROS)
    entry = re.compile(rb"[ \t]*+(?:%b[ \t]*+)?\n?" % rb"[ \t]++".join(numbers))
    if wrong := next((form for form in dict.fromkeys(io.BytesIO(forms)) if not entry.fullmatch(form)), None):
        line += indexOf(io.BytesIO(forms), wrong)
        if (count := len(wrong.split())) != len(numbers):
            raise ValueError(f"line {line} has {count} numbers, but an entry has {len(numbers)}")
        raise ValueError(f"line {line} holds more than the {field} entries that the first line promises")


def dense(sheet: Sheet, kind: str) -> tuple[Any, Names]:
    """A sparse matrix, and the names of its rows: the first column under a header, or else 0 to N − 1."""
    from scipy import sparse

    table = sheet.table(Expected(entry=_is_entry, named_rows=True))
    first, rest = table.titles, [row.cells for row in sheet.head[table.header.start :]]
    width = max(map(len, [first, *rest]))
    named = not all(_is_entry(cells[0]) for cells in rest) or first[:1] == [""]
    numbered = first == [str(at) for at in range(len(first))]
    if first and not (named or numbered) and len({cells[0] for cells in rest}) == len(rest) > 2:
        note(f"the first column, {first[0]!r:.40}, is taken as the names of the vertices.")
        named = True
    if named and width < 2:
        note("it has one column, of names, and so no entries. Is its separator an unusual one?")
    rows = Table(sheet, table.header._replace(width=width)).rows(width - 1)
    filled = rows.filled_from(np.arange(len(rows.indptr) - 1), 0)
    cells = rows.cells[(rows.indptr[:-1][filled, None] + np.arange(named, width, dtype=np.int32)).ravel()]
    codes, texts = cells.texts()
    values = to_floats([_TRUTH.get(text.lower(), text) for text in texts], sheet.usual_mark(sheet.head))
    cells.check(np.isfinite(values)[codes], "a finite number")
    matrix = sparse.csc_array(values[codes].reshape(filled.sum(), -1))
    vertices = _names(rows.column(0)[filled]) if named else range(matrix.shape[0])
    titles = first[-matrix.shape[1] :]
    if named and sorted(titles) == sorted(map(str, vertices)):
        place = {title: at for at, title in enumerate(titles)}
        matrix = matrix[:, [place[str(name)] for name in vertices]]
    elif kind == "adjacency" and named and first and titles != [str(at) for at in range(len(titles))]:
        note(
            f"its columns ({titles[0]!r:.40}, ...) are not its rows ({names.shown(vertices[0])}, ...), "
            f"but are taken to be, in order. If they are hyperedges, give {option(format='incidence')}."
        )
    return matrix, vertices


def loaded(matrix: Any, vertices: Names, kind: str | None, options: Options) -> Loaded:
    """As the `kind` of matrix that was asked for, or else that its shape shows, and which that was."""
    square = matrix.shape[0] == matrix.shape[1]
    if kind == "adjacency" or (kind is None and square):
        if square and not options.directed and (place := foreign.asymmetry(matrix)):
            if options.directed is None:
                other = f". If its columns are hyperedges, give {option(format='incidence')}" * (kind is None)
                raise ValueError(
                    f"the matrix is square but not symmetric, as at ({place[0] + 1}, {place[1] + 1}), so its "
                    f"edges have directions: {options.direction_advice()}{other}"
                )
            note("the matrix is not symmetric, so each edge has the larger weight of its two directions.")
            # A negative entry stays, to be refused.
            matrix = matrix.maximum(matrix.T) if matrix.min() >= 0 else matrix
        term = foreign.adjacency_term(matrix, bool(options.directed), first=1)[0]
        return Loaded(Hypergraph._of(term, vertices), "an adjacency matrix")
    if remark := foreign.lost_sizes(matrix):
        note(remark)
    shape = "an incidence matrix, with a row a vertex and a column a hyperedge"
    return Loaded(Hypergraph._of(foreign.incidence_term(matrix, None)[0], vertices), shape)


def _is_entry(text: str) -> bool:
    return text.lower() in _TRUTH or is_amount(text)


def _names(cells: Cells) -> Names:
    texts = cells.texts()
    numbers = pins.as_numbers(texts)
    given = [texts.distinct[code] for code in texts.codes] if numbers is None else numbers.tolist()
    return names.distinct(given)
