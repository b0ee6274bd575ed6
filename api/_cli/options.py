"""The arguments that several commands share, and the checks that are made before any work is done."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from qdsfm.model.cardinality import CutFunction


class FileFormat(StrEnum):
    hif = "hif"
    hmetis = "hmetis"
    list = "list"
    edges = "edges"
    adjacency = "adjacency"
    incidence = "incidence"


Graph = Annotated[
    Path,
    typer.Argument(
        metavar="GRAPH",
        help="A table of edges or memberships, a hyperedge list, or a HIF, hMETIS or Matrix Market file.",
        show_default=False,
    ),
]
Output = Annotated[
    Path,
    typer.Option("--output", "-o", metavar="FILE", help="The table to write: .csv, .tsv, .xlsx or .parquet."),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the run: .png, .svg or .pdf.")]
Format = Annotated[
    FileFormat | None,
    typer.Option("--format", help="What the hypergraph's file holds, if it does not show that itself."),
]
Group = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="For memberships: the column of groups, by title or counted from 0."),
]
Member = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="For memberships: the column of members, the vertices.")
]
Weight = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="For edges or memberships: the column of weights.")
]
Directed = Annotated[
    bool | None,
    typer.Option(
        "--directed/--undirected",
        help="For edges: whether each leads from its first end to its second.",
        show_default=False,
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The encoding of the input, such as cp1250. Default: detect."),
]
Tolerance = Annotated[float, typer.Option(help="Stop when the certified gap is this share of the objective.")]
MaxSeconds = Annotated[float | None, typer.Option(help="Stop after this long, with the best point so far.")]
EntryColumn = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The column to take from that file, if it has several.")
]
VertexColumn = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The column that names the vertices in those files.")
]
Cut = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="A cut that counts members: theta:EXPONENT, delta:LIMIT or clique. Default: all or nothing.",
    ),
]
Verbose = Annotated[
    bool, typer.Option("--verbose", help="Show each solve's phases, epochs and gaps on standard error.")
]


def check_outputs(output: Path, plot: Path | None, *inputs: Path | None) -> None:
    """Find out now, and not after a long solve, that a result could not be saved."""
    from qdsfm._cli.plots import check_plot
    from qdsfm._files.formats.simplices import sizes_beside
    from qdsfm._files.output import check_output
    from qdsfm._files.tables.writer import check_table_name

    taken = [path for path in inputs if path is not None]
    taken += filter(None, map(sizes_beside, list(taken)))
    check_output(output, taken)
    if plot is not None:
        check_output(plot, [*taken, output])
        check_plot(plot)
    check_table_name(output)


def cut_function(text: str | None) -> "CutFunction | None":
    from qdsfm import cuts

    if text is None:
        return None
    name, _, number = text.partition(":")
    if text == "clique":
        return cuts.clique
    try:
        family, parameter = {"theta": cuts.theta, "delta": cuts.delta_linear}[name], float(number)
    except (KeyError, ValueError):
        raise ValueError(f"--cut is {text!r:.60}: give one like theta:0.5, delta:2 or clique") from None
    return family(parameter)
