"""Writing a table of text, in the format that its name asks for."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from qdsfm._files.messages import about, extension
from qdsfm._files.output import write_bytes
from qdsfm._files.tables import parquet, xlsx
from qdsfm._files.text.numerals import is_number

_FORMULA = re.compile(r"\s*[=+@-]")
_MAY_BE_FORMULA = re.compile(r"\0\s*[=+@-](?!(?<=-)[0-9]+\.?[0-9]*(?:\0|$))")
# Endings that promise something other than text, a workbook or Parquet.
_NOT_WRITTEN = re.compile(
    r"\.(json|jsonl|ndjson|hif|hgr|hmetis|mtx|graphml|gml|gexf|xml|html?|ya?ml|xls[bm]?|ods|docx?|feather|arrow|ipc|orc"
    r"|avro|np[yz]|pkl|pickle|joblib|pt|mat|h5|hdf5?|rds|rdata|dta|sav|db|sqlite3?|zip|bz2|xz|zst|7z|tar|tgz|png|jpe?g|svg|pdf)"
)
_PARQUET = (".parquet", ".pq")


def check_table_name(path: Path) -> None:
    """Refuse a name whose ending promises a format that cannot be written."""
    with about(path):
        if _NOT_WRITTEN.fullmatch(extension(path)):
            raise ValueError(
                f"no table is written as {extension(path)}: choose .csv, .tsv, .xlsx or .parquet"
            )
        if extension(path) in _PARQUET:
            parquet.require()


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write xlsx, Parquet, TSV or, for any other extension, CSV in UTF-8. No cell becomes a formula."""
    check_table_name(path)
    with about(path):
        if extension(path) in _PARQUET:
            content = parquet.render(header, rows)
        elif extension(path) == ".xlsx":
            content = xlsx.render([header, *rows])
        else:
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t" if extension(path) in (".tsv", ".tab") else ",")
            writer.writerows(
                map(_inert, row) if _MAY_BE_FORMULA.search("\0" + "\0".join(row)) else row
                for row in chain([header], rows)
            )
            content = text.getvalue().encode()
    write_bytes(path, content)


def _inert(text: str) -> str:
    """A spreadsheet takes a cell that begins with an apostrophe as text."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text.strip().removesuffix("%")) else text
