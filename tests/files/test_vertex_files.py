import numpy as np
import pytest

from qdsfm._files.tables import features, vertex_files
from qdsfm._files.tables.spellings import Spellings
from qdsfm._files.tables.vertex_files import Request

NUMBERED, NAMED = range(1, 4), ("a", "New York", "c")


def read_values(path, vertices, role="values", **request):
    return vertex_files.read_values(path, vertices, Request(**request), role)[0]


def read_labels(path, vertices, **request):
    return vertex_files.read_labels(path, vertices, Request(**request))[0]


def read_features(path, vertices, **request):
    return features.read_features(path, vertices, Request(**request))[:2]


def spelt(labels):
    return [labels.classes[code] if code >= 0 else None for code in labels.codes]


@pytest.mark.filterwarnings("ignore:.*(is taken as one entry|is the only label)")
@pytest.mark.parametrize(
    ("text", "vertices"),
    [
        ("1.5\n-2\n3e2\n", NUMBERED),
        ("# a\nheight\n1.5\n\n-2\n300\n\n", NAMED),
        ("1,5\n-2,0\n300,0\n", NUMBERED),
        ("1,5\n-2\n300\n", NUMBERED),
        ("$1.50\n(2)\n30000%\n", NUMBERED),
        ("3.0e+00 3.0e+02\n1.0e+00 1.5e+00\n2.0e+00 -2.0e+00\n", NUMBERED),
        (",0\nc,300\na,1.5\nNew York,-2\n", NAMED),
        ("3,300\n1,1.5\n2,-2\n", NUMBERED),
        ("3 300\n1 1.5\n2 -2\n", NUMBERED),
        ("vertex;a\n3;300\n1;1,5\n2;-2\n", NUMBERED),
        ("value,node\n300,c\n1.5,a\n-2,New York\n", NAMED),
        ("Heights\nc 300\na 1.5\nNew York -2\n", NAMED),
        (",vertex,value\n0,c,300\n1,a,1.5\n2,New York,-2\n", NAMED),
    ],
)
def test_values(file, text, vertices):
    assert read_values(file("a.txt", text), vertices).tolist() == [1.5, -2, 300]


def test_vertices_that_are_left_out_have_the_value_zero(file):
    with pytest.warns(UserWarning, match="names 1 of the 3"):
        assert read_values(file("a.csv", "2,5\n"), NUMBERED).tolist() == [0, 5, 0]


def test_vertex_i_is_line_i_in_whatever_order_the_hypergraph_has_its_numbers(file):
    assert read_values(file("a.txt", "10\n20\n30\n"), (3, 1, 2)).tolist() == [30, 10, 20]


def test_only_an_open_ended_hypergraph_takes_more_lines(file):
    path = file("a.txt", "1\n2\n3\n4\n")
    with pytest.warns(UserWarning, match="vertices after 3 are taken as isolated"):
        assert len(read_values(path, NUMBERED, open_ended=True)) == 4
    with pytest.raises(ValueError, match="4 entries for 3 vertices"):
        read_values(path, NUMBERED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("1\n2\n", "2 entries for 3 vertices"),
        ("value\n1\n2\n", "2 entries for 3 vertices"),
        ("1\nnan\n3\n", "line 2: 'nan' is not a finite number"),
        ("1\n1e999\n3\n", "line 2: '1e999' is not a finite number"),
        ("1,0.5\n9,0.5\n", "line 2: '9' is not a vertex"),
        ("0,0.5\n1,0.5\n2,0.5\n", "line 1: '0' is not a vertex"),
        ("1,0.5\n1,0.7\n", "lines 1 and 2 disagree"),
        ("1,0.5,7\n", "line 1 has 3 cells"),
        ("1;1,500\n2;7\n3;8\n", "the comma in 1,500"),
        ("vertex,value\n", "no row follows"),
    ],
)
def test_wrong_values_are_refused(file, text, message):
    with pytest.raises(ValueError, match=f"a.txt: .*{message}"):
        read_values(file("a.txt", text), NUMBERED)


@pytest.mark.filterwarnings("ignore:.*(is taken as one entry|is the only label)")
@pytest.mark.parametrize(
    ("text", "vertices", "expected"),
    [
        ("cat\n\ndog\n", NUMBERED, ["cat", None, "dog"]),
        ("\ncat\n\n\n\n", NUMBERED, [None, "cat", None]),
        ("label\nNA\n?\nNone\n", NUMBERED, ["NA", None, "None"]),
        ("species\ncat\n\ndog\n", NUMBERED, ["cat", None, "dog"]),
        ("cat\ndog\ndog\n\n", NUMBERED, ["cat", "dog", "dog"]),
        ("Home, Garden\n\nToys\n", NUMBERED, ["Home, Garden", None, "Toys"]),
        ("big cat\n\nbig dog\n", NUMBERED, ["big cat", None, "big dog"]),
        ("2 A\n1\n\n", NUMBERED, [None, "A", None]),
        ("3,007\n1,7\n", NUMBERED, ["7", None, "007"]),
        ("vertex,label\nc,dog\nNew York,\n", NAMED, [None, None, "dog"]),
        ("label,vertex\ndog,c\n,a\n,New York\n", NAMED, [None, None, "dog"]),
        ("-1\n\n1\n", NUMBERED, ["-1", None, "1"]),
        ("-1\n1\n1\n", NUMBERED, ["-1", "1", "1"]),
    ],
)
def test_labels(file, text, vertices, expected):
    assert spelt(read_labels(file("y.txt", text), vertices)) == expected


@pytest.mark.parametrize("minus_one", ["-1", "-1.000e+00"])
def test_minus_one_is_unknown_if_nothing_else_is(file, minus_one):
    with pytest.warns(UserWarning, match="-1 is taken to mean unknown"):
        assert spelt(read_labels(file("y.txt", f"0\n{minus_one}\n1\n"), NUMBERED)) == ["0", None, "1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,\nc,?\n", "no label is known"),
        ("typo,cat\na,cat\n", "line 1: 'typo' is not a vertex"),
        ("x,cat\ny,dog\nz,cat\n", "line 1: 'x' is not a vertex"),
        ("vertex\na\nc\n", "no second one"),
    ],
)
def test_wrong_labels_are_refused(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_labels(file("y.csv", text), NAMED)


def test_spellings():
    spellings = Spellings((1, "1", 2, "=a"))
    assert (spellings.position(" 2"), spellings.position("'=a")) == (2, 3)
    with pytest.raises(ValueError, match="name of 2 vertices"):
        spellings.position("1")


@pytest.mark.filterwarnings("error")
def test_a_bound_may_be_left_out_empty_or_infinite(file):
    path = file("b.csv", "vertex,upper\n1,2.5\n2,inf\n3,\n")
    assert read_values(path, range(1, 5), "upper").tolist() == [2.5, np.inf, np.inf, np.inf]
    with pytest.raises(ValueError, match="'inf' is not a finite number"):
        read_values(file("b.csv", "vertex,lower\n2,inf\n"), range(1, 5), "lower")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "size;Name\n3;c\n1,5;a\n2;New York\n",
        "who,size\nc,3\na,1.5\nNew York,2\n",
        ",who,size\n0,c,3\n1,a,1.5\n2,New York,2\n",
    ],
)
def test_features_are_matched_by_name(file, text):
    frame, vertices = read_features(file("f.csv", text), NAMED)
    assert (frame.to_dict("list"), vertices) == ({"size": [1.5, 2, 3]}, NAMED)


def test_features_may_add_vertices_and_leave_some_out(file):
    with pytest.warns(UserWarning, match="rows for 2 of the 3|1 rows add isolated") as notes:
        frame, vertices = read_features(file("f.csv", "id,size\n4,40\n1,10\n3,30\n"), NUMBERED)
    assert (vertices, len(notes)) == (range(1, 5), 2)
    np.testing.assert_array_equal(frame["size"], [10, np.nan, 30, 40])


def test_features_without_names_are_in_vertex_order(file):
    with pytest.warns(UserWarning, match="in their order"):
        frame, _ = read_features(file("f.csv", "0.5,7\n1.5,8\n2.5,9\n"), (30, 10, 20))
    assert frame.to_numpy().tolist() == [[2.5, 9], [0.5, 7], [1.5, 8]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vertex,size\nx,1\ny,2\nz,3\n", "'vertex' names no vertex"),
        ("vertex,size\na,1\na,2\n", "disagree about the vertex 'a'"),
        ("size,age\n1,2\n", "1 rows for 3 vertices"),
    ],
)
def test_wrong_features_are_refused(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_features(file("f.csv", text), NAMED)
