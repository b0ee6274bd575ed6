"""Numbers as people write them: a decimal point or a decimal comma, and perhaps groups of thousands."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Literal

import numpy as np

from qdsfm._files.text.decoding import trim
from qdsfm.model.arrays import Floats

Mark = Literal[".", ","]

_GROUPING = {".": ", '’\u202f", ",": ". '’\u202f"}
_PATTERNS = {
    mark: re.compile(
        rf"[+−-]?(?:(?:[1-9][0-9]{{0,2}}(?:[{grouping}][0-9]{{3}})+|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, grouping in _GROUPING.items()
}
_TO_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(grouping), mark: ".", "−": "-"})
    for mark, grouping in _GROUPING.items()
}

_UNIT = re.compile(r"^[$€£¥]\s*|(?<=^[(-])[$€£¥]|\s*[$€£¥%](?=\)?$)")
_DEBIT = re.compile(r"^\(([0-9.,]+)\)$|^([0-9.,]+)-$")
_WHOLE = re.compile(r"(0|[1-9][0-9]{0,17})(?:\.0*)?|([0-9](?:\.[0-9]{1,30})?)[eE]\+[0-9]{1,2}")
# Spreadsheets show a number from here on as 1.23457E+11, and save what they show.
_ROUNDED_FROM = 10**11


def whole_number(text: str) -> int | None:
    """The value of 3, 3.0 or 3.000e+00. 003 is a name."""
    found = _WHOLE.fullmatch(text)
    if not found or found[1]:
        return int(found[1]) if found else None
    value = Decimal(text)
    exact = value == int(value) and (value < _ROUNDED_FROM or len(found[2]) > value.adjusted() + 1)
    return int(value) if exact and value < 10**18 else None


def undecorated(text: str) -> str:
    """Without a currency or percent sign, and with an accountant's (5) or 5- as -5."""
    return _DEBIT.sub(r"-\1\2", _UNIT.sub("", unicodedata.normalize("NFKC", text)))


def is_number(text: str, mark: Mark | None = None) -> bool:
    """Under the given decimal mark, or else under either."""
    return any(_PATTERNS[each].fullmatch(text) for each in mark or ".,")


def is_amount(text: str) -> bool:
    """A number, perhaps decorated or infinite."""
    return is_number(undecorated(text)) or text.lower().lstrip("+-") in ("inf", "infinity")


def plain_floats(texts: Sequence[str], usual: Mark | None) -> Floats | None:
    """The numbers of a column that needs no more than `float`, and perhaps a point for its decimal comma."""
    joined = "\0".join(texts)
    if "_" in joined or not joined.isascii() or (usual == "," and "." in joined):
        return None
    with suppress(ValueError):
        spelt = joined.replace(",", ".").split("\0") if usual == "," and texts else texts
        return np.fromiter(map(float, spelt), np.float64, len(texts))
    return None


def to_floats(texts: Sequence[str], usual: Mark | None) -> Floats:
    """The numbers of one column, with NaN for other text. 5% is 0.05."""
    if (values := plain_floats(texts, usual)) is not None:
        return values
    bare = [undecorated(text) for text in texts]
    mark = decimal_mark(bare, usual)
    values = np.array([float(plain(text, mark)) if is_number(text, mark) else np.nan for text in bare])
    values[["%" in text for text in texts]] /= 100
    return values


def plain(text: str, mark: Mark) -> str:
    """A number as `float` reads it. Other text stays as it is."""
    return text.translate(_TO_PLAIN[mark]) if is_number(text, mark) else text


def shown_marks(texts: Iterable[str]) -> set[Mark]:
    """The decimal marks for which there is proof: 1,5 proves the comma, but 1,500 and 15 prove nothing."""
    marks: set[Mark] = set()
    for text in texts:
        if ("." in text or "," in text) and is_number(text, ".") != is_number(text, ","):
            marks.add("." if is_number(text, ".") else ",")
    return marks


def usual_mark(rows: list[list[str]], default: Mark | None) -> Mark | None:
    """The decimal mark of a file, if its numbers prove one and not the other."""

    def proved(mark: str, other: str) -> bool:
        # Without the mark itself, only repeats of the other can prove it, as in 1.200.000.
        marked = (cells for cells in rows if mark in (line := "".join(cells)) or other in line)
        cells = (cell for cells in marked for cell in cells if mark in cell or cell.count(other) > 1)
        return any(shown_marks([trim(cell)]) == {mark} for cell in cells)

    point, comma = proved(".", ","), proved(",", ".")
    return default if point == comma else "." if point else ","


def decimal_mark(texts: Iterable[str], usual: Mark | None) -> Mark:
    """The decimal mark of one column. `usual` is what the rest of its file suggests."""
    numbers = sorted(filter(is_number, set(texts)))
    marks = shown_marks(numbers)
    if len(marks) > 1:
        point, comma = (next(text for text in numbers if shown_marks([text]) == {mark}) for mark in ".,")
        raise ValueError(f"both {point} and {comma} occur: use one decimal mark")
    if marks or usual:
        return marks.pop() if marks else usual or "."
    if doubtful := next((text for text in numbers if "," in text), None):
        raise ValueError(f"the comma in {doubtful} may mark decimals or thousands: write it without one")
    return "."
