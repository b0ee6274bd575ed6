"""`qdsfm solve`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from qdsfm._cli import options, terminal

_BOUND = "The {} that x may be: one number, or a file like that of --values, which may leave vertices out."


class Method(StrEnum):
    auto = "auto"
    rcd = "rcd"
    ap = "ap"
    pdhg = "pdhg"
    sgd = "sgd"


def solve(
    graph: options.Graph,
    values: Annotated[
        Path, typer.Option(metavar="FILE", help="The vector a: a number a line, or lines of vertex,value.")
    ],
    output: options.Output,
    values_column: options.EntryColumn = None,
    beta: Annotated[float, typer.Option(help="How firmly x is held to a.")] = 1.0,
    lower: Annotated[str | None, typer.Option(metavar="NUMBER|FILE", help=_BOUND.format("least"))] = None,
    lower_column: options.EntryColumn = None,
    upper: Annotated[str | None, typer.Option(metavar="NUMBER|FILE", help=_BOUND.format("most"))] = None,
    upper_column: options.EntryColumn = None,
    vertex_column: options.VertexColumn = None,
    method: Annotated[Method, typer.Option(help="The tuned solver, or one of the paper's.")] = Method.auto,
    tol: options.Tolerance = 1e-9,
    max_epochs: Annotated[int, typer.Option(help="Stop after this many passes.")] = 100_000,
    max_seconds: options.MaxSeconds = None,
    plot: options.Plot = None,
    file_format: options.Format = None,
    group: options.Group = None,
    member: options.Member = None,
    weight: options.Weight = None,
    directed: options.Directed = None,
    encoding: options.Encoding = None,
    verbose: options.Verbose = False,
) -> None:
    """Smooth values over a hypergraph.

    Minimises beta |x - a|^2 + sum of w (max x - min x)^2 over the hyperedges, and writes the columns vertex
    and x. After Ctrl-C it writes the best point so far.

    \b
    Examples:
      qdsfm solve groups.txt --values a.txt -o x.csv
      qdsfm solve net.json --values a.csv -o x.csv --beta 0.1 --plot gap.png
      qdsfm solve groups.txt --values a.txt -o x.csv --lower 0 --upper caps.csv
    """
    from qdsfm._cli import plots
    from qdsfm._cli.graphs import GraphFile
    from qdsfm._files.formats.request import Options
    from qdsfm._files.tables.writer import write_table
    from qdsfm._solving.solve import solve_quietly, warn_if_short
    from qdsfm.model import Problem

    if not 0 < beta < math.inf:
        raise ValueError(f"--beta is {beta}: it must be a positive number")
    bounds = [_number_or_file(lower, -math.inf), _number_or_file(upper, math.inf)]
    options.check_outputs(output, plot, graph, values, *(b for b in bounds if isinstance(b, Path)))
    with terminal.activity(verbose) as activity:
        activity.begin("Reading")
        source = GraphFile(
            graph, Options(file_format, encoding, group, member, weight, directed), vertex_column
        )
        a = source.values(values, values_column)
        floor = source.values(bounds[0], lower_column, "lower")
        ceiling = source.values(bounds[1], upper_column, "upper")
        source.check_bounds(floor, ceiling)
        problem = Problem(a, beta, quadratic=source.hypergraph.term, lower=floor, upper=ceiling)
        activity.begin("Solving")
        result = solve_quietly(
            problem,
            method=method.value,
            tol=tol,
            max_epochs=max_epochs,
            max_seconds=max_seconds,
            callback=activity.certificate,
        )
    warn_if_short(result, "The solve")
    write_table(output, ["vertex", "x"], zip(source.names(), map(repr, result.x.tolist()), strict=True))
    if plot:
        plots.save(plot, [plots.convergence([result])])
    terminal.summarise({**source.summary(), **terminal.outcome(result), "Wrote": str(output)})
    if result.status == "interrupted":
        raise KeyboardInterrupt


def _number_or_file(text: str | None, default: float) -> float | Path:
    try:
        return default if text is None else float(text)
    except ValueError:
        return Path(str(text))
