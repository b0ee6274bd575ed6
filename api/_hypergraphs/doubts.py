"""Rows of one length that are valid as hyperedges, but look like another shape of data.

Each test is tried on the first rows, and on all of them only if it holds there.
"""

import warnings
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qdsfm._hypergraphs import titles
from qdsfm._hypergraphs.frames import has_index

Shape = Literal["matrix", "index", "groups first", "groups second", "weights"]
Table = NDArray[Any]

_HEAD = 2000
# So few pairs are as likely to fall into two sets by chance.
_FEWEST_PAIRS = 6

_MEMBERSHIPS = (
    "a row a membership: use Hypergraph.from_memberships(groups, members), or from_edges for a graph"
)
_CALLS: dict[Shape, str] = {
    "matrix": "a matrix: use Hypergraph.from_incidence or from_adjacency",
    "index": "an index with a column a pin or an edge: use Hypergraph.from_memberships(edges[1], edges[0]) "
    "for a hyperedge index, or from_edges(*edges)",
    "groups first": _MEMBERSHIPS,
    "groups second": _MEMBERSHIPS,
    "weights": "edges with weights: use Hypergraph.from_edges(sources, targets, weights)",
}


def other_shape(table: Table, numbered: bool) -> Shape | None:
    """What a table of vertex numbers, or of the codes of names, looks like if not hyperedges."""
    count, width = table.shape
    if count < 2 or width < 2:
        return None

    def holds(test: Callable[[Table], object]) -> bool:
        return bool(test(table[:_HEAD]) and (count <= _HEAD or test(table)))

    if numbered and (holds(_is_sparse_matrix) or _is_adjacency(table)):
        return "matrix"
    if count == 2 and width > 3 and _repeats(table).any():
        return "index"
    if width == 3 and numbered and holds(_has_weights):
        return "weights"
    if width == 2 and numbered and holds(lambda rows: _counts_groups(rows[:, 1], rows[:, 0])):
        return "groups second"
    if width == 2 and numbered and holds(lambda rows: _shares_ids(rows[:, 0], rows[:, 1])):
        return "groups first"
    if width == 2 and count >= _FEWEST_PAIRS and holds(_has_two_kinds):
        return "groups first" if _runs(table[:, 0]) <= _runs(table[:, 1]) else "groups second"
    return None


def warn_of_other_shape(edges: Any, rows: Any, listed: Any) -> None:
    """For `Hypergraph(edges)`. `rows` has positions in the names `listed`, which are None for numbers."""
    shape = _titled(edges) if has_index(edges) and edges.ndim == 2 else None
    if not shape and len(rows) and (isinstance(rows, np.ndarray) or len(set(map(len, rows))) == 1):
        head = rows[:_HEAD] if listed is None else [[listed[i] for i in row] for row in rows[:_HEAD]]
        shape = None if isinstance(head, np.ndarray) else _typed(head)
        if not shape and other_shape(np.asarray(rows[:_HEAD]), listed is None):
            shape = other_shape(np.asarray(rows), listed is None)
    if shape:
        warnings.warn(
            f"Each row of edges is taken as a hyperedge, but it looks like {_CALLS[shape]}. "
            "If they are hyperedges, list the vertices in vertices=.",
            stacklevel=3,
        )


def _titled(frame: Any) -> Shape | None:
    """Columns of vertices have titles that are alike, such as author1 and author2, or those of two ends."""
    names = [str(title) for title in frame.columns]
    if titles.edge_ends(names):
        return "weights" if len(names) > 2 else None
    stems = {name.rstrip("0123456789_ ") for name in names}
    return (
        "groups first" if len(stems) > 1 and (len(names) == 2 or any(map(titles.is_title, stems))) else None
    )


def _typed(rows: list[Any]) -> Shape | None:
    """Columns of vertices hold one kind of thing."""
    kinds = [
        {
            Integral if isinstance(cell, Integral) else Real if isinstance(cell, Real) else str
            for cell in column
        }
        for column in zip(*rows, strict=True)
    ]
    if len(kinds) == 3 and str not in kinds[2] and not kinds[2] <= kinds[0] | kinds[1]:
        return "weights"
    mixed = len(kinds) > 1 and len(rows) > 1 and not kinds[0] & kinds[1] and str in kinds[0] | kinds[1]
    return "groups first" if mixed else None


def _is_sparse_matrix(table: Table) -> bool:
    if table.max() <= 1 and table.min() >= 0:
        return bool(table.shape[1] > 2 or (len(table) > 2 and _repeats(table).any()))
    return bool(table.shape[1] > 2 and ((table == 0).sum(axis=1) > 1).mean() > 0.5)


def _is_adjacency(table: Table) -> bool:
    return len(table) == table.shape[1] > 2 and not table.diagonal().any()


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


def _has_two_kinds(table: Table) -> bool:
    """No value is in both columns, and both have repeats."""
    first, second = np.unique(table[:, 0]), np.unique(table[:, 1])
    repeated = min(len(first), len(second)) > 1 and max(len(first), len(second)) < len(table)
    return repeated and not np.isin(first, second).any()


def _repeats(table: Table) -> NDArray[np.bool_]:
    ordered = np.sort(table, axis=1)
    return np.asarray((ordered[:, 1:] == ordered[:, :-1]).any(axis=1))


def _runs(column: Table) -> int:
    return int((column[1:] != column[:-1]).sum()) + 1
