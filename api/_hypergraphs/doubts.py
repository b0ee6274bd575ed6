"""Rows that are valid as hyperedges but look like another shape of data, in a file or in Python.

`other_shape` judges them, and `ADVICE` says what to do. A test is tried on the first rows, and on all of them
only if it holds there.
"""

import warnings
from collections.abc import Callable, Sequence
from itertools import groupby
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm._hypergraphs import titles
from qdsfm._hypergraphs.frames import has_index

Shape = Literal["matrix", "index", "groups first", "groups second", "weights"]
Table = NDArray[Any]

HEAD = 1000
# So few pairs are as likely to fall into two sets by chance.
_FEWEST_PAIRS = 6
# Fewer unused numbers than this are no sign that the numbers are IDs.
_FEWEST_UNUSED = 10


class Advice(NamedTuple):
    """What a shape is called, and how to take it in Python and from a file."""

    looks_like: str
    in_python: str
    for_file: str


def _memberships(group: int, member: int) -> Advice:
    return Advice(
        "memberships",
        "use Hypergraph.from_memberships(groups, members), or from_edges for a graph",
        f"give group={group}, member={member} (--group {group} --member {member}) or the reverse, "
        'or format="edges" (--format edges) for a graph',
    )


ADVICE: dict[Shape, Advice] = {
    "matrix": Advice(
        "a matrix",
        "use Hypergraph.from_incidence or from_adjacency, or from_edges for edges with weights of 0",
        'give format="incidence" (--format incidence) or format="adjacency" (--format adjacency), '
        'or format="edges" (--format edges) for edges with weights of 0',
    ),
    "index": Advice(
        "an index with a column a pin or an edge",
        "use Hypergraph.from_memberships(edges[1], edges[0]) for a hyperedge index, or from_edges(*edges)",
        f"save it transposed, and {_memberships(0, 1).for_file}",
    ),
    "groups first": _memberships(0, 1),
    "groups second": _memberships(1, 0),
    "weights": Advice(
        "edges with weights",
        "use Hypergraph.from_edges(sources, targets, weights)",
        'give format="edges" (--format edges)',
    ),
}


def other_shape(rows: Any, names: Sequence[Sequence[object]] | None) -> Shape | None:
    """What some rows look like, if not hyperedges.

    `rows` has vertex numbers or the codes of names, and is None unless all rows are of one length. `names`
    has the first rows themselves, with numbers as numbers, and is None if the vertices are numbered.
    """
    shape = None if rows is None else _by_numbers(rows, names is None)
    return shape or (_by_kinds(names) if names else None)


def warn_of_other_shape(edges: Any, rows: Any, listed: Any) -> None:
    """For `Hypergraph(edges)`. `rows` has positions in the names `listed`, which are None for numbers."""
    shape = _by_titles(edges) if has_index(edges) and edges.ndim == 2 else None
    if not shape and len(rows) and (isinstance(rows, np.ndarray) or len(set(map(len, rows))) == 1):
        if listed is not None:
            shape = other_shape(rows, [[listed[i] for i in row] for row in rows[:HEAD]])
        else:
            fractions = len(rows[0]) == 3 and not isinstance(rows, np.ndarray)
            shape = other_shape(rows, None) or (_by_kinds(rows[:HEAD]) if fractions else None)
    if shape:
        looks_like, advice, _ = ADVICE[shape]
        warnings.warn(
            f"Each row of edges is taken as a hyperedge, but it looks like {looks_like}: {advice}. "
            "If they are hyperedges, list the vertices in vertices=.",
            stacklevel=3,
        )


def unused_numbers(positions: Table, vertices: Sequence[object]) -> str:
    """What to say if numbered vertices leave most of their range unused, as IDs would. Otherwise nothing."""
    used = np.zeros(len(vertices), dtype=np.bool_)
    used[positions] = True
    unused = len(vertices) - np.count_nonzero(used)
    if unused < _FEWEST_UNUSED or 2 * unused <= len(vertices):
        return ""
    return f"{unused} of the numbers {vertices[0]} to {vertices[-1]} are unused, and become isolated vertices"


def _by_numbers(rows: Any, numbered: bool) -> Shape | None:
    count, width = len(rows), len(rows[0])
    if count < 2 or width < 2:
        return None

    def holds(test: Callable[[Table], object]) -> bool:
        return bool(test(np.asarray(rows[:HEAD])) and (count <= HEAD or test(np.asarray(rows))))

    if numbered and (holds(_is_sparse_matrix) or (count == width > 2 and not np.diagonal(rows).any())):
        return "matrix"
    if count == 2 and width > 3 and _repeats(np.asarray(rows)).any():
        return "index"
    if width == 3 and numbered and holds(_has_weights):
        return "weights"
    if width == 2 and numbered and holds(lambda table: _counts_groups(table[:, 1], table[:, 0])):
        return "groups second"
    if width == 2 and numbered and holds(lambda table: _shares_ids(table[:, 0], table[:, 1])):
        return "groups first"
    if width == 2 and count >= _FEWEST_PAIRS and holds(_are_disjoint):
        return _groups_by_runs(rows[:HEAD])
    return None


def _by_titles(frame: Any) -> Shape | None:
    """Columns of vertices have titles that are alike, such as author1 and author2, or those of two ends."""
    names = [str(title) for title in frame.columns]
    if titles.edge_ends(names):
        return "weights" if len(names) > 2 else None
    stems = {name.rstrip("0123456789_ ") for name in names}
    unlike = len(stems) > 1 and (len(names) == 2 or any(map(titles.is_title, stems)))
    return "groups first" if unlike else None


def _by_kinds(rows: Sequence[Sequence[object]]) -> Shape | None:
    """Columns of vertices hold one kind of thing, and that is seldom fractions or zeros."""
    # A matrix may have a header, and names in its first column.
    inner = [cell for row in rows[1:100] if len(row) > 2 for cell in row[1:]]
    if all(isinstance(cell, Real) for cell in inner) and 4 * inner.count(0) > len(inner):
        return "matrix"
    if 4 * sum(Real in map(_kind, row) for row in rows) >= len(rows):
        return "weights"
    if len(set(map(len, rows))) > 1 or len(rows[0]) < 2:
        return None
    kinds = [set(map(_kind, column)) for column in zip(*rows, strict=True)]
    if len(kinds) == 3 and str not in kinds[2] and str in kinds[0] | kinds[1]:
        return "weights"
    return _groups_by_runs(rows) if len(rows) > 1 and {str} in kinds[:2] and not kinds[0] & kinds[1] else None


def _kind(cell: object) -> type:
    return Integral if isinstance(cell, Integral) else Real if isinstance(cell, Real) else str


def _groups_by_runs(rows: Any) -> Shape:
    """Of two columns of memberships, the groups are those that come in runs."""
    first, second = (len(list(groupby(row[at] for row in rows))) for at in (0, 1))
    return "groups first" if first <= second else "groups second"


def _is_sparse_matrix(table: Table) -> bool:
    if table.max() <= 1 and table.min() >= 0:
        return bool(table.shape[1] > 2 or (len(table) > 2 and _repeats(table).any()))
    return bool(table.shape[1] > 2 and ((table == 0).sum(axis=1) > 1).mean() > 0.5)


def _has_weights(table: Table) -> bool:
    """The third number repeats an end too often, or is on another scale than they are."""
    ends, third = table[:, :2], table[:, 2]
    distinct = len(np.unique(ends))
    # Rows that were drawn at random have some repeats too.
    by_chance = 0 if len(table) < 20 else 6 + 4 * len(table) / distinct
    if (third[:, None] == ends).any(axis=1).sum() > by_chance + 3 * (ends[:, 0] == ends[:, 1]).sum():
        return True
    if third.max() > 3 * ends.max() + 2 or 3 * third.max() < ends.max():
        return True
    return len(table) >= _FEWEST_PAIRS and 3 * len(np.unique(third)) <= distinct


def _counts_groups(groups: Table, members: Table) -> bool:
    """The column runs 0, 0, 1, 1, 1, 2, as hyperedges are numbered on export, and the other does not."""
    steps = np.diff(groups)
    counts = groups[0] <= 1 and np.isin(steps, (0, 1)).all() and 1 < _runs(groups) <= len(groups) * 2 / 3
    return bool(counts and (members[1:] <= members[:-1]).any())


def _shares_ids(groups: Table, members: Table) -> bool:
    """The rows come in runs of one group, and are no graph's: some are loops, or the ranges differ."""
    runs = _runs(groups)
    if not (1 < runs <= len(groups) * 2 / 3 and runs == len(np.unique(groups))):
        return False
    loops = int((groups == members).sum())
    return bool(0 < loops < runs or (len(groups) >= _FEWEST_PAIRS and groups.max() > 3 * members.max()))


def _are_disjoint(table: Table) -> bool:
    """No value is in both columns, and both have repeats."""
    first, second = np.unique(table[:, 0]), np.unique(table[:, 1])
    repeated = min(len(first), len(second)) > 1 and max(len(first), len(second)) < len(table)
    return repeated and not np.isin(first, second).any()


def _repeats(table: Table) -> NDArray[np.bool_]:
    ordered = np.sort(table, axis=1)
    return np.asarray((ordered[:, 1:] == ordered[:, :-1]).any(axis=1))


def _runs(column: Table) -> int:
    return int((column[1:] != column[:-1]).sum()) + 1
