"""`qdsfm partition`."""

from itertools import count
from typing import Annotated

import typer

from qdsfm._cli import options, terminal

_PARTS_SHOWN, _NAMES_SHOWN = 12, 3


def partition(
    graph: options.Graph,
    output: options.Output,
    parts: Annotated[int, typer.Option("--parts", "-k", min=1, metavar="K", help="The number of parts.")] = 2,
    min_share: Annotated[
        float | None, typer.Option(help="The least share of the volume for a part. Default: 0.1/K.")
    ] = None,
    cut: options.Cut = None,
    random_seed: Annotated[int, typer.Option(min=0, help="Seeds the random starts.")] = 0,
    jobs: Annotated[int, typer.Option(help="Threads for the starts. -1 is every core.")] = -1,
    plot: options.Plot = None,
    file_format: options.Format = None,
    group: options.Group = None,
    member: options.Member = None,
    weight: options.Weight = None,
    directed: options.Directed = None,
    encoding: options.Encoding = None,
    verbose: options.Verbose = False,
) -> None:
    """Split a hypergraph into parts of low conductance, with no seeds.

    Writes the columns vertex and part. The parts are numbered from 0, by falling volume. The search is a
    heuristic, so a better split may exist.

    \b
    Examples:
      qdsfm partition groups.txt -o halves.csv
      qdsfm partition orders.csv --group order --member product -k 8 -o parts.csv --plot parts.png
    """
    import numpy as np

    from qdsfm._cli import plots
    from qdsfm._cli.graphs import GraphFile
    from qdsfm._clustering.partition import partition_with_progress
    from qdsfm._files.formats.request import Options
    from qdsfm._files.tables.writer import write_table

    options.check_outputs(output, plot, graph)
    g = options.cut_function(cut)
    tried = count(1)
    with terminal.activity(verbose) as activity:
        activity.begin("Reading")
        source = GraphFile(
            graph, Options(file_format, encoding, group, member, weight, directed, undirected_only=True)
        )
        hypergraph = source.hypergraph
        activity.begin("Splitting")
        found = partition_with_progress(
            hypergraph,
            parts,
            g,
            min_share,
            random_seed,
            jobs,
            lambda: activity.detail(f"{next(tried)} starts"),
        )
        seconds = activity.seconds()
    names, shares = source.names(), found.volumes / (found.volumes.sum() or 1.0)
    summary = {**source.summary(), "Search": f"{next(tried) - 1} starts in {seconds:.2f} s"}
    for part in range(min(parts, _PARTS_SHOWN)):
        members = np.flatnonzero(found.labels == part)
        hubs = members[np.argsort(-hypergraph.degrees[members], kind="stable")[:_NAMES_SHOWN]]
        summary[f"Part {part}"] = (
            f"{len(members):,} vertices, {shares[part]:.1%} of the volume, "
            f"conductance {found.conductances[part]:.4g}, with {', '.join(names[i] for i in hubs)}"
        )
    if parts > _PARTS_SHOWN:
        summary["Other parts"] = (
            f"{parts - _PARTS_SHOWN:,}, with {shares[_PARTS_SHOWN:].sum():.1%} of the volume"
        )
    if isolated := np.count_nonzero(hypergraph.degrees == 0):
        summary["In no hyperedge"] = f"{isolated:,} vertices, which are in part 0"
    write_table(output, ["vertex", "part"], zip(names, map(str, found.labels.tolist()), strict=True))
    if plot:
        plots.save(
            plot,
            [plots.by_part(shares, "share of the volume"), plots.by_part(found.conductances, "conductance")],
        )
    terminal.summarise(summary | {"Wrote": str(output)})
