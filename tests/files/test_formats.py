import json
import warnings

import pytest
import xgi
from hypergraph_views import arcs, contents, edges

import qdsfm
from qdsfm import Hypergraph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("3 5\n1 2 2 3\n4\n3 1\n", [1, 1, 1]),
        ("% a comment\n 3\t5 \n\n1 2 3 % another\n%\n4\n3 1", [1, 1, 1]),
        ("3 5 1\n2 1 2 3\n0 4\n1.5 3 1\n", [2, 0, 1.5]),
        ("3 5 10\n1 2 3\n4\n3 1\n9\n9\n9\n9\n9\n", [1, 1, 1]),
        ("3 5 11\n2 1 2 3\n7 4\n1 3 1\n9\n9\n9\n9\n9\n", [2, 7, 1]),
    ],
)
@pytest.mark.parametrize("name", ["g.hgr", "G.HMETIS"])
def test_hmetis(file, name, text, weights):
    assert contents(qdsfm.read(file(name, text))) == ([1, 2, 3, 4, 5], [{1, 2, 3}, {4}, {1, 3}], weights)


@pytest.mark.parametrize(
    ("text", "vertices", "expected"),
    [
        ("1,2,5\n2,3\n", range(1, 6), [{1, 2, 5}, {2, 3}]),
        ("# baskets\n2 5\t3\n\n3, 2, # last\n", range(1, 6), [{2, 3, 5}, {2, 3}]),
        ('"1";"2"\n;\n3\n', range(1, 4), [{1, 2}, {3}]),
        ("0 2\n2 3\n", range(4), [{0, 2}, {2, 3}]),
        ("b a\na  c\n", ("b", "a", "c"), [{"a", "b"}, {"a", "c"}]),
        ("New York, Oslo\nNew York\n", ("New York", "Oslo"), [{"New York", "Oslo"}, {"New York"}]),
        ("New York\tOslo\n", ("New York", "Oslo"), [{"New York", "Oslo"}]),
        ('"Lee, A." "B ""b"""\n', ("Lee, A.", 'B "b"'), [{"Lee, A.", 'B "b"'}]),
        ("007,7\n", ("007", "7"), [{"007", "7"}]),
        ("# tags\n#a #b\n#b\n", ("#a", "#b"), [{"#a", "#b"}, {"#b"}]),
        ("NA,None\n", ("NA", "None"), [{"NA", "None"}]),
    ],
)
def test_hyperedge_lists(file, text, vertices, expected):
    H = qdsfm.read(file("g.txt", text))
    assert (H.vertices, edges(H)) == (vertices, expected)


@pytest.mark.parametrize(
    ("text", "remark", "vertices"),
    [
        ("source,target\n1,2\n2,3\n", "line 1 is taken as a heading", [1, 2, 3]),
        ("1,2\n2,x\n1,2\n", "line 2 holds more than numbers", ["1", "2", "x"]),
        ("4915550101,4915550177\n", "taken as IDs", [4915550101, 4915550177]),
        ("a,b\nb c\n", "'b c', has no ',' and is taken as several names", ["a", "b", "c"]),
        ("red wine\nwhite wine\nrye,jam\n", "is taken as one name", ["red wine", "white wine", "rye", "jam"]),
        ("Bob,bob\n", "'Bob' and 'bob' are taken as different", ["Bob", "bob"]),
    ],
)
def test_a_choice_made_in_reading_a_list_is_noted(file, text, remark, vertices):
    with pytest.warns(UserWarning, match=f"g.txt: .*{remark}"):
        assert list(qdsfm.read(file("g.txt", text)).vertices) == vertices


def hif(*incidences, **rest):
    return json.dumps({"incidences": list(incidences), **rest})


def test_hif_tail_is_the_source_and_isolated_nodes_are_kept(file):
    text = hif(
        {"edge": "e", "node": "a", "direction": "tail", "weight": -2},
        {"edge": "e", "node": 5.0, "direction": "head"},
        {"edge": 1, "node": "a", "direction": "head"},
        nodes=[{"node": "alone"}],
        edges=[{"edge": "e", "weight": 2}, {"edge": 1, "attrs": {"weight": 3}}],
    )
    expected = (["alone", "a", 5], [({"a"}, {5}), (set(), {"a"})], [2, 3])
    with pytest.warns(UserWarning, match="weights of its incidences are not used"):
        assert contents(qdsfm.read(file("g.json", text))) == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.hgr", "% nothing\n", "it is empty"),
        ("g.hgr", "3 4\n1 2\n", "line 1 claims 3 hyperedges, but 1 lines follow"),
        ("g.hgr", "1 4\n1 2\n3 4\n", "claims 1 hyperedges, but 2"),
        ("g.hgr", "1 2 10\n1 2\n1\n", "and 2 vertex weights"),
        ("g.hgr", "1 2 10\n1 2\n1\n1 2\n", "line 4: '1 2' is not a weight"),
        ("g.hgr", "2 4\n1 2\n0 1\n", "line 3 has vertex 0"),
        ("g.hgr", "1 4\n1 5\n", "line 2 has vertex 5"),
        ("g.hgr", "1 4\n1 2.5\n", "line 2: '2.5' is not a vertex number"),
        ("g.hgr", f"1 4\n1 {2**64 + 1}\n", "line 2: .* is not a vertex number"),
        ("g.hgr", "1 4 1\n-1 1 2\n", "line 2: '-1' is not a weight"),
        ("g.hgr", "1 4 1\nnan 1 2\n", "line 2: 'nan' is not a weight"),
        ("g.hgr", "1 4 2\n1 2\n", "format code is 2"),
        ("g.hgr", "1,2,3\n", "line 1 .* begins with"),
        ("g.hgr", f"1 {10**12}\n1 2\n", "past the limit"),
        ("g.hgr", f"{10**12} 2\n1 2\n", "1 lines follow"),
        ("g.txt", "", "no hyperedge"),
        ("g.txt", '""\n', "no hyperedge"),
        ("g.txt", "1 2\n2 3 0.5\n", "line 2: '0.5' is not a vertex number"),
        ("g.txt", "1 2\n-2 3\n", "line 2: '-2'"),
        ("g.txt", f"1 2\n3 {10**12}\n", "line 2 has vertex 1000000000000, past the limit"),
        ("g.txt", 'a,b\n"c,d\n', "line 2 has a quotation mark"),
        ("g.txt", "a b\nc d,e\nf g\n", "line 2 has a ','"),
        ("g.txt", hif(), "looks like JSON"),
        ("g.json", '{"incidences": [\n}', "line 2, column 1"),
        ("g.json", "[]", "top level must be an object"),
        ("g.json", "[" * 10**5, "nested too deeply"),
        ("g.json", '{"incidences": [{"edge": 1, "node": 1, "node": 2}]}', "'node' twice"),
        ("g.json", hif({"edge": 1, "node": True}), r"'node' of incidences\[0\] is True"),
        ("g.json", hif({"edge": 1}), "has no 'node'"),
        ("g.json", hif(extra=1), "has 'extra'"),
        ("g.json", hif({"edge": 1, "node": 1}, **{"network-type": "directed"}), "has no 'direction'"),
        ("g.json", hif(edges=[{"edge": 1, "weight": -1}]), r"weight of edges\[0\] is -1"),
        ("g.json", hif(edges=[{"edge": 1, "weight": 10**400}]), r"weight of edges\[0\]"),
        ("g.json", hif(edges=[{"edge": 1, "weight": w} for w in (1, 2)]), "second, different weight"),
        ("g.csv", "1,2\n", "extension does not say.*group=0, member=1"),
    ],
    ids=lambda value: value[:24],
)
def test_a_wrong_file_is_refused_in_one_line_that_names_it(file, name, text, message):
    with pytest.raises(ValueError, match=f"^[^\n]*{name}: .*{message}[^\n]*$"):
        qdsfm.read(file(name, text))


def test_the_format_can_be_given(tmp_path):
    qdsfm.write(Hypergraph([["a", "b"]]), tmp_path / "g.dat", format="list")
    assert edges(qdsfm.read(tmp_path / "g.dat", format="list")) == [{"a", "b"}]


@pytest.mark.parametrize(
    ("H", "name", "message"),
    [
        (Hypergraph.from_directed([[0]], [[1]]), "g.hgr", "directions"),
        (Hypergraph.from_directed([[0]], [[1]]), "g.txt", "directions"),
        (Hypergraph([["a", "b"]]), "g.hgr", "names"),
        (Hypergraph([[0, 1]], [2]), "g.txt", "weights"),
        (Hypergraph([[0, 1], []]), "g.txt", "empty hyperedges"),
        (Hypergraph([[0, 1]], n_vertices=3), "g.txt", "the vertex '2'"),
        (Hypergraph([["a\nb", "c"]]), "g.txt", "names"),
        (Hypergraph([[5, 9]], vertices=[5, 9]), "g.txt", "names"),
        (Hypergraph([[(0, 1), "c"]]), "g.json", r"\(0, 1\) is neither"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, H, name, message):
    with pytest.raises(ValueError, match=message):
        qdsfm.write(H, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_hmetis_is_written_as_partitioners_read_it(tmp_path):
    qdsfm.write(Hypergraph([[0, 1], [2]], [2, 1], n_vertices=4), tmp_path / "g.hgr")
    assert (tmp_path / "g.hgr").read_text() == "2 4 1\n2 1 2\n1 3\n"


def test_xgi_reads_our_hif_and_we_read_its(tmp_path):
    H = Hypergraph.from_directed([["a", "b"]], [["c"]], [2.5], vertices=list("abcd"))
    qdsfm.write(H, tmp_path / "ours.json")
    theirs = xgi.read_hif(tmp_path / "ours.json")
    assert (theirs.edges.tail(0), theirs.edges[0]["weight"], theirs.num_nodes) == ({"a", "b"}, 2.5, 4)
    xgi.write_hif(theirs, tmp_path / "theirs.json")
    back = qdsfm.read(tmp_path / "theirs.json")
    assert (set(back.vertices), arcs(back), back.weights.tolist()) == (set("abcd"), arcs(H), [2.5])


def test_the_compliant_hif_files_open_or_name_what_is_missing(data):
    warnings.filterwarnings("ignore", ".*of its incidences are not used")
    paths = set(data("hif/HIF-compliant").iterdir())
    undirected = data("hif/HIF-compliant/missing_direction.json")
    with pytest.raises(ValueError, match="has no 'direction'"):
        qdsfm.read(undirected)
    for path in paths - {undirected}:
        document = json.loads(path.read_text())
        nodes = {record["node"] for record in document["incidences"] + document.get("nodes", [])}
        assert set(qdsfm.read(path).vertices) == nodes


def test_the_non_compliant_hif_files_are_refused(data):
    for path in data("hif/HIF-non-compliant").iterdir():
        with pytest.raises(ValueError, match=path.name):
            qdsfm.read(path)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("hif/e-coli.json", (72, 141, True)),
        ("newsgroups.hgr", (16242, 100, False)),
        ("walmart-trips/hyperedges-walmart-trips.txt", (88860, 69906, False)),
    ],
)
def test_public_files(data, name, size):
    H = qdsfm.read(data(name))
    assert (H.n_vertices, H.n_edges, H.directed) == size
