"""No tolerance changes the user's F or g, and a large value hides no fault among the small ones."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest

import qdsfm
from qdsfm import CardinalityCuts, Problem, SetFunction, cuts
from qdsfm.verification import check, check_exact


def implication_and_edge(big, S):
    return big * (S[0] and not S[1]) + 1.0 * (S[1] != S[2])


@pytest.mark.parametrize("backend", ["reference", "fast"])
@pytest.mark.parametrize("big", [1e9, 1e11, 1e13, 1e15])
def test_a_constraint_does_not_erase_an_edge(big, backend):
    term = SetFunction(range(3), partial(implication_and_edge, big))
    problem = Problem([0, 1, 0], linear=term)
    result = qdsfm.solve(problem, backend=backend)
    assert result.objective == pytest.approx(0.5)
    check(problem, result)
    check_exact(problem, result)
    found = qdsfm.minimize_set([0.1, -0.5, 0.7], term, backend=backend)
    assert found.value == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("n", [3, 12])
@pytest.mark.parametrize("big", [1e13, 1e20])
def test_a_small_value_of_the_whole_set_is_kept(big, n):
    def g(k, n):
        return big * (k % n > 0) + 1.0 * (k == n)

    for term in (CardinalityCuts([range(n)], g), SetFunction(range(n), lambda S: g(S.sum(), n))):
        assert (term.chain(0, np.arange(n))[-1], term.shift_invariant) == (1, False)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SetFunction(range(4), lambda S: 1e13 * S[0] + (S[1] and S[2])), "not submodular"),
        (lambda: SetFunction(range(20), lambda S: 1e13 * S[0] + S.sum() ** 2), "not submodular"),
        (lambda: SetFunction([0], lambda S: 1e13 * S[0] + 1), r"F\(∅\) = 1.0"),
        (lambda: Problem([0, 0], 1, SetFunction([0, 1], lambda S: 1e13 * S[0] - S[1])), r"F\(\{1\}\) = -1.0"),
        (lambda: CardinalityCuts([range(3)], lambda k, n: [0, 1, 3, -2e13]), "not concave"),
        (lambda: CardinalityCuts([range(2)], lambda k, n: [1, 2e13, 0]), r"g\(0, 2\) = 1.0"),
        (lambda: Problem([0, 0], 1, CardinalityCuts([range(2)], lambda k, n: [0, 2e13, -1])), "nonnegative"),
        (lambda: cuts.mutual_information([[1e14, 0, 0], [0, 1, 0.5], [0, 0, 1]]), "symmetric"),
    ],
)
def test_a_large_value_hides_no_fault(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: SetFunction(range(3), lambda S: S[0] + 1e-16 * (S[1] and S[2])),
        lambda: SetFunction([0], lambda S: S[0] + 1e-17),
        lambda: CardinalityCuts([range(2)], lambda k, n: np.cos(np.pi * (k - 1) / 2)),
    ],
)
def test_what_may_be_rounding_is_accepted_with_a_warning(make):
    with pytest.warns(UserWarning, match="taken as the rounding"):
        make()


def test_plain_rounding_is_accepted_in_silence_and_solved_as_it_stands():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for sign in (1, -1):
            sine = CardinalityCuts([range(3)], lambda k, n: np.sin(np.pi * k / n) * np.where(k == n, sign, 1))  # noqa: B023
            assert sine.values(3)[-1] == sign * np.sin(np.pi)
            assert qdsfm.solve(Problem([1, 0, -1], 1, sine), backend="reference").converged
        SetFunction(range(6), lambda S: 0.1 * S.sum())


def test_a_negative_value_taken_as_rounding_still_keeps_zero_out_of_the_polytope():
    term = SetFunction([0, 1], lambda S: [0, 1e20, -1, 0][S[0] + 2 * S[1]])
    problem = Problem([0, 0], linear=term)
    result = qdsfm.solve(problem, callback=lambda _: True)
    assert result.objective - result.gap <= -0.5


def test_weak_or_absent_information_keeps_its_digits():
    F = cuts.mutual_information([[1, 1e-9, 0], [1e-9, 1, 0], [0, 0, 1]])
    assert F(np.array([True, False, False])) == pytest.approx(0.5e-18, rel=1e-12, abs=0)
    assert F(np.array([True, True, False])) == 0


def test_a_pickle_whose_table_lost_its_small_values_reads_f_again():
    term = SetFunction(range(3), partial(implication_and_edge, 1e13))
    table = term.table
    del term._survey
    vars(term).update(_table=table * (table > 100), _whole=0.0, _largest=1e13, _negative=None)
    assert pickle.loads(pickle.dumps(term)).table.tolist() == table.tolist()
