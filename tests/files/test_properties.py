"""What is written reads back the same, and mangled text gives a ValueError and nothing else."""

import gzip

import pytest
from hypergraph_views import contents, edges
from hypothesis import given, settings
from hypothesis import strategies as st

import qdsfm
from qdsfm import Hypergraph
from qdsfm._files.tables.examples import read_table
from qdsfm._files.tables.vertex_files import Request, read_labels, read_values
from qdsfm._files.tables.writer import write_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AWKWARD = st.text(st.sampled_from("ab01 ,;\t\n\"'#%.-é東["), max_size=4)
WORDS = st.from_regex(r"[a-zé東][a-z0-9,;\"#. ]{0,4}[a-z]", fullmatch=True)
WEIGHTS = st.floats(0, 1e300) | st.integers(0, 9)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@st.composite
def hypergraphs(draw, vertices, directed):
    names, count = draw(vertices), draw(st.integers(0, 4))
    groups = st.lists(st.lists(st.sampled_from(names), max_size=4), min_size=count, max_size=count)
    weights = draw(st.none() | st.lists(WEIGHTS, min_size=count, max_size=count))
    if draw(directed):
        return Hypergraph.from_directed(draw(groups), draw(groups), weights, vertices=names)
    return Hypergraph(draw(groups), weights, vertices=names)


def round_trip(H, path):
    qdsfm.write(H, path)
    return qdsfm.read(path)


@given(hypergraphs(st.lists(st.text() | st.integers(), min_size=1, unique=True), st.booleans()))
def test_hif_holds_everything(folder, H):
    back = round_trip(H, folder / "g.json.gz")
    assert (contents(back), back.directed) == (contents(H), H.directed)


@given(hypergraphs(st.integers(2, 9).map(lambda end: range(1, end)), st.just(False)))
def test_hmetis_holds_numbered_hypergraphs(folder, H):
    assert contents(round_trip(H, folder / "g.hgr")) == contents(H)


@given(st.lists(st.lists(WORDS, min_size=1, max_size=4), min_size=1, max_size=5))
def test_a_list_holds_ordinary_names(folder, groups):
    H = Hypergraph(groups)
    assert contents(round_trip(H, folder / "g.txt")) == contents(H)


@settings(max_examples=200)
@given(st.lists(st.lists(AWKWARD, min_size=1, max_size=3), min_size=1, max_size=3))
def test_a_list_holds_awkward_names_or_refuses_them(folder, groups):
    try:
        qdsfm.write(Hypergraph(groups), folder / "g.txt")
    except ValueError:
        return
    assert [set(map(str, edge)) for edge in edges(qdsfm.read(folder / "g.txt"))] == list(map(set, groups))


@pytest.mark.parametrize("name", ["t.csv", "t.tsv.gz"])
@given(rows=st.lists(st.lists(AWKWARD.map("x{}".format), min_size=3, max_size=3), min_size=1, max_size=4))
def test_a_table_keeps_its_text(folder, name, rows):
    write_table(folder / name, ["a", "b", "kind"], rows)
    assert read_table(folder / name, "kind").rows == rows


READERS = {
    "g.hgr": (b"% c\n2 3 11\n2 1 2\n1 2 3\n1\n1\n1\n", qdsfm.read),
    "numbers.txt": (b"1,2,3\n# c\n3 4\n", qdsfm.read),
    "names.txt": (b'a,"b c"\nd,a\n', qdsfm.read),
    "g.txt.gz": (gzip.compress(b"1,2,3\n3,4\n", mtime=0), qdsfm.read),
    "g.json": (
        b'{"edges":[{"edge":1,"weight":2,"attrs":{}}],"incidences":[{"edge":1,"node":"a","direction":"head"}]}',
        qdsfm.read,
    ),
    "e.csv": (b'T\nfrom;to;weight\n1;"b";0,5\nb;c;2\n', qdsfm.read),
    "e.txt": (b"# c\na b {'weight': 2}\nb c {}\n", qdsfm.read),
    "m.csv": (b'g,m,x\n1,"a",2\n1,b,\n2,b,3\n', lambda path: qdsfm.read(path, group="g", member=1, weight=0)),
    "g.mtx": (b"%%MatrixMarket matrix coordinate real general\n3 2 2\n1 1 1\n3 2 1.5\n", qdsfm.read),
    "dense.csv": (b",a,b\nx,1,0\ny,1,1\n", lambda path: qdsfm.read(path, "incidence")),
    "x.json": (
        b'{"node-data":{"a":{}},"edge-data":{"0":{"weight":2}},"edge-dict":{"0":["a",1]}}',
        qdsfm.read,
    ),
    "t.csv": (b'T\na;kind\n1,5;x\n"2";\n', lambda path: read_table(path, "kind").features(without={})),
    "a.csv": (b"vertex,value\n1,0.5\n2,1\n", lambda path: read_values(path, range(1, 3))),
    "y.txt": (b"label\nx\n\ny\n", lambda path: read_labels(path, ("a", "b", "c"), Request(open_ended=True))),
}
JUNK = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([c]) for c in b'\n\r\t ,;"#%-.0[]{}:'), b"9" * 25, b"1e999", b"null", "\xa0٣²\u2028".encode()]
)


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=100)
@given(changes=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), JUNK), min_size=1, max_size=3))
def test_mangled_text_gives_one_line_that_names_the_file(folder, name, changes):
    content, reader = READERS[name]
    for place, length, junk in changes:
        at = int(place * len(content))
        content = content[:at] + junk + content[at + length :]
    (folder / name).write_bytes(content)
    message = f"{name}: "
    try:
        reader(folder / name)
    except ValueError as error:
        message = str(error)
    assert "\n" not in message
    assert f"{name}: " in message
