"""Hyperedge lists: a line a hyperedge, of vertex numbers or of names."""

import io
import re
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from qdsfm._files.formats import pins
from qdsfm._files.messages import note, option
from qdsfm._files.tables.header import Expected, has_row_numbers, is_header
from qdsfm._files.text.cells import SPACE, Row, split, without_empty
from qdsfm._files.text.comments import blanked, first_line, replaced, sample
from qdsfm._files.text.literals import without_brackets
from qdsfm._files.text.numerals import is_number, whole_number
from qdsfm._files.text.separators import guess_separator, spaces_separate_too
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.pairs import Codes
from qdsfm.model.terms import Hyperedges

# A header is judged by this many lines, each cut into about this many cells at most.
_TOP_LINES, _TOP_CELLS = 1000, 100
_DIGITS_AND_BREAKS = b'0123456789,;"\n' + SPACE.encode()
_NUMERIC_LINE = re.compile(r'(?:[0-9\s,;|".+-]|(?<=[0-9])[eE](?=[+-]))*+')
_UNTITLED = re.compile(rb"\n*+[,;\t]")
_LEADING_ZERO = re.compile(r"(?<![0-9.+-])0[0-9]")
_NUMBERED = Expected(entry=lambda text: bool(_NUMERIC_LINE.fullmatch(text)), ragged=True)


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
    number = data.count(b"\n", 0, start) + 1
    if re.match(rb'\s*(\{\s*("|$)|\[)', data[start:end]):
        raise ValueError(f"line {number} looks like JSON: a HIF file needs the extension .json")
    lines = sample(data)
    extra = separator if separator == "|" else ""
    worded = [line for line in lines if not _NUMERIC_LINE.fullmatch(line)]
    if not worded and (listing := _numbered(data, extra)):
        return listing
    first, body, mark = _top_rows(data)
    if is_header(first, body, _NUMBERED, mark == " ")[0] and _is_numeric(data[end:], extra):
        data = blanked(data, end)
        listing = _numbered(data, extra) or _named(data, guess_separator(data, "list").mark)
        return listing._replace(heading=Row(number, [cell.strip(' "') for cell in first]))
    if len(worded) < len(lines) / 2 and (word := re.search(rb"[^0-9\s,;|\".+-](?<![0-9][eE])", data)):
        line = data.count(b"\n", 0, word.start()) + 1
        note(f"line {line} holds more than numbers, so every vertex is taken as a name.")
    if doubt:
        note(doubt)
    return _named(data, separator)


def frame_titles(data: bytes) -> list[str]:
    """The titles of a frame that pandas has saved with its row numbers. Of any other text, none."""
    if not _UNTITLED.match(data):
        return []
    first, body, _ = _top_rows(data)
    return first[1:] if len(body) > 1 and has_row_numbers(first, body) else []


def _top_rows(data: bytes) -> tuple[list[str], list[list[str]], str]:
    """The cells of the first line and of those just after it, and the mark that parts the first."""
    filled = (line.decode().rstrip("\n") for line in io.BytesIO(data) if line.strip(b',;" \t\n'))
    lines = list(islice(filled, _TOP_LINES)) or [""]
    first = lines[0].encode()
    mark = lines[0][0] if _UNTITLED.match(first) else guess_separator(first, "spaced table").mark
    rows = [line.split(None if mark == " " else mark, _TOP_CELLS) for line in lines]
    return rows[0], rows[1:], mark


def _without_index(data: bytes) -> bytes:
    if not frame_titles(data):
        return data
    note("its first line and first column are taken as the titles and row numbers of a frame, and left out.")
    return replaced(rb"(?m)^[0-9]+[,;\t]", b"", blanked(data, first_line(data)[1]))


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
    if separator != " " and spaces_separate_too(rows, texts, separator):
        rows = split(data, SPACE + separator)
        texts = rows.cells.texts()
    indptr, texts = without_empty(rows.indptr, texts)
    return Listing(indptr, *pins.named(texts))
