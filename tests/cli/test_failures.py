import ctypes
import signal
import warnings
from pathlib import Path

import pytest

from qdsfm._cli import plots, terminal


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rank g.txt", "No such command"),
        ("pagerank g.txt", "Missing option"),
        ("pagerank none.txt -o out.csv", "none.txt: No such file"),
        ("pagerank . -o out.csv --format list", "Is a directory"),
        ("pagerank t.csv -o out.csv", "t.csv: the extension"),
        ("pagerank g.txt -o out.csv --seed q", "g.txt: 'q' is not a vertex"),
        ("pagerank g.txt -o out.csv --alpha 1", "alpha is 1.0"),
        ("pagerank g.txt -o ./g.txt", "would overwrite g.txt"),
        ("pagerank none.txt -o no/out.csv", "does not exist"),
        ("pagerank none.txt -o out.csv --plot p.gif", "must end in"),
        ("pagerank none.txt -o p.png --plot p.png", "would overwrite p.png"),
        ("solve g.txt --values t.csv -o t.csv", "would overwrite t.csv"),
        ("solve g.txt --values t.csv -o out.csv", "t.csv: line 2"),
        ("solve g.txt --values t.csv -o out.csv --beta 0", "--beta is 0"),
        ("classify t.csv -o out.csv", "give --label COLUMN"),
        ("classify t.csv --label y --labels t.csv -o out.csv", "give --label COLUMN"),
        ("classify t.csv --label z -o out.csv", "t.csv: no column is called 'z'"),
        ("classify t.csv --label y -o out.csv", "t.csv: no label is known"),
        ("classify t.csv --label x --ignore y -o out.csv", "no column to learn from"),
        ("classify done.csv --label y -o out.csv", "has a column 'predicted'"),
        ("demo --data covertype67", "--download"),
    ],
)
def test_bad_input_gives_one_line_and_changes_no_file(run, monkeypatch, tmp_path, line, message):
    monkeypatch.setenv("QDSFM_DATA", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    Path("t.csv").write_text("x,y\n1,\n2,\n")
    Path("done.csv").write_text("x,y,predicted\n1,a,a\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = run(line)
    errors = [text for text in done.messages if not text.startswith("Note: ")]
    assert (done.code, done.out, len(errors)) == (2, "", 1)
    assert message in errors[0]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_missing_matplotlib_is_reported_before_anything_is_read(run, monkeypatch):
    monkeypatch.setattr(plots, "find_spec", lambda name: None)
    done = run("pagerank none.txt -o out.csv --plot p.png")
    assert (done.code, done.messages) == (2, ["Error: --plot needs Matplotlib: pip install matplotlib"])


@pytest.mark.filterwarnings("ignore::qdsfm.ConvergenceWarning")
@pytest.mark.parametrize(
    ("line", "writes"),
    [
        ("solve g.txt --values a.txt", True),
        ("pagerank g.txt --seed a", False),
        ("classify g.txt --labels a.txt", False),
    ],
)
def test_ctrl_c(run, monkeypatch, line, writes):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(terminal.Activity, "certificate", interrupt)
    monkeypatch.setattr(terminal.Activity, "count", interrupt)
    Path("a.txt").write_text("1\n" + "0\n" * 9)
    done = run(f"{line} -o out.csv")
    assert (done.code, done.messages, done.rows is not None) == (130, ["Interrupted."], writes)


def test_ctrl_c_that_a_compiler_callback_swallows(run, monkeypatch):
    def compile_(*_):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        raise RuntimeError("no compiled object yet")

    monkeypatch.setattr(terminal.Activity, "begin", compile_)
    # A process started in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        done = run("pagerank g.txt -o out.csv")
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (done.code, done.messages) == (130, ["Interrupted."])


def test_only_ctrl_c_is_an_interrupt(run, monkeypatch):
    def fail(*_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(terminal.Activity, "begin", fail)
    with pytest.raises(EOFError, match="Ran out of input"):
        run("pagerank g.txt -o out.csv")


@pytest.mark.filterwarnings("always")
def test_a_dependencys_deprecations_are_not_notes(run, monkeypatch):
    def warn(*_):
        libraries_own = type("VisibleDeprecationWarning", (UserWarning,), {})
        for kind in (
            DeprecationWarning,
            PendingDeprecationWarning,
            FutureWarning,
            libraries_own,
            UserWarning,
        ):
            warnings.warn(kind.__name__, kind, stacklevel=1)
        raise ValueError("enough")

    monkeypatch.setattr(terminal.Activity, "begin", warn)
    assert run("pagerank g.txt -o out.csv").messages == ["Note: UserWarning", "Error: enough"]
