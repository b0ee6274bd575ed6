from pathlib import Path

import pytest

# The vertex "solo" is in no hyperedge, and y and z are connected to no known label.
PEOPLE = """height,name,town,batch
1.9,z,Hull,p
1.2,a,York,p
1.1,solo,York,q
1.0,b,York,q
,c,York,p
1.3,d,,q
1.8,e,Hull,p
1.7,f,Hull,q
2.0,g,Hull,p
1.9,h,Hull,q
1.8,y,Hull,p
"""


@pytest.fixture(autouse=True)
def files(run):
    Path("x.csv").write_text(PEOPLE)
    Path("y.csv").write_text("vertex,label\na,low\nb,low\ng,tall\nh,tall\n")


def test_features_are_matched_by_name_and_label_the_vertices_that_groups_do_not_reach(run):
    done = run("classify g.txt --labels y.csv --features x.csv --ignore batch --jobs 2 -o out.csv")
    predicted = {row["vertex"]: row["predicted"] for row in done.rows}
    assert predicted == dict.fromkeys([*"abcd", "solo"], "low") | dict.fromkeys("efghyz", "tall")
    assert "groups and neighbours" in done.out
    assert "2 columns" in done.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x.csv --label town --features x.csv -o out.csv", "--labels FILE"),
        ("g.txt --labels y.csv --ignore batch -o out.csv", "--labels FILE"),
        ("g.txt --labels y.csv --features x.csv --jobs 0 -o out.csv", "--jobs is 0"),
        ("g.txt --labels y.csv --features x.csv -o x.csv", "x.csv"),
    ],
)
def test_options_that_do_not_go_together_are_refused(line, message, run):
    done = run(f"classify {line}")
    assert (done.code, done.rows, Path("x.csv").read_text()) == (2, None, PEOPLE)
    assert message in done.messages[-1]
