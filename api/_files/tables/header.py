"""Where a table begins, and whether its first row is a header. Every reader asks here."""

import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from itertools import chain
from typing import NamedTuple

from qdsfm._files.tables.columns import is_role_title
from qdsfm._files.text.cells import Row
from qdsfm._files.text.numerals import is_amount, is_number, to_floats
from qdsfm._hypergraphs.columns import MISSING
from qdsfm._hypergraphs.titles import edge_ends, is_title

# A caption or notes above the header may take this many rows.
_WITHIN = 30


class Expected(NamedTuple):
    """What a reader knows of its table beforehand.

    `titles` recognises the header. `entry` holds of every cell of a table that has no header, except for
    the first of each row if `named_rows`. `vertices` are what the first cell of a row of data may be.
    `ragged` rows are the lines of a list, which have no columns.
    """

    titles: Callable[[list[str]], object] | None = None
    entry: Callable[[str], bool] | None = None
    named_rows: bool = False
    vertices: Container[str] | None = None
    ragged: bool = False


class Header(NamedTuple):
    """The data begins at the row `start`. `line` is that of the titles, and 0 if they are not in a row."""

    titles: list[str]
    width: int
    start: int = 0
    line: int = 0
    doubts: tuple[str, ...] = ()


def find_header(rows: list[Row], expected: Expected, spaced: bool, comment: Sequence[str] = ()) -> Header:
    """The row whose titles are expected. Failing that the first full row, if it is a header.

    `rows` are the first that are not blank, trimmed. `comment` has the cells of a comment just above them,
    since some programs put their titles there. `spaced` says that white space separates the cells.
    """
    if header := expected_header(rows, expected, comment):
        return header
    full = _full_rows(rows, expected)
    at = full[0] if full else 0
    line, first = rows[at]
    verdict, doubt = is_header(first, [row.cells for row in rows[at + 1 :]], expected, spaced)
    doubts = [f"the table is taken to begin on line {line}. What stands above is left out."] if at else []
    if doubt:
        doubts.append(f"line {line}, {', '.join(first)!r:.60}, is taken as {doubt}.")
    if not verdict:
        return Header([], max(_usual_width(rows), len(first)), at, doubts=tuple(doubts))
    return _with_row_numbers(Header(first, len(first), at + 1, line, doubts=tuple(doubts)), rows)


def expected_header(rows: list[Row], expected: Expected, comment: Sequence[str]) -> Header | None:
    """The first step of `find_header`. Full rows are tried first, and none below a row of data."""
    if not (expected.titles and rows):
        return None
    full = _full_rows(rows, expected)
    wide = [at for at, row in enumerate(rows[:_WITHIN]) if len(row.cells) > 1]
    last = next((at for at in full if rows[at].cells[0] in (expected.vertices or ())), _WITHIN)
    for at in (at for at in dict.fromkeys(full + wide) if at <= last):
        line, cells = rows[at]
        for titles in (cells, [re.sub(r"^[#%]\s*(?=\S)", "", cells[0]), *cells[1:]]):
            if expected.titles(titles):
                return _with_row_numbers(Header(titles, len(titles), at + 1, line), rows)
    if len(comment) == len(rows[0].cells) and expected.titles(list(comment)):
        return Header(list(comment), len(comment))
    return None


def is_header(
    first: list[str], body: list[list[str]], expected: Expected, spaced: bool = False
) -> tuple[bool, str]:
    """Whether `first` is the header of `body` and, if that is a guess, what to say that it is taken as."""
    # pandas gives its index no title, and numbers the columns that have none.
    untitled_index = _has_untitled_index(first)
    numbered = first == [str(at) for at in range(len(first))]
    if expected.entry and expected.ragged:
        # "Top 10 lists" is a heading, and "ann 10" is a hyperedge.
        line = (" " if spaced else ",").join(first)
        worded = not (expected.entry(line) or re.search(r"(^|[,;|\t])\s*[0-9]|^\S+ [0-9]+$", line))
        return worded and len(body) > 1 and all(map(expected.entry, chain(*body))), ""
    if expected.entry:
        # 0,1 is as likely to be the first row of a matrix.
        by_pandas = untitled_index or (numbered and (len(first) > 2 or not expected.named_rows))
        if by_pandas or not all(map(expected.entry, first[expected.named_rows :])):
            return bool(body or not expected.named_rows), ""
        return _heads_crosstab(first, body) if expected.named_rows and body else (False, "")
    below = [{cells[at] for cells in body if at < len(cells)} for at in range(len(first))]
    numeric = [bool(cells - MISSING) and all(map(is_amount, cells - MISSING)) for cells in below]
    words = [title not in MISSING and not is_amount(title) for title in first]
    words_above_numbers = any(word and numbers for word, numbers in zip(words, numeric, strict=True))
    if expected.vertices is not None:
        if untitled_index:
            return True, ""
        # A row that names no vertex is a header, unless its entry shows it to be a mistyped row of data.
        if first[0] in expected.vertices or any(map(is_amount, first)) or first[-1] in below[-1]:
            return False, ""
        sure = any(map(is_role_title, first)) or (len(first) == 1 and words_above_numbers)
        return True, "" if sure else "a header"
    if words_above_numbers:
        return True, ""
    if not body or not first[0]:
        return has_row_numbers(first, body), ""
    if numbered and not spaced:
        if all(numeric):
            return False, "a row. If it is a frame's titles, save it with header=False"
        return True, ""
    if any(numeric) or (set(first) - MISSING) & set().union(*below):
        return False, ""
    if all(map(is_title, first)) or (edge_ends(first) and len("".join(first)) > len(first)):
        return True, "a header"
    like_body = all(
        re.search("[0-9]", title) and _form(title) in map(_form, cells)
        for title, cells in zip(first, below, strict=True)
    )
    return False, "" if like_body else "a row, and not as a header"


def has_row_numbers(first: list[str], body: list[list[str]]) -> bool:
    """Whether the first column is the untitled 0, 1, 2, ... that pandas writes."""
    return bool(body) and first[:1] == [""] and all(cells[0] == str(n) for n, cells in enumerate(body))


def _heads_crosstab(first: list[str], body: list[list[str]]) -> tuple[bool, str]:
    """`is_header` for a word and then numbers above a matrix, such as product,2023,2024."""
    (corner, *titles), names = first, [cells[0] for cells in body]
    if not corner or is_amount(corner) or not titles or not all(map(is_number, titles)):
        return False, ""
    if sorted(titles) == sorted(names):
        return True, ""
    numbers = to_floats(titles, ".").tolist()
    if len(set(numbers)) < len(numbers):
        return False, ""
    # Titles ascend past the entries, as 1, 2, 3 or years do. Or the corner is unlike the names below it.
    entries = {cell for cells in body for cell in cells[1:] if is_number(cell)}
    largest = to_floats(list(entries), ".").max(initial=1)
    beyond = numbers[0] > 10 * largest or (len(numbers) > 2 and numbers[-2] > largest)
    unlike = all(map(is_amount, names)) or (is_title(corner) and not any(map(is_title, names)))
    if unlike or (beyond and numbers == sorted(numbers)):
        return True, "a header"
    return False, "" if set(numbers) <= {0, 1} else "a row. If it holds titles, empty its first cell"


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def _full_rows(rows: list[Row], expected: Expected) -> list[int]:
    """The rows that are no caption or comment: they fill most of the usual width, or name a vertex."""
    usual, top = _usual_width(rows), rows[:_WITHIN]
    # Even where most rows leave their second cell empty, a reader that knows its table expects two titles.
    widest = usual if expected == Expected() else max(len(row.cells) for row in top)
    enough = max(usual // 2 + 1, min(widest, 2))

    def is_full(cells: list[str]) -> bool:
        if cells[0] in (expected.vertices or ()) or (len(cells) == usual and _has_untitled_index(cells)):
            return True
        if not expected.entry and re.match(r"[#%](\s|$)", cells[0]):
            return False
        if not (expected.entry and expected.entry("")):
            return sum(map(bool, cells)) >= enough
        # In a matrix an empty cell is an entry, so a row may be short. Then its last entry recurs.
        recurs = sum(cells[-1] in row.cells for row in rows) > 1
        return len(cells) >= enough and (recurs or 2 * len(cells) > widest + (widest > 2))

    return [at for at, row in enumerate(top) if is_full(row.cells)]


def _has_untitled_index(cells: list[str]) -> bool:
    return len(cells) > 1 and not cells[0] and all(cells[1:])


def _with_row_numbers(header: Header, rows: list[Row]) -> Header:
    """R leaves out the title of its row numbers."""
    body = [row.cells for row in rows[header.start :]]
    if not body or any(len(row) != header.width + 1 or row[0] != str(n) for n, row in enumerate(body, 1)):
        return header
    doubt = "its rows have one cell more than its header. The first is taken as a row number."
    return Header(["", *header.titles], header.width + 1, header.start, header.line, (*header.doubts, doubt))


def _form(text: str) -> str:
    """The same for u12 and u345."""
    return re.sub("[0-9]+", "0", text)
