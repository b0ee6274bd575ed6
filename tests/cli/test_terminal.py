import logging
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import qdsfm
from qdsfm._cli import terminal


def test_it_runs_as_a_module_and_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "qdsfm", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"qdsfm {qdsfm.__version__}\n"
    assert "numpy" not in done.stderr


@pytest.mark.parametrize("command", ["", "demo", "classify", "pagerank", "solve"])
def test_help_has_examples(run, command):
    done = run(f"{command} --help")
    assert done.code == 0
    assert f"Examples:\n    qdsfm {command}" in done.out


def test_no_arguments_lists_the_commands(run):
    assert "verify" in run("").out


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_on_a_terminal_only(monkeypatch, capsys, is_terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with terminal.activity() as activity:
        activity.begin("Labelling")
        activity.count(3, 7)
    drawn = capsys.readouterr().err
    assert "3 of 7" in drawn if is_terminal else drawn == ""


def test_compiling_is_announced_once(capsys):
    with terminal.activity():
        # Only what the fast backend compiles is announced, so the calls come from one of its modules.
        exec("njit(lambda: 1)(), njit(lambda: 2)()", {"__name__": "qdsfm.fast.trial", "njit": numba.njit})
    assert capsys.readouterr().err.count("Compiling") == 1


@pytest.mark.parametrize(
    "command", ["solve g.txt --values a.csv", "pagerank g.txt --seed a", "cluster g.txt --seed a"]
)
def test_verbose_shows_the_solvers_table_for_one_run_and_changes_no_result(run, command):
    Path("a.csv").write_text("".join(f"{name},{at % 3}\n" for at, name in enumerate("abcdefghyz")))
    loud, quiet = run(f"{command} -o out.csv --verbose"), run(f"{command} -o out.csv")
    assert ["phase", "epochs", "seconds", "objective", "gap"] in [line.split()[:5] for line in loud.messages]
    assert (loud.code, loud.rows, "phase" in loud.out) == (0, quiet.rows, False)
    assert (quiet.messages, logging.getLogger("qdsfm").handlers) == ([], [])


@pytest.mark.parametrize("command", ["demo", "classify", "verify"])
def test_the_other_commands_take_verbose(run, command):
    assert "--verbose" in run(f"{command} --help").out


def test_no_progress_bar_is_drawn_over_the_log(monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.activity(verbose=True) as activity:
        activity.count(3, 7)
        logging.getLogger("qdsfm").info("a row")
    assert capsys.readouterr().err == "a row\n"
