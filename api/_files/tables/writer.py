"""Writing a table of text, in the format that its name asks for."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from qdsfm._files.messages import about, extension
from qdsfm._files.output import write_bytes
from qdsfm._files.tables import xlsx
from qdsfm._files.text.numerals import is_number

_FORMULA = re.compile(r"\s*[=+@-]")
_MAY_BE_FORMULA = re.compile(r"\0\s*[=+@-](?!(?<=-)[0-9]+\.?[0-9]*(?:\0|$))")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write xlsx, TSV or, for any other extension, CSV in UTF-8. No cell becomes a formula."""
    with about(path):
        if extension(path) == ".xlsx":
            content = xlsx.render([header, *rows])
        else:
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t" if extension(path) == ".tsv" else ",")
            writer.writerows(
                map(_inert, row) if _MAY_BE_FORMULA.search("\0" + "\0".join(row)) else row
                for row in chain([header], rows)
            )
            content = text.getvalue().encode()
    write_bytes(path, content)


def _inert(text: str) -> str:
    """A spreadsheet takes a cell that begins with an apostrophe as text."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text.strip().removesuffix("%")) else text
