"""`qdsfm demo`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from qdsfm._cli import options, terminal

if TYPE_CHECKING:
    from qdsfm.datasets import Dataset

_KNOWN, _NEIGHBOURS = 100, 6


class Data(StrEnum):
    digits = "digits"
    mushroom = "mushroom"
    covertype45 = "covertype45"
    covertype67 = "covertype67"


def demo(
    data: Annotated[Data, typer.Option(help="All but digits are looked for in QDSFM_DATA.")] = Data.digits,
    download: Annotated[
        bool, typer.Option("--download", help="Fetch the data set if it is not here.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Draws the known labels.")] = 0,
    verbose: options.Verbose = False,
) -> None:
    """Label handwritten digits from 100 known labels.

    Each of scikit-learn's 1,797 images of digits forms a hyperedge with its nearest neighbours, and one
    certified QDSFM solve a class spreads the labels. Nothing is downloaded.

    \b
    Examples:
      qdsfm demo
      qdsfm demo --data mushroom --download
    """
    with terminal.activity(verbose) as activity:
        activity.begin(f"Loading {data}")
        import numpy as np

        from qdsfm._cli import labelling
        from qdsfm._labelling.classify import classify

        hypergraph, truth = _load(data, download)
        known = np.random.default_rng(seed).permutation(len(truth))[:_KNOWN]
        codes = np.full(len(truth), -1)
        codes[known] = truth[known]
        activity.begin("Labelling")
        result = classify(
            hypergraph, codes, cut="all-or-nothing", coding="centred", beta=0.1, progress=activity.count
        )
        seconds = activity.seconds()
    wrong = (result.labels != truth)[codes < 0]
    terminal.summarise(
        {
            "Data": str(data),
            "Hypergraph": terminal.size(hypergraph),
            **labelling.summary(codes, result),
            "Time": f"{seconds:.2f} s",
            "Error rate": f"{wrong.sum() / max(len(wrong), 1):.1%} ({wrong.sum():,} of {len(wrong):,} wrong)",
        }
    )


def _load(data: Data, download: bool) -> "Dataset":
    from sklearn.datasets import load_digits

    from qdsfm import Hypergraph, datasets

    if data is Data.digits:
        images, digits = load_digits(return_X_y=True)
        return datasets.Dataset(Hypergraph.from_neighbors(images, _NEIGHBOURS), digits)
    loaded: Dataset = getattr(datasets, data)(download)
    return loaded
