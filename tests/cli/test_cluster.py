from pathlib import Path

import pytest


def members(rows, seed=None):
    return "".join(sorted(row["vertex"] for row in rows if row.get("seed") == seed))


@pytest.mark.parametrize("more", ["", "--volume 9", "--cut theta:0.5", "--cut delta:2", "--seed b"])
def test_it_writes_the_members_and_says_what_it_chose(run, more):
    done = run(f"cluster g.txt --seed a -o out.csv {more}")
    assert (done.code, done.messages, members(done.rows)) == (0, [], "abcd")
    scores = [float(row["score"]) for row in done.rows]
    assert scores == sorted(scores, reverse=True)
    assert "4 vertices, conductance 0.1111" in done.out
    assert ("as given" if "volume" in more else "chosen: ") in done.out
    assert "(converged)" in done.out


def test_each_seed_gets_its_own_cluster_and_profile(run):
    done = run("cluster g.txt --seed a --seed h --seed y --each -o out.csv --plot profile.svg")
    assert [members(done.rows, seed) for seed in "ahy"] == ["abcd", "efgh", "yz"]
    assert "3 of 3" in done.out
    assert "Sweep profile" in Path("profile.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("g.txt", "Missing option '--seed'"),
        ("g.txt --seed q", "g.txt: 'q' is not a vertex"),
        ("g.txt --seed a --volume -3", "volume is -3.0"),
        ("g.txt --seed a --cut theta", "--cut is 'theta'"),
        ("g.txt --seed a --cut theta:7", "the exponent is 7.0"),
        ("arcs.csv --directed --seed a", "needs an undirected hypergraph"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(run, line, message):
    Path("arcs.csv").write_text("source,target\na,b\nb,c\n")
    done = run(f"cluster {line} -o out.csv")
    assert (done.code, done.rows, len(done.messages)) == (2, None, 1)
    assert message in done.messages[0]
