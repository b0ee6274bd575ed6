import numpy as np
import pandas as pd
import pytest
from hypergraph_views import edges

from qdsfm import Hypergraph
from qdsfm._hypergraphs.columns import NumericColumn, TableEncoder

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("form", [list, np.array, pd.DataFrame])
def test_a_hyperedge_a_category(form):
    H = Hypergraph.from_table(form([["red", "x"], ["blue", "x"], [" red", "y"], ["blue", "y"]]))
    assert edges(H) == [{1, 3}, {0, 2}, {0, 1}, {2, 3}]


@pytest.mark.parametrize("spell", [float, str])
def test_numbers_fall_into_ten_ranges_of_equal_size_however_skewed(spell):
    values = RNG.lognormal(sigma=5, size=200)
    H = Hypergraph.from_table({"size": [spell(value) for value in values]})
    assert edges(H) == [set(rows) for rows in np.argsort(values).reshape(10, 20)]


def test_equal_numbers_stay_together_and_few_values_are_categories():
    mostly_zero = [0.0] * 80 + list(RNG.random(20) + 1)
    assert [len(rows) for rows in edges(Hypergraph.from_table({"x": mostly_zero}))] == [80, 10, 10]
    assert edges(Hypergraph.from_table({"x": [1, 1000, 2, 1]})) == [{0, 3}, {2}, {1}]


@pytest.mark.parametrize("missing", ["", " ", "?", "NA", None, np.nan, pd.NA])
@pytest.mark.parametrize("values", [("a", "b"), ("1.5", "2"), (1.5, 2)])
def test_a_missing_cell_joins_no_hyperedge(missing, values):
    a, b = values
    H = Hypergraph.from_table({"x": [a, missing, a, b, b, missing]})
    assert (H.n_vertices, edges(H)) == (6, [{0, 2}, {3, 4}])


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("who", [f"p{i}" for i in range(30)], "an ID"),
        ("n", RNG.permutation(30) + 100, "an ID"),
        ("n", [f"{i:03}" for i in range(30)], "an ID"),
        ("customer_id", RNG.choice(10**6, 30, replace=False), "an ID"),
        ("PassengerId", RNG.choice(10**6, 30, replace=False), "an ID"),
        ("site", ["Oslo"] * 30, "constant"),
        ("year", [2020] * 29 + [np.nan], "constant"),
        ("notes", [""] * 30, "empty"),
    ],
)
def test_columns_that_say_nothing_are_left_out_with_a_note(name, cells, reason):
    with pytest.warns(UserWarning, match=f"'{name}' is left out: it is {reason}"):
        H = Hypergraph.from_table({name: cells, "kind": ["a", "b"] * 15})
    assert H.n_edges == 2


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("height", RNG.normal(size=30)),
        ("amount paid", RNG.choice(10**6, 30, replace=False)),
        ("store_id", [1, 2, 3] * 10),
        ("flag", ["x", "", ""] * 10),
        ("day", pd.date_range("2024-01-01", periods=30, tz="UTC")),
        ("member", [True, False] * 15),
    ],
)
def test_measurements_and_markers_are_kept(name, cells):
    encoder = TableEncoder({name: cells})
    assert ([column.name for column in encoder.columns], encoder.notes) == ([name], [])


def test_a_stray_word_among_measurements_is_missing_with_a_note():
    table = {"x": ["0.5", "1.5", "#DIV/0!", "2.5", "3.5", "inf", "4.5", "5.5", "6.5"]}
    encoder = TableEncoder(table)
    assert encoder.codes(table).ravel().tolist() == [0, 1, -1, 2, 3, -1, 4, 5, 6]
    assert "2 cells" in encoder.notes[0]


def test_the_category_dtype_outranks_numbers():
    (column,) = TableEncoder({"zip": pd.Categorical(list(range(20)) * 2)}).columns
    assert not isinstance(column, NumericColumn)
    assert len(column) == 20


def test_only_the_common_categories_have_coordinates():
    table = {"town": [f"t{i}" for i in range(500)] * 2 + ["zurich"] * 9}
    points = TableEncoder(table).coordinates(table)
    assert (points.shape, points[:, -1].sum()) == ((1009, 100), 9)


def test_new_rows_are_placed_by_the_fitted_columns():
    encoder = TableEncoder({"x": [0.0, 2.0, 0.0, 2.0], "c": ["a", "a", "b", "b"]})
    new = {"x": [-5.0, 9.0, np.nan], "c": ["b", "unseen", "a"]}
    assert encoder.incidence(new).toarray().tolist() == [[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0]]
    assert encoder.coordinates(new).tolist() == [[-6, 0, 1], [8, 0, 0], [0, 1, 0]]
    with pytest.raises(ValueError, match="1 columns, but 2"):
        encoder.codes({"x": [1.0]})


@pytest.mark.parametrize(("table", "bins"), [("table.csv", 10), ([[1, 2]], 1), ({"x": [[1], [2]]}, 10)])
def test_bad_input_is_refused(table, bins):
    with pytest.raises(ValueError, match="must"):
        Hypergraph.from_table(table, bins)
