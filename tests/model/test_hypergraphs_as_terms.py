"""A Hypergraph stands for its term, unless its names show that positions would not match."""

import numpy as np
import pandas as pd
import pytest

from qdsfm import CardinalityCuts, Edges, Hypergraph, Problem, cuts

NAMED = Hypergraph([["a", "b"], ["b", "c"]], [2, 3])
ARROWS = Hypergraph.from_directed([["a"]], [["b", "c"]])
SHUFFLED = pd.Series([1.0, 2.0, 3.0], ["c", "a", "b"])


def test_a_problem_holds_the_terms():
    edges = Edges([(0, 2)])
    problem = Problem(SHUFFLED.loc[list(NAMED.vertices)], 1.0, NAMED, [edges, ARROWS])
    assert (problem.quadratic, problem.linear) == ((NAMED.term,), (edges, ARROWS.term))


def test_numbered_vertices_may_stop_short_of_the_data():
    assert Problem(np.zeros(5), 1.0, Hypergraph([[0, 1, 2]])).n_vertices == 5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem(np.zeros(4), 1.0, NAMED), "a has 4 entries, but the Hypergraph has 3"),
        (lambda: Problem(np.zeros(3), 1.0, Hypergraph([[0, 1, 2]], n_vertices=4)), "has 4 vertices"),
        (lambda: Problem(np.zeros(3), 1.0, NAMED, Hypergraph([["c", "b", "a"]])), "different orders"),
        (lambda: Problem(SHUFFLED, 1.0, NAMED), r"a\.loc"),
        (lambda: Problem(np.zeros(3), 1.0, NAMED, upper=SHUFFLED), r"upper\.loc"),
        (lambda: CardinalityCuts(ARROWS, cuts.clique), "undirected"),
    ],
)
def test_what_would_not_match_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.filterwarnings("error")
def test_cardinality_cuts_share_the_hyperedges_and_say_if_weights_are_left_out():
    term = CardinalityCuts(NAMED, cuts.clique, NAMED.weights)
    assert (term.indices.tolist(), term.weights.tolist()) == ([0, 1, 1, 2], [2, 3])
    with pytest.warns(UserWarning, match="H.weights"):
        assert CardinalityCuts(NAMED, cuts.clique).weights.tolist() == [1, 1]
