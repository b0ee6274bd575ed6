import json
import re
import shlex
from pathlib import Path

import pytest

from qdsfm._cli import main
from qdsfm.reference import rates
from qdsfm.verification.claim import ONE_SYMBOL
from qdsfm.verification.claims import all_claims

PLACES = [
    *(
        "(1)-(2)",
        "(4)",
        "(5)",
        "(7)",
        "Table 1",
        "Theorem 4.4",
        "Cor. 4.5",
        "Theorem 5.1",
        "Sec. 6",
        "Sec. 7",
    ),
    *(f"Lemma {part}.{k + 1}" for part, count in (("4", 3), ("B", 6), ("C", 3)) for k in range(count)),
    *("App. H.2", "(30)", "(31)"),
]


@pytest.fixture
def verify(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["verify", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return run


def test_every_claim_passes(verify, tmp_path):
    code, out, _ = verify("--json", tmp_path / "report.json")
    assert code == 0, out
    assert out.isascii()
    assert "\x1b" not in out
    assert max(map(len, out.splitlines())) < 80
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["passed"]
    assert [row["name"] for row in report["claims"]] == [claim.name for claim in all_claims()]
    assert set(PLACES) <= {row["place"] for row in report["claims"]}


def test_names_are_unique_and_a_correction_follows_each_counterexample():
    claims = all_claims()
    assert len({claim.name for claim in claims}) == len(claims)
    for at, claim in enumerate(claims):
        assert not claim.counterexample or claim.place in [
            c.place for c in claims[at:] if not c.counterexample
        ]


@pytest.mark.parametrize(("rho", "verdict"), [(lambda _: 1.0, "FAILED"), (lambda _: 1 / 0, "ERROR")])
def test_a_failure_exits_with_1_and_prints_its_replay(verify, monkeypatch, tmp_path, rho, verdict):
    monkeypatch.setattr(rates, "rho", rho)
    code, out, _ = verify("--claim", "(30)", "--claim", "lemma_b_5", "--json", tmp_path / "report.json")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (code, report["passed"]) == (1, False)
    assert [row["verdict"] for row in report["claims"]] == ["holds", "refuted", verdict]
    replay = shlex.split(re.search(r"replay: qdsfm verify (.*)", out)[1])
    assert verify(*replay)[0] == 1
    monkeypatch.undo()
    assert verify(*replay)[0] == 0


def test_full_tries_more_cases(verify):
    counts = [
        int(verify("--claim", "(30)", *full)[1].splitlines()[2].split()[-3]) for full in ([], ["--full"])
    ]
    assert counts[1] == 10 * counts[0]


def test_bad_arguments_are_refused_before_any_work(verify, tmp_path):
    for arguments, cause in (
        (["--claim", "lemma_42"], "Did you mean 'lemma_4_2'"),
        (["--seed", -1], "--seed"),
        (["--json", tmp_path / "absent" / "report.json"], "does not exist"),
    ):
        code, out, err = verify(*arguments)
        assert (code, out) == (2, "")
        assert cause in err


def test_an_interrupted_run_leaves_an_older_report_whole(verify, monkeypatch, tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(rates, "rho", interrupt)
    report = tmp_path / "report.json"
    report.write_text("older")
    assert verify("--claim", "(30)", "--json", report)[0] == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


def test_the_errata_name_live_checks_and_every_counterexample():
    text = (Path(__file__).parents[2] / "docs" / "errata.md").read_text(encoding="utf-8")
    cited, claims = set(re.findall(r"`([a-z][a-z0-9_]*)`", text)), all_claims()
    assert cited <= {claim.name for claim in claims}
    assert {claim.name for claim in claims if claim.counterexample} <= cited


def test_the_errata_file_each_counterexample_as_its_verdict_does():
    text = (Path(__file__).parents[2] / "docs" / "errata.md").read_text(encoding="utf-8")
    sections = {part.partition("\n")[0]: part for part in text.split("\n## ")}
    heading = {"refuted": "False as printed", "ambiguous": "Ambiguous", "unclaimed": "What this library adds"}
    for claim in (claim for claim in all_claims() if claim.counterexample):
        (entry,) = (
            line for line in sections[heading[claim.finding]].splitlines() if f"`{claim.name}`" in line
        )
        assert ("†" in entry) == (claim.note == ONE_SYMBOL), claim.name


def test_what_the_paper_has_right_is_not_called_refuted(verify, tmp_path):
    names = ["pagerank_at_one", "mnp_step_2", "lemma_c_1", "mu_of_experiment"]
    code, out, _ = verify(*(f"--claim={name}_as_printed" for name in names), "--json", tmp_path / "r.json")
    rows = json.loads((tmp_path / "r.json").read_text())["claims"]
    assert (code, [row["verdict"] for row in rows]) == (0, ["unclaimed", "ambiguous"] * 2)
    assert "0 refuted as printed, 2 ambiguous, 2 unclaimed, 0 failed" in out
