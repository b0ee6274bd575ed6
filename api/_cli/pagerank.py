"""`qdsfm pagerank`."""

from typing import Annotated

import typer

from qdsfm._cli import options, terminal

_HIGHEST_SHOWN = 5


def pagerank(
    graph: options.Graph,
    output: options.Output,
    seed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VERTEX", help="Where the walk restarts. Repeat it for several. Default: anywhere."
        ),
    ] = None,
    alpha: Annotated[float, typer.Option(help="The chance that the walk goes on.")] = 0.85,
    cut: Annotated[bool, typer.Option("--cut", help="Also find a cluster, by a sweep cut.")] = False,
    max_size: Annotated[
        int | None, typer.Option(min=1, help="The most vertices that the cluster may have. Implies --cut.")
    ] = None,
    top: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Write only the N highest, from the highest down.")
    ] = None,
    tol: options.Tolerance = 1e-12,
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
    """Rank vertices by personalised PageRank, and find a cluster.

    Writes the columns vertex and score. With --cut, in_cut marks the set of least conductance among those
    with the highest scores for their degree.

    \b
    Examples:
      qdsfm pagerank orders.csv --group order --member product --seed milk --top 20 -o ranks.csv
      qdsfm pagerank net.json --seed alice -o ranks.csv
      qdsfm pagerank baskets.txt --seed 17 -o ranks.csv --cut --max-size 500
    """
    from qdsfm._cli import plots
    from qdsfm._cli.graphs import GraphFile
    from qdsfm._clustering.clusters import find_cluster
    from qdsfm._clustering.pagerank import certified_pagerank
    from qdsfm._files.formats.request import Options
    from qdsfm._files.tables.writer import write_table
    from qdsfm._solving.solve import warn_if_short

    options.check_outputs(output, plot, graph)
    with terminal.activity(verbose) as activity:
        activity.begin("Reading")
        source = GraphFile(graph, Options(file_format, encoding, group, member, weight, directed))
        hypergraph, seeds = source.hypergraph, source.vertices(seed) if seed else None
        activity.begin("Ranking")
        scores, result = certified_pagerank(
            hypergraph, seeds, alpha, tol=tol, max_seconds=max_seconds, callback=activity.certificate
        )
    if result.status != "rounding":
        warn_if_short(result, "PageRank")
    names = source.names()
    columns = {"vertex": names, "score": [repr(score) for score in scores.tolist()]}
    ranked = (-scores).argsort(kind="stable")
    highest = (f"{names[i]} ({scores[i]:.3g})" for i in ranked[:_HIGHEST_SHOWN])
    summary = {
        **source.summary(),
        **terminal.outcome(result),
        "Highest": ", ".join(highest),
    }
    panels = [plots.convergence([result])]
    if cut or max_size:
        cluster = find_cluster(hypergraph, scores, max_size)
        columns["in_cut"] = [str(int(member)) for member in cluster.members]
        summary["Cluster"] = f"{cluster.members.sum():,} vertices, conductance {cluster.conductance:.4g}"
        panels.append(plots.sweep_profile(cluster.profile, int(cluster.members.sum())))
    if top:
        columns = {title: [cells[i] for i in ranked[:top]] for title, cells in columns.items()}
    write_table(output, list(columns), zip(*columns.values(), strict=True))
    if plot:
        plots.save(plot, panels)
    terminal.summarise(summary | {"Wrote": str(output)})
