"""Hyperedge lists: a line a hyperedge, of vertex numbers or of names."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from qdsfm._files.formats import pins
from qdsfm._files.messages import note, option
from qdsfm._files.text.cells import SPACE, Row, Rows, Texts, split, without_empty
from qdsfm._files.text.comments import blanked, first_line, replaced, sample
from qdsfm._files.text.literals import without_brackets
from qdsfm._files.text.numerals import is_number, whole_number
from qdsfm._files.text.separators import guess_separator
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.pairs import Codes
from qdsfm.model.terms import Hyperedges

_DIGITS_AND_BREAKS = b'0123456789,;"\n' + SPACE.encode()
_NUMERIC_LINE = re.compile(r'(?:[0-9\s,;".+-]|(?<=[0-9])[eE](?=[+-]))*')
_LEADING_ZERO = re.compile(r"(?<![0-9.+-])0[0-9]")


class Listing(NamedTuple):
    """The lines as they were written, with positions in `vertices`, and a heading above numbers."""

    indptr: Codes
    positions: Codes
    vertices: Sequence[Hashable]
    heading: Row | None = None

    def hypergraph(self) -> Hypergraph:
        return Hypergraph._of(Hyperedges.from_csr(self.indptr, self.positions), self.vertices)


def parse(data: bytes) -> Listing:
    """From text without comments."""
    data = without_brackets(_without_index(data))
    separator, declared, doubt = guess_separator(data, "list")
    if declared:
        data = blanked(data, first_line(data)[1])
    start, end = first_line(data)
    if start == end:
        raise ValueError("it holds no hyperedge")
    first, number = (
        data[start : min(end, start + 2**14)].decode(errors="ignore").strip(),
        data.count(b"\n", 0, start) + 1,
    )
    if re.match(r'\{\s*("|$)|\[', first):
        raise ValueError(f"line {number} looks like JSON: a HIF file needs the extension .json")
    lines = sample(data)
    extra = separator if separator == "|" else ""
    worded = [line for line in lines if not _NUMERIC_LINE.fullmatch(line.replace(extra or ",", ","))]
    if not worded and (listing := _numbered(data, extra)):
        return listing
    like_heading = len(lines) > 2 and not re.search(r"(^|[,;|\t])\s*[0-9]|^\S+ [0-9]+$", first)
    if len(worded) == 1 and worded[0] == lines[0] and like_heading and _is_numeric(data[end:], extra):
        data = blanked(data, end)
        listing = _numbered(data, extra) or _named(data, guess_separator(data, "list").mark)
        mark = guess_separator(first.encode(), "spaced table").mark.strip() or None
        return listing._replace(heading=Row(number, [cell.strip(' "') for cell in first.split(mark)]))
    if len(worded) < len(lines) / 2 and (word := re.search(rb"[^0-9\s,;|\".+-](?<![0-9][eE])", data)):
        line = data.count(b"\n", 0, word.start()) + 1
        note(f"line {line} holds more than numbers, so every vertex is taken as a name.")
    if doubt:
        note(doubt)
    return _named(data, separator)


def _without_index(data: bytes) -> bytes:
    """Less the titles and row numbers that pandas writes by default, whose first title is empty."""
    if not re.match(rb"\n*+([,;\t])[^\n]++\n0\1.*+\n1\1", data):
        return data
    start, end = first_line(data)
    numbers = re.findall(rb"\n([^,;\t\n]+)", data[end : end + 2**16].rpartition(b"\n")[0])
    if numbers != [b"%d" % row for row in range(len(numbers))]:
        return data
    note("its first line and first column are taken as the titles and row numbers of a frame, and left out.")
    return replaced(rb"(?m)^[0-9]+" + data[start : start + 1], b"", blanked(data, end))


def _is_numeric(data: bytes, extra: str) -> bool:
    rest = data.translate(None, _DIGITS_AND_BREAKS + extra.encode())
    if rest.translate(None, b".+-eE").decode().strip():
        return False
    return not rest.strip(b".+-") or not re.search(rb"[eE](?:(?<![0-9].)|(?![+-]))", data)


def _numbered(data: bytes, extra: str) -> Listing | None:
    """None if the numbers are names: 007, a date, an address like 10.0.0.1, or too long to count."""
    if not _is_numeric(data, extra):
        return None
    separators = "".join(mark for mark in ',;"' + SPACE + extra if mark == " " or mark.encode() in data)
    cells, indptr = split(data, separators)
    numbers: Codes | None = cells.numbers()
    if np.any(numbers == -1):
        texts = cells.texts()
        numbers = pins.as_numbers(texts)
    if numbers is not None:
        positions, vertices = pins.counted(numbers, cells)
        return Listing(indptr, positions, vertices)
    others = [text for text in texts.distinct if whole_number(text) is None]
    wrong = next((text for text in others if is_number(text, ".") and not text.isdigit()), None)
    if wrong is None or any(map(_LEADING_ZERO.search, others)):
        if 2 * len(others) < len(texts.distinct) and not others[0].isdigit():
            note(f"{others[0]!r:.40} is not a whole number, so every vertex is taken as a name.")
        return None
    raise ValueError(
        f"line {cells.line(np.argmax(texts.among({wrong})))}: {wrong!r:.40} is not a vertex number. Edges "
        f"with weights need {option(format='edges')}, and a matrix the format incidence or adjacency"
    )


def _named(data: bytes, separator: str) -> Listing:
    rows = split(data, SPACE if separator == " " else separator, keep_empty=separator in ",;|")
    texts = rows.cells.texts()
    if separator != " " and _spaces_separate(rows, texts, separator):
        rows = split(data, SPACE + separator)
        texts = rows.cells.texts()
    indptr, texts = without_empty(rows.indptr, texts)
    return Listing(indptr, *pins.named(texts))


def _spaces_separate(rows: Rows, texts: Texts, separator: str) -> bool:
    """Whether a line with spaces and no separator is several names, as in a file of mixed origin, or one."""
    spaced_texts = {text for text in texts.distinct if " " in text or "\t" in text}
    if not spaced_texts:
        return False
    widths = np.diff(rows.indptr)
    spaced, alone = texts.among(spaced_texts) & ~rows.cells.quoted(), np.repeat(widths == 1, widths)
    if not (doubtful := spaced & alone).any():
        return False
    if (spaced & ~alone).any():
        recurs = np.isin(texts.codes[doubtful], texts.codes[~alone]).any()
        prose = separator == "|" or re.search("[,;]", rows.cells.text(doubtful.argmax()))
        if 2 * doubtful.sum() > len(widths) and not (recurs or prose):
            line = rows.line(np.argmax(widths > 1))
            raise ValueError(
                f"line {line} has a {separator!r} where most lines have spaces: use one separator"
            )
        return False
    # Of a hyperedge, one word is a name between separators, or all turn up again. Not so of "rye bread".
    names = {texts.distinct[code] for code in np.unique(texts.codes[~alone]).tolist()}
    uses = Counter(chain.from_iterable(set(text.split()) for text in texts.distinct))
    lone = [texts.distinct[code].split() for code in np.unique(texts.codes[doubtful])[:1000].tolist()]
    known = (not names.isdisjoint(words) or all(uses[word] > 1 for word in words) for words in lone)
    several = 2 * sum(known) > len(lone)
    at = doubtful.argmax()
    note(
        f"line {rows.cells.line(at)}, {rows.cells.text(at)!r:.40}, has no {separator!r} and is taken as "
        f"{'several names. If it is one, quote it' if several else 'one name'}."
    )
    return bool(several)
