"""The notes and refusals for a file that may be of another shape.

Its rows are judged by `doubts`, as rows in Python are. This adds what only a file has: comments, markup, a
header and a line of counts.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from qdsfm._files.formats.lists import Listing, frame_titles
from qdsfm._files.formats.request import Options
from qdsfm._files.messages import note, option
from qdsfm._files.tables.header import Expected, is_header
from qdsfm._files.tables.reader import Sheet
from qdsfm._files.text.comments import sample
from qdsfm._files.text.numerals import is_number, plain
from qdsfm._hypergraphs import titles
from qdsfm._hypergraphs.doubts import ADVICE, HEAD, Shape, other_shape
from qdsfm._hypergraphs.pairs import Codes

_DIRECTED = re.compile(r"(?<![a-z-])(?<!not )(?<!non )directed\b(?! by)|^% asym\b", re.IGNORECASE)
_MARKUP = re.compile(
    rb"\s*(<\?xml|<graphml|<gexf|graph\s*\[|(strict )?(di)?graph\b.*\{"
    rb"|\*(vertices|network)\b|LEDA\.GRAPH|>>(graph|sparse)6)",
    re.IGNORECASE,
)
_NETWORKX = "a format of NetworkX's: read it there, and call Hypergraph.from_networkx"
_FRACTION = re.compile(r"-?[0-9]*\.[0-9]+(e-?[0-9]+)?")


def note_direction(comments: Sequence[str], options: Options) -> None:
    if any(map(_DIRECTED.search, comments)):
        note(f"a comment speaks of directions, which are not used: {options.direction_advice()}.")


def note_two_kinds(comments: Sequence[str]) -> None:
    """KONECT numbers both sides of a bipartite graph from 1, so as one set of vertices they would merge."""
    if any(re.match(r"%\s*bip\b", comment) for comment in comments):
        note(
            "% bip says that its first two columns number different things, "
            f"as in memberships: give {option(group=1, member=0)} or the reverse."
        )


def check_edges(ends: Codes, numbered: bool, head: Iterable[Sequence[str]]) -> None:
    """For a file that was taken as edges by its third column. `head` has the first cells of the other two."""
    shape = other_shape(ends, None if numbered else _typed(head))
    if shape in ("groups first", "groups second"):
        note(f"it is read as edges with weights, but looks like {_advice(shape)}.")


def undecided(sheet: Sheet) -> ValueError:
    """The refusal of a table that shows no shape, with the likeliest options."""
    if not sheet.head:
        return ValueError("it is empty")
    rows = [row.cells for row in sheet.head]
    if _MARKUP.match(sheet.data[:200]):
        return ValueError(f"it looks like {_NETWORKX}")
    if other_shape(None, _typed(rows)) == "matrix":
        return ValueError(f"it looks like {_advice('matrix')}")
    header = max(rows[:5], key=len)
    return ValueError(
        "the extension does not say what its rows are: "
        f"{_table_advice([] if any(map(is_number, header)) else header)}, or {option(format='list')} for a "
        "hyperedge a row. Other formats are incidence, adjacency, hmetis and hif"
    )


def check_list(listing: Listing, data: bytes) -> None:
    """Numbers written as floats that look like a matrix are refused, as no list would be written so."""
    looks = _looks_like(listing, data)
    if looks == _advice("matrix") and isinstance(listing.vertices[0], int) and b"." in data:
        raise ValueError(f"it looks like {looks}")
    if looks:
        note(
            f"each line is read as a hyperedge, but it looks like {looks}. "
            f"If it is a list, give {option(format='list')}."
        )


def note_heading(listing: Listing, line: int, cells: list[str]) -> None:
    is_table = len(cells) > 1 and (np.diff(listing.indptr) == len(cells)).all()
    hint = f" Each is read as a hyperedge. Otherwise {_table_advice(cells)}." if is_table else ""
    note(f"line {line} is taken as a heading, since the other lines are numbers.{hint}")


def header_of(listing: Listing) -> list[str] | None:
    """The first line of a list of names, if it would be a table's header and none of its names recurs."""
    indptr, positions, vertices, _ = listing
    if isinstance(vertices[0], int) or len(indptr) < 3 or positions[indptr[1] :].min() < indptr[1]:
        return None
    first, *body = _first_rows(listing)
    return first if is_header(first, body, Expected())[0] else None


def _looks_like(listing: Listing, data: bytes) -> str | None:
    indptr, positions, vertices, _ = listing
    widths, numbered = np.diff(indptr), isinstance(vertices[0], int)
    if _MARKUP.match(data[:200]):
        return _NETWORKX
    if len(widths) > 1 and widths.max() == 1:
        return "one column, since no line has two vertices. Simplices need their NAME-nverts.txt beside them"
    frame = frame_titles(data)
    is_table = len(frame) in (2, 3) and all(title[:1].isalpha() for title in frame)
    if header := frame if is_table else header_of(listing):
        return f"a table with a header: {_table_advice(header)}"
    if numbered and (counts := _counts(listing)):
        return counts
    table = positions.reshape(len(widths), -1) if widths.min() == widths.max() else None
    if numbered and table is not None:
        table = table + vertices.start if isinstance(vertices, range) else np.array(vertices)[table]
    head = [] if numbered else _first_rows(listing)
    if any(text.startswith("{'") or text == "{}" for row in head for text in row):
        return _NETWORKX
    if shape := other_shape(table, None if numbered else _typed(head)):
        return _advice(shape)
    if numbered and re.match(rb"0,1[0-9,]*\n", data) and b",\n" in data and widths[0] == widths.max():
        return "a frame whose first line is its titles: put # before that"
    if not numbered and all(re.match(r'[^\s,"]+:\s', line) for line in sample(data)):
        return "lines that each begin with a name and a colon: remove those"
    return None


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


def _first_rows(listing: Listing) -> list[list[str]]:
    indptr, positions, vertices, _ = listing
    spans = pairwise(indptr[:HEAD].tolist())
    return [[str(vertices[i]) for i in positions[start:end][:HEAD].tolist()] for start, end in spans]


def _typed(rows: Iterable[Sequence[str]]) -> list[list[object]]:
    """Cells as `doubts` would meet them in Python, with numbers and truth values as numbers."""

    def typed(text: str) -> object:
        if not is_number(text):
            return {"false": 0, "true": 1}.get(text.lower(), text)
        value = float(plain(text, "." if is_number(text, ".") else ","))
        return int(value) if value.is_integer() and not _FRACTION.fullmatch(text) else value

    return [list(map(typed, row)) for row in rows]


def _advice(shape: Shape) -> str:
    return f"{ADVICE[shape].looks_like}: {ADVICE[shape].for_file}"


def _table_advice(header: Sequence[str]) -> str:
    """The options for a table with these titles, or with none."""
    if titles.edge_ends(header):
        return f"give {option(format='edges')}"
    named = [title for title in header if title][:2]
    group, member = (0, 1) if len(named) < 2 else named if titles.group_first(*named) else named[::-1]
    return f"give {option(group=group, member=member)} for memberships, or {option(format='edges')} for edges"
