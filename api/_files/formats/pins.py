"""From the numbers or names in a file's cells to vertices, and back."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise, takewhile

import numpy as np

from qdsfm._files.messages import note
from qdsfm._files.text.cells import Cells, Texts
from qdsfm._files.text.lookalikes import note_lookalikes
from qdsfm._files.text.numerals import whole_number
from qdsfm._hypergraphs.doubts import unused_numbers
from qdsfm._hypergraphs.pairs import Codes, ascending
from qdsfm.model.terms import Term

# Isolated vertices cost a file nothing, but they cost a solve memory.
MAX_VERTICES = 10**8

Placed = tuple[Codes, Sequence[Hashable]]

# Numbers are IDs, and not positions, if they would leave over 99% of more than this many vertices isolated.
_ALWAYS_POSITIONS = 10_000


def as_numbers(texts: Texts) -> Codes | None:
    """The cells' values, if all are whole numbers."""
    values = list(takewhile(lambda value: value is not None, map(whole_number, texts.distinct)))
    return np.array(values, dtype=np.int64)[texts.codes] if len(values) == len(texts.distinct) else None


def vertex_numbers(cells: Cells) -> Codes:
    """For a format in which every vertex is a number."""
    if (numbers := cells.numbers()).min(initial=0) >= 0:
        return numbers
    codes, distinct = cells.texts()
    values = [whole_number(re.sub(r"^0+(?=[0-9])", "", text)) for text in distinct]
    numbers = np.array([-1 if value is None else value for value in values], dtype=np.int64)[codes]
    cells.check(numbers >= 0, "a vertex number")
    return numbers


def counted(numbers: Codes, cells: Cells) -> Placed:
    """Numbers as positions, from 1 or from 0 if that occurs. Very sparse ones are IDs."""
    first, last = min(int(numbers.min(initial=1)), 1), int(numbers.max(initial=0))
    # The first few numbers usually show that the range is not too sparse.
    if last > MAX_VERTICES or last > max(_ALWAYS_POSITIONS, 100 * len(set(numbers[: last // 20].tolist()))):
        ranks, used = ascending(numbers)
        if last > MAX_VERTICES >= 100 * used[len(used) // 2 - 1]:
            line = cells.line(numbers.argmax())
            raise ValueError(f"line {line} has vertex {last}, past the limit of {MAX_VERTICES}")
        if last > min(100 * len(used), MAX_VERTICES):
            note(f"its {len(used)} vertex numbers reach {last}, so they are taken as IDs, without the gaps.")
            return ranks, used
    positions = np.subtract(numbers, first, dtype=np.int32, casting="unsafe")
    if unused := unused_numbers(positions, range(first, last + 1)):
        note(
            f"{unused}. Numbers are taken as IDs in a .csv under the header source,target, in memberships "
            "(--group and --member), and by Hypergraph.from_edges and from_memberships."
        )
    return positions, range(first, last + 1)


def named(texts: Texts) -> Placed:
    note_lookalikes(texts.distinct, "vertices")
    return texts.codes, tuple(texts.distinct)


def members(term: Term, names: Sequence[str]) -> Iterator[list[str]]:
    """The names of the vertices of each hyperedge."""
    pins = term.indices.tolist()
    return ([names[i] for i in pins[start:end]] for start, end in pairwise(term.indptr.tolist()))
