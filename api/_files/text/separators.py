"""Which mark separates the cells of a file, judged from a sample of its lines."""

import re
from collections import Counter
from itertools import chain, takewhile
from typing import Literal, NamedTuple

import numpy as np

from qdsfm._files.messages import note
from qdsfm._files.text.cells import Rows, Texts
from qdsfm._files.text.comments import sample

# A table is judged by this many of its first lines.
_TABLE_LINES = 200
_DECLARED = re.compile(rb'\n*"?sep=([\t -~])"?\n', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[^,]+\s[^,\s]+\s+-?[0-9]+,[0-9]+\s*")
# The marks that may separate names which hold the commoner one.
_STRONGER = {" ": "|", ",": "\t|;", ";": "\t|", "\t": ""}


class Separator(NamedTuple):
    """The mark, or " " for white space. `declared` says that the first line is like sep=; as for Excel."""

    mark: str
    declared: bool = False
    doubt: str = ""


def guess_separator(data: bytes, kind: Literal["table", "spaced table", "list"]) -> Separator:
    """The declared mark, or else the one that fits most lines.

    A mark fits a line of a list if it occurs in it, and a line of a table if it occurs as often as in most
    others. White space may separate the cells of a list or a spaced table, but not of a table.
    """
    if declared := _DECLARED.match(data):
        return Separator(declared[1].decode(), declared=True)
    ragged = kind == "list"
    text = "\n".join(sample(data)) if ragged else data[: 2**18].decode(errors="ignore")
    # On a tie the earlier wins. In a table, commas also stand inside numbers and names.
    marks = ",\t;" if ragged else "\t;|,"
    fits = {mark: _fit(text, mark, ragged) for mark in marks}
    best = max(fits, key=fits.__getitem__)
    if ragged:
        return _between_names(re.sub(r'"[^"\n]*"', "q", text).split("\n"), best if fits[best] else " ")
    if kind == "spaced table" and _spaces_fit_better(text, best, fits[best]):
        return Separator(" ")
    return Separator(best if fits[best] else ",")


def spaces_separate_too(rows: Rows, texts: Texts, separator: str) -> bool:
    """Whether a line with spaces and no separator is several names, as in a file of mixed origin, or one.

    `rows` are those of a list, cut at the separator that was guessed, and `texts` their cells.
    """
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


def _fit(text: str, mark: str, ragged: bool) -> int:
    if mark not in text:
        return 0
    quoted = r'"[^"\n]*"' if ragged else rf'(?<![^{mark}\n]) *"[^"]*(?:""[^"]*)*"'
    lines = re.sub(quoted, "q", text).split("\n")
    if not ragged:
        # The mark fits no further than the first cell whose quotation mark it would leave open.
        lines = list(takewhile(lambda line: not re.search(rf'(^|[{mark}]) *"', line), lines[:_TABLE_LINES]))
    counts = Counter(line.count(mark) for line in lines if mark in line)
    return counts.total() if ragged else max(counts.values(), default=0)


def _spaces_fit_better(text: str, mark: str, fit: int) -> bool:
    """They do if the mark is rare, is the decimal comma of "a b 0,5", or is a tab among spaced numbers."""
    lines = [line for line in text.split("\n") if line.strip()]
    first = lines[:_TABLE_LINES]
    if not fit or 2 * fit < sum(len(line.split()) > 1 for line in first):
        return True
    if mark == ",":
        return all(_DECIMAL_COMMA.fullmatch(line) for line in lines if "," in line)
    numeric = mark == "\t" and all(re.fullmatch(r"[0-9\s.eE+-]*", line) for line in first)
    return numeric and any(re.search("[0-9] +[0-9]", line) for line in first)


def _between_names(lines: list[str], usual: str) -> Separator:
    """A tab, bar or semicolon outranks the commas of "Lee, Ann", and a bar the space of "rye bread"."""
    # A tab beside another mark is padding, and a mark at the end of a line separates nothing.
    bare = [re.sub(r"(?<=[,;|])\t|\t(?=[,;|])", " ", line).rstrip(",;| \t") for line in lines]
    for mark in _STRONGER[usual]:
        separated = [line for line in bare if mark in line or usual in line]
        share = sum(mark in line for line in separated) / max(len(separated), 1)
        cells = [cell for line in bare if usual in line for cell in line.split(usual) if cell.strip()]
        # Names like gi|123 all have the mark. One that separates is missing from the first and last.
        if share < 0.25 or (cells and sum(mark in cell.strip(mark) for cell in cells) > 0.9 * len(cells)):
            continue
        if not cells:
            return Separator(mark)
        if mark == "\t" and not any(mark in line and usual in line for line in bare):
            continue
        names = [name.strip() for line in bare for name in line.split(mark)]
        doubt = "{!r} is taken to separate the vertices, and {!r} as part of their names."
        if _glued(bare, mark) or not (mark == "\t" or _are_names(names, usual, share * (mark == "|"))):
            return Separator(usual, doubt=doubt.format(usual, mark))
        plain = mark != ";" and (usual == " " or not any(re.search(rf"{usual}\S", name) for name in names))
        sure = plain and len(bare) > 1 and (share > 0.9 or mark == "\t")
        return Separator(mark, doubt="" if sure else doubt.format(mark, usual))
    return Separator(usual)


def _are_names(names: list[str], inner: str, bars: float) -> bool:
    """Whether these read as names that hold the `inner` mark, as "Lee, Ann" does, and not as rows.

    `bars` is the share of the lines that have a bar.
    """
    if bars > 0.9 or inner == " ":
        return bars >= 0.5 and not any("  " in name for name in names)
    pairs = sum(re.fullmatch(rf"[^{inner}]*\S{inner} [^{inner}]+", name) is not None for name in names)
    return inner == "," and 3 * pairs > 2 * len(names)


def _glued(lines: list[str], mark: str) -> bool:
    """Whether the mark always stands between the same two words, which are then one name."""
    joints = re.findall(rf"\b(\w++) ?{re.escape(mark)} ?(?=(\w+))", "\n".join(lines))
    return mark != "\t" and len(joints) > 1 and len(set(joints)) == 1
