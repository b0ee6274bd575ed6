import csv
import datetime
import gzip
import io
import zipfile

import openpyxl
import pytest

from qdsfm._files.tables.examples import read_table
from qdsfm._files.tables.writer import write_table

CLEAN = "id,city,size,kind\n007,Zürich,1.5,cat\n008,São Paulo,1200.25,\n009,Zürich,-3,NA\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1200", "1.200"),
    "currency": CLEAN.replace("1200.25", '"$1,200.25"').replace("-3", "(3)"),
    "sep line": "sep=;\r\n" + GERMAN,
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Animals, by kind\n\n" + CLEAN,
    "padded title": "Kind,,,\nExported:,today,,\n" + CLEAN,
    "title and semicolons": "Animals, 2024\n" + GERMAN,
    "spaces": CLEAN.replace(",", " , ").replace("São Paulo", '"São Paulo"'),
    "letter case": CLEAN.replace("kind", "KIND"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "empty label left off": CLEAN.replace(",\n", "\n"),
    "no final newline": CLEAN.rstrip(),
    "two files joined": CLEAN.replace("009", "id,city,size,kind\n009"),
    "gzip": gzip.compress(CLEAN.encode()),
}


def workbook(*sheets):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(packed)
    return packed.getvalue()


SAVED["xlsx"] = workbook(
    [["Read me"]],
    [
        ["Animals"],
        [],
        ["id", "city", "size", "kind"],
        ["007", "Zürich", 1.5, "cat"],
        ["008", "São Paulo", 1200.25],
        ["009", "Zürich", -3, "NA"],
    ],
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("way", SAVED)
def test_an_ordinary_file_gives_what_a_clean_one_does(file, way):
    table = read_table(file("t.csv", SAVED[way]), "kind")
    assert table.column(table.position("kind")) == ["cat", "", "NA"]
    assert table.column(0) == ["007", "008", "009"]
    assert table.features(without={0, 3}).astype({"size": float}).to_dict("list") == {
        "city": ["Zürich", "São Paulo", "Zürich"],
        "size": [1.5, 1200.25, -3],
    }


def test_rows_keep_their_text(file):
    table = read_table(file("t.csv", 'a;kind\n 1,50 ;x\n"two\r\nlines; ""quoted""";\n'), "kind")
    assert table.rows == [[" 1,50 ", "x"], ['two\r\nlines; "quoted"', ""]]


def test_other_columns_settle_a_doubtful_comma(file):
    table = read_table(file("t.csv", "a;b;kind\n1.200;0,5;x\n1,250;2;y\n"), "kind")
    assert table.features(without={2})["a"].tolist() == ["1200", "1.250"]


def test_iso_dates_are_measurements(file):
    table = read_table(file("t.csv", "day,kind\n1970-01-02,x\n?,y\n1970-01-01 00:01,x\n"), "kind")
    assert table.features(without={1})["day"].tolist() == ["86400.0", "?", "60.0"]


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("a,kind\nOslo,x\nOSLO.,y\n", "different values of column 'a'"),
        ("a,kind\nb,x\nTotal,\n", "like a total"),
    ],
)
def test_likely_slips_are_noted(file, text, remark):
    with pytest.warns(UserWarning, match=f"t.csv: .*{remark}"):
        read_table(file("t.csv", text), "kind").features(without={1})


def test_spreadsheet_cells_read_as_they_are_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "day", "member", "kind"])
    book.active.append([7, datetime.date(2024, 1, 13), True, 2])
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx", "kind").rows == [["007", "2024-01-13", "TRUE", "2"]]


def packed_zeros():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2**25 + 1))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n,,\n", "it is empty"),
        ("a,kind\n", "no row follows the header on line 1"),
        ("a,kinds\n1,x\n", "Did you mean 'kinds'"),
        ("a,b\n1,x\n", "The header has 'a', 'b'"),
        ("kind,kind\n1,x\n", "columns 1 and 2 are both called"),
        ("a,kind\n1,x\n1,5,y\n2,x\n", "line 3 has 3 cells, but the header has 2"),
        ("kind,a,b\nx,1,2\ny,1\n", "line 3 has 2 cells"),
        ('a,kind\n1,x\n2,"y\n3,x\n', "line 3 has a quotation mark that is not closed"),
        ("a;kind\n1.5;x\n2,5;y\n", "column 'a', both 1.5 and 2,5"),
        ("a\tkind\n1,250\tx\n900\ty\n", "column 'a', the comma in 1,250"),
        (SAVED["xlsx"][:900], "not a readable xlsx"),
        (packed_zeros(), "limit of 200 times"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "binary",
)
def test_a_wrong_or_ambiguous_table_is_refused(file, content, message):
    with pytest.raises(ValueError, match=message):
        read_table(file("t.csv", content), "kind").features(without={})


FORMULAS = ["=1+1", "+cmd|x", "-A1", "@SUM(A1)", "\t=1", "-1+2", "-inf"]
HARMLESS = ["007", "-5", "+1.50", "-1,5", "-1e-9", "-5%", "a=b", "12", "0.25", "12345678901234567890"]


@pytest.mark.parametrize(("name", "delimiter"), [("out.csv", ","), ("out.tsv", "\t")])
def test_text_does_not_become_a_formula(tmp_path, name, delimiter):
    write_table(tmp_path / name, ["=title"], [[text] for text in FORMULAS + HARMLESS])
    with open(tmp_path / name, newline="") as written:
        cells = [cell for (cell,) in csv.reader(written, delimiter=delimiter)]
    assert cells == ["'=title", *(f"'{text}" for text in FORMULAS), *HARMLESS]


def test_a_workbook_keeps_the_text_and_holds_no_formula(tmp_path):
    rows = [[text, "x"] for text in FORMULAS + HARMLESS]
    write_table(tmp_path / "out.xlsx", ["a", "kind"], rows)
    assert read_table(tmp_path / "out.xlsx", "kind").rows == rows
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]} == {
        "s",
        "n",
    }


def test_space_before_quotation_marks_belongs_to_the_separator(file):
    table = read_table(file("t.csv", 'a, kind\n1, "x, y"\n2, z\n'), "kind")
    assert (table.header, table.rows) == (["a", "kind"], [["1", "x, y"], ["2", "z"]])


def test_a_stray_quotation_mark_is_text_or_is_told(file):
    assert read_table(file("t.csv", 'kind\nsize; "big\ncat\n'), "kind").column(0) == ['size; "big', "cat"]
    with pytest.warns(UserWarning, match="line 2 has a quotation mark.*runs on"):
        table = read_table(file("t.csv", 'a,kind\n1,"two\nlines" here\n2,x\n'), "kind")
    assert table.column(1) == ["two\nlines here", "x"]


def test_huge_measurements_are_numbers(file):
    table = read_table(file("t.csv", "mass,kind\n6e24,x\n7.3e22,y\n6e24,x\n"), "kind")
    assert table.features(without={1})["mass"].tolist() == [6e24, 7.3e22, 6e24]
