"""`qdsfm cluster`."""

from typing import TYPE_CHECKING, Annotated

import typer

from qdsfm._cli import options, terminal

if TYPE_CHECKING:
    from qdsfm._clustering.local_query import LocalCluster

_REASONS = {
    "volume": "as given",
    "dip": "chosen: the first clear dip in conductance",
    "part": "chosen: no hyperedge leaves the cluster",
    "limit": "chosen: no clear dip, so this is the best set seen; try --volume",
}
_CLUSTERS_SHOWN = 10


def cluster(
    graph: options.Graph,
    seed: Annotated[
        list[str], typer.Option(metavar="VERTEX", help="A vertex of the cluster. Repeat it for several.")
    ],
    output: options.Output,
    volume: Annotated[
        float | None,
        typer.Option(help="About the sum of the degrees in the cluster. Default: grow until one shows."),
    ] = None,
    cut: options.Cut = None,
    each: Annotated[bool, typer.Option("--each", help="Find a cluster for each seed alone.")] = False,
    jobs: Annotated[int, typer.Option(help="Threads for --each. -1 is every core.")] = -1,
    tol: options.Tolerance = 1e-8,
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
    """Find the cluster around some seeds, by hyper-flow diffusion.

    Writes the cluster's members, closest first, in the columns vertex and score. --each adds the column seed.

    \b
    Examples:
      qdsfm cluster groups.txt --seed alice -o cluster.csv --plot profile.png
      qdsfm cluster baskets.txt --seed 17 --volume 5000 --cut theta:1 -o cluster.csv
      qdsfm cluster net.json --seed alice --seed bob --each -o clusters.csv
    """
    from qdsfm._cli import plots
    from qdsfm._cli.graphs import GraphFile
    from qdsfm._clustering.local import local_clusters
    from qdsfm._files.formats.request import Options
    from qdsfm._files.tables.writer import write_table

    g = options.cut_function(cut)
    options.check_outputs(output, plot, graph)
    with terminal.activity(verbose) as activity:
        activity.begin("Reading")
        source = GraphFile(
            graph, Options(file_format, encoding, group, member, weight, directed, undirected_only=True)
        )
        seeds = list(dict.fromkeys(source.vertices(seed)))
        sets = [[one] for one in seeds] if each else [seeds]

        def progress(done: int, reached: int) -> None:
            if each:
                activity.count(done, len(sets))
            else:
                activity.detail(f"{reached:,} vertices reached")

        activity.begin("Spreading")
        found = local_clusters(source.hypergraph, sets, volume, g, tol, max_seconds, jobs, progress=progress)
        seconds = activity.seconds()
    rows = [
        [str(name), repr(score), *([str(own[0])] if each else [])]
        for own, one in zip(sets, found, strict=True)
        for name, score in zip(one.vertices, one.scores.tolist(), strict=True)
    ]
    write_table(output, ["vertex", "score", *(["seed"] if each else [])], rows)
    if plot:
        plots.save(plot, [plots.sweep_profiles([(one.profile, len(one.vertices)) for one in found])])
    if each:
        shown = zip(seeds[:_CLUSTERS_SHOWN], found, strict=False)
        about = {f"Seed {name}": f"{_size(one)}; volume sought {_sought(one)}" for name, one in shown}
        about["Converged"] = f"{sum(one.converged for one in found)} of {len(found)}"
    else:
        (one,) = found
        about = {
            "Cluster": _size(one),
            "Volume sought": _sought(one),
            "Reached": f"{len(one.support):,} vertices",
            "Objective": f"{one.objective:.10g}",
            "Certified gap": terminal.gap(one.gap, one.status),
        }
    terminal.summarise({**source.summary(), **about, "Time": f"{seconds:.2f} s", "Wrote": str(output)})


def _size(found: "LocalCluster") -> str:
    return f"{len(found.vertices):,} vertices, conductance {found.conductance:.4g}"


def _sought(found: "LocalCluster") -> str:
    return f"{found.volume:g} ({_REASONS[found.chosen_by]})"
