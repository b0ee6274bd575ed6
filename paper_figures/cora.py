"""The table on features in docs/accuracy.md: `python -m qdsfm.paper_figures.cora`.

Cora's two hypergraphs, over the ten splits that Yadati et al. (2019) published with HyperGCN.
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import LogisticRegression

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._labelling.classify import classify
from qdsfm.model import Hyperedges

Classes = NDArray[np.intp]

NAMES = ("cora-coauthor", "cora-cocite")


class Cora(NamedTuple):
    """`splits` has a row of labels for each split, with −1 where they are hidden."""

    hypergraph: Hypergraph
    words: Any
    truth: Classes
    splits: Classes


def load(name: str) -> Cora:
    path = Path(os.environ.get("QDSFM_DATA", "")).expanduser() / f"{name}.npz"
    if not path.is_file():
        raise FileNotFoundError(f"put {path.name} in the folder named by QDSFM_DATA")
    with np.load(path) as file:
        truth, term = file["labels"].astype(np.intp), Hyperedges.from_csr(file["indptr"], file["pins"])
        words = sparse.csr_array((np.ones(len(file["words"])), file["words"], file["word_indptr"]))
        splits = np.array(
            [np.where(np.isin(np.arange(len(truth)), known), truth, -1) for known in file["known"]]
        )
    return Cora(Hypergraph.from_term(term, range(len(truth))), words, truth, splits)


def _logistic_regression(cora: Cora, y: Classes) -> Any:
    X = TfidfTransformer().fit_transform(cora.words)
    return LogisticRegression().fit(X[y >= 0], y[y >= 0]).predict(X)


METHODS: dict[str, Callable[[Cora, Classes], Any]] = {
    "Groups and features": lambda cora, y: classify(cora.hypergraph, y, cora.words).labels,
    "Groups alone": lambda cora, y: classify(cora.hypergraph, y).labels,
    "Logistic regression on TF-IDF": _logistic_regression,
}


def _cell(cora: Cora, method: Callable[[Cora, Classes], Any]) -> str:
    """The mean per cent right with its standard error, and the mean time after a first call."""
    method(cora, cora.splits[0])
    began = time.perf_counter()
    right = [100 * np.mean((method(cora, y) == cora.truth)[y < 0]) for y in cora.splits]
    seconds = (time.perf_counter() - began) / len(right)
    return f"{np.mean(right):.1f} ± {np.std(right, ddof=1) / np.sqrt(len(right)):.1f} ({seconds:.2f} s)"


def main() -> None:
    try:
        loaded = [load(name) for name in NAMES]
    except FileNotFoundError as error:
        sys.exit(str(error))
    print(f"| Method | {' | '.join(NAMES)} |\n|---|{'---:|' * len(NAMES)}")
    for title, method in METHODS.items():
        print(f"| {title} | {' | '.join(_cell(cora, method) for cora in loaded)} |", flush=True)


if __name__ == "__main__":
    main()
