"""Tables of which two columns matter: edge lists and memberships."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm._files.formats import pins
from qdsfm._files.formats.request import Options
from qdsfm._files.messages import note, option
from qdsfm._files.tables.reader import Table
from qdsfm._files.text.cells import Cells, Rows, Texts
from qdsfm._files.text.lookalikes import note_lookalikes
from qdsfm._files.text.numerals import is_amount, to_floats, whole_number
from qdsfm._hypergraphs import pairs
from qdsfm._hypergraphs.columns import MISSING
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.pairs import Codes
from qdsfm.model.arrays import Floats

Mask = NDArray[np.bool_]


def edges(
    table: Table, ends: tuple[int, int], weight: int | None, options: Options, positional: bool
) -> tuple[Hypergraph, Codes]:
    """The graph, and the ends of its edges as given. Numbers are `positional` as in a list, or else IDs."""
    rows = table.rows(max(ends), footers=True)
    first, second = (rows.column(position) for position in ends)
    starts = np.column_stack((first.starts, second.starts)).ravel()
    cells = Cells(first.data, starts, np.column_stack((first.ends, second.ends)).ravel())
    (values,), kept = _complete(table, rows, ends, [cells])
    if isinstance(values, Texts):
        positions, vertices = pins.named(values)
    elif positional:
        positions, vertices = pins.counted(values, cells if kept.all() else cells[np.repeat(kept, 2)])
    else:
        positions, vertices = pairs.ascending(values)
    _note_unused(table, [*ends, weight], options)
    weights = None if weight is None else _weights(table, rows.column(weight)[kept])
    del rows, first, second, starts, cells
    term = pairs.edge_term(positions.reshape(-1, 2), weights, bool(options.directed))
    return Hypergraph._of(term, vertices), (positions if isinstance(values, Texts) else values).reshape(-1, 2)


def memberships(table: Table, group: int, member: int, weight: int | None) -> Hypergraph:
    both = group, member
    rows = table.rows(max(both), footers=True)
    (groups, members), kept = _complete(table, rows, both, [rows.column(position) for position in both])
    weights = None if weight is None else _weights(table, rows.column(weight)[kept])
    del rows
    numbers, names = groups if isinstance(groups, Texts) else pairs.ascending(groups)
    if isinstance(groups, Texts):
        note_lookalikes(groups.distinct, "groups")
    positions, vertices = pins.named(members) if isinstance(members, Texts) else pairs.ascending(members)
    if len(names) == len(numbers) > 1:
        note(
            f"no two rows have the same {table.name(group)}, so every hyperedge has one vertex. "
            "Memberships have a row for each member of a group."
        )
    if weights is not None:
        weights = pairs.group_weights(weights, numbers, names)
    elif unused := [at for at, title in enumerate(table.titles) if title.lower() == "weight"]:
        title = table.titles[unused[0]]
        note(f"{title!r} is not used. If it is the weight of the group, give {option(weight=title)}.")
    return Hypergraph._of(pairs.membership_term(numbers, positions, weights), vertices)


def _complete(
    table: Table, rows: Rows, positions: Sequence[int], columns: list[Cells]
) -> tuple[list[Codes | Texts], Mask]:
    """The numbers or names of the rows that have both cells, and which rows those are.

    `columns` has the two apart, or as one in which they alternate.
    """
    heading = {table.titles[at] for at in positions} - {""} if table.titles else set()
    read, empties, headings = map(list, zip(*(_read(cells, heading) for cells in columns), strict=True))
    kept: Any = np.ones(len(rows.indptr) - 1, dtype=np.bool_)
    if any(marks.any() for marks in empties + headings):
        empty, titled = (np.column_stack(marks).reshape(-1, 2) for marks in (empties, headings))
        repeated = titled[:, 0] & titled[:, 1]
        kept = ~(empty[:, 0] | empty[:, 1] | repeated)
        if repeated.any():
            note(f"line {rows.line(repeated.argmax())} repeats the header, and is left out.")
        _note_incomplete(table, rows, positions, empty)
        # A title on its own among numbers is a name like any other.
        if ((titled[:, 0] | titled[:, 1]) & kept).any():
            read = [_read(cells, set())[0] for cells in columns]
    if not kept.any():
        raise ValueError(f"no row has both {' and '.join(map(table.name, positions))}")
    if not kept.all():
        chosen = np.repeat(kept, 2 // len(read))
        read = [values.only(chosen) if isinstance(values, Texts) else values[chosen] for values in read]
    return [_settled(values) if isinstance(values, Texts) else values for values in read], kept


def _read(cells: Cells, heading: set[str]) -> tuple[Codes | Texts, Mask, Mask]:
    """The numbers or names, which cells are empty, and which repeat a title.

    Among numbers, NA is an empty cell. Among names it may be a name, as Namibia's code is.
    """
    numbers = cells.numbers()
    odd = numbers < 0
    texts = (cells if odd.all() else cells[odd]).texts()
    words = MISSING | heading
    if all(text in words or whole_number(text) is not None for text in texts.distinct):
        values = np.array([whole_number(text) or 0 for text in texts.distinct], dtype=np.int64)
        numbers = numbers.astype(np.int64, copy=False) if values.any() else numbers
        empty, titled = np.zeros((2, len(cells)), dtype=np.bool_)
        numbers[odd] = values[texts.codes]
        empty[odd], titled[odd] = texts.among(MISSING), texts.among(heading)
        return numbers, empty, titled
    texts = texts if odd.all() else cells.texts()
    return texts, texts.among({""}), texts.among(heading)


def _settled(texts: Texts) -> Codes | Texts:
    if (numbers := pins.as_numbers(texts)) is not None:
        return numbers
    if doubtful := MISSING.intersection(texts.distinct):
        note(f"{min(doubtful)!r} is taken as a name. If it marks a missing value, empty those cells.")
    first = texts.distinct[:1000]
    others = [text for text in first if whole_number(text) is None and not text.isdigit()]
    if rounded := next((text for text in others if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]+", text)), None):
        note(
            f"{rounded!r} looks like an ID that a spreadsheet has rounded, so different IDs may have merged."
        )
    elif all(re.fullmatch(r"(?s)\[.*\]|\{.*\}", text) for text in first):
        note(f"{first[0]!r:.40} is taken as one name. If it is several, give each a row, as explode() does.")
    elif others and (2 * len(others) <= len(first) or all(map(is_amount, others))):
        note(f"{others[0]!r:.40} is not a plain whole number, so its column is taken as names.")
    return texts


def _note_incomplete(table: Table, rows: Rows, positions: Sequence[int], empty: Mask) -> None:
    half = empty[:, 0] ^ empty[:, 1]
    if not half.any():
        return
    at = half.argmax()
    lacking = f"line {rows.line(at)} has no {table.name(positions[empty[at].argmax()])}"
    if 3 * (half & empty[:, 0]).sum() > (half | ~empty[:, 0]).sum() and not empty[0, 0]:
        raise ValueError(f"{lacking}, nor have many others: if it is that of the line above, fill it in")
    note(f"{lacking}. Such rows ({half.sum()} in all) are left out.")


def _weights(table: Table, cells: Cells) -> Floats:
    if (numbers := cells.numbers()).min(initial=0) >= 0:
        return numbers.astype(np.float64)
    texts = cells.texts()
    mark = table.sheet.usual_mark(table.sheet.head)
    values = to_floats(["1" if text in MISSING else text for text in texts.distinct], mark)[texts.codes]
    cells.check((values >= 0) & (values < np.inf), "a weight, which is a number, 0 or more")
    if (absent := texts.among(MISSING)).any():
        note(f"line {cells.line(absent.argmax())} has no weight. Such rows ({absent.sum()} in all) weigh 1.")
    return values


def _note_unused(table: Table, used: list[int | None], options: Options) -> None:
    """Of columns that may hold the weights, or say that the edges are directed."""
    for at in (at for at in table.unindexed() if at not in used):
        cells, title = set(table.head(at)) - MISSING, table.titles[at] if table.titles else at
        if options.directed is None and any(cell.lower() == "directed" for cell in cells):
            note(f"{table.name(at)} gives directions, which are not used: {options.direction_advice()}.")
        elif None in used and cells and all(map(is_amount, cells)) and not str(title).lower().endswith("id"):
            note(f"{table.name(at)} is not used. If it holds the weights, give {option(weight=title)}.")
