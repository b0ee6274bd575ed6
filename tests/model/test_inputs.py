import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qdsfm import DirectedHyperedges, Edges, Hyperedges, Problem
from qdsfm.model import supports


def rows(term):
    return [term.indices[term.pins(r)].tolist() for r in range(len(term))]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem([0, np.nan, np.inf]), r"a\[1\] is nan"),
        (lambda: Problem([0, -np.inf]), r"a\[1\] is -inf"),
        (lambda: Problem([0, None]), r"a\[1\] is None"),
        (lambda: Problem(["1", "2"]), r"a\[0\] is '1'"),
        (lambda: Problem([1, 2j]), r"a\[1\] is 2j"),
        (lambda: Problem(np.ma.array([1.0, 2.0], mask=[False, True])), r"a\[1\] is nan"),
        (lambda: Problem(pd.Series([1, None], dtype="Int64")), r"a\[1\]"),
        (lambda: Problem(np.zeros((2, 2))), "one-dimensional.*solve_many"),
        (lambda: Problem(np.zeros((2, 1))), "one-dimensional"),
        (lambda: Problem(3.0), "one-dimensional"),
        (lambda: Problem([0, 1e200]), r"a\[1\].*rescale"),
        (lambda: Problem([0, 1e-200]), "rescale"),
        (lambda: Problem([0, 1], [1, np.inf]), r"W\[1\] is inf"),
        (lambda: Problem([0, 1], [1, 0]), r"W\[1\] is 0.0: it must be positive"),
        (lambda: Problem([0, 1], -1), "W is -1.0"),
        (lambda: Problem([0, 1], [1, 1, 1]), "W has 3 entries, but 2"),
        (lambda: Problem([0, 1], quadratic=[[0, 1]]), r"quadratic\[0\] is a list"),
        (lambda: Problem([0, 1], linear=Edges([(0, 1), (1, 2)])), r"component 1 of linear\[0\] has vertex 2"),
        (lambda: Hyperedges([[0, 1], [1, 2]], [1, -1]), r"weights\[1\] is -1.0"),
        (lambda: Hyperedges([[0, 1]], [np.nan]), r"weights\[0\] is nan"),
        (lambda: Hyperedges([[0, 1]], [1, 2]), "weights has 2 entries, but 1"),
        (lambda: Hyperedges([[0, 1], [], [2, -1]]), r"edges\[2\] has vertex -1"),
        (lambda: Hyperedges([[0, 1.5]]), r"edges\[0\] has vertex 1.5"),
        (lambda: Hyperedges([[0, np.nan]]), r"edges\[0\] has vertex nan"),
        (lambda: Hyperedges([[0, 2**32]]), r"edges\[0\] has vertex 4294967296"),
        (lambda: Hyperedges([[0, 2**70]]), r"edges\[0\] has vertex"),
        (lambda: Hyperedges([["a", "b"]]), "'a'"),
        (lambda: Hyperedges([0, 1, 2]), r"edges\[0\] is 0"),
        (lambda: Hyperedges(np.ones((2, 3), dtype=bool)), "not masks"),
        (lambda: Hyperedges(None), "sequence of collections"),
        (lambda: Edges([(0, 1), (0, 1, 2)]), r"pairs\[1\] is 3: an edge has two ends"),
        (lambda: DirectedHyperedges([[0]], [[1], [2]]), "sources has 1 entries, but targets has 2"),
        (lambda: DirectedHyperedges([[0]], [[-1]]), r"targets\[0\] has vertex -1"),
        (lambda: Hyperedges.from_csr([], []), "begin with 0"),
        (lambda: Hyperedges.from_csr([1, 2], [0, 1]), "begin with 0"),
        (lambda: Hyperedges.from_csr([0, 3, 2], [0, 1]), r"indptr\[2\] is 2"),
        (lambda: Hyperedges.from_csr([0, 3], [0, 1]), "ends at 3, but indices has 2"),
        (lambda: Hyperedges.from_csr([0, 0.5, 2], [0, 1]), r"indptr\[1\] is 0.5"),
        (lambda: Hyperedges.from_csr([0, 2], [0, -3]), "has vertex -3"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "edges",
    [
        [[2, 0, 1], [3, 1, 1]],
        [{0, 1, 2}, frozenset({1, 3})],
        ((0, 1, 2), range(1, 4, 2)),
        (iter(edge) for edge in [[0, 1, 2], [1, 3]]),
        np.array([[0, 1, 2], [1, 3, 3]], dtype=np.float32),
        np.array([[0, 1], [1, 3], [2, 3]], dtype=np.uint8).T,
        [np.array([0, 1, 2], dtype=np.uint64), np.array([3, 1])],
        pd.Series([[0, 1, 2], [1, 3]], index=[7, 5]),
        pd.DataFrame([[0, 1, 2], [1, 3, 1]]),
    ],
)
def test_every_container_gives_the_same_term(edges):
    assert rows(Hyperedges(edges)) == [[0, 1, 2], [1, 3]]


@given(st.lists(st.lists(st.integers(0, 12), max_size=8), max_size=12))
def test_supports_are_the_sorted_sets_however_they_are_batched(edges):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(supports, "_PINS_AT_A_TIME", 5)
        assert rows(Hyperedges(edges)) == [sorted(set(edge)) for edge in edges]


def test_inputs_are_copied_and_never_changed():
    indptr, indices = np.array([0, 3]), np.array([2, 0, 2], dtype=np.int32)
    a, weights = np.array([1.0, 2.0, 3.0]), np.array([2.0])
    problem = Problem(a, quadratic=Hyperedges.from_csr(indptr, indices, weights))
    assert (indptr.tolist(), indices.tolist()) == ([0, 3], [2, 0, 2])
    a[:], indices[:], weights[:] = 9, 99, 9
    assert problem.a.tolist() == [1, 2, 3]
    assert rows(problem.quadratic[0]) == [[0, 2]]
    assert problem.quadratic[0].weights.tolist() == [2]


def test_checked_arrays_stay_read_only_after_pickling():
    problem = Problem([0, 1, 2], quadratic=[Edges([(0, 1)]), Edges([(1, 2)])])
    assert problem.support(1).tolist() == [1, 2]
    copy = pickle.loads(pickle.dumps(problem))
    term = copy.quadratic[0]
    for array in (copy.a, copy.W, copy.indptr, copy.indices, term.indptr, term.indices, term.weights):
        assert not array.flags.writeable


def test_components_are_numbered_through_the_terms():
    problem = Problem(np.zeros(4), 1, Hyperedges([[0, 1, 2], []], [4, 1]), Edges([(3, 1)], [4]))
    assert (problem.n_components, problem.n_pins) == (3, 5)
    assert [problem.support(r).tolist() for r in range(3)] == [[0, 1, 2], [], [1, 3]]
    assert problem.component(0).F(np.array([True, False, False])) == 2
    assert problem.component(2).F(np.array([True, False])) == 4


def test_sources_and_targets_may_overlap():
    term = DirectedHyperedges([[2, 0]], [[2, 1]])
    assert rows(term) == [[0, 1, 2]]
    assert (term.is_source.tolist(), term.is_target.tolist()) == ([True, False, True], [False, True, True])
    cuts = {(0,): 1, (1,): 0, (2,): 1, (0, 1): 1, (1, 2): 0, (0, 1, 2): 0}
    assert {S: term.F(0, np.isin(range(3), S)) for S in cuts} == cuts
