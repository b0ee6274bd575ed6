"""Vertex names, and the positions from 0 that stand for them in a term."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date, timedelta
from functools import cached_property
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm.model.arrays import MAX_VERTICES

Groups = Iterable[Iterable[Hashable]] | NDArray[Any]

DATES, DURATIONS = (date, np.datetime64), (timedelta, np.timedelta64)


class Positions(dict[Hashable, int]):
    """The position of each name. A date or a duration is found by its value, whatever its type."""

    def __init__(self, names: Iterable[Hashable]) -> None:
        super().__init__((name, i) for i, name in enumerate(names))

    def __missing__(self, name: Hashable) -> int:
        if (plain := _plain(name)) is not name:
            return self[plain]
        if not isinstance(name, DATES + DURATIONS):
            raise KeyError(name)
        return self._by_time[as_time(name)]

    @cached_property
    def _by_time(self) -> dict[Hashable, int]:
        return {as_time(name): i for name, i in self.items() if isinstance(name, DATES + DURATIONS)}


def as_time(value: object) -> Any:
    """A date or a duration as that of pandas."""
    import pandas as pd

    return pd.Timestamp(value) if isinstance(value, DATES) else pd.Timedelta(value)


def numbered(
    families: Mapping[str, Groups], vertices: Iterable[Hashable] | None
) -> tuple[list[Any], Sequence[Hashable] | None]:
    """Each family of groups with positions in place of names, and the names: None if numbers were given."""
    listed = {title: _listed(groups, title) for title, groups in families.items()}
    if vertices is None and all(map(_holds_numbers, listed.values())):
        return list(listed.values()), None
    try:
        met: dict[Hashable, Any] = dict.fromkeys(chain.from_iterable(chain.from_iterable(listed.values())))
    except TypeError as error:
        hint = ": for edges with attributes, use Hypergraph.from_networkx" * ("dict" in str(error))
        raise ValueError(f"a vertex must be a number or a name ({error}){hint}") from None
    names = distinct(met if vertices is None else vertices)
    position = Positions(names)
    for name in met:
        try:
            met[name] = position[name]
        except KeyError:
            raise ValueError(f"{shown(name)} is in a hyperedge but not in vertices") from None
    return [[[met[name] for name in group] for group in groups] for groups in listed.values()], names


def distinct(vertices: Iterable[Hashable]) -> Sequence[Hashable]:
    """Checked names: a range if they are consecutive numbers, and otherwise a tuple."""
    if isinstance(vertices, range):
        return vertices
    if not isinstance(vertices, Iterable) or isinstance(vertices, str | bytes):
        raise ValueError(f"vertices is {shown(vertices)}: it must be a collection of names")
    names = tuple(vertices.to_pylist() if hasattr(vertices, "to_pylist") else vertices)
    if set(map(type, names)) == {str} and len(set(names)) == len(names):
        return names
    names = tuple(map(_plain, names))
    try:
        counts = Counter(names)
    except TypeError as error:
        raise ValueError(f"a vertex must be a number or a name ({error})") from None
    for name, count in counts.items():
        if name is None or (isinstance(name, float) and np.isnan(name)):
            raise ValueError(f"{name} stands for a missing value: it cannot name a vertex")
        if count > 1:
            raise ValueError(f"vertices holds {shown(name)} {count} times")
    first = names[0] if names else 0
    if isinstance(first, int) and all(type(name) is int and name == i for i, name in enumerate(names, first)):
        return range(first, first + len(names))
    return names


def covering(largest: int, names: Sequence[Hashable] | None, n_vertices: object) -> Sequence[Hashable]:
    """The names of a term whose largest vertex is `largest`, checked against the count that was asked for."""
    if n_vertices is not None:
        if not (isinstance(n_vertices, Integral) and 0 <= int(n_vertices) <= MAX_VERTICES):
            raise ValueError(f"n_vertices is {n_vertices!r}: it must be a whole number up to {MAX_VERTICES}")
        if names is None:
            names = range(int(n_vertices))
        elif len(names) != int(n_vertices):
            raise ValueError(f"{len(names)} vertices have names, not {n_vertices}: list them all in vertices")
    if names is None:
        return range(largest + 1)
    if largest >= len(names):
        raise ValueError(f"a hyperedge has vertex {largest}, but there are {len(names)}, counted from 0")
    return names


def position_in_range(names: range, name: object) -> int:
    """Raises KeyError as a dict would. `range.index` scans the range for anything but a built-in int."""
    number = _plain(name)
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    if type(number) is not int or number not in names:
        raise KeyError(name)
    return names.index(number)


def is_rounded(values: Any) -> bool:
    """Whether these are floats so large that different whole numbers may have become one."""
    return bool(values.dtype.kind == "f" and (np.abs(values) >= 2**53).any())


def shown(name: object) -> str:
    """A name as a message gives it."""
    return f"{_plain(name)!r:.60}"


def summary(names: Sequence[Hashable]) -> str:
    """What the vertices look like, for a message about one that is not among them."""
    if not names:
        return "there are none"
    if isinstance(names, range):
        return f"they are numbered from {names[0]} to {names[-1]}"
    return f"they are named {', '.join(map(shown, names[:3]))}{', ...' if len(names) > 3 else ''}"


def _plain(name: Any) -> Any:
    """A scalar of NumPy or Arrow as Python's own. NumPy counts a duration as a number."""
    if isinstance(name, np.number | np.str_ | np.bool_) and not isinstance(name, np.timedelta64):
        return name.item()
    return name.as_py() if hasattr(name, "as_py") else name


def _listed(groups: Any, title: str) -> Any:
    """`groups` in a form that can be read twice."""
    if hasattr(groups, "tocsr"):
        raise ValueError(f"{title} is a sparse matrix: use Hypergraph.from_incidence or from_adjacency")
    if hasattr(groups, "nodes") and hasattr(groups, "edges"):
        raise ValueError(f"{title} is a graph: use Hypergraph.from_networkx, from_xgi or from_hypernetx")
    # Frames of polars and Arrow have a shape but no ndim, and iterate over their columns.
    if len(getattr(groups, "shape", ())) == 2:
        rows = np.asarray(groups)
        return np.asarray(groups.astype(object)) if hasattr(groups, "iloc") and is_rounded(rows) else rows
    groups = groups.to_pylist() if hasattr(groups, "to_pylist") else groups
    if not isinstance(groups, Iterable) or isinstance(groups, str | bytes | Mapping):
        raise ValueError(f"{title} must be a sequence of vertex collections, not {type(groups).__name__}")
    return [_members(group, f"{title}[{r}]") for r, group in enumerate(groups)]


def _members(group: Any, title: str) -> Any:
    group = group.to_pylist() if hasattr(group, "to_pylist") else group
    if isinstance(group, list | tuple) or (isinstance(group, np.ndarray) and group.ndim == 1):
        return group
    if not isinstance(group, Iterable) or isinstance(group, str | bytes | np.ndarray):
        raise ValueError(f"{title} is {shown(group)}: it must be a collection of vertices")
    # The order of a set of strings changes from one process to the next, and the positions must not.
    return sorted(group, key=str) if isinstance(group, set | frozenset) else list(group)


def _holds_numbers(groups: Any) -> bool:
    if isinstance(groups, np.ndarray) and groups.dtype.kind != "O":
        return groups.dtype.kind in "biuf"
    kinds = set(map(type, chain.from_iterable(groups)))
    return all(issubclass(kind, Real | np.bool_) for kind in kinds) and np.timedelta64 not in kinds
