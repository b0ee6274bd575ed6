"""What the user sees: progress and messages on standard error, and the summary on standard output."""

import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

if TYPE_CHECKING:
    from qdsfm._hypergraphs.hypergraph import Hypergraph
    from qdsfm.model import Result

_ENDINGS = {
    "converged": "converged",
    "rounding": "stopped at the level of rounding error",
    "max_epochs": "NOT converged: out of epochs",
    "max_seconds": "NOT converged: out of time",
    "interrupted": "NOT converged: interrupted",
}


class Activity:
    """One line that says what is going on. It is drawn on a terminal only."""

    def __init__(self, progress: Progress, clock: Callable[[], float]) -> None:
        self._progress, self._clock, self._began = progress, clock, clock()
        self._task = progress.add_task("Starting", total=None, detail="")

    def begin(self, description: str) -> None:
        self._began = self._clock()
        self._progress.remove_task(self._task)
        self._task = self._progress.add_task(description, total=None, detail="")

    def seconds(self) -> float:
        """Since the last `begin`, without compilation."""
        return self._clock() - self._began

    def count(self, done: int, total: int) -> None:
        self._progress.update(self._task, completed=done, total=total, detail=f"{done} of {total}")

    def certificate(self, result: "Result") -> None:
        self.detail(f"epoch {result.epochs}, gap {result.gap:.1e}")

    def detail(self, text: str) -> None:
        self._progress.update(self._task, detail=text)


@contextmanager
def solver_log(verbose: bool) -> Iterator[None]:
    """If `verbose`, show on standard error what the solvers log while the body runs."""
    logger, handler = logging.getLogger("qdsfm"), logging.StreamHandler(sys.stderr)
    level = logger.level
    if verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def activity(verbose: bool = False) -> Iterator[Activity]:
    """Show progress, or if `verbose` the solvers' log in its place. Say once if Numba has to compile."""
    from qdsfm._solving import compiling

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TextColumn("{task.fields[detail]}", markup=False),
        TimeElapsedColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)
    progress = Progress(*columns, console=console, transient=True, disable=verbose or not sys.stderr.isatty())
    announce = cache(lambda: say("Compiling the solver with Numba. Later runs skip this."))
    with progress, solver_log(verbose), compiling.on_compile(announce):
        yield Activity(progress, compiling.clock)


def say(message: str) -> None:
    """One line on standard error, whatever line breaks a file's name or text put into it."""
    print(" ".join(message.splitlines()), file=sys.stderr, flush=True)


def summarise(rows: Mapping[str, str]) -> None:
    width = max(map(len, rows))
    for title, text in rows.items():
        print(f"{title:<{width}}  {text}")


def size(hypergraph: "Hypergraph") -> str:
    kind = "directed hyperedges" if hypergraph.directed else "hyperedges"
    return f"{hypergraph.n_vertices:,} vertices, {hypergraph.n_edges:,} {kind}, {hypergraph.n_pins:,} pins"


def gap(value: float, status: str) -> str:
    return f"{value:.2e} ({_ENDINGS[status]})"


def outcome(result: "Result") -> dict[str, str]:
    """The summary's rows for one solve."""
    return {
        "Objective": f"{result.objective:.10g}",
        "Certified gap": gap(result.gap, result.status),
        "Time": f"{result.history[-1].seconds:.2f} s for {result.epochs:,} epochs",
    }
