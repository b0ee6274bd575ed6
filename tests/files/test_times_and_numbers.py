"""Dates, times and large whole numbers, as features and as names, from each library of frames."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypergraph_views import edges

from qdsfm import Hypergraph
from qdsfm._hypergraphs.frames import by_vertex

pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAMES = {
    "pandas": pd.DataFrame,
    "objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "arrow-backed": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "arrow": pa.table,
    "polars": pl.DataFrame,
}
TIMES = {
    "date": lambda k: dt.date(2020, 1, 1) + dt.timedelta(days=9 * k),
    "datetime": lambda k: dt.datetime(2020, 1, 1) + dt.timedelta(hours=31 * k),
    "distant": lambda k: dt.datetime(1400 + 200 * k, 1, 1),
    "zoned": lambda k: dt.datetime(2020, 1, 1, tzinfo=dt.UTC) + dt.timedelta(hours=31 * k),
    "duration": lambda k: dt.timedelta(minutes=7 * k),
    "time": lambda k: dt.time(k // 2, 30 * (k % 2)),
}
BIG = [2**60 + 1, 2**60 + 2, 2**60 + 3]


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("kind", TIMES)
def test_times_are_measurements(library, kind):
    table = FRAMES[library]({"when": [*map(TIMES[kind], range(30)), None]})
    assert edges(Hypergraph.from_table(table)) == [{k, k + 1, k + 2} for k in range(0, 30, 3)]


def test_periods_are_measurements():
    assert Hypergraph.from_table({"month": pd.period_range("2020-01", periods=30, freq="M")}).n_edges == 10


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("kind", TIMES)
def test_a_time_is_found_again_as_a_name(library, kind):
    days = [TIMES[kind](k) for k in (2, 0, 1)]
    table = FRAMES[library]({"group": [1, 1, 2], "day": days})
    H = Hypergraph.from_memberships(table["group"], table["day"])
    assert [H.index(day) for day in days] == [H.index(day) for day in table["day"]] == [0, 1, 2]
    assert edges(Hypergraph.from_memberships(table["group"], table["day"], vertices=days)) == [
        set(days[:2]),
        {days[2]},
    ]
    assert by_vertex(pd.Series([7, 8, 9], index=days[::-1]), H.vertices, "y").tolist() == [9, 8, 7]


@pytest.mark.parametrize("unit", ["M8[D]", "M8[ns]", "m8[s]", "m8[ns]"])
def test_numpys_times_are_names(unit):
    rows = np.array([[5, 3], [3, 9]]).astype(unit)
    for H in (Hypergraph(rows), Hypergraph(list(map(list, rows))), Hypergraph.from_edges(*rows.T)):
        assert [H.index(name) for name in rows.ravel()] == [0, 1, 1, 2]
        with pytest.raises(ValueError, match="not a vertex"):
            H.index(np.array(4).astype(unit)[()])


@pytest.mark.parametrize("library", [*list(FRAMES)[1:], "dict", "text", "decimal"])
def test_large_whole_numbers_stay_distinct_beside_a_missing_cell(library):
    spell = {"text": str, "decimal": Decimal}.get(library, int)
    table = FRAMES.get(library, dict)({"shop": [*map(spell, BIG * 2), None]})
    assert edges(Hypergraph.from_table(table)) == [{0, 3}, {1, 4}, {2, 5}]


def test_large_measurements_are_still_cut_into_ranges():
    assert (
        Hypergraph.from_table({"nanoseconds": [2**60 + 10**9 * k + 0.5 for k in range(30)] * 2}).n_edges == 10
    )


@pytest.mark.parametrize("library", FRAMES)
def test_large_whole_numbers_are_distinct_names(library):
    table = FRAMES[library]({"p": BIG[:2], "q": BIG[1:]})
    assert list(Hypergraph.from_edges(table["p"], table["q"]).vertices) == BIG
    assert edges(Hypergraph(table, vertices=BIG)) == [set(BIG[:2]), set(BIG[1:])]


def test_ids_that_are_floats_already_are_told():
    with pytest.warns(UserWarning, match="members has floats above"):
        Hypergraph.from_memberships([1, 1, 2], np.array(BIG, dtype=float))


def test_numbers_too_wide_for_numpy_stay_distinct():
    assert (
        Hypergraph.from_table(
            pl.DataFrame({"shop": pl.Series([2**70, 2**70 + 1] * 3, dtype=pl.Int128)})
        ).n_edges
        == 2
    )


def test_signed_and_unsigned_columns_do_not_meet_as_floats():
    table = pd.DataFrame({"p": np.array(BIG[:2], np.uint64), "q": BIG[1:]})
    assert edges(Hypergraph(table, vertices=BIG)) == [set(BIG[:2]), set(BIG[1:])]


@pytest.mark.parametrize("column", [pa.array, lambda rows: pa.chunked_array([rows]), pl.Series])
def test_columns_of_lists_give_plain_names(column):
    H = Hypergraph.from_directed(column([["a"], ["b"]]), column([["b", "c"], ["d"]]))
    assert H.vertices == ("a", "b", "c", "d")
