from pathlib import Path


def test_it_writes_a_part_for_each_vertex_with_a_summary_and_a_plot(run):
    done = run("partition g.txt -k 3 -o out.csv --plot parts.png")
    parts = {}
    for row in done.rows:
        parts[row["part"]] = parts.get(row["part"], "") + row["vertex"]
    assert (done.code, done.messages, parts) == (0, [], {"0": "abcd", "1": "efgh", "2": "yz"})
    assert "4 vertices, 45.0% of the volume, conductance 0.1111, with d, a, b" in done.out
    assert Path("parts.png").read_bytes().startswith(b"\x89PNG")


def test_the_share_and_the_cut_reach_the_search(run):
    assert "2 vertices, 10.0% of the volume, conductance 0," in run("partition g.txt -o out.csv").out
    assert "conductance 0.05556" in run("partition g.txt -o out.csv --min-share 0.3 --cut delta:0.5").out


def test_bad_input_gets_one_line_and_no_file(run):
    Path("arrows.csv").write_text("source,target\na,b\nb,c\n")
    for line, words in [
        ("g.txt -k 11", "only 10 vertices"),
        ("g.txt --min-share 0.7", "from 0 to 1/2"),
        ("arrows.csv --directed", "needs an undirected"),
    ]:
        done = run(f"partition {line} -o out.csv")
        assert (done.code, done.rows) == (2, None)
        assert words in done.messages[-1]
