"""Excel workbooks, as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

from qdsfm._files.messages import note
from qdsfm._files.text.decoding import check_size

MAX_CELLS = 5 * 10**7
_MAX_ROWS, _MAX_CHARACTERS = 2**20, 2**15 - 1
# Excel keeps 15 digits, and would drop the zeros of 007 and 1.50.
_KEPT_AS_NUMBER = re.compile(r"(?=.{1,15}$)(0|-?[1-9][0-9]*|-?(0|[1-9][0-9]*)\.[0-9]*[1-9])")


def parse(content: bytes) -> list[list[str]]:
    """The fullest visible sheet, in rows of one width. A formula gives the value that was saved with it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(content)
    except ValueError:
        raise
    except Exception as error:
        # openpyxl has no error of its own for a damaged workbook: it fails wherever the damage leads it.
        raise ValueError(f"it is not a readable xlsx workbook ({error})") from None
    if not sheets:
        raise ValueError("it is empty")
    title = max(sheets, key=lambda title: sum(map(len, sheets[title])))
    if len(sheets) > 1:
        note(f"of its {len(sheets)} sheets the fullest, {title!r}, was read.")
    width = max(map(len, sheets[title]))
    if width * len(sheets[title]) > MAX_CELLS:
        raise ValueError(f"a sheet is past the limit of {MAX_CELLS} cells")
    return [cells + [""] * (width - len(cells)) for cells in sheets[title]]


def render(rows: Sequence[Sequence[str]]) -> bytes:
    """One sheet, in which no cell is a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows) > _MAX_ROWS:
        raise ValueError(f"a sheet cannot hold {len(rows)} rows: write .csv")
    for text in (text for row in rows for text in row):
        if len(text) > _MAX_CHARACTERS or ILLEGAL_CHARACTERS_RE.search(text):
            raise ValueError(f"a sheet cannot hold the text {text!r:.40}: write .csv")
    book, packed = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()

    def cell(text: str) -> Any:
        if _KEPT_AS_NUMBER.fullmatch(text):
            return float(text) if "." in text else int(text)
        literal = WriteOnlyCell(sheet, text)
        literal.data_type = "s"
        return literal if text else None

    for row in rows:
        sheet.append([cell(text) for text in row])
    book.save(packed)
    return packed.getvalue()


def _sheets(content: bytes) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    # zipfile reads no more of a member than the size that it declares.
    parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    check_size(sum(part.file_size for part in parts), len(content))
    if any(part.filename.endswith(".npy") for part in parts):
        raise ValueError(
            "it holds arrays of NumPy or SciPy: load them with np.load or scipy.sparse.load_npz, "
            "and call Hypergraph.from_incidence or from_adjacency"
        )
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = {sheet.title: _rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    return {title: rows for title, rows in sheets.items() if any(map(any, rows))}


def _rows(sheet: Any) -> list[list[str]]:
    # The size that a sheet declares is often wrong, in either direction.
    sheet.reset_dimensions()
    stored: Iterable[Sequence[Any]] = sheet.iter_rows()
    rows: list[list[str]] = []
    count = 0
    for cells in stored:
        count += len(cells)
        if count > MAX_CELLS or len(rows) == _MAX_ROWS:
            raise ValueError(f"a sheet is past the limit of {_MAX_ROWS} rows or {MAX_CELLS} cells")
        rows.append([_text(cell.value, cell.number_format) for cell in cells])
    return rows


def _text(value: object, number_format: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, int) and number_format and not number_format.strip("0"):
        return str(value).zfill(len(number_format))
    return str(value)
