"""`qdsfm verify`."""

import json
import textwrap
from collections import Counter
from dataclasses import asdict
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qdsfm import __version__
from qdsfm._cli import options, terminal

if TYPE_CHECKING:
    from qdsfm.verification.claim import Claim
    from qdsfm.verification.runner import Row

_LINE = "{:<11} {:<44} {:>5} {:>6} {}"
_COLOURS = {
    "holds": "green",
    "refuted": "yellow",
    "ambiguous": "cyan",
    "unclaimed": "cyan",
    "FAILED": "red",
    "ERROR": "red",
}
_LEGEND = (
    "A margin is the share of a bound or tolerance left unused in the worst case; below 0 it is broken. "
    "Three verdicts mark a counterexample. Refuted: the text is false as printed. Ambiguous: it is false "
    "on this reading, and true on another. Unclaimed: the paper does not say this, and the library deals "
    "with the case itself. A row below each checks what is true."
)


def verify(
    full: Annotated[bool, typer.Option("--full", help="Try ten times as many cases.")] = False,
    report: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Also write the report as JSON.")
    ] = None,
    names: Annotated[
        list[str] | None,
        typer.Option("--claim", metavar="NAME", help="Check this claim alone: its name, or its number."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Try the one case with this seed.")] = None,
    verbose: options.Verbose = False,
) -> None:
    """Check the paper and both backends against CVXPY.

    Prints a row for each claim, in about a minute. The exit code is 1 if any fails.

    \b
    Examples:
      qdsfm verify
      qdsfm verify --full --json report.json
      qdsfm verify --claim "Lemma 4.2"
      qdsfm verify --claim theorem_4_4 --seed 7
    """
    from qdsfm._files.output import check_output, write_bytes
    from qdsfm._solving.compiling import on_compile
    from qdsfm.verification.runner import run

    if report is not None:
        check_output(report)
    claims, rows = _chosen(names or []), []
    typer.secho(_LINE.format("Paper", "What is checked", "Cases", "Margin", "Verdict"), bold=True)
    announce = cache(lambda: terminal.say("Compiling kernels with Numba. Later runs are quicker."))
    with on_compile(announce), terminal.solver_log(verbose):
        for claim in claims:
            rows.append(run(claim, full, seed))
            _show(rows[-1])
    passed = all(row.passed for row in rows)
    _conclude(rows)
    if report is not None:
        content = {"version": __version__, "full": full, "passed": passed, "claims": list(map(asdict, rows))}
        write_bytes(report, (json.dumps(content, indent=2, allow_nan=False) + "\n").encode())
    raise typer.Exit(0 if passed else 1)


def _chosen(names: list[str]) -> list["Claim"]:
    from qdsfm.verification.claims import all_claims

    claims, wanted = all_claims(), {name.casefold() for name in names}
    known = {label.casefold(): label for claim in claims for label in (claim.name, claim.place)}
    for name in names:
        if name.casefold() not in known:
            near = [repr(known[label]) for label in get_close_matches(name.casefold(), known)]
            hint = f"Did you mean {' or '.join(near)}?" if near else "Give a number from the first column."
            raise ValueError(f"there is no claim {name!r}. {hint}")
    return [claim for claim in claims if not names or wanted & {claim.name, claim.place.casefold()}]


def _show(row: "Row") -> None:
    margin = "-" if row.margin is None else format(row.margin, ".0e" if 0 < abs(row.margin) < 0.01 else ".2f")
    verdict = typer.style(row.verdict, fg=_COLOURS[row.verdict], bold=not row.passed)
    typer.echo(_LINE.format(row.place, row.statement, row.cases, margin, verdict))
    for remark, indent in ((row.note, " " * 14), (row.error, "  ")):
        if remark:
            typer.echo(textwrap.fill(remark, 79, initial_indent=indent, subsequent_indent=indent))
    if not row.passed:
        typer.echo(f"  replay: qdsfm verify --claim {row.name} --seed {row.seed}")


def _conclude(rows: list["Row"]) -> None:
    count = Counter(row.verdict for row in rows)
    failed, seconds = sum(not row.passed for row in rows), sum(row.seconds for row in rows)
    typer.echo(f"\n{textwrap.fill(_LEGEND, 79)}\n")
    summary = (
        f"{count['holds']} hold, {count['refuted']} refuted as printed, {count['ambiguous']} ambiguous, "
        f"{count['unclaimed']} unclaimed, {failed} failed ({seconds:.0f} s)."
    )
    typer.secho(summary, fg="red" if failed else "green", bold=True)
