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
