"""Which columns of a table are the groups and members, or the ends and weights of edges."""

from qdsfm._files.formats import columns, hints
from qdsfm._files.formats.request import Loaded, Options
from qdsfm._files.messages import PathLike, extension, note
from qdsfm._files.tables.columns import matching
from qdsfm._files.tables.header import Expected
from qdsfm._files.tables.reader import Sheet, Table
from qdsfm._files.text.numerals import is_amount
from qdsfm._hypergraphs import titles


def table_for(sheet: Sheet, options: Options) -> Table:
    """The table whose header has the titles that were given, or else the likeliest."""
    named = options.named()

    def found(header: list[str]) -> list[bool]:
        return [bool(matching(header, name)) for name in named]

    table = named and (sheet.titled(lambda row: all(found(row))) or sheet.titled(lambda row: any(found(row))))
    return table or sheet.table(Expected(entry=is_amount if named else None))


def _two_columns(table: Table, options: Options) -> tuple[int, int]:
    """Those of `group` and `member`. In a table of just two, either implies the other."""
    given = [None if column is None else table.position(column) for column in (options.group, options.member)]
    others = [at for at in table.unindexed() if at not in given]
    if None in given and len(others) != 1:
        raise ValueError("give both group= and member= (--group and --member): the columns of the two")
    first, second = (others[0] if at is None else at for at in given)
    if first == second:
        raise ValueError(f"the groups and the members are both {table.name(first)}")
    return first, second


def read_memberships(sheet: Sheet, options: Options) -> Loaded:
    table = table_for(sheet, options)
    group, member = _two_columns(table, options)
    weight = None if options.weight is None else table.position(options.weight)
    shape = f"memberships, a hyperedge for each {table.name(group)}, a vertex for each {table.name(member)}"
    return Loaded(columns.memberships(table, group, member, weight), shape + _weighted_by(table, weight))


def read_edges(table: Table, options: Options, shape: str, path: PathLike, guessed: bool = False) -> Loaded:
    """Without a header, and in a .txt, numbers are positions as in a list. Otherwise they are IDs."""
    positional = extension(path) == ".txt" or not table.titles
    filled, titled = table.unindexed(), titles.edge_ends(table.titles)
    if len(filled) < 2 and table.titles:
        # The index of a Series holds the first ends.
        filled = list(range(table.header.width))
    if len(filled) < 2:
        raise ValueError("an edge needs two ends, but its lines have one cell")
    ends = _two_columns(table, options) if options.has_columns() else titled or (filled[0], filled[1])
    weight = titles.weight_column(table.titles) if options.weight is None else table.position(options.weight)
    if options.weight is None and (weight is None or weight in ends):
        third = len(filled) > 2 and not (titled or options.has_columns())
        weight = filled[2] if third and (not table.titles or is_amount(table.head(filled[2])[0])) else None
        if weight is not None and table.titles:
            note(f"{table.name(weight)} is taken as the weight.")
    graph, given = columns.edges(table, ends, weight, options, positional)
    if guessed:
        hints.check_edges(given, isinstance(graph.vertices[0], int), zip(*map(table.head, ends), strict=True))
    one, other = map(table.name, ends)
    joined = f"directed from {one} to {other}" if graph.directed else f"undirected, between {one} and {other}"
    return Loaded(graph, f"{shape}, {joined}{_weighted_by(table, weight)}", positional)


def _weighted_by(table: Table, weight: int | None) -> str:
    return "" if weight is None else f", weighted by {table.name(weight)}"
