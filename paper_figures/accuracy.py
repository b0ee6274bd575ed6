"""The table of docs/accuracy.md: `python -m qdsfm.paper_figures.accuracy [NAME ...] [--draws N]`.

Every method sees the same random draws of known labels, and is scored on all the other vertices.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn import datasets as bundled
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize, scale
from sklearn.semi_supervised import LabelSpreading

from qdsfm import datasets
from qdsfm._files import read
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._labelling.classify import classify
from qdsfm._labelling.estimator import QDSFMClassifier

Classes = NDArray[np.intp]
Method = Callable[[Classes], Classes]

_FIRST_SEED = 1000
_COLUMNS = ("Default", "All-or-nothing", "LabelSpreading", "Logistic regression")


class Task(NamedTuple):
    """`label(y, cut)` is qdsfm. The others see each of `features`: a matrix with a row a vertex."""

    label: Callable[[Classes, Any], Classes]
    features: list[Any]
    truth: Classes


def _on_hypergraph(load: Callable[[], tuple[Hypergraph, Classes]]) -> Task:
    H, truth = load()
    pins = (np.ones(H.n_pins), H.term.indices, H.term.indptr)
    incidence = sparse.csc_matrix(pins, shape=(H.n_vertices, H.n_edges)).tocsr()
    return Task(lambda y, cut: classify(H, y, cut=cut).labels, [incidence, normalize(incidence)], truth)


def _on_table(load: Callable[..., tuple[Any, Classes]]) -> Task:
    X, truth = load(return_X_y=True)
    return Task(lambda y, cut: QDSFMClassifier(cut=cut).fit(X, y).transduction_, [X, scale(X)], truth)


def _from_files(edges: str, labels: str) -> tuple[Hypergraph, Classes]:
    paths = [Path(os.environ.get("QDSFM_DATA", "")).expanduser() / name for name in (edges, labels)]
    if not all(path.exists() for path in paths):
        raise FileNotFoundError(f"put {edges} and {labels} in the folder named by QDSFM_DATA")
    return read(paths[0]), np.unique(paths[1].read_text().split(), return_inverse=True)[1]


_SCHOOL = "contact-high-school-classes"
_newsgroups = partial(_from_files, "newsgroups.hgr", "newsgroups.labels")
_school = partial(_from_files, f"{_SCHOOL}/hyperedges-{_SCHOOL}.txt", f"{_SCHOOL}/node-labels-{_SCHOOL}.txt")

# Each data set's number of known labels, and its loader.
TASKS: dict[str, tuple[int, Callable[[], Task]]] = {
    "Mushroom": (100, partial(_on_hypergraph, datasets.mushroom)),
    "Covertype45": (100, partial(_on_hypergraph, datasets.covertype45)),
    "Newsgroups": (100, partial(_on_hypergraph, _newsgroups)),
    "School": (30, partial(_on_hypergraph, _school)),
    "Synthetic": (6, partial(_on_hypergraph, datasets.two_clusters)),
    "Digits": (100, partial(_on_table, bundled.load_digits)),
    "Cancer": (30, partial(_on_table, bundled.load_breast_cancer)),
    "Wine": (15, partial(_on_table, bundled.load_wine)),
    "Iris": (15, partial(_on_table, bundled.load_iris)),
}


def draws(truth: Classes, n_known: int, count: int) -> Iterator[Classes]:
    """The labels with all but `n_known` hidden, uniformly at random. A draw of one class is made again."""
    for seed in range(_FIRST_SEED, _FIRST_SEED + count):
        rng, y = np.random.default_rng(seed), np.full(len(truth), -1)
        known = rng.choice(len(truth), n_known, replace=False)
        while len(set(truth[known])) < 2:
            known = rng.choice(len(truth), n_known, replace=False)
        y[known] = truth[known]
        yield y


def mean_error(method: Method, truth: Classes, n_known: int, count: int) -> float:
    """In per cent, over the hidden labels of `count` draws."""
    return 100 * float(np.mean([(method(y) != truth)[y < 0].mean() for y in draws(truth, n_known, count)]))


def _label_spreading(X: Any, k: int) -> list[Method]:
    """LabelSpreading(kernel="knn", n_neighbors=k), with its graph built once for all draws and all α."""
    graph = cache(lambda: kneighbors_graph(X, k, include_self=True))

    def method(alpha: float, y: Classes) -> Classes:
        model = LabelSpreading(kernel=lambda *_: graph().copy(), alpha=alpha, max_iter=200)
        return np.asarray(model.fit(X, y).transduction_)

    return [partial(method, alpha) for alpha in (0.2, 0.9)]


def _logistic_regression(X: Any, C: float, y: Classes) -> Classes:
    return np.asarray(LogisticRegression(C=C, max_iter=1000).fit(X[y >= 0], y[y >= 0]).predict(X))


def errors(task: Task, n_known: int, count: int) -> list[float]:
    """One figure for each of the columns. The comparators get the best of their settings, in hindsight."""
    columns: list[list[Method]] = [
        [lambda y: task.label(y, None)],
        [lambda y: task.label(y, "all-or-nothing")],
        [method for X, k in product(task.features, (7, 20, 100)) for method in _label_spreading(X, k)],
        [partial(_logistic_regression, X, C) for X, C in product(task.features, (1.0, 100.0))],
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return [min(mean_error(one, task.truth, n_known, count) for one in methods) for methods in columns]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Print the mean error of each method, in per cent.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(TASKS)} (default: all)")
    parser.add_argument("--draws", type=int, default=20, help="draws of known labels (default: 20)")
    options = parser.parse_args(arguments)
    if options.draws < 1 or not set(options.names) <= set(TASKS):
        parser.error(f"give at least one draw, and names from {', '.join(TASKS)}")
    print(f"| Data | Known | {' | '.join(_COLUMNS)} |\n|---|{'---:|' * (1 + len(_COLUMNS))}")
    for name in options.names or TASKS:
        n_known, load = TASKS[name]
        try:
            task = load()
        except FileNotFoundError as error:
            print(f"{name} is skipped: {error}", file=sys.stderr)
            continue
        figures = " | ".join(f"{error:.1f}" for error in errors(task, n_known, options.draws))
        print(f"| {name} | {n_known} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
