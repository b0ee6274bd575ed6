"""The options with which every command reads GRAPH, and the bounds of `solve`."""

from pathlib import Path

import pytest

COMMANDS = [
    "pagerank {} --seed a",
    "solve {} --values y.csv",
    "classify {} --labels y.csv",
    "cluster {} --seed a",
]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("graph", "shape"),
    [
        (
            "o.csv --group order --member 1",
            "memberships, a hyperedge for each 'order', a vertex for each 'item'",
        ),
        ("e.csv --format edges --weight n", "an edge list, undirected, between 'p' and 'q', weighted by 'n'"),
    ],
)
def test_the_summary_says_what_the_input_was_taken_to_be(run, command, graph, shape):
    Path("o.csv").write_text("order,item\n1,a\n1,b\n2,b\n2,c\n3,c\n3,d\n")
    Path("e.csv").write_text("p,q,n\na,b,5\nb,c,1\nc,d,5\n")
    Path("y.csv").write_text("a,1\nd,0\n")
    done = run(command.format(graph) + " -o out.csv")
    assert (done.code, "a" in [row["vertex"] for row in done.rows]) == (0, True)
    assert done.out.splitlines()[0].split(maxsplit=2) == ["Read", "as", shape]


def test_solve_keeps_directions_and_bounds(run):
    Path("e.csv").write_text("from,to\na,b\nc,b\n")
    Path("a.csv").write_text("a,0\nb,2\nc,-3\n")
    Path("caps.csv").write_text("vertex,upper\nb,1.5\n")
    done = run("solve e.csv --directed --values a.csv --lower -1 --upper caps.csv -o out.csv")
    assert [float(row["x"]) for row in done.rows] == pytest.approx([0, 1.5, -1], abs=1e-4)
    crossed = run("solve e.csv --values a.csv --lower 2 --upper caps.csv -o out.csv")
    assert "the vertex 'b' has --lower 2 and --upper 1.5" in crossed.messages[0]
    assert "would overwrite" in run("solve e.csv --values a.csv --upper caps.csv -o caps.csv").messages[0]


def test_top_ranks_from_the_highest_down(run):
    Path("o.csv").write_text("order,item\n1,tea\n1,jam\n2,jam\n2,milk\n")
    done = run("pagerank o.csv --group order --member item --seed milk --alpha 0.3 --top 2 -o out.csv")
    assert [row["vertex"] for row in done.rows] == ["milk", "jam"]


def test_each_option_takes_its_own_column_and_the_summary_says_which(run):
    Path("e.csv").write_text("from,to\na,b\n")
    Path("b.csv").write_text("id,name,lower,upper,old,new\n1,a,0,9,5,0\n2,b,-9,1,5,6\n")
    line = "solve e.csv --values b.csv --lower b.csv --upper b.csv -o out.csv"
    assert "--values-column" in run(line).messages[0]
    done = run(f"{line} --values-column new")
    assert [float(row["x"]) for row in done.rows] == pytest.approx([0.5, 1], abs=1e-4)
    assert "b.csv: 'upper', for the vertices in 'name'" in done.out
    assert (
        "needs a file"
        in run("solve e.csv --values b.csv --values-column new --upper-column x -o out.csv").messages[0]
    )


def test_classify_takes_the_columns_that_are_named(run):
    Path("y.csv").write_text("id,name,label,team\nb,a,p,red\nf,h,q,blue\n")
    done = run("classify g.txt --labels y.csv --labels-column team --vertex-column name -o out.csv")
    assert [row["predicted"] for row in done.rows if row["vertex"] in "ah"] == ["red", "blue"]
    assert "y.csv: 'team', for the vertices in 'name'" in done.out


@pytest.mark.parametrize("name", ["out.json", "out.xls", "out.feather", "out.csv.zip", "out.npy.gz"])
def test_an_ending_that_cannot_be_written_is_refused_before_the_input_is_read(run, name):
    done = run(f"pagerank absent.txt -o {name}")
    assert (done.code, "choose .csv" in done.messages[0], Path(name).exists()) == (2, True, False)


def test_an_output_named_parquet_is_parquet(run):
    parquet = pytest.importorskip("pyarrow.parquet")
    rows = run("pagerank g.txt -o out.csv").rows
    assert run("pagerank g.txt -o out.parquet").code == 0
    assert parquet.read_table("out.parquet").to_pylist() == [
        row | {"score": float(row["score"])} for row in rows
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.mtx", "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 3\n3 1\n"),
        ("d.mtx", "%%MatrixMarket matrix coordinate integer general\n3 2 4\n1 1 -1\n2 1 1\n2 2 -1\n3 2 1\n"),
        ("d.txt", "# Directed graph\n1 2\n2 3\n"),
        ("d.csv", "source,target,type\n1,2,Directed\n2,3,Directed\n"),
    ],
)
def test_cluster_advises_only_the_option_that_works(run, name, text):
    Path(name).write_text(text)
    advice = run(f"cluster {name} --seed 1 -o out.csv").messages[0]
    assert ("--undirected" in advice, "--directed" in advice) == (True, False)
    assert run(f"cluster {name} --seed 1 -o out.csv --undirected").code == 0
