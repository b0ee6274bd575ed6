"""Parquet from pandas reads as its CSV does, and tables are written as Parquet."""

import pandas as pd
import pytest
from hypergraph_views import contents, spelt

import qdsfm
from qdsfm._files.tables.features import read_features
from qdsfm._files.tables.vertex_files import Request, read_labels
from qdsfm._files.tables.writer import write_table

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ORDERS = pd.DataFrame({"order": [1, 1, 2, 2, 3, 3], "item": list("abbccd")})
PEOPLE = pd.DataFrame({"who": list("cab"), "size": [3.5, 1.5, 2.5], "label": list("yxx")})


def saved(frame, folder):
    frame.to_parquet(folder / "t.parquet")
    frame.to_csv(folder / "t.csv")
    return folder / "t.parquet", folder / "t.csv"


@pytest.mark.parametrize(
    "frame",
    [
        ORDERS.drop(index=[1, 2]),
        ORDERS.iloc[1::2].iloc[[0, 1, 2, 2]],
        ORDERS.iloc[2:],
        ORDERS.sample(frac=1, random_state=0),
        ORDERS.set_index("order"),
        ORDERS.set_index("order", drop=False).rename_axis("key"),
        ORDERS.assign(n=1).set_index(["order", "item"]),
        ORDERS.set_axis(list("uvwxyz")),
    ],
    ids=["filtered", "repeated", "sliced", "shuffled", "indexed", "kept", "two levels", "text"],
)
def test_memberships_read_as_their_csv(tmp_path, frame):
    parquet, csv = (qdsfm.read(path, group="order", member="item") for path in saved(frame, tmp_path))
    assert contents(parquet) == contents(csv)


def test_an_index_does_not_move_columns_that_go_by_number(tmp_path):
    for frame in (ORDERS.iloc[[1, 0, 3]], ORDERS.iloc[[1, 0, 3]].set_axis(pd.Index(list("uvw"), name="row"))):
        assert spelt(qdsfm.read(saved(frame, tmp_path)[0], group=0, member=1)) == "a+b c"


@pytest.mark.parametrize("titles", [["p", "q"], [0, 1]])
def test_the_titles_are_never_an_edge(tmp_path, titles):
    frame = pd.DataFrame([[5, 6], [6, 7]] if 0 in titles else [["5a", "b"], ["b", "c"]], columns=titles)
    assert qdsfm.read(saved(frame, tmp_path)[0], "edges").n_edges == 2


def test_an_index_may_hold_the_first_ends(tmp_path):
    frame = pd.DataFrame({"target": [5, 6], "weight": [2.0, 3.0]}, index=pd.RangeIndex(1, 3, name="source"))
    assert spelt(qdsfm.read(saved(frame, tmp_path)[0])) == "1+5:2 2+6:3"


@pytest.mark.parametrize(
    ("frame", "vertices"),
    [
        (PEOPLE.set_index("who"), "abc"),
        (PEOPLE.set_index("who").rename_axis(None), "abc"),
        (PEOPLE.iloc[[2, 0, 1]], "abc"),
        (
            PEOPLE.sort_values("who").drop(columns="who").set_axis(pd.RangeIndex(7, 10, name="n")),
            range(7, 10),
        ),
    ],
)
def test_an_index_names_the_vertices_of_features_and_labels(tmp_path, frame, vertices):
    for path in saved(frame, tmp_path):
        assert read_features(path, tuple(vertices), Request())[0]["size"].tolist() == [1.5, 2.5, 3.5]
        assert read_labels(path, tuple(vertices))[0].codes.tolist() == [0, 0, 1]


def test_an_index_that_is_a_range_runs_on_through_a_long_file(tmp_path):
    frame = pd.DataFrame({"label": ["x", "y"] * 5000}, index=pd.RangeIndex(10_000, 0, -1, name="n"))
    assert (
        read_labels(saved(frame, tmp_path)[0], range(1, 10_001), Request(vertex_column="n"))[0].codes.tolist()
        == [1, 0] * 5000
    )


def test_a_crosstab_keeps_its_names(tmp_path):
    table = pd.crosstab(ORDERS["item"], "o" + ORDERS["order"].astype(str))
    assert spelt(qdsfm.read(saved(table, tmp_path)[0], "incidence")) == "a+b b+c c+d"


def test_written_columns_are_numbers_only_where_no_text_is_lost(tmp_path):
    columns = {"code": ["007", "8"], "n": [str(2**59 + 1), "2"], "x": ["1", "2.5e-07"], "same": ["1", "1.0"]}
    write_table(tmp_path / "out.parquet", list(columns), zip(*columns.values(), strict=True))
    expected = columns | {"n": [2**59 + 1, 2], "x": [1.0, 2.5e-7]}
    assert pd.read_parquet(tmp_path / "out.parquet").to_dict("list") == expected
