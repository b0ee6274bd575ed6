"""Terms from two columns of one length: the two ends of edges, or groups and their members."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdsfm._hypergraphs import frames, names
from qdsfm.model.arrays import Floats, floats
from qdsfm.model.terms import DirectedHyperedges, Edges, Hyperedges

Codes = NDArray[np.integer[Any]]

# Numbers are ranked through a table of their whole range, if that is at most this many times their count.
_DENSE = 4
# 2⁶⁴ over the golden ratio. It is odd, so multiplying by it is one to one, and it spreads numbers evenly.
MIXER = 0x9E3779B97F4A7C15


def columns(**given: Any) -> list[NDArray[Any]]:
    """Checked arrays of one length. Floats that are whole, as a missing cell leaves them, become integers."""
    import pandas as pd

    arrays = []
    for title, values in given.items():
        values = frames.as_pandas(values)
        unordered = isinstance(values, str | bytes | Mapping | set | frozenset)
        if unordered or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
            raise ValueError(f"{title} must be a flat sequence, such as a column of a table")
        if not hasattr(values, "__array__"):
            listed = pd.Series(list(values), dtype=object)
            values = listed.infer_objects()
            values = listed if names.is_rounded(values) else values
        array = np.asarray(values)
        if (missing := pd.isna(array)).any():
            raise ValueError(f"{title}[{missing.argmax()}] is missing: leave such rows out, as dropna() does")
        if array.dtype.kind == "f" and ((array == np.floor(array)) & (np.abs(array) <= 2**53)).all():
            array = array.astype(np.int64)
        elif names.is_rounded(array):
            advice = "Load them as whole numbers or as text."
            warnings.warn(
                f"{title} has floats above 2**53, so different IDs may have merged. {advice}", stacklevel=3
            )
        if array.dtype.kind in "iu" and array.max(initial=0) < 2**63:
            arrays.append(array.astype(np.int64, copy=False))
        else:
            arrays.append(np.asarray(pd.Series(array).astype(object)))
    if len({len(array) for array in arrays}) > 1:
        counts = " and ".join(f"{title} has {len(array)}" for title, array in zip(given, arrays, strict=True))
        raise ValueError(f"{counts} entries: they must be of one length")
    return arrays


def first_seen(values: NDArray[Any]) -> tuple[Codes, NDArray[Any]]:
    """A code for each value, and the distinct values, in the order in which they first appear."""
    if values.dtype.kind in "iu":
        earliest = first_places(values)
        leads = earliest == np.arange(len(values), dtype=earliest.dtype)
        return (np.cumsum(leads, dtype=earliest.dtype) - 1)[earliest], values[leads]
    import pandas as pd

    try:
        codes, distinct = pd.factorize(values)
    except TypeError as error:
        raise ValueError(f"a vertex or a group must be a number or a name ({error})") from None
    return codes, distinct


def first_places(numbers: Codes, mixer: int = MIXER) -> Codes:
    """Where each number first occurs.

    Each slot of a hash table keeps its earliest entry, and the numbers that lose their slot to another
    try again with a new hash. Whole arrays at a time, that is faster than `pandas.factorize`.
    """
    places = np.arange(len(numbers), dtype=np.int32 if len(numbers) < 2**31 else np.int64)
    # A group's rows usually stand together, and then only the first of each run needs looking up.
    changes = np.concatenate(([True], numbers[1:] != numbers[:-1]))
    if 0 < 2 * np.count_nonzero(changes) < len(numbers):
        starts = places[changes]
        return np.repeat(starts[first_places(numbers[changes], mixer)], np.diff(starts, append=len(numbers)))
    bits = max(len(numbers).bit_length(), 2)
    slots = np.multiply(numbers, np.uint64(mixer), dtype=np.uint64, casting="unsafe")
    slots >>= np.uint64(64 - bits)
    table = np.full(2**bits, len(numbers), dtype=places.dtype)
    np.minimum.at(table, slots.view(np.int64), places)
    found: Codes = table.take(slots.view(np.int64))
    del table, slots
    if len(lost := np.flatnonzero(numbers[found] != numbers)):
        found[lost] = lost[first_places(numbers[lost], mixer * MIXER % 2**64)]
    return found


def ascending(numbers: Codes) -> tuple[Codes, Sequence[int]]:
    """The rank of each number among the distinct ones, and those: a range if they are consecutive."""
    if not len(numbers):
        return numbers, range(0)
    low, high = int(numbers.min()), int(numbers.max())
    if high - low > _DENSE * len(numbers):
        codes, used = first_seen(numbers)
        order, ranks = np.argsort(used), np.empty(len(used), dtype=np.int32)
        ranks[order] = np.arange(len(used))
        return ranks[codes], tuple(used[order].tolist())
    offsets, seen = numbers - low, np.zeros(high - low + 1, dtype=np.bool_)
    seen[offsets] = True
    if seen.all():
        return offsets, range(low, high + 1)
    return (np.cumsum(seen, dtype=np.int32) - 1)[offsets], tuple((np.flatnonzero(seen) + low).tolist())


def placed(values: NDArray[Any], vertices: Iterable[Hashable] | None) -> tuple[Codes, Sequence[Hashable]]:
    """The position of each value among the vertices, and those."""
    if vertices is None and values.dtype.kind == "i":
        return ascending(values)
    codes, met = first_seen(values)
    if vertices is None:
        return codes, names.distinct(met.tolist())
    (rows,), listed = names.numbered({"vertices": [met.tolist()]}, frames.as_pandas(vertices))
    return np.array(rows[0], dtype=np.int64)[codes], listed or ()


def edge_term(ends: Codes, weights: ArrayLike | None, directed: bool) -> Edges | DirectedHyperedges:
    """From an array with a row an edge."""
    return DirectedHyperedges(ends[:, :1], ends[:, 1:], weights) if directed else Edges(ends, weights)


def membership_term(groups: Codes, members: Codes, weights: ArrayLike | None) -> Hyperedges:
    """From the number of a hyperedge and of a vertex for each pin. No hyperedge's number is skipped."""
    keys = groups.astype(np.int64)
    keys <<= 32
    keys |= members
    # Where the groups are in order already, Timsort has little left to do.
    keys.sort(kind=None if (groups[1:] < groups[:-1]).any() else "stable")
    if (repeated := keys[1:] == keys[:-1]).any():
        keys = np.delete(keys, np.flatnonzero(repeated))
    pins = keys.astype(np.int32)
    keys >>= 32
    return Hyperedges.from_csr(np.concatenate(([0], np.cumsum(np.bincount(keys)))), pins, weights)


def group_weights(weights: Any, groups: Codes, titles: Sequence[Hashable]) -> Floats:
    """One weight a group, from one a row, one a group, {group: weight} or one number for all."""
    weights = frames.as_pandas(weights)
    if frames.has_index(weights) and len(weights) != len(groups) and set(weights.index) >= set(titles):
        weights = weights.to_dict()
    if isinstance(weights, Mapping):
        if lacking := [title for title in titles if title not in weights]:
            raise ValueError(f"weights has no entry for the group {names.shown(lacking[0])}")
        return floats([weights[title] for title in titles], "weights", len(titles), "nonnegative")
    if np.shape(weights) in ((), (len(titles),)) and np.shape(weights) != groups.shape:
        return floats(weights, "weights", len(titles), "nonnegative")
    by_row, by_group = floats(weights, "weights", len(groups), "nonnegative"), np.empty(len(titles))
    by_group[groups] = by_row
    if (differs := by_group[groups] != by_row).any():
        at = int(differs.argmax())
        raise ValueError(
            f"the group {names.shown(titles[groups[at]])} has the weights {by_row[at]:g} and "
            f"{by_group[groups[at]]:g}: a hyperedge has one weight, the same on all its rows"
        )
    return by_group
