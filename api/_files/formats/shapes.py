"""The one place that decides what a hypergraph file holds, by the rules in docs/formats.md."""

import re

import numpy as np

from qdsfm._files.formats import hif, hints, hmetis, lists, matrices, roles, simplices, xgi
from qdsfm._files.formats.request import Loaded, Options
from qdsfm._files.messages import PathLike, extension, note, option
from qdsfm._files.tables.header import Header
from qdsfm._files.tables.reader import Origin, Sheet, Table, read_sheet, unpacked
from qdsfm._files.text import literals
from qdsfm._files.text.comments import sample, uncommented
from qdsfm._files.text.decoding import decode, read_bytes, utf8
from qdsfm._files.text.lookalikes import note_lookalikes
from qdsfm._files.text.numerals import is_amount, is_number, whole_number
from qdsfm._files.text.separators import guess_separator
from qdsfm._hypergraphs import titles
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.pairs import edge_term
from qdsfm.model.terms import Hyperedges

# A comment that settles the matter, for a list that looks like something else.
LIST_MARK = "# hyperedge list"

_BY_EXTENSION = {".json": "hif", ".hif": "hif", ".hgr": "hmetis", ".hmetis": "hmetis"}
_EDGE_LISTS = (".edges", ".edgelist", ".ncol")
# Here a line that begins with # is a row like any other.
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet", ".pq")


def load(path: PathLike, options: Options) -> Loaded:
    options.check()
    loaded = from_content(read_bytes(path), path, options)
    graph, term = loaded.hypergraph, loaded.hypergraph.term
    if graph.directed and options.directed is False:
        plain = Hypergraph._of(Hyperedges.from_csr(term.indptr, term.indices, term.weights), graph.vertices)
        return loaded._replace(hypergraph=plain, shape=f"{loaded.shape}, without its directions")
    if graph.directed and options.undirected_only:
        raise ValueError(f"this command needs an undirected hypergraph: {options.direction_advice()}")
    if options.directed and not graph.directed:
        raise ValueError(
            f"it is read as {loaded.shape}, and is not directed: leave out {option(directed=True)}"
        )
    return loaded


def from_content(content: bytes, path: PathLike, options: Options) -> Loaded:
    suffix, by_columns = extension(path), bool(options.columns())
    format = options.format or (None if by_columns else _BY_EXTENSION.get(suffix))
    if format == "hif":
        return _json(decode(content, options.encoding))
    data, origin = unpacked(content, index_first=format in ("adjacency", "incidence") or options.by_titles())
    del content
    data = utf8(data, options.encoding if origin == "text" else "utf-8")
    is_table = format != "list" and (origin != "text" or suffix in _TABLES)
    if format == "hmetis":
        return Loaded(hmetis.parse(data), "hMETIS")
    if matrices.BANNER.match(data) and not by_columns:
        kind = {"edges": "adjacency", "list": None}.get(format or "list", format)
        hypergraph, shape, _ = matrices.loaded(*matrices.market(data), kind, options)
        return Loaded(hypergraph, f"Matrix Market: {shape}")
    if by_columns and suffix in _BY_EXTENSION and re.match(rb"\s*[\[{]", data):
        raise ValueError("it is JSON, which has no columns: save the table as CSV or Parquet")
    data, comments = (data, []) if is_table else uncommented(data, tags_lead=options.has_columns())
    if format != "list" and not options.has_columns():
        hints.note_two_kinds(uncommented(data[:1000])[1] if is_table else comments)
    if LIST_MARK in comments and not (format or by_columns):
        format = "list"
    # A workbook of edges is read as its CSV is, but Parquet is sure to have a header.
    origin = "text" if origin == "workbook" else origin
    return _text(data, comments, path, options._replace(format=format), origin)


def _json(text: str) -> Loaded:
    document = hif.load(text)
    is_xgi = isinstance(document, dict) and "edge-dict" in document and "incidences" not in document
    hypergraph = xgi.parse(document) if is_xgi else hif.parse(document)
    if not isinstance(hypergraph.vertices, range):
        note_lookalikes(hypergraph.vertices, "vertices")
    return Loaded(hypergraph, "XGI's JSON" if is_xgi else "HIF")


def _text(data: bytes, comments: list[str], path: PathLike, options: Options, origin: Origin) -> Loaded:
    """The rules for all that is lines of cells, in order."""
    format, suffix = options.format, extension(path)
    if format in ("adjacency", "incidence"):
        return matrices.loaded(*matrices.dense(read_sheet(data, origin=origin), format), format, options)
    if options.has_columns() and format != "edges":
        return roles.read_memberships(read_sheet(data, comments, origin=origin), options)
    if options.directed is None and format != "list":
        hints.note_direction(comments, options)
    if literals.has_attributes(sample(data)):
        data = literals.attributes_as_weights(data, None if options.weight is None else str(options.weight))
        untitled = Table(read_sheet(data), Header([], 3))
        return roles.read_edges(untitled, options._replace(weight=None), "NetworkX's edge list", path)
    if format == "list":
        return _list(data, suffix, certain=True)
    if len(comments) > 1 and comments[1].startswith("# GMT ") and b"{" not in data:
        return _adjacency_list(data, options)
    if not format and (sizes := simplices.sizes_beside(path)):
        hypergraph = simplices.parse(data, sizes, options.encoding)
        return Loaded(hypergraph, f"simplices, with the sizes in {sizes.name}", open_ended=True)
    asked = bool(format or options.directed or options.weight is not None or suffix in _EDGE_LISTS)
    try:
        sheet = read_sheet(literals.without_brackets(data) if asked else data, comments, origin=origin)
    except ValueError:
        if asked or suffix != ".txt":
            raise
        return _list(data, suffix)
    if table := _edge_table(sheet, options, asked, suffix == ".txt"):
        return roles.read_edges(table, options, "an edge list", path, guessed=not (asked or table.titles))
    if suffix == ".txt":
        return _list(data, suffix)
    raise hints.undecided(sheet)


def _list(data: bytes, suffix: str, certain: bool = False) -> Loaded:
    """It is `certain` if the user has said that it is a list."""
    listing = lists.parse(data)
    if listing.heading:
        hints.note_heading(listing, *listing.heading)
    elif not certain:
        hints.check_list(listing, data)
    elif suffix in _TABLES and (header := hints.header_of(listing)):
        note(f"{', '.join(header)!r:.60} is read as a hyperedge. If it is a header, put # before it.")
    return Loaded(listing.hypergraph(), "a hyperedge list, with a line a hyperedge", True)


def _adjacency_list(data: bytes, options: Options) -> Loaded:
    """NetworkX's `write_adjlist`: a vertex, then its neighbours."""
    indptr, positions, vertices, _ = lists.parse(data)
    sources = np.repeat(positions[indptr[:-1]], np.diff(indptr) - 1)
    ends = np.column_stack((sources, np.delete(positions, indptr[:-1])))
    graph = Hypergraph._of(edge_term(ends, None, bool(options.directed)), vertices)
    return Loaded(graph, "NetworkX's adjacency list")


def _edge_table(sheet: Sheet, options: Options, asked: bool, may_be_list: bool) -> Table | None:
    """The table of edges, if edges were asked for or the titles or the third column show them."""
    if options.has_columns():
        return roles.table_for(sheet, options)
    table = sheet.titled(titles.edge_ends) if len(sheet.head) > 1 or not may_be_list else None
    if table and (not may_be_list or _heads_edges(table, asked)):
        if may_be_list and table.header.line and not asked:
            note(f"line {table.header.line} is taken as a heading, and the other lines as edges.")
        return table
    if asked:
        return roles.table_for(sheet, options)
    weighted = sheet.origin != "parquet" and _has_weights(sheet, may_be_list)
    return Table(sheet, Header([], 3)) if weighted else None


def _heads_edges(table: Table, asked: bool) -> bool:
    """Whether words such as from and to are titles, in a file where they could be vertices."""
    ends, weights = titles.edge_ends(table.titles) or (0, 1), titles.weight_column(table.titles)
    words = {table.titles[at] for at in ends}
    body = [row.cells for row in table.sheet.head[table.header.start :] if row.cells != table.titles]
    if not body or any(words.intersection(cells) for cells in body):
        return False
    if asked or (weights is not None and any(map(is_amount, table.head(weights)))):
        return True
    width, above = table.header.width, table.sheet.head[: max(table.header.start - 1, 0)]
    ragged = any(len(cells) != width for cells in body)
    if ragged or len(table.unindexed()) > 2 or any(len(row.cells) == width for row in above):
        return False
    # Pairs of names with commas are also what `write` makes of hyperedges, and those must read back.
    as_written = table.sheet.separator == "," and table.header.line == 1 and width == 2
    numbered = all(is_number(cells[-1]) for cells in body)
    return bool(table.header.line) and (numbered or (max(map(len, words)) > 1 and not as_written))


def _has_weights(sheet: Sheet, may_be_list: bool) -> bool:
    """Whether each line is two vertices and a number that is no vertex.

    That is plain for 1 2 0.5 and for NetworkX's 1 2 3.0. It is a guess, and noted, for a b 3, for 1,2,3.0
    (which pandas writes for hyperedges of unequal size) and for a,b,0.5 in a list.
    """
    rows = [row.cells for row in sheet.head]
    if not rows or any(len(cells) != 3 or not all(cells) or not is_number(cells[2]) for cells in rows):
        return False
    ends, thirds = {text for cells in rows for text in cells[:2]}, {cells[2] for cells in rows}
    separator = guess_separator(sheet.data, "list").mark
    if may_be_list and separator != sheet.separator and any(separator in text for text in ends):
        return False
    numbers = [text for text in ends if is_amount(text)]
    if not all(map(_is_whole, numbers)):
        return False
    if not all(map(_is_whole, thirds)):
        if may_be_list and any(text.startswith("-") for text in thirds):
            return False
        if not (may_be_list and sheet.separator == "," and len(numbers) < len(ends)):
            return True
    elif not all(map(str.isdigit, numbers)) or any(re.match("0[0-9]", text) for text in thirds):
        return False
    elif all(map(str.isdigit, thirds)):
        # With commas, this is how `write` saves hyperedges of three names.
        as_written = may_be_list and sheet.separator == ","
        if as_written or len(rows) < 2 or 2 * len(numbers) >= len(ends) or ends & thirds:
            return False
    elif sheet.separator == " ":
        return True
    note(f"each line's third cell is taken as a weight. If it is a vertex, give {option(format='list')}.")
    return True


def _is_whole(text: str) -> bool:
    return text.isdigit() or whole_number(text) is not None
