"""Each shape of file: what it is read as, and what is said where that is in doubt."""

import gzip
import io
import json
import re
import warnings

import pandas as pd
import pytest
from hypergraph_views import spelt

import qdsfm
from qdsfm._files.tables import parquet

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ORDERS = {"group": "order", "member": "item"}
MARKET = "%%MatrixMarket matrix coordinate "


@pytest.mark.parametrize(
    ("name", "text", "options", "expected"),
    [
        ("o.csv", "order,item,price\n1,2,0.9\n2,1,2\n1,3,1\n2,3,\n", ORDERS, "1+3 2+3"),
        ("o.csv", "order,item\n1,007\n1,7\n", ORDERS, "007+7"),
        ("o.csv", 'order,item\n#1,12" pie\n#1,"a, ""b"""\n', ORDERS, '12" pie+a, "b"'),
        ("o.txt", "order item\n#1 a\n#1 b\n# end\n", ORDERS, "a+b"),
        ("o.txt", "# order,item\n1,2.0\n1,3.0\n", ORDERS, "2+3"),
        ("o.csv", "item,order\na,1\nb,1\n", {"group": "Order"}, "a+b"),
        ("o.csv", "order,item,w\n1,a,2\n1,b,2\n", ORDERS | {"weight": "w"}, "a+b:2"),
        ("o.csv", "basket,ware\n1,5\n1,6\n", {"group": 0, "member": 1}, "5+6"),
        ("o.txt", "5 0\n6 0\n6 1\n7 1\n", {"group": "1", "member": "0"}, "5+6 6+7"),
        ("e.csv", "Weight,TO,From\n0.5,b,a\n2,c,b\n", {"directed": True}, "a>b:0.5 b>c:2"),
        ("e.csv", "source_id,target_id\n1,2\n", {}, "1+2"),
        (
            "e.csv",
            "day,p,q,km\n1,a,b,3\n",
            {"format": "edges", "group": "p", "member": "q", "weight": "km"},
            "a+b:3",
        ),
        ("e.csv", "a,b,0.5\nb,c,2\n", {}, "a+b:0.5 b+c:2"),
        ("e.txt", "a b 0,5\nb c 2\n", {}, "a+b:0.5 b+c:2"),
        ("e.txt", "1 2 1.0\n2 3 4.0\n", {}, "1+2 2+3:4"),
        ("e.txt", "1 2 50\n2 3 7\n", {"format": "edges"}, "1+2:50 2+3:7"),
        ("e.txt", "# Directed graph\n# FromNodeId\tToNodeId\n1\t0\n", {"directed": True}, "1>0"),
        ("e.txt", "# Directed graph\n1\t0\n", {"directed": False}, "0+1"),
        ("e.txt", "# Undirected graph\n1\t0\n", {}, "0+1"),
        ("e.txt", "a b {'x': {'weight': 9}, 'weight': np.float64(2.5)}\nb c {}\n", {}, "a+b:2.5 b+c"),
        ("e.txt", "a b {'km': 4}\n", {"weight": "km"}, "a+b:4"),
        ("e.edges", "1 2 3\n", {}, "1+2:3"),
        ("l.txt", "1 2 3\n2 3 4\n", {}, "1+2+3 2+3+4"),
        ("l.txt", "a b 0.5\n", {"format": "list"}, "0.5+a+b"),
        ("l.txt", "from to\nto be\n", {}, "be+to from+to"),
        ("l.txt", "Lee, A\tKim, B\nKim, B\nWu, C\n", {}, "Kim, B Kim, B+Lee, A Wu, C"),
        ("l.txt", "rye bread|jam\njam|iced tea\n", {}, "iced tea+jam jam+rye bread"),
        ("l.txt", "gi|1 gi|2\ngi|2 gi|3\n", {}, "gi|1+gi|2 gi|2+gi|3"),
        ("l.txt", "1|2|3\n3|4\n", {}, "1+2+3 3+4"),
        ("l.txt", "['a, b', \"O'N\"]\n('c',)\n", {}, "O'N+a, b c"),
        ("l.txt", "[1 2 3]\nfrozenset({3, 4})\n[np.int64(5), np.int64(6)]\n", {}, "1+2+3 3+4 5+6"),
        ("l.txt", "1,2,3.0\n3,4.000e+00,\n", {}, "1+2+3 3+4"),
        ("l.txt", "10.0.0.1 10.0.0.2\n", {}, "10.0.0.1+10.0.0.2"),
        ("g.mtx", MARKET + "real symmetric\n% c\n3 3 2\n2 1 0.5\n3 3 2", {}, "1+2:0.5 3:2"),
        ("g.txt", MARKET + "integer general\n2 2 2\n1 2 3\n2 1 3\n", {}, "1+2:3"),
        ("g.mtx", MARKET + "pattern general\n3 2 4\n1 1\n2 1\n2 2\n3 2\n", {}, "1+2 2+3"),
        ("g.mtx", MARKET + "pattern general\n2 2 2\n1 1\n2 1\n", {"directed": True}, "1>1 2>1"),
        ("g.mtx", MARKET + "pattern general\n2 2 2\n1 1\n2 1\n", {"format": "incidence"}, " 1+2"),
        ("m.csv", "who,e,f\nx,1,\n,,\ny,TRUE,1\nz,0,1\n", {"format": "incidence"}, "x+y y+z"),
        ("m.csv", ",b,a\na,2,0\nb,0,0\n", {"format": "adjacency", "directed": True}, "a>b:2"),
        ("x.json", '{"edge-data": {"0": {"weight": 2}}, "edge-dict": {"0": ["1", 2]}}', {}, "1+2:2"),
    ],
)
def test_a_file_is_read_without_a_word(file, name, text, options, expected):
    assert spelt(qdsfm.read(file(name, text), **options)) == expected


@pytest.mark.parametrize(
    ("name", "text", "options", "remark", "expected"),
    [
        ("g.txt", "order,item\n7,a\n7,b\n", {}, 'group="order", member="item"', "7+a 7+b item+order"),
        ("g.txt", "order,item\n1,2\n1,3\n", {}, "--group order --member item", "1+2 1+3"),
        ("g.txt", "a 7\nb 7\na 8\n", {}, "group=1, member=0", "7+a 7+b 8+a"),
        ("g.txt", "1 0\n2 0\n2 1\n3 1\n", {}, "group=1, member=0", "0+1 0+2 1+2 1+3"),
        ("g.txt", "src,dst\na,b\nb,c\n", {}, 'header: give format="edges"', "a+b b+c dst+src"),
        ("g.txt", "src\tdst\na\tb\nb\tc\n", {}, "taken as a heading", "a+b b+c"),
        ("g.txt", "1 0 0\n1 1 0\n", {}, 'format="incidence"', "0+1 0+1"),
        ("g.txt", "0 1 2 2\n0 0 1 1\n", {}, "a column a pin", "0+1 0+1+2"),
        ("g.txt", "1\n2\n", {}, "nverts", "1 2"),
        ("g.txt", "2 3\n1 2\n1 3\n", {}, 'format="hmetis"', "1+2 1+3 2+3"),
        ("g.txt", "1 2 12\n2 3 7\n", {}, 'format="edges"', "1+12+2 2+3+7"),
        ("g.txt", "a b 0.5 1999\n", {}, 'format="edges"', "0.5+1999+a+b"),
        ("g.txt", "% asym unweighted\n1 2\n", {}, "--directed", "1+2"),
        ("g.txt", "a b 3\nb c 1\n", {}, 'format="list"', "a+b:3 b+c"),
        ("g.txt", "Lee, A; Kim, B\nWu, C; Kim, B\n", {}, "';' is taken to", "Kim, B+Lee, A Kim, B+Wu, C"),
        ("g.txt", "a|b,c\nc,d\nd,a|b\n", {}, "',' is taken to", "a|b+c a|b+d c+d"),
        ("e.csv", "Source,Target,Type\na,b,Directed\n", {}, "directed=True", "a+b"),
        ("e.csv", "from,to,km\na,b,3\n", {}, 'weight="km"', "a+b"),
        ("e.csv", "from,to,weight\na,b,\nb,c,2\n", {}, "line 2 has no weight", "a+b b+c:2"),
        ("o.csv", "order,item\n1,2\n1,NA\n1,3\n", ORDERS, "line 3 has no 'item'", "2+3"),
        ("o.csv", 'order,item\n1,[2]\n1,"[3, 4]"\n', ORDERS, "give each a row", "[2]+[3, 4]"),
        ("o.csv", "order,item\n1,NA\n1,ZA\n", ORDERS, "'NA' is taken as a name", "NA+ZA"),
        ("o.csv", "order,item\n1,1.23457E+11\n1,x\n", ORDERS, "rounded", "1.23457E+11+x"),
        ("o.csv", "order,item\n1,a\norder,item\n1,b\n", ORDERS, "line 3 repeats the header", "a+b"),
        ("o.csv", "order,item\nx,a\nx,b\nX,c\n", ORDERS, "different groups", "a+b c"),
        ("o.csv", "order,item,weight\n1,a,2\n1,b,3\n", ORDERS, "'weight' is not used", "a+b"),
        ("o.csv", "paper,author\nx,a\nx,b\n", {"group": 0, "member": 1}, "taken as a header", "a+b"),
        ("g.mtx", MARKET + "real general\n2 1 2\n1 1 5\n2 1 1\n", {}, "sizes of the matrix's", "1+2"),
        (
            "g.json",
            json.dumps({"incidences": [{"edge": e, "node": 1} for e in ("e", "e ")]}),
            {},
            "'e '",
            "1 1",
        ),
    ],
)
def test_a_doubt_is_told(file, name, text, options, remark, expected):
    with pytest.warns(UserWarning, match=remark):
        assert spelt(qdsfm.read(file(name, text), **options)) == expected


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("o.csv", "Node ID,Edge ID\n1,0\n", {}, 'group="Edge ID", member="Node ID"'),
        ("o.csv", "order,item,price\n1,a,0.5\n", {}, "--group order --member item"),
        ("o.csv", "orders,item\n1,a\n", ORDERS, "Did you mean 'orders'"),
        ("o.csv", "order,item\n1,a\n1,b, c\n", ORDERS, "line 3 has 3 cells, but the header has 2"),
        ("o.csv", "order,day,item\n1,2,a\n1,b\n", ORDERS, "line 3 has 2 cells"),
        ("o.csv", 'order,item\n1,a\n1,"b\n2,c\n2,"d"\n', ORDERS, "line 3 has a quotation mark"),
        ("o.csv", "order,item\n1,a\n,b\n,c\n", ORDERS, "line 3 has no 'order'.*fill it in"),
        ("o.csv", "order,item\n", ORDERS, "no row follows"),
        (
            "o.csv",
            "order,item,w\n1,a,2\n1,b,3\n",
            ORDERS | {"weight": "w"},
            "group 1 has the weights 2 and 3",
        ),
        ("o.csv", "order,item\n1,a\n1,b\n", ORDERS | {"directed": True}, "is not directed"),
        ("o.csv", "order,item,x\n1,a,2\n", {"group": "order"}, "give both"),
        ("o.csv", "1,2\n", {"group": 1, "member": 2}, "count from 0 to 1"),
        ("o.csv", "1,2\n", {"group": 0, "member": 1, "format": "list"}, "has no columns"),
        ("e.csv", "from,to,weight\na,b,1\nb,c,-2\n", {}, "line 3: '-2' is not a weight"),
        ("e.txt", "1 2\n1 2 3 4\n2 3\n", {"format": "edges"}, "line 2 has 4 cells"),
        ("g.mtx", MARKET + "real general\n2 2 1\n1 2 1\n", {}, "square but not symmetric.*--directed"),
        ("g.mtx", MARKET + "real symmetric\n2 2 1\n2 1 0,5\n", {}, "line 3 holds more than"),
        ("g.mtx", MARKET + "integer symmetric\n2 2 1\n2 1 0.5\n", {}, "line 3 holds more than"),
        ("g.mtx", MARKET + "pattern symmetric\n2 2 1\n2 1 5\n", {}, "line 3 has 3 numbers"),
        ("g.mtx", MARKET + "real symmetric\n2 2 1\n2 1 -1\n", {}, r"entry \(1, 2\) is -1"),
        ("g.mtx", MARKET + f"real general\n{10**12} 2 1\n1 1 1\n", {}, "past the limit"),
        ("g.mtx", MARKET + f"real general\n3 2 {10**12}\n1 1 1\n", {}, "fewer lines follow"),
        ("x.json", '{"edge-dict": {"0": "ab"}}', {}, "must be a list of names"),
    ],
)
def test_a_wrong_file_is_refused(file, name, text, options, message):
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        qdsfm.read(file(name, text), **options)


def test_members_are_ids_and_the_numbers_of_a_list_are_positions(file):
    assert qdsfm.read(file("o.csv", "order,item\n1,9\n1,4\n"), **ORDERS).vertices == (4, 9)
    assert qdsfm.read(file("e.csv", "from,to\n9,4\n")).vertices == (4, 9)
    assert qdsfm.read(file("e.txt", "9 4 0.5\n")).vertices == range(1, 10)


def test_simplices_take_their_sizes_from_the_file_beside_them(file):
    path = file("mail-simplices.txt", "1\n2\n3\n3\n4\n")
    file("mail-nverts.txt.gz", gzip.compress(b"3\n2\n"))
    assert spelt(qdsfm.read(path)) == "1+2+3 3+4"
    file("mail-nverts.txt", "3\n3\n")
    with pytest.raises(ValueError, match="add up to 6, but there are 5 pins"):
        qdsfm.read(path)


@pytest.mark.parametrize(
    "groups", [[["a", "b", "0.5"]], [["from", "to"], ["a", "b"]], [["a"], ["b"]], [[2, 3], [1, 2], [1, 3]]]
)
def test_a_list_that_looks_like_something_else_is_written_so_that_it_reads_back(tmp_path, groups):
    H = qdsfm.Hypergraph(groups, vertices=sorted({name for group in groups for name in group}))
    qdsfm.write(H, tmp_path / "g.txt")
    assert spelt(qdsfm.read(tmp_path / "g.txt")) == spelt(H)


def packed(method):
    def save(text):
        if method == "to_parquet":
            pytest.importorskip("pyarrow")
        content = io.BytesIO()
        getattr(pd.read_csv(io.StringIO(text)), method)(content)
        return content.getvalue()

    return save


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "currency": lambda text: text.replace("1200.25", '"$1,200.25"'),
    "sep line": lambda text: "sep=|\r\n" + text.replace(",", "|"),
    "cr": lambda text: text.replace("\n", "\r").rstrip(),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n \n"),
    "title": lambda text: "Sales, by day\n\n" + text,
    "footer": lambda text: text + "\nExported today\n",
    "spaces": lambda text: text.replace(",", " , ").replace("São Paulo", '"São Paulo"'),
    "all quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "trailing commas": lambda text: text.replace("\n", ",,\n"),
    "two files joined": lambda text: text.replace(".5\n", ".5\n" + text.split()[0] + "\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": packed("to_excel"),
    "parquet": packed("to_parquet"),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("order,item,price\n1,Zoë,0.5\n2,Zoë,3\n1,São Paulo,1200.25\n", ORDERS, "São Paulo+Zoë Zoë"),
        (
            "from,to,weight\nZoë,x,0.5\nx,y,3\nx,São Paulo,1200.25\n",
            {},
            "São Paulo+x:1200.25 Zoë+x:0.5 x+y:3",
        ),
    ],
    ids=["memberships", "edges"],
)
def test_however_a_table_was_saved_it_reads_the_same(file, way, text, options, expected):
    with warnings.catch_warnings(
        action="ignore" if way in ("cp1252", "footer", "two files joined") else "error"
    ):
        assert spelt(qdsfm.read(file("t.csv", SAVED[way](text)), **options)) == expected


def test_parquet_names_its_extra(file, monkeypatch):
    monkeypatch.setattr(parquet, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=r"qdsfm\[parquet\]"):
        qdsfm.read(file("t.parquet", b"PAR1\x15\x00"), **ORDERS)


@pytest.mark.parametrize(
    ("name", "text", "options", "remark"),
    [
        ("g.edges", "701 702\n702 710\n", {}, "707 of the numbers 1 to 710 are unused.*from_edges"),
        ("g.txt", "1 2 50\n2 3 7\n", {}, "--format edges"),
        ("m.csv", "who,e\nx,1\ny,0\nTotal,1\n,\n", {"format": "incidence"}, "line 4 looks like a total"),
        ("g.txt", "40 41 42\n42 43\n", {}, "39 of the numbers"),
        ("g.txt", "% bip unweighted\n1 1\n1 2\n2 2\n", {}, "--group 1 --member 0"),
        ("g.edges", "% bip positive\n1 1 4\n1 2 1\n", {}, "--group 1 --member 0"),
        ("out.tsv", "% bip positive\n1\t1\t4\n1\t2\t1\n", {"format": "edges"}, "--group 1 --member 0"),
        ("m.csv", "from,y,z\nx,0,1\ny,1,0\n", {"format": "adjacency"}, "not its rows.*--format incidence"),
    ],
)
def test_numbers_rows_and_columns_that_may_not_be_vertices_are_told(file, name, text, options, remark):
    with warnings.catch_warnings(record=True, action="always") as notes:
        qdsfm.read(file(name, text), **options)
    assert any(re.search(remark, str(note.message)) for note in notes)


def test_directed_false_reads_any_graph_as_undirected(file):
    path = file("g.mtx", MARKET + "real general\n3 3 3\n1 2 2\n2 1 5\n3 2 1\n")
    with pytest.warns(UserWarning, match="larger weight"):
        assert spelt(qdsfm.read(path, directed=False)) == "1+2:5 2+3"
    qdsfm.write(qdsfm.Hypergraph.from_directed([["a", "b"]], [["b", "c"]], [2]), path.with_suffix(".json"))
    assert spelt(qdsfm.read(path.with_suffix(".json"), directed=False)) == "a+b+c:2"
    with pytest.warns(UserWarning, match="larger weight"), pytest.raises(ValueError, match="is -1"):
        qdsfm.read(file("g.mtx", MARKET + "real general\n2 2 1\n1 2 -1\n"), directed=False)


@pytest.mark.parametrize("entry", ["2 1 1.5-003", "2 1 1.2.3", "2 1 1e", "2 1 1e2e3", "2 1.5 3", "2 1 -"])
def test_matrix_market_takes_no_part_of_a_number(file, entry):
    with pytest.raises(ValueError, match="line 3 holds more than the real entries"):
        qdsfm.read(file("g.mtx", f"{MARKET}real symmetric\n2 2 1\n{entry}\n"))


@pytest.mark.filterwarnings("error")
def test_matrix_market_takes_every_spelling_of_a_number(file):
    text = "%%MatrixMarket matrix array real symmetric\n2 2\n 1.\n\n.5E+1\t\n2e-1"
    assert spelt(qdsfm.read(file("g.mtx", text))) == "1 1+2:5 2:0.2"


def test_a_refusal_names_the_cause_and_every_likely_option(file):
    with pytest.raises(ValueError, match="must give the numbers of rows, columns and entries"):
        qdsfm.read(file("g.mtx", MARKET + "pattern general\n% 3 3 2\n2 1\n3 2\n"))
    with pytest.raises(ValueError, match=r"--format incidence.*--format edges"):
        qdsfm.read(file("g.csv", "1 4 0\n1 5 0\n1 6 0\n2 7 0\n"))


def test_a_short_row_is_refused_only_if_it_lacks_a_needed_column(file):
    path = file("o.csv", "order,item,day,note\n1,a,5,x\n1,b,6\n")
    with pytest.warns(UserWarning, match="line 3 has too few cells"):
        assert spelt(qdsfm.read(path, **ORDERS)) == "a+b"
    with pytest.raises(ValueError, match="line 3 has 3 cells, but the header has 4"):
        qdsfm.read(path, group="order", member="note")


@pytest.mark.parametrize(
    ("text", "remark", "expected"),
    [
        ("who,2020,2021\nann,1,0\nbob,1,1\ncy,0,1\n", "taken as a header", "ann+bob bob+cy"),
        ("who,1.0,2.0,3.0\nann,1,0,0\nbob,1,1,1\ncy,0,1,0\n", "taken as a header", "ann+bob bob bob+cy"),
        ("ann,2,3\nbob,4.5,0\ncy,0,7.5\n", "a row. If it holds titles", "ann+bob ann+cy"),
        ("product,1,2\njam,1,0\ntea,1,1\nrye,0,1\n", "taken as a header", "jam+tea rye+tea"),
        ("who,0,1\n5,1,0\n6,1,1\n7,0,1\n", "taken as a header", "5+6 6+7"),
        ("ann,1,2\nbob,1,0\ncy,0,1\n", "a row. If it holds titles", "ann+bob ann+cy"),
        ("Sales, 2024\nwho,e,f,g\nann,1,,\nbob,1,1,\ncy,,1,\ndan,,,1\n", "line 2", "ann+bob bob+cy dan"),
    ],
)
def test_numbers_above_a_crosstab_are_titles_or_are_questioned(file, text, remark, expected):
    with warnings.catch_warnings(record=True, action="always") as notes:
        assert spelt(qdsfm.read(file("m.csv", text), "incidence")) == expected
    assert any(remark in str(note.message) for note in notes)


def test_the_first_row_of_a_matrix_without_a_header_stays_a_row(file):
    path = file("m.csv", "item1,0,1\nitem2,1,1\nitem3,1,0\n")
    assert spelt(qdsfm.read(path, "incidence")) == "item1+item2 item2+item3"


def test_the_numbered_columns_of_an_adjacency_matrix_go_with_its_rows(file):
    path = file("m.csv", "to,2,1,3\n1,4,0,0\n2,0,4,5\n3,5,0,0\n")
    with pytest.warns(UserWarning, match="names of the vertices"):
        assert spelt(qdsfm.read(path, "adjacency")) == "1+2:4 2+3:5"


def test_a_matrix_of_names_alone_has_no_hyperedge(file):
    with pytest.warns(UserWarning, match="one column"):
        H = qdsfm.read(file("m.csv", "ann\nbob\n"), "incidence")
    assert (H.vertices, H.n_edges) == (("ann", "bob"), 0)


@pytest.mark.parametrize("mark", ",;\t")
def test_a_list_loses_the_titles_and_row_numbers_of_a_frame(file, mark):
    with pytest.warns(UserWarning, match="row numbers of a frame"):
        assert spelt(qdsfm.read(file("l.txt", ",0,1,2\n0,a,b,c\n1,c,d,\n".replace(",", mark)))) == "a+b+c c+d"


def test_a_heading_is_found_above_very_long_lines(file):
    line = " ".join(map(str, range(1, 20_001)))
    with pytest.warns(UserWarning, match="line 1 is taken as a heading"):
        H = qdsfm.read(file("l.txt", f"Top 10 lists\n{line}\n1 2\n"))
    assert (H.vertices, H.n_edges) == (range(1, 20_001), 2)
