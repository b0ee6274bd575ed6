"""Which mark separates the cells of a file, judged from a sample of its lines."""

import re

from qdsfm._files.tables import grid

_DECIMAL_COMMA = re.compile(r"[^,]+\s[^,\s]+\s+-?[0-9]+,[0-9]+\s*")
# The marks that may separate names which hold the commoner one.
_STRONGER = {" ": "|", ",": "\t|;", ";": "\t|", "\t": ""}


def table_delimiter(text: str, lines: list[str]) -> str:
    """That which fits most of the first lines, or " " for white space."""
    delimiter, fit = grid.likeliest_delimiter(text)
    first = lines[: grid.SAMPLE_ROWS]
    if 2 * fit < sum(len(line.split()) > 1 for line in first) or not fit:
        return " "
    if delimiter == "," and all(_DECIMAL_COMMA.fullmatch(line) for line in lines if "," in line):
        return " "
    mixed = delimiter == "\t" and all(re.fullmatch(r"[0-9\s.eE+-]*", line) for line in first)
    return " " if mixed and any(re.search("[0-9] +[0-9]", line) for line in first) else delimiter


def list_separator(lines: list[str]) -> tuple[str, str]:
    """For lines of any length: the mark that most have, or " " for white space. And a doubt, if there is one.

    A tab, bar or semicolon outranks the commas of "Lee, Ann", and a bar the space of "rye bread".
    """
    lines = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    usual = max(",\t;", key=lambda mark: sum(mark in line for line in lines))
    if not any(usual in line for line in lines):
        usual = " "
    # A tab beside another mark is padding, and a mark at the end of a line separates nothing.
    bare = [re.sub(r"(?<=[,;|])\t|\t(?=[,;|])", " ", line).rstrip(",;| \t") for line in lines]
    for mark in _STRONGER[usual]:
        share = sum(mark in line for line in bare) / max(
            sum(mark in line or usual in line for line in bare), 1
        )
        cells = [cell for line in bare if usual in line for cell in line.split(usual) if cell.strip()]
        # Names like gi|123 all have the mark. One that separates is missing from the first and last.
        if share < 0.25 or (cells and sum(mark in cell.strip(mark) for cell in cells) > 0.9 * len(cells)):
            continue
        if not cells:
            return mark, ""
        if mark == "\t" and not any(mark in line and usual in line for line in bare):
            continue
        names = [name.strip() for line in bare for name in line.split(mark)]
        doubt = "{!r} is taken to separate the vertices, and {!r} as part of their names."
        if _glued(bare, mark) or not (mark == "\t" or _are_names(names, usual, share * (mark == "|"))):
            return usual, doubt.format(usual, mark)
        plain = mark != ";" and (usual == " " or not any(re.search(rf"{usual}\S", name) for name in names))
        return mark, "" if plain and len(bare) > 1 and (share > 0.9 or mark == "\t") else doubt.format(
            mark, usual
        )
    return usual, ""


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
