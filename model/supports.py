"""The supports S_r of a batch of components, in compressed rows: S_r = indices[indptr[r]:indptr[r + 1]]."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm.model.arrays import MAX_VERTICES, Offsets, Vertices, frozen, numbers, refuse_first, whole_numbers

Rows = Iterable[Iterable[int]] | NDArray[Any]

# Sorting works on this many pins at a time, so that its temporaries stay small beside the input.
_PINS_AT_A_TIME = 1 << 18


def flatten(rows: Rows, name: str) -> tuple[Offsets, Vertices]:
    """Checked compressed rows from a 2-D array or a collection of collections, pins in the order given."""
    if hasattr(rows, "tocsr"):
        raise ValueError(f"{name} is a sparse matrix: use Hypergraph.from_incidence or Hyperedges.from_csr")
    if len(getattr(rows, "shape", ())) == 2:
        table = np.asarray(rows)
        indptr, pins = np.arange(len(table) + 1, dtype=np.int64), table.ravel()
        indptr *= table.shape[1]
        return indptr, _vertices(indptr, pins, name)
    if not isinstance(rows, Iterable) or isinstance(rows, str | bytes | dict):
        raise ValueError(f"{name} must be a sequence of collections of vertices, not {type(rows).__name__}")
    listed = [_row(row, f"{name}[{r}]") for r, row in enumerate(rows)]
    indptr = np.cumsum([0, *map(len, listed)], dtype=np.int64)
    if listed and all(isinstance(row, np.ndarray) for row in listed):
        return indptr, _vertices(indptr, np.concatenate(listed), name)
    return indptr, _vertices(indptr, list(chain.from_iterable(listed)), name)


def checked(indptr: object, indices: object) -> tuple[Offsets, Vertices]:
    """Checked copies of compressed rows, pins in the order given."""
    offsets, pins = whole_numbers(indptr, "indptr"), numbers(indices, "indices")
    if len(offsets) == 0 or offsets[0] != 0:
        raise ValueError("indptr must begin with 0")
    falls = np.concatenate(([False], offsets[1:] < offsets[:-1]))
    refuse_first(falls, offsets, "indptr", "it is less than the entry before it")
    if offsets[-1] != pins.size:
        raise ValueError(f"indptr ends at {offsets[-1]}, but indices has {pins.size} entries")
    offsets = offsets.astype(np.int64)
    return offsets, _vertices(offsets, pins, "hyperedges")


def grid_pairs(shape: int | Sequence[int]) -> Vertices:
    """The neighbours in an array of this shape, a pair a row, axis by axis."""
    given = whole_numbers(np.atleast_1d(numbers(shape, "shape")), "shape")
    refuse_first(given < 0, given, "shape", "it must be nonnegative")
    lengths = [int(length) for length in given]
    size = math.prod(lengths)
    if size > MAX_VERTICES:
        raise ValueError(f"a grid of shape {tuple(lengths)} has more than {MAX_VERTICES} vertices")
    vertices = np.arange(size, dtype=np.int32).reshape(lengths)
    pairs = [np.empty((0, 2), np.int32)]
    for axis in range(len(lengths)):
        earlier_axes = (slice(None),) * axis
        ends = vertices[*earlier_axes, :-1], vertices[*earlier_axes, 1:]
        pairs.append(np.stack(ends, axis=-1).reshape(-1, 2))
    return np.concatenate(pairs)


def as_sets(indptr: Offsets, indices: Vertices) -> tuple[Offsets, Vertices]:
    """Each row ascending and without repeats, read-only. The arguments are used up."""
    rising = np.ones(len(indices) + 1, dtype=np.bool_)
    np.greater(indices[1:], indices[:-1], out=rising[1:-1])
    rising[indptr] = True
    if rising.all():
        return frozen(indptr), frozen(indices)
    sizes, end = np.zeros(len(indptr), dtype=np.int64), 0
    for first, last in batches(indptr, _PINS_AT_A_TIME):
        keys = pin_keys(indptr[first : last + 1], indices[indptr[first] : indptr[last]])
        keys.sort(kind="stable")  # It is quick where, as here, only short runs are out of order.
        keys = keys[np.diff(keys, prepend=-1) > 0]
        sizes[first + 1 : last + 1] = np.bincount(keys >> 32, minlength=last - first)
        indices[end : end + len(keys)] = keys & MAX_VERTICES
        end += len(keys)
    return frozen(np.cumsum(sizes, out=sizes)), frozen(indices[:end])


def pin_keys(indptr: Offsets, indices: Vertices) -> Offsets:
    """One integer a pin, row << 32 | vertex, which orders pins by row and then by vertex."""
    keys: Offsets = np.repeat(np.arange(len(indptr) - 1, dtype=np.int64) << 32, np.diff(indptr))
    keys |= indices
    return keys


def batches(indptr: Offsets, pins: int) -> Iterator[tuple[int, int]]:
    """Consecutive ranges of rows that cover them all, each of about `pins` pins."""
    cuts = np.searchsorted(indptr, np.arange(pins, indptr[-1], pins))
    return pairwise(sorted({0, *cuts.tolist(), len(indptr) - 1}))


def row_of(indptr: Offsets, pin: int) -> int:
    """The row that holds a pin."""
    return int(np.searchsorted(indptr, pin, side="right")) - 1


def _row(row: object, name: str) -> Any:
    if isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype != bool):
        return row
    if not isinstance(row, Iterable) or isinstance(row, str | bytes | np.ndarray):
        raise ValueError(f"{name} is {row!r:.60}: it must be a collection of vertex numbers")
    return list(row)


def _vertices(indptr: Offsets, values: Any, name: str) -> Vertices:
    pins = numbers(values, f"the pins of {name}")
    if pins.ndim != 1 or pins.dtype.kind == "b":
        raise ValueError(f"{name} must hold vertex numbers, not masks or nested lists")
    # Read as unsigned, a negative int64 is too large, so that one pass finds either fault.
    unsigned = pins.view(np.uint64) if pins.dtype == np.int64 else pins
    if len(pins) and (
        pins.dtype.kind == "f"
        or int(unsigned.max()) >= MAX_VERTICES
        or (unsigned.dtype.kind == "i" and pins.min() < 0)
    ):
        exact = pins.astype(np.float64, copy=False)
        good = (exact >= 0) & (exact < MAX_VERTICES) & (exact == np.floor(exact))
        if not good.all():
            at = int(np.argmin(good))
            raise ValueError(
                f"{name}[{row_of(indptr, at)}] has vertex {pins[at]}: "
                f"a vertex is a whole number from 0 to {MAX_VERTICES - 1}"
            )
    return pins.astype(np.int32)
