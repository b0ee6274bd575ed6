"""What to tell the user of a file that looks like another shape than the one that it was read as."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from qdsfm._files.formats.lists import Listing
from qdsfm._files.messages import note, option
from qdsfm._files.tables.reader import Sheet
from qdsfm._files.text.comments import sample
from qdsfm._files.text.numerals import is_number
from qdsfm._hypergraphs import titles
from qdsfm._hypergraphs.doubts import other_shape
from qdsfm._hypergraphs.pairs import Codes

_HEAD = 1000
_DIRECTED = re.compile(r"(?<![a-z-])(?<!not )(?<!non )directed\b(?! by)|^% asym\b", re.IGNORECASE)
_MARKUP = re.compile(
    r"<\?xml|<graphml|<gexf|graph\s*\[|(strict )?(di)?graph\b.*\{"
    r"|\*(vertices|network)\b|LEDA\.GRAPH|>>(graph|sparse)6",
    re.IGNORECASE,
)
_MATRIX = f"a matrix: give {option(format='incidence')} or {option(format='adjacency')}"
_EDGES = f"edges with weights: give {option(format='edges')}"


def table_hint(header: Sequence[str]) -> str:
    """The options for a table with these titles, or with none."""
    if titles.edge_ends(header):
        return f"give {option(format='edges')}"
    named = [title for title in header if title][:2]
    group, member = (0, 1) if len(named) < 2 else named if titles.group_first(*named) else named[::-1]
    return f"give {option(group=group, member=member)} for memberships, or {option(format='edges')} for edges"


def foreign_hint(data: bytes) -> str | None:
    if _MARKUP.match(data[:200].decode(errors="ignore").lstrip()):
        return "a format of NetworkX's: read it there, and call Hypergraph.from_networkx"
    return None


def note_direction(comments: Sequence[str]) -> None:
    if any(map(_DIRECTED.search, comments)):
        note(f"a comment says that the edges are directed. To keep that, give {option(directed=True)}.")


def note_heading(listing: Listing, number: int, text: str) -> None:
    cells = [cell.strip(' "') for cell in re.split(r"[,;|\t]" if re.search(r"[,;|\t]", text) else " +", text)]
    is_table = len(cells) > 1 and (np.diff(listing.indptr) == len(cells)).all()
    hint = f" Each is read as a hyperedge. Otherwise {table_hint(cells)}." if is_table else ""
    note(f"line {number} is taken as a heading, since the other lines are numbers.{hint}")


def check_edges(ends: Codes, numbered: bool, head: list[list[str]]) -> None:
    """For a file that was taken as edges by its third column. `head` has the first cells of the other two."""
    shape = other_shape(ends, numbered)
    looks = _memberships(shape == "groups first") if shape and "groups" in shape else _two_kinds(head)
    if looks:
        note(f"it is read as edges with weights, but looks like {looks}.")


def undecided(sheet: Sheet) -> ValueError:
    """The refusal of a table that shows no shape, with the likeliest options."""
    if not sheet.head:
        return ValueError("it is empty")
    rows = [row.cells for row in sheet.head]
    if looks := foreign_hint(sheet.data) or (_mostly_zeros(rows) and _MATRIX):
        return ValueError(f"it looks like {looks}")
    header = max(rows[:5], key=len)
    return ValueError(
        "the extension does not say what its rows are: "
        f"{table_hint([] if any(map(is_number, header)) else header)}, or {option(format='list')} for a "
        "hyperedge a row. Other formats are incidence, adjacency, hmetis and hif"
    )


def check_list(listing: Listing, data: bytes, comments: Sequence[str]) -> None:
    """Numbers written as floats that look like a matrix are refused, as no list would be written so."""
    looks = foreign_hint(data) or _looks_like(listing, data, comments)
    if looks == _MATRIX and isinstance(listing.vertices[0], int) and b"." in data:
        raise ValueError(f"it looks like {looks}")
    if looks:
        note(
            f"each line is read as a hyperedge, but it looks like {looks}. "
            f"If it is a list, give {option(format='list')}."
        )


def header_of(listing: Listing) -> list[str] | None:
    """The first line of a list of names, if it is more like titles than like the other lines."""
    indptr, positions, vertices, _ = listing
    if isinstance(vertices[0], int) or len(indptr) < 3:
        return None
    width = int(indptr[1])
    first = [str(vertices[i]) for i in positions[:width].tolist()]
    if positions[width:].min() < width:
        return None
    known = all(map(titles.is_title, first)) or (titles.edge_ends(first) and len("".join(first)) > width)
    if known or first == [str(at) for at in range(max(width, 2))]:
        return first
    if (np.diff(indptr[:_HEAD]) != width).any():
        return None
    columns = positions[width : indptr[:_HEAD][-1]].reshape(-1, width).T.tolist()
    numeric = (all(is_number(str(vertices[i])) for i in column) for column in columns)
    return (
        first
        if any(is_numeric and not is_number(title) for title, is_numeric in zip(first, numeric, strict=True))
        else None
    )


def _looks_like(listing: Listing, data: bytes, comments: Sequence[str]) -> str | None:
    indptr, positions, vertices, _ = listing
    widths, numbered = np.diff(indptr), isinstance(vertices[0], int)
    if len(widths) > 1 and widths.max() == 1:
        return "one column, since no line has two vertices. Simplices need their NAME-nverts.txt beside them"
    if any(re.match(r"% bip\b", comment) for comment in comments):
        return _memberships(False)
    # The titles of a frame that was saved with its index.
    frame = re.match(rb"\n*+,((?:[A-Za-z][^,\n]*+,?){2,3})\n0,", data)
    if header := frame[1].decode().split(",") if frame else header_of(listing):
        return f"a table with a header: {table_hint(header)}"
    if numbered and (counts := _counts(listing)):
        return counts
    if widths.min() == widths.max():
        table = positions.reshape(len(widths), -1)
        if numbered:
            table = table + vertices.start if isinstance(vertices, range) else np.array(vertices)[table]
        if shape := other_shape(table, numbered):
            return {
                "matrix": _MATRIX,
                "weights": _EDGES,
                "index": "an index with a column a pin or an edge: save it transposed, and " + table_hint([]),
            }.get(shape) or _memberships(shape == "groups first")
    if numbered:
        padded = re.match(rb"0,1[0-9,]*\n", data) and b",\n" in data and widths[0] == widths.max()
        return "a frame whose first line is its titles: put # before that" if padded else None
    return _words(listing, data)


def _counts(listing: Listing) -> str | None:
    """Whether the first line counts the lines and the vertices."""
    indptr, positions, vertices, _ = listing
    if indptr[1] not in (2, 3) or len(indptr) < 4 or not isinstance(vertices, range):
        return None
    first, second, code = [*(vertices[i] for i in positions[: indptr[1]].tolist()), 0][:3]
    lines, largest = len(indptr) - 2, vertices[int(positions[indptr[1] :].max())]
    if code in (0, 1, 10, 11) and lines == first + second * (code >= 10) and (code or largest <= second):
        return f"hMETIS, whose first line holds counts: give {option(format='hmetis')}"
    if (code or second) == lines > 3 and largest <= max(first, second if code else 0) <= largest + 1:
        return "a graph whose first line holds its counts: put # before that line"
    return None


def _words(listing: Listing, data: bytes) -> str | None:
    indptr, positions, vertices, _ = listing
    bounds = indptr[:_HEAD].tolist()
    rows = [[str(vertices[i]) for i in positions[a:b][:_HEAD].tolist()] for a, b in pairwise(bounds)]
    if _mostly_zeros(rows):
        return _MATRIX
    if any(text.startswith("{'") or text == "{}" for row in rows for text in row):
        return "a file of NetworkX's: read it there, and call Hypergraph.from_networkx"
    if 4 * sum(
        any(re.fullmatch(r"-?[0-9]*\.[0-9]+(e-?[0-9]+)?", text) for text in row) for row in rows
    ) >= len(rows):
        return _EDGES
    if len(rows) > 1 and {len(row) for row in rows} in ({2}, {3}):
        columns = [list(column) for column in zip(*rows, strict=True)]
        if len(columns) == 3 and all(map(is_number, columns[2])):
            return _EDGES
        if looks := _two_kinds(columns[:2]):
            return looks
    if all(re.match(r'[^\s,"]+:\s', line) for line in sample(data)):
        return "lines that each begin with a name and a colon: remove those"
    return None


def _mostly_zeros(rows: list[list[str]]) -> bool:
    """Whether, but for a header and names, these are numbers or truth values, many of them 0."""
    cells = [text.lower() for row in rows[1:100] for text in row[1:] if len(row) > 2]
    zeros = sum(text in ("0", "0.0", "false") for text in cells)
    return 4 * zeros > len(cells) and all(text in ("true", "false") or is_number(text) for text in cells)


def _two_kinds(columns: list[list[str]]) -> str | None:
    """One column of numbers beside one of names. The groups are those that come in runs."""
    first, second = ({is_number(text) for text in column} for column in columns)
    if len(first) > 1 or len(second) > 1 or first == second or len(columns[0]) < 2:
        return None
    runs = [len(list(groupby(column))) for column in columns]
    return _memberships(runs[0] <= runs[1])


def _memberships(groups_first: bool) -> str:
    given = option(group=int(not groups_first), member=int(groups_first))
    return f"memberships: give {given} or the reverse, or {option(format='edges')} for a graph"
