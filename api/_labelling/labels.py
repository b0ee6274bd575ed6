"""Known labels as users give them, and the class numbers that stand for them."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm._hypergraphs.frames import as_pandas
from qdsfm.model.arrays import Floats

Codes = NDArray[np.intp]

UNKNOWN = -1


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


def read_labels(y: Any, length: int, unit: str) -> Labels:
    """One label for each of `length` units. −1, None, NaN and empty text mean unknown."""
    y = as_pandas(y)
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
        raise ValueError(f"a label must be a number or text ({error})") from None
    if not present:
        raise ValueError(f"no label is known: y must give the class of at least one of the {unit}")
    classes = _sorted_classes(present)
    if len(present) == 1:
        warnings.warn(f"Only the class {present[0]!r} is known, so no other is predicted.", stacklevel=3)
    place = {label: k for k, label in enumerate(classes.tolist())}
    return Labels(classes, np.array([place.get(label, UNKNOWN) for label in entries], dtype=np.intp)[inverse])


def _is_unknown(label: Any) -> bool:
    # NumPy turns −1 into "-1" in an array of text.
    if isinstance(label, str):
        return label.strip() in ("", "-1")
    # NaN and NaT are unequal to themselves, and a comparison with pandas' NA is neither true nor false.
    return label is None or str(label == label) != "True" or bool(label == UNKNOWN)


def _sorted_classes(present: list[Any]) -> NDArray[Any]:
    if not all(isinstance(label, Real | np.bool_) for label in present):
        return np.fromiter(sorted(present, key=str), dtype=object, count=len(present))
    for label in present:
        if not float(label).is_integer():
            raise ValueError(
                f"y holds {label}, which is a continuous value: a class is a whole number or text"
            )
    return np.array(sorted(present))
