import pickle
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import xgi
from hypergraph_views import arcs, contents, edges
from scipy import sparse

import qdsfm
from qdsfm import Hypergraph


def test_numbers_count_from_zero_and_n_vertices_adds_isolated_ones():
    H = Hypergraph([[0, 2, 2], {3, 2}], weights=[2, 0.5], n_vertices=6)
    assert (H.vertices, H.n_edges, H.n_pins, H.directed) == (range(6), 2, 4, False)
    assert H.degrees.tolist() == [2, 0, 2.5, 0.5, 0, 0]


def test_names_are_placed_as_they_first_appear():
    H = Hypergraph(iter([("b", "a"), iter("ac"), {"e", "d"}]))
    assert H.vertices == ("b", "a", "c", "d", "e")
    assert edges(H) == [{"a", "b"}, {"a", "c"}, {"d", "e"}]
    assert H.index("c") == 2


def test_listed_vertices_fix_the_order_and_let_numbers_be_names():
    H = Hypergraph(np.array([[30, 10]]), vertices=np.array([30, 20, 10]))
    assert H.vertices == (30, 20, 10)
    assert H.degrees.tolist() == [1, 0, 1]


def test_a_self_loop_and_a_pin_in_both_roles_count_once():
    assert Hypergraph([[0, 0], [0, 1]], [3, 1]).degrees.tolist() == [4, 1]
    H = Hypergraph.from_directed([["a", "b"]], [["b", "c"]], [2])
    assert H.directed
    assert arcs(H) == [({"a", "b"}, {"b", "c"})]
    assert H.degrees.tolist() == [2, 2, 2]


def test_no_hyperedges_at_all():
    assert Hypergraph([]).n_vertices == 0
    assert Hypergraph([], n_vertices=2).degrees.dtype == np.float64


def test_index_takes_numpy_numbers_and_names_what_is_unknown():
    H = Hypergraph.from_term(qdsfm.Hyperedges([[0, 1]]), range(1, 10**9))
    assert H.index(np.int64(10**9 - 1)) == 10**9 - 2
    for name in (0, "1", 1.5, True, [1]):
        with pytest.raises(ValueError, match="is not a vertex: they are numbered from 1"):
            H.index(name)
    with pytest.raises(ValueError, match="'z' is not a vertex"):
        Hypergraph([["a"]]).index("z")


def test_it_survives_pickling_and_its_degrees_cannot_be_changed():
    H = Hypergraph([["a", "b"]])
    assert H.degrees.tolist() == [1, 1]
    copy = pickle.loads(pickle.dumps(H))
    assert edges(copy) == [{"a", "b"}]
    assert not copy.degrees.flags.writeable


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ([[0, -1]], {}, "vertex -1"),
        ([[0, 1.5]], {}, "vertex 1.5"),
        ([[0, 5]], {"n_vertices": 5}, "vertex 5, but there are 5"),
        ([[0]], {"n_vertices": 10**12}, "n_vertices"),
        ([[0]], {"weights": [-1]}, "weights"),
        ([["a"]], {"n_vertices": 2}, "list them all"),
        ([["a"]], {"vertices": ["b"]}, "'a' is in a hyperedge but not in vertices"),
        ([["a"]], {"vertices": ["a", "a"]}, "'a' 2 times"),
        ([["a", None]], {}, "missing value"),
        ([["a", np.nan]], {}, "missing value"),
        ([["a", ["b"]]], {}, "number or a name"),
        (["ab", "cd"], {}, "collection of vertices"),
        ([0, 1], {}, "collection of vertices"),
        ([np.array(1)], {}, "collection of vertices"),
        ({"e": [0, 1]}, {}, "not dict"),
        (sparse.eye(2), {}, "from_incidence"),
        (nx.path_graph(2), {}, "from_networkx"),
    ],
)
def test_bad_input_is_refused(given, options, message):
    with pytest.raises(ValueError, match=message):
        Hypergraph(given, **options)


@pytest.mark.parametrize("form", [np.array, list, sparse.csr_matrix, sparse.coo_array, sparse.csc_array])
def test_an_incidence_matrix_has_a_row_a_vertex(form):
    with pytest.warns(UserWarning, match="sizes of the matrix's entries are not used"):
        H = Hypergraph.from_incidence(form([[1, 0], [2, 1], [0, 1], [0, 0]]), [1, 3], vertices=list("abcd"))
    assert edges(H) == [{"a", "b"}, {"b", "c"}]
    assert H.degrees.tolist() == [1, 4, 3, 0]


def test_a_stored_zero_is_no_pin_and_the_matrix_is_left_alone():
    matrix = sparse.csc_array(([1.0, 0.0], [0, 1], [0, 2]), shape=(2, 1))
    assert edges(Hypergraph.from_incidence(matrix)) == [{0}]
    assert matrix.nnz == 2


def test_a_signed_incidence_matrix_is_directed_as_in_networkx():
    graph = nx.DiGraph([(0, 1), (2, 0)])
    H = Hypergraph.from_incidence(nx.incidence_matrix(graph, oriented=True))
    assert arcs(H) == [({0}, {1}), ({2}, {0})]


def test_an_incidence_matrix_must_be_finite():
    with pytest.raises(ValueError, match=r"matrix\[1, 0\] is nan"):
        Hypergraph.from_incidence([[1, 0], [np.nan, 1]])


POINTS = [[0.0], [1.0], [3.0], [7.0]]


def test_a_row_and_its_neighbours_form_a_hyperedge():
    assert edges(Hypergraph.from_neighbors(POINTS, 2)) == [{0, 1, 2}, {0, 1, 2}, {0, 1, 2}, {1, 2, 3}]


def test_neighbour_edges_are_single_and_gaussian():
    H = Hypergraph.from_neighbors(POINTS, 1, kind="edges")
    assert edges(H) == [{0, 1}, {1, 2}, {2, 3}]
    np.testing.assert_allclose(H.weights, np.exp(-np.array([1, 4, 16]) / 7))


def test_equal_points_are_neighbours_of_each_other_and_not_of_themselves():
    assert Hypergraph.from_neighbors(np.zeros((5, 2)), 2).n_pins == 15
    assert (Hypergraph.from_neighbors(np.zeros((5, 2)), 2, "edges").weights == 1).all()


@pytest.mark.parametrize(
    ("X", "k", "kind", "message"),
    [(POINTS, 4, "edges", "k is 4"), (POINTS, 1, "arcs", "kind"), ([[0], [np.nan]], 1, "edges", "NaN")],
)
def test_bad_neighbour_input_is_refused(X, k, kind, message):
    with pytest.raises(ValueError, match=message):
        Hypergraph.from_neighbors(X, k, kind)


def test_networkx_degrees_are_the_row_sums_of_the_adjacency_matrix():
    graph = nx.MultiGraph([("a", "b", {"weight": 2}), ("a", "b"), ("b", "b", {"weight": 5}), ("b", (1, 2))])
    graph.add_node("alone")
    H = Hypergraph.from_networkx(graph)
    assert H.vertices == tuple(graph)
    assert H.degrees.tolist() == nx.to_numpy_array(graph).sum(axis=1).tolist()
    assert Hypergraph.from_networkx(graph, weight=None).weights.tolist() == [1] * 4


def test_networkx_directions_and_numbered_names():
    assert arcs(Hypergraph.from_networkx(nx.DiGraph([(7, 3)]))) == [({7}, {3})]
    assert Hypergraph.from_networkx(nx.empty_graph(3)).n_vertices == 3


def test_xgi():
    theirs = xgi.Hypergraph()
    theirs.add_node("alone")
    theirs.add_edge(["a", "b"], weight=2.5)
    theirs.add_edge([5, "b"])
    H = Hypergraph.from_xgi(theirs)
    assert (edges(H), H.weights.tolist()) == ([{"a", "b"}, {5, "b"}], [2.5, 1])
    assert H.degrees[H.index("alone")] == 0
    assert arcs(Hypergraph.from_xgi(xgi.DiHypergraph([([1, 2], [3])]))) == [({1, 2}, {3})]


def test_an_object_with_the_methods_of_hypernetx():
    theirs = SimpleNamespace(
        nodes=["a", "b", "c"],
        incidence_dict={"e": ["a", "b"], "f": ["b", "c"]},
        get_properties=lambda edge, level, prop_name: {("e", 0, "weight"): 3}.get((edge, level, prop_name)),
    )
    H = Hypergraph.from_hypernetx(theirs)
    assert (edges(H), H.weights.tolist()) == ([{"a", "b"}, {"b", "c"}], [3, 1])


def test_hypernetx():
    hnx = pytest.importorskip("hypernetx", reason="HyperNetX needs an older pandas")
    properties = {"e": {"weight": 3, "cost": 7}}
    theirs = hnx.Hypergraph({"e": ["a", "b"], "f": ["b", "c"]}, edge_properties=properties)
    H = Hypergraph.from_hypernetx(theirs)
    assert (edges(H), H.weights.tolist()) == ([{"a", "b"}, {"b", "c"}], [3, 1])
    assert Hypergraph.from_hypernetx(theirs, "cost").weights.tolist() == [7, 1]


@pytest.mark.parametrize("name", ["from_networkx", "from_xgi", "from_hypernetx", "from_term"])
def test_an_object_of_the_wrong_kind_is_refused(name):
    with pytest.raises(ValueError, match="list"):
        getattr(Hypergraph, name)([[0, 1]])


def test_the_incidence_matrix_makes_the_hypergraph_again():
    plain = Hypergraph([["a", "b"], [], ["b", "c"]], [2, 1, 3], vertices=["a", "b", "c", "alone"])
    directed = Hypergraph.from_directed([["a"], ["b", "c"]], [["b"], ["a"]], [2, 3])
    assert plain.to_incidence().toarray().tolist() == [[1, 0, 0], [1, 0, 1], [0, 0, 1], [0, 0, 0]]
    assert directed.to_incidence().toarray().tolist() == [[-1, 1], [1, -1], [0, -1]]
    for H in (plain, directed):
        assert contents(
            Hypergraph.from_incidence(H.to_incidence(), H.weights, vertices=H.vertices)
        ) == contents(H)
    with pytest.raises(ValueError, match="'a' is a source and a target"):
        Hypergraph.from_directed([["a"]], [["a", "b"]]).to_incidence()


@pytest.mark.filterwarnings("error")
def test_numbers_that_leave_most_of_their_range_unused_are_told():
    with pytest.warns(UserWarning, match="98 of the numbers 0 to 100 are unused.*vertices="):
        Hypergraph([[70, 80], [80, 100]])
    with pytest.warns(UserWarning, match="are unused"):
        Hypergraph.from_directed([[70]], [[100]])
    assert Hypergraph([[70, 80], [80, 100]], n_vertices=101).n_vertices == 101


def test_a_hypergraph_stands_for_its_term():
    H = Hypergraph([["a", "b"]], [2], vertices=["a", "b", "c"])
    same, renamed = Hypergraph.from_term(H), Hypergraph.from_term(H, range(3))
    assert (same.term, same.vertices) == (H.term, ("a", "b", "c"))
    assert (renamed.term, renamed.vertices) == (H.term, range(3))
    with pytest.raises(ValueError, match="2 vertices have names, not 3"):
        Hypergraph.from_term(H, ["x", "y"])
