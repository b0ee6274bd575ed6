"""Which columns of a table are the groups and members, or the ends and weights of edges."""

from qdsfm._files.formats import columns, suspicions
from qdsfm._files.formats.request import Loaded, Options
from qdsfm._files.messages import note
from qdsfm._files.tables.examples import matching
from qdsfm._files.tables.reader import Layout, Sheet
from qdsfm._files.text.numerals import is_amount
from qdsfm._hypergraphs import titles


def table_for(sheet: Sheet, options: Options) -> Layout:
    """The table whose header has the titles that were given, or else the likeliest."""
    named = options.named()

    def found(header: list[str]) -> list[bool]:
        return [bool(matching(header, name)) for name in named]

    layout = named and (
        sheet.titled(lambda row: all(found(row))) or sheet.titled(lambda row: any(found(row)))
    )
    return layout or sheet.guessed(bool(named))


def _two_columns(layout: Layout, options: Options) -> tuple[int, int]:
    """Those of `group` and `member`. In a table of just two, either implies the other."""
    given = [
        None if column is None else layout.position(column) for column in (options.group, options.member)
    ]
    others = [at for at in layout.unindexed() if at not in given]
    if None in given and len(others) != 1:
        raise ValueError("give both group= and member= (--group and --member): the columns of the two")
    first, second = (others[0] if at is None else at for at in given)
    if first == second:
        raise ValueError(f"the groups and the members are both {layout.name(first)}")
    return first, second


def read_memberships(sheet: Sheet, options: Options) -> Loaded:
    layout = table_for(sheet, options)
    group, member = _two_columns(layout, options)
    weight = None if options.weight is None else layout.position(options.weight)
    shape = f"memberships, a hyperedge for each {layout.name(group)}, a vertex for each {layout.name(member)}"
    weighed = "" if weight is None else f", weighted by {layout.name(weight)}"
    return Loaded(columns.memberships(layout, group, member, weight), shape + weighed)


def read_edges(
    layout: Layout, options: Options, shape: str, positional: bool, guessed: bool = False
) -> Loaded:
    filled, titled = layout.unindexed(), titles.edge_ends(layout.titles)
    if len(filled) < 2:
        raise ValueError("an edge needs two ends, but its lines have one cell")
    ends = _two_columns(layout, options) if options.has_columns() else titled or (filled[0], filled[1])
    weight = (
        titles.weight_column(layout.titles) if options.weight is None else layout.position(options.weight)
    )
    if options.weight is None and (weight is None or weight in ends):
        third = len(filled) > 2 and not (titled or options.has_columns())
        weight = filled[2] if third and (not layout.titles or is_amount(layout.head(filled[2])[0])) else None
        if weight is not None and layout.titles:
            note(f"{layout.name(weight)} is taken as the weight.")
    graph, given = columns.edges(layout, ends, weight, options.directed, positional)
    if guessed:
        suspicions.check_edges(given, isinstance(graph.vertices[0], int), [layout.head(at) for at in ends])
    one, other = map(layout.name, ends)
    shape += (
        f", directed from {one} to {other}" if graph.directed else f", undirected, between {one} and {other}"
    )
    return Loaded(
        graph, shape + ("" if weight is None else f", weighted by {layout.name(weight)}"), positional
    )
