"""Known labels as users give them, and the class numbers that stand for them."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm._hypergraphs.frames import as_pandas, by_vertex, has_index
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.names import shown
from qdsfm.model.arrays import Floats

Codes = NDArray[np.intp]

UNKNOWN = -1

_ONE_CLASS_EACH = (
    "Where one can be in several classes, label each class apart, with a y that is 1 in the class, 0 outside "
    "it and -1 where unknown"
)


@dataclass(frozen=True, eq=False)
class Labels:
    """`codes[i]` is the place of label i in the sorted `classes`, or UNKNOWN."""

    classes: NDArray[Any]
    codes: Codes

    def decode(self, codes: Codes) -> NDArray[Any]:
        """The class of each code, and −1 for UNKNOWN."""
        if (codes != UNKNOWN).all():
            return np.asarray(self.classes[codes])
        kind = self.classes.dtype if self.classes.dtype.kind in "if" else object
        return np.asarray(np.append(self.classes.astype(kind), np.array([UNKNOWN], dtype=kind))[codes])


def class_shares(counts: NDArray[Any]) -> Floats:
    """The classes' shares of all vertices, estimated from their counts among the known ones.

    They are shrunk towards equality by James and Stein's rule: wholly if their spread is that of a random
    draw from equal classes, and hardly at all if it is far greater.
    """
    shares = counts / counts.sum()
    noise, spread = (1 - shares @ shares) / max(counts.sum() - 1, 1), len(shares) * shares.var()
    return np.asarray(shares + (1 if spread <= noise else noise / spread) * (1 / len(shares) - shares))


def labels_by_vertex(y: Any, H: Hypergraph) -> Any:
    """A label a vertex, from a dict or Series that may hold only the known ones. Others pass unchanged."""
    y = as_pandas(y)
    if isinstance(y, Mapping):
        listed, placed = list(y.values()), {H.index(name): label for name, label in y.items()}
        y = [placed.get(i) for i in range(H.n_vertices)]
    else:
        only_known = has_index(y) and y.ndim == 1 and len(y) < H.n_vertices
        listed, y = y.tolist() if only_known else [], by_vertex(y, H.vertices, "y")
    if count := sum(map(_is_minus_one, listed)):
        warnings.warn(
            f"y gives {count} of the vertices that it names the label -1, which means unknown. If -1 is a "
            "class, give it another name. If not, leave those vertices out.",
            stacklevel=3,
        )
    return y


def refuse_matrix(y: Any) -> None:
    """A matrix of labels has a column a class, or a column a task, and neither is one labelling."""
    shape: tuple[int, ...] = getattr(y, "shape", ())
    if len(shape) == 2 and shape[1] > 1:
        raise ValueError(
            f"y has shape {shape}, but must be a flat sequence of labels. If a row marks one class, pass its "
            f"column number, or -1 for an empty row. {_ONE_CLASS_EACH}"
        )


def read_labels(y: Any, length: int, unit: str) -> Labels:
    """One label for each of `length` units. −1, None, NaN and empty text mean unknown."""
    y = as_pandas(y)
    refuse_matrix(y)
    if not isinstance(y, Iterable) or isinstance(y, str | bytes | Mapping) or getattr(y, "ndim", 1) != 1:
        raise ValueError(f"y must be a flat sequence of labels, one for each of the {length} {unit}")
    inverse: Any = slice(None)
    if isinstance(y, np.ndarray) and y.dtype.kind in "iu" and len(y) == length and not np.ma.is_masked(y):
        distinct, inverse = np.unique(y, return_inverse=True)
        entries = distinct.tolist()
    elif len(entries := y.tolist() if hasattr(y, "tolist") else list(y)) != length:
        raise ValueError(f"y has {len(entries)} entries, but there are {length} {unit}")
    try:
        present = [label for label in dict.fromkeys(entries) if not _is_unknown(label)]
    except TypeError as error:
        raise ValueError(f"a label must be a number or text ({error}). {_ONE_CLASS_EACH}") from None
    if not present:
        raise ValueError(f"no label is known: y must give the class of at least one of the {unit}")
    if several := [label for label in present if isinstance(label, tuple | frozenset)]:
        warnings.warn(
            f"y holds labels such as {shown(several[0])}, and each distinct one is taken as a class of its "
            f"own. {_ONE_CLASS_EACH}.",
            stacklevel=3,
        )
    classes = _sorted_classes(present)
    if len(present) == 1:
        warnings.warn(f"Only the class {present[0]!r} is known, so no other is predicted.", stacklevel=3)
    place = {label: k for k, label in enumerate(classes.tolist())}
    return Labels(classes, np.array([place.get(label, UNKNOWN) for label in entries], dtype=np.intp)[inverse])


def _is_minus_one(label: Any) -> bool:
    # NumPy turns −1 into "-1" in an array of text.
    return label.strip() == "-1" if isinstance(label, str) else str(label == UNKNOWN) == "True"


def _is_unknown(label: Any) -> bool:
    if isinstance(label, str) and not label.strip():
        return True
    # NaN and NaT are unequal to themselves, and a comparison with pandas' NA is neither true nor false.
    return label is None or str(label == label) != "True" or _is_minus_one(label)


def _sorted_classes(present: list[Any]) -> NDArray[Any]:
    if not all(isinstance(label, Real | np.bool_) for label in present):
        return np.fromiter(sorted(present, key=str), dtype=object, count=len(present))
    for label in present:
        if not float(label).is_integer():
            raise ValueError(
                f"y holds {label}, which is a continuous value: a class is a whole number or text"
            )
    return np.array(sorted(present))
