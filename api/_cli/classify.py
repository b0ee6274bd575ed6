"""`qdsfm classify`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qdsfm._cli import options, terminal

if TYPE_CHECKING:
    from qdsfm._cli.labelling import Job


def classify(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A table (CSV, TSV, xlsx, Parquet) or a hypergraph file.", show_default=False
        ),
    ],
    output: options.Output,
    label: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="For a table: its column of labels, empty if unknown."),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column that is no feature.")
    ] = None,
    labels: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For a hypergraph: a label a line, or lines of vertex,label."),
    ] = None,
    labels_column: options.EntryColumn = None,
    features: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="For a hypergraph: a row of features a vertex, with its name."),
    ] = None,
    vertex_column: options.VertexColumn = None,
    jobs: Annotated[int, typer.Option(help="Threads to use; -1 is every core. The result is the same.")] = 1,
    plot: options.Plot = None,
    file_format: options.Format = None,
    group: options.Group = None,
    member: options.Member = None,
    weight: options.Weight = None,
    directed: options.Directed = None,
    encoding: options.Encoding = None,
    verbose: options.Verbose = False,
) -> None:
    """Fill in missing labels from a few known ones.

    Writes every row of the table, or every vertex, with the columns predicted and confidence. The recipe
    is chosen by cross-validation on the known labels.

    \b
    Examples:
      qdsfm classify table.csv --label species -o labelled.csv
      qdsfm classify groups.txt --labels known.csv -o labelled.csv
      qdsfm classify groups.txt --labels known.csv --features people.csv -o labelled.csv
    """
    from qdsfm._cli import labelling
    from qdsfm._cli.graphs import GraphFile
    from qdsfm._files.formats.request import Options

    def read() -> "Job":
        graph_options = (
            labels,
            labels_column,
            features,
            vertex_column,
            file_format,
            group,
            member,
            weight,
            directed,
        )
        if label is not None and all(option is None for option in graph_options):
            return labelling.table_job(source, label, ignore or [], encoding)
        if labels is not None and label is None and (features or not ignore):
            graph = GraphFile(
                source, Options(file_format, encoding, group, member, weight, directed), vertex_column
            )
            return labelling.graph_job(graph, labels, labels_column, features, ignore or [])
        raise ValueError(
            "give --label COLUMN (and perhaps --ignore) for a table, "
            "or --labels FILE (and perhaps --features, and how to read it) for a hypergraph"
        )

    if jobs == 0:
        raise ValueError("--jobs is 0: give 1 or more, or -1 for every core")
    options.check_outputs(output, plot, source, labels, features)
    with terminal.activity(verbose) as activity:
        activity.begin("Reading")
        job = read()
        activity.begin("Labelling")
        # The reader has said this already, naming the label and not its number.
        warnings.filterwarnings("ignore", "Only the class")
        result = job.classify(progress=activity.count, n_jobs=jobs)
        seconds = activity.seconds()
        activity.begin("Writing")
        labelling.write(job, result, output, plot)
    for remark in result.notes:
        warnings.warn(remark, stacklevel=1)
    summary = labelling.summary(job.labels.codes, result) | {"Time": f"{seconds:.2f} s", "Wrote": str(output)}
    terminal.summarise(job.description | summary)
