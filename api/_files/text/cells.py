"""Delimited text as arrays, so that Python handles each distinct name once and no single cell.

`pandas.read_csv` cannot serve here. It takes no lines of unequal length, pads a short row in silence, and
either reads 007 as 7 or makes an object of every number.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm._files.messages import note
from qdsfm._files.text.decoding import lf_only, trim
from qdsfm._hypergraphs.pairs import MIXER, Codes, first_places, first_seen

SPACE = " \t\v\f"

# Work is done on this many bytes or cells at a time, so that temporaries stay in the cache.
_BLOCK = 2**16
_NEWLINE, _QUOTE = b'\n"'
_MOST_DIGITS = 18
# Hashing pays for more cells than _FEW. It sees the first _HASHED bytes of each.
_FEW, _HASHED = 20_000, 256
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
_MIXER = np.uint64(MIXER)
_QUOTED = re.compile(r'[ \t]*"([^"]*(?:""[^"]*)*)"')
_WIDE_SPACE = re.compile(r'"[^"\n]*"|([^\S\x00-\x7f])')
# How those spaces begin in UTF-8.
_WIDE_STARTS = (b"\xc2\x85", b"\xe1\x9a", b"\xe2\x80", b"\xe2\x81", b"\xe3\x80\x80")


class OpenQuote(ValueError):
    """A quotation mark that is not closed, on the line that begins at the byte `start`."""

    def __init__(self, data: bytes, at: int) -> None:
        self.start = data.rfind(b"\n", 0, at) + 1
        line = data.count(b"\n", 0, at) + 1
        super().__init__(f"line {line} has a quotation mark that is not closed")


class Row(NamedTuple):
    """One row as text, and the line on which it begins."""

    line: int
    cells: list[str]

    def trimmed(self) -> list[str]:
        """The cells without outer space, up to the last one that is not empty."""
        cells = list(map(trim, self.cells))
        while cells and not cells[-1]:
            cells.pop()
        return cells


class Texts(NamedTuple):
    """Cell i says `distinct[codes[i]]`. The texts are in the order in which they first appear."""

    codes: Codes
    distinct: list[str]

    def among(self, texts: frozenset[str] | set[str]) -> NDArray[np.bool_]:
        """Which cells say one of these."""
        if texts.isdisjoint(self.distinct):
            return np.zeros(len(self.codes), dtype=np.bool_)
        marks = np.fromiter(map(texts.__contains__, self.distinct), np.bool_, len(self.distinct))
        return marks[self.codes]

    def only(self, kept: NDArray[np.bool_]) -> "Texts":
        codes, used = first_seen(self.codes[kept])
        return Texts(codes, [self.distinct[code] for code in used.tolist()])


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell i is `data[starts[i]:ends[i]]`, in UTF-8. A line break ends the data."""

    data: bytes
    starts: Codes
    ends: Codes

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Any) -> "Cells":
        return Cells(self.data, self.starts[chosen], self.ends[chosen])

    def line(self, at: int | np.integer[Any]) -> int:
        return self.data.count(b"\n", 0, int(self.starts[at])) + 1

    def text(self, at: int | np.integer[Any]) -> str:
        return _unquoted(self.data[self.starts[at] : self.ends[at]].decode())

    def quoted(self) -> NDArray[np.bool_]:
        return np.asarray(np.frombuffer(self.data, np.uint8)[self.starts] == _QUOTE)

    def numbers(self) -> Codes:
        """The value of each cell that is like 37 or 37.0, and -1 for any other, such as 037."""
        text = np.frombuffer(self.data, np.uint8)
        values: Codes = np.full(len(self), -1, dtype=np.int32)
        for block in _blocks(len(self)):
            leads = text.take(self.starts[block]) - ord("0")
            if leads.min() > 9:
                continue
            ends = self.ends[block].astype(np.intp)
            if (pointed := text.take(ends - 2, mode="clip") == ord(".")).any():
                ends -= 2 * (pointed & (text.take(ends - 1) == ord("0")))
            lengths = np.clip(ends - self.starts[block], 0, _MOST_DIGITS + 1).astype(np.uint8)
            odd = (lengths == 0) | (lengths > _MOST_DIGITS) | ((leads == 0) & (lengths > 1))
            lengths[odd] = 0
            if lengths.max() > 9:
                values = values.astype(np.int64, copy=False)
            total = np.zeros(len(ends), dtype=values.dtype)
            ends -= lengths.max()
            for place in range(lengths.max(), 0, -1):
                digits = (text.take(ends, mode="clip") - ord("0")) * (lengths >= place)
                odd |= digits > 9
                ends += 1
                total *= 10
                total += digits
            total[odd] = -1
            values[block] = total
        return values

    def check(self, right: NDArray[np.bool_], what: str) -> None:
        """Refuse the first cell that is not `right`."""
        if not right.all():
            at = right.argmin()
            raise ValueError(f"line {self.line(at)}: {self.text(at)!r:.40} is not {what}")

    def written(self) -> list[str]:
        """With their space and quotation marks."""
        return list(chain.from_iterable(self[block]._decoded() for block in _blocks(len(self))))

    def texts(self) -> Texts:
        """Without outer space and quotation marks."""
        codes, chosen, distinct = self._grouped() if len(self) > _FEW else (np.arange(len(self)), self, False)
        written = chosen.written()
        texts = [_unquoted(text) if '"' in text else text.strip() for text in written]
        if (distinct and texts == written) or len(set(texts)) == len(texts):
            return Texts(codes, texts)
        code = {text: at for at, text in enumerate(dict.fromkeys(texts))}
        return Texts(np.fromiter(map(code.__getitem__, texts), np.int32, len(texts))[codes], list(code))

    def _decoded(self) -> list[str]:
        """Short cells are decoded at once, with a NUL between them, which is many times faster."""
        lengths = self.ends - self.starts + 1
        if lengths.max() <= _HASHED:
            ends = np.cumsum(lengths)
            places = np.repeat(self.starts - (ends - lengths), lengths) + np.arange(ends[-1])
            text = np.frombuffer(self.data, np.uint8).take(places)
            text[ends - 1] = 0
            # Only Parquet's cells can hold a NUL of their own.
            if len(texts := str(text[:-1].tobytes(), "utf-8").split("\0")) == len(self):
                return texts
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [self.data[start:end].decode() for start, end in spans]

    def _grouped(self) -> tuple[Codes, "Cells", bool]:
        """A code for each cell, the first cell of each code, and whether those are sure to be distinct.

        Cells of one code have the same bytes: they are grouped by a hash, and then compared.
        """
        keys = np.empty(len(self), dtype=np.uint64)
        for block in _blocks(len(self)):
            keys[block] = self[block]._hashes()
        earliest, places = first_places(keys), np.arange(len(self), dtype=np.int32)
        del keys
        leads = earliest == places
        codes, firsts = (np.cumsum(leads, dtype=np.int32) - 1)[earliest], self[np.flatnonzero(leads)]
        apart = self._unlike(firsts, codes)
        if not apart.any():
            return codes, firsts, True
        leads |= apart
        return (np.cumsum(leads) - 1)[np.where(apart, places, earliest)], self[leads], False

    def _hashes(self) -> NDArray[np.uint64]:
        """Each step is one to one, so cells that agree in this and after their eighth byte are equal."""
        keys, lengths = np.zeros(len(self), dtype=np.uint64), self.ends - self.starts
        for offset in range(0, min(lengths.max(), _HASHED), 8):
            longer = _longer(lengths, offset)
            mixed = (keys[longer] ^ self[longer]._word(offset)) * _MIXER
            keys[longer] = mixed ^ (mixed >> np.uint64(32))
        return keys

    def _unlike(self, firsts: "Cells", codes: Codes) -> NDArray[np.bool_]:
        """Which cells may differ from the first that has their hash."""
        lengths = self.ends - self.starts
        if lengths.max() <= 8:
            return np.zeros(len(self), dtype=np.bool_)
        apart = (lengths != (firsts.ends - firsts.starts)[codes]) | (lengths > _HASHED)
        for offset in range(8, min(lengths.max(), _HASHED), 8):
            theirs, reach = np.zeros(len(firsts), dtype=np.uint64), firsts.ends - firsts.starts > offset
            theirs[reach] = firsts[reach]._word(offset)
            for block in _blocks(len(self)):
                longer = _longer(lengths[block], offset)
                apart[block][longer] |= self[block][longer]._word(offset) != theirs.take(codes[block][longer])
        return np.asarray(apart)

    def _word(self, offset: int) -> NDArray[np.uint64]:
        """Up to eight bytes from `offset` on, as a number. Each cell must reach so far."""
        data, places = self.data.ljust(8), self.starts.astype(np.intp) + offset
        words, last = np.ndarray(len(data) - 7, "V8", data, strides=(1,)), len(data) - 8
        found = words[np.minimum(places, last)].view("<u8")
        if places.max(initial=0) > last:
            found >>= 8 * np.maximum(places - last, 0).astype(np.uint64)
        return np.asarray(found & _LOW_BYTES.take(self.ends - places, mode="clip"))


class Rows(NamedTuple):
    """Row r is `cells[indptr[r]:indptr[r + 1]]`. No row is blank."""

    cells: Cells
    indptr: Codes

    def column(self, position: int) -> Cells:
        """With an empty cell for a row that is too short."""
        widths = np.diff(self.indptr)
        if len(widths) and position < widths.min() == widths.max():
            return self.cells[position :: int(widths[0])]
        found = self.cells[self.indptr[:-1] + np.minimum(widths - 1, position)]
        return Cells(found.data, found.starts, np.where(widths > position, found.ends, found.starts))

    def line(self, row: int | np.integer[Any]) -> int:
        return self.cells.line(self.indptr[row])

    def filled_from(self, rows: Codes, position: int) -> NDArray[np.bool_]:
        """Which of these rows have text at `position` or after it. Each must reach so far."""
        counts = self.indptr[rows + 1] - self.indptr[rows] - position
        owners = np.repeat(np.arange(len(rows)), counts)
        places = np.arange(len(owners)) + np.repeat(self.indptr[rows + 1] - np.cumsum(counts), counts)
        return np.bincount(owners[~self.cells[places].texts().among({""})], minlength=len(rows)) > 0

    def as_text(self, count: int | None = None) -> list[Row]:
        """The first `count` rows, or all. Cells keep their space, and lose only their quotation marks."""
        indptr = self.indptr if count is None else self.indptr[: count + 1]
        cells = self.cells[: indptr[-1]].written()
        if b'"' in self.cells.data:
            cells = [_without_quotes(cell) if '"' in cell else cell for cell in cells]
        starts = self.cells.starts[indptr[:-1]]
        breaks = np.flatnonzero(np.frombuffer(self.cells.data, np.uint8)[: starts.max(initial=0)] == _NEWLINE)
        lines = (np.searchsorted(breaks, starts) + 1).tolist()
        return [Row(line, cells[a:b]) for line, (a, b) in zip(lines, pairwise(indptr.tolist()), strict=True)]


def split(
    data: bytes, separators: str, keep_empty: bool = False, one_line: bool = True, skipped: int = 0
) -> Rows:
    """Cut the lines after the first `skipped` at each separator outside quotation marks.

    If `one_line`, those close on their own line.
    """
    if " " in separators and not data.isascii() and any(start in data for start in _WIDE_STARTS):
        data = _WIDE_SPACE.sub(lambda found: " " if found[1] else found[0], data.decode()).encode()
    data = data if data.endswith(b"\n") else data + b"\n"
    begun = count = 0
    for _ in range(skipped):
        begun = data.find(b"\n", begun) + 1 or len(data)
    text, breaks = np.frombuffer(data, np.uint8), (separators + "\n").encode()
    quotes = _quotes(data, breaks, begun) if '"' not in separators and data.find(b'"', begun) >= 0 else None
    most = sum(int(np.count_nonzero(_among(text[block], breaks))) for block in _blocks(len(text), 4, begun))
    starts, ends = np.empty(most, dtype=np.int32), np.empty(most, dtype=np.int32)
    indptr: list[Codes] = [np.zeros(1, dtype=np.int32)]
    for block in _blocks(len(text), 4, begun):
        cuts = _find(text, block, breaks)
        if quotes is not None:
            inside = np.searchsorted(quotes, cuts) % 2 == 1
            if one_line and len(unclosed := cuts[inside & (text[cuts] == _NEWLINE)]):
                raise OpenQuote(data, unclosed[0])
            cuts = cuts[~inside]
        if not len(cuts):
            continue
        firsts = np.concatenate(([begun], cuts[:-1] + 1), dtype=np.int32)
        last = text.take(cuts) == _NEWLINE
        kept = cuts > firsts
        if keep_empty and not kept.all():
            kept |= ~last | ((firsts > 0) & (text[firsts - 1] != _NEWLINE))
        totals = np.flatnonzero(last) + 1 if kept.all() else np.cumsum(kept, dtype=np.int32)[last]
        indptr.append(_without_repeats(np.add(totals, count, dtype=np.int32)))
        begun, filled = int(cuts[-1]) + 1, slice(count, count + int(np.count_nonzero(kept)))
        starts[filled], ends[filled] = (firsts, cuts) if kept.all() else (firsts[kept], cuts[kept])
        count = filled.stop
    return Rows(Cells(data, starts[:count], ends[:count]), _without_repeats(np.concatenate(indptr)))


def without_empty(indptr: Codes, texts: Texts) -> tuple[Codes, Texts]:
    """Rows without their empty cells, and without the rows that have no other."""
    if "" not in texts.distinct:
        return indptr, texts
    kept = ~texts.among({""})
    return _without_repeats(np.concatenate(([0], np.cumsum(kept, dtype=np.int32)))[indptr]), texts.only(kept)


def as_csv(rows: Iterable[Sequence[str]], separator: str = ",", quote_all: bool = True) -> bytes:
    text = io.StringIO()
    quoting: Any = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def requoted(text: str, separator: str) -> bytes:
    """The cells that the csv module finds, with regular quotation marks and LF between the rows.

    Text with a mark that stays open, or a cell too long for that module, is left for `split` to judge.
    """
    if '"' not in text:
        return lf_only(text.encode())
    # Space before an opening mark must be skipped for the mark to count. Other space is the cell's own.
    opening, quoted = f'{separator} "', rf'(?<![^{re.escape(separator)}\r\n])(?:"[^"]*")+'
    spaced = opening in text and opening in re.sub(quoted, "", text)
    # A mark that is never closed shows itself by swallowing a line after the end.
    lines = io.StringIO(text.removesuffix("\n") + "\nend", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=spaced)
    try:
        *rows, last = reader
        if last == ["end"] and reader.line_num > len(rows) + 1:
            # Some cell holds a line break, which a stray mark may have caused.
            _quotes(lf_only(text.encode()) + b"\n", f"{separator}\n".encode(), 0)
    except OpenQuote as error:
        note(f"{error} at the end of a cell, so that cell runs on to the next mark.")
    except csv.Error:
        last = []
    return as_csv(rows, separator, quote_all=separator == " ") if last == ["end"] else lf_only(text.encode())


def _unquoted(text: str) -> str:
    return _without_quotes(text.strip()).strip()


def _without_quotes(text: str) -> str:
    found = _QUOTED.match(text)
    return found[1].replace('""', '"') + text[found.end() :] if found else text


def _quotes(data: bytes, breaks: bytes, start: int) -> Codes:
    """Where quoted stretches open and close. As in CSV, a mark opens one only at the start of a cell."""
    text = np.frombuffer(data, np.uint8)
    marks = np.concatenate([_find(text, block, b'"') for block in _blocks(len(text), 4, start)])
    # The byte before the first is the last, a line break.
    before, after = text[marks[::2] - 1], text[marks[1::2] + 1]
    bounds = list(breaks + b'"')
    if len(marks) % 2 == 0 and np.isin(before, bounds).all() and np.isin(after, bounds).all():
        return marks
    found: list[int] = []
    bound, pad = re.escape(breaks), b" *+" if b"\t" in breaks else b"[ \t]*+"
    quoted = rb'(?<![^%b])%b("[^"]*+(?:""[^"]*+)*+)("?)(?= *([%b]?))' % (bound, pad, bound)
    for match in re.compile(quoted).finditer(data, start):
        if not match[2] or (b"\n" in match[1] and not match[3]):
            raise OpenQuote(data, match.start(1))
        found += match.span(1)
    return np.array(found, dtype=np.int32)


def _among(text: NDArray[np.uint8], wanted: bytes) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = text == wanted[0]
    for byte in wanted[1:]:
        found |= text == byte
    return found


def _find(text: NDArray[np.uint8], block: slice, wanted: bytes) -> Codes:
    places = np.flatnonzero(_among(text[block], wanted)).astype(np.int32)
    places += block.start
    return places


def _longer(lengths: Codes, offset: int) -> slice | Codes:
    """An index of the cells that go on past `offset`, which copies nothing if all do."""
    return slice(None) if lengths.min() > offset else np.flatnonzero(lengths > offset)


def _without_repeats(ascending: Codes) -> Codes:
    new = np.ones(len(ascending), dtype=np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=new[1:])
    return ascending if new.all() else ascending[new]


def _blocks(length: int, times: int = 1, first: int = 0) -> Iterator[slice]:
    size = times * _BLOCK
    return (slice(start, start + size) for start in range(first, length, size))
