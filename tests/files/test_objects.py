"""Columns, matrices, frames and Series, as people hold them in Python."""

from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from hypergraph_views import spelt
from scipy import sparse

from qdsfm import Hypergraph
from qdsfm._clustering.seeds import seed_masses
from qdsfm._hypergraphs.columns import CategoricalColumn, TableEncoder
from qdsfm._hypergraphs.frames import by_vertex

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COLUMNS = {"order": [8, 7, 8, 7], "item": ["b", "a", "c", "b"], "gift": [True, False, True, False]}


@pytest.fixture(params=["pandas", "polars", "pyarrow"])
def frame(request):
    library = pytest.importorskip(request.param)
    return (library.table if request.param == "pyarrow" else library.DataFrame)(COLUMNS)


def test_frames_of_each_library(frame):
    H = Hypergraph.from_memberships(frame["order"], frame["item"])
    assert (spelt(H), H.vertices) == ("a+b b+c", ("b", "a", "c"))
    assert spelt(Hypergraph.from_edges(frame["item"], frame["item"], frame["order"])) == "a:7 b:7 b:8 c:8"
    assert spelt(Hypergraph.from_table(frame)) == "0+2 0+2 0+3 1 1+3 1+3 2"
    assert seed_masses(H, frame["item"][1:3]).tolist() == [0, 0.5, 0.5]


def test_whole_numbers_are_ids_and_groups_never_merge_with_members():
    H = Hypergraph.from_memberships([1, 1, 2], np.array([10.0**12, 1.0, 1.0]))
    assert (H.vertices, spelt(H)) == ((1, 10**12), "1 1+1000000000000")
    assert Hypergraph.from_memberships([0, 0], [3, 1], vertices=range(5)).degrees.tolist() == [0, 1, 0, 1, 0]
    assert Hypergraph.from_memberships([], []).n_edges == 0


@pytest.mark.parametrize("weights", [[3, 2, 3, 2], [2, 3], {8: 3, 7: 2}, pd.Series({8: 3, 7: 2})])
def test_weights_of_groups(weights):
    assert spelt(Hypergraph.from_memberships(COLUMNS["order"], COLUMNS["item"], weights)) == "a+b:2 b+c:3"


def test_edges_keep_names_of_both_kinds_and_their_direction():
    H = Hypergraph.from_edges([1, 2], ["x", 1], [0.5, 2], directed=True)
    assert (H.vertices, spelt(H)) == ((1, "x", 2), "1>x:0.5 2>1:2")


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_the_degrees_of_an_adjacency_matrix_are_its_row_sums(form):
    H = Hypergraph.from_adjacency(form([[5, 2, 0], [2, 0, 0], [0, 0, 0]]))
    assert (spelt(H), H.degrees.tolist()) == ("0+1:2 0:5", [7, 2, 0])


def test_an_adjacency_frame_is_read_by_its_names():
    matrix = pd.DataFrame([[3, 0], [0, 0]], index=["a", "b"], columns=["b", "a"])
    assert spelt(Hypergraph.from_adjacency(matrix, directed=True)) == "a>b:3"


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("from_memberships", ([1, 2], ["a"]), "groups has 2 and members has 1"),
        ("from_memberships", ([1, 2], ["a", None]), r"members\[1\] is missing"),
        ("from_memberships", ("order", "item"), "flat sequence"),
        ("from_memberships", ([1, 2], [["a"], ["b"]]), "number or a name"),
        ("from_memberships", ([1, 1, 1], list("abc"), [1, 1, 2]), "has the weights 1 and 2"),
        ("from_edges", ([1], [2], [-1]), "nonnegative"),
        ("from_adjacency", ([[0, 1], [0, 0]],), "directed=True"),
        ("from_adjacency", ([[1, -1], [-1, 1]],), "Laplacian"),
        ("from_adjacency", ([[0, 1, 1], [1, 0, 0]],), "incidence"),
    ],
)
def test_bad_input_is_refused(call, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(Hypergraph, call)(*arguments)


@pytest.mark.parametrize(
    ("edges", "call"),
    [
        (pd.DataFrame({"order_id": [1, 1, 2], "product_id": [1, 2, 2]}), "from_memberships"),
        (pd.DataFrame({"Bon": [1, 1, 2], "Ware": [1, 2, 2]}), "from_memberships"),
        ([(7, "a"), (7, "b")], "from_memberships"),
        (np.array([[0, 1, 1, 2], [0, 0, 1, 1]]), r"from_memberships\(edges\[1\], edges\[0\]\)"),
        ([[1, 0, 0], [1, 1, 0]], "from_incidence"),
        (np.array([[0, 2, 3], [2, 0, 1], [3, 1, 0]]), "from_adjacency"),
        ([("a", "b", 0.5)], "from_edges"),
        ([(0, 1, 2.0), (1, 2, 3.0)], "from_edges"),
        (pd.DataFrame({"source": [0, 1], "target": [1, 2], "weight": [2, 3]}), "from_edges"),
    ],
)
def test_rows_that_look_like_another_shape_name_its_call(edges, call):
    with pytest.warns(UserWarning, match=call):
        assert Hypergraph(edges).n_edges == len(edges)


@pytest.mark.parametrize("width", [2, 3, 5])
@pytest.mark.parametrize("count", [30, 3000])
def test_ordinary_rows_raise_no_doubt(width, count):
    rng = np.random.default_rng(0)
    rows = rng.integers(count // 2, size=(count, width))
    for edges in (
        rows,
        np.sort(rows),
        rows.tolist(),
        rows.astype(str),
        pd.DataFrame(rows).add_prefix("author"),
    ):
        assert Hypergraph(edges).n_edges == count


def test_what_is_dropped_is_told():
    table = pd.DataFrame({"x": [1, 0, 1], "y": [0, 1, 1]}, index=list("abc"))
    for call in (Hypergraph.from_incidence, Hypergraph.from_table):
        with pytest.warns(UserWarning, match="index .'a', ...\\) is not used"):
            assert call(table).vertices == range(3)
    with pytest.warns(UserWarning, match="from_adjacency"):
        Hypergraph.from_incidence(1 - np.eye(3))
    with pytest.warns(UserWarning, match="'day' holds dates, which are read as text"):
        Hypergraph.from_table({"day": ["13/01/2024", "1/2/2024"] * 2})
    theirs = SimpleNamespace(
        nodes=["a"],
        incidence_dict={"e": ["a"]},
        get_properties=None,
        incidences=SimpleNamespace(to_dataframe=pd.DataFrame({"misc_properties": [{"direction": "head"}]})),
    )
    with pytest.warns(UserWarning, match="directions are not used"):
        Hypergraph.from_hypernetx(theirs, weight=None)


@pytest.mark.parametrize("fitted", [bool, float, object, "boolean"])
@pytest.mark.parametrize("given", [bool, int, float, str, "boolean"])
def test_true_and_false_are_one_and_zero(fitted, given):
    flags = pd.DataFrame({"flag": [True, False, True]})
    assert TableEncoder(flags.astype(fitted)).codes(flags.astype(given)).ravel().tolist() == [1, 0, 1]
    stored = CategoricalColumn(0, "flag", ("False", "True"), np.arange(2))
    assert stored.codes(flags["flag"].astype(given)).tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("vertices", "index", "expected", "remark"),
    [
        ("abc", "cab", "yzx", None),
        ("abc", "ca", "y-x", None),
        ((1, 2, 3), (3, 1, 2), "yzx", None),
        ((10, 20, 30), (30, 10), "y-x", None),
        ((1, 2, 3), (0, 1, 2), "xyz", None),
        ("abc", (0, 1, 2), "xyz", None),
        (range(3), (5, 9, 2), "xyz", None),
        (range(3), (2, 0, 1), "xyz", "read by position"),
        ((2, 0, 1), (0, 1, 2), "xyz", "read by position"),
        ("abc", "pqr", "xyz", "read by position"),
        ("ab", "qba", "zy", "1 rows of y name no vertex"),
        ((11, 12, 13), (13, 99, 11), "z-x", "1 rows of y name no vertex"),
    ],
)
def test_a_series_follows_its_index(recwarn, vertices, index, expected, remark):
    y = pd.Series(list("xyz"[: len(index)]), index=list(index))
    named = vertices if isinstance(vertices, range) else tuple(vertices)
    assert "".join(by_vertex(y, named, "y").fillna("-")) == expected
    assert [remark in str(note.message) for note in recwarn] == [True] * bool(remark)


@pytest.mark.parametrize(
    ("vertices", "seeds", "expected"),
    [
        ("abc", pd.Series(["c"], index=[7]), [0, 0, 1]),
        ("abc", pd.Series({"c": 3, "a": 1}), [0.25, 0, 0.75]),
        ("abc", pd.Series([1, 2, 1], index=list("aac")), [0.75, 0, 0.25]),
        ((10, 20, 30), pd.Series([30, 10]), [0.5, 0, 0.5]),
        ((0, 1, 2), pd.Series([0.25, 0.75]), [0.25, 0.75, 0]),
        ((0, 1, 2), pd.Series([0, 1, 1]), [0, 0.5, 0.5]),
    ],
)
def test_a_series_of_seeds_is_names_or_masses(vertices, seeds, expected):
    assert seed_masses(Hypergraph([], vertices=list(vertices)), seeds).tolist() == expected


def test_a_series_that_could_be_either_is_masses_with_a_warning():
    with pytest.warns(UserWarning, match=r"seeds.tolist\(\)"):
        assert seed_masses(Hypergraph([], n_vertices=4), pd.Series([1, 3])).tolist() == [0.25, 0.75, 0, 0]


def test_use_does_not_change_the_hash():
    H = Hypergraph([["a", "b"]])
    before = joblib.hash(H)
    assert (H.degrees.sum(), H.index("b"), joblib.hash(H)) == (2, 1, before)
