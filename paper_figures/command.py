"""The command line. It loads an experiment only to run it, so that --help needs no Matplotlib."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from threading import Event

from qdsfm._cli.terminal import activity, say
from qdsfm._files.output import check_output
from qdsfm._solving.interrupts import ctrl_c_sets
from qdsfm.paper_figures.setting import Setting

EXPERIMENTS = ("figure1_left", "figure1_right", "figure1_table", "figure2", "table2", "figure3", "figure4")

_PAPER_TRIALS, _QUICK_TRIALS = 100, 2
_BAD_INPUT, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    names = list(dict.fromkeys(options.names or EXPERIMENTS))
    try:
        with ctrl_c_sets(Event(), urgent=lambda: True):
            _check(names, options)
            for name in names:
                _run(name, options)
    except KeyboardInterrupt:
        say("Interrupted.")
        return _INTERRUPTED
    except (OSError, ValueError) as error:
        say(f"Error: {error}")
        return _BAD_INPUT
    return 0


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="python -m qdsfm.paper_figures",
        description="Run the paper's experiments. Each writes a PNG, and its numbers as CSV.",
    )
    add, size = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("names", nargs="*", metavar="NAME", help=f"any of {', '.join(EXPERIMENTS)} (default: all)")
    add("--out", type=Path, default=Path("figures"), metavar="DIR", help="where to write (default: figures)")
    add("--download", action="store_true", help="fetch the UCI data sets that are not in QDSFM_DATA")
    add("--verbose", action="store_true", help="show each solve's phases, epochs and gaps on standard error")
    size("--trials", type=int, default=_PAPER_TRIALS, help="how many trials (default: the paper's 100)")
    size(
        "--quick",
        action="store_const",
        dest="trials",
        const=_QUICK_TRIALS,
        help=f"run {_QUICK_TRIALS} trials",
    )
    return parser


def _check(names: Sequence[str], options: Namespace) -> None:
    """Refuse now what would otherwise fail minutes into the run."""
    for name in names:
        if name not in EXPERIMENTS:
            raise ValueError(f"there is no experiment {name!r}: choose among {', '.join(EXPERIMENTS)}")
    if options.trials < 1:
        raise ValueError(f"--trials is {options.trials}: it must be 1 or more")
    if find_spec("matplotlib") is None:
        raise ValueError("the figures need Matplotlib: pip install matplotlib")
    if options.out.exists() and not options.out.is_dir():
        raise ValueError(f"{options.out}: it is a file. Give --out the name of a folder.")
    options.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        check_output(options.out / f"{name}.png")


def _run(name: str, options: Namespace) -> None:
    began = time.perf_counter()
    with activity(options.verbose) as line:
        line.begin(name)
        setting = Setting(options.trials, options.download, line.count, say)
        report = import_module(f"qdsfm.paper_figures.{name}").run(setting)
    if report is None:
        say(f"Skipped {name}: it has none of its data sets.")
        return
    written = ", ".join(path.name for path in report.write(options.out, name))
    print(f"{name}: wrote {written} in {options.out} ({time.perf_counter() - began:.0f} s)", flush=True)
