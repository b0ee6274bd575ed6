"""Section 7's semi-supervised problems: equation (11) on the synthetic hypergraph and on the UCI ones."""

from typing import NamedTuple

import numpy as np

from qdsfm import datasets
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.datasets import Dataset
from qdsfm.model import Hyperedges, Problem
from qdsfm.model.arrays import Floats
from qdsfm.paper_figures.setting import Setting

# Appendix H.1's β for the synthetic hypergraph, and Section 7's β and labels for the real ones.
SYNTHETIC_BETA = 0.02
_REAL_BETA, _REAL_LABELS = 100.0, 100

_LOADERS = {
    "Mushroom": datasets.mushroom,
    "Covertype45": datasets.covertype45,
    "Covertype67": datasets.covertype67,
}


class Task(NamedTuple):
    """A hypergraph, each vertex's true sign, and `a`, which is that sign where it is known and else 0."""

    hypergraph: Hypergraph
    signs: Floats
    a: Floats

    def problem(self, beta: float, W: Floats | float) -> Problem:
        """(11) in Appendix H.2's variables x/√W, which are also what the Cheeger rule sorts."""
        return Problem(self.a / np.sqrt(W), beta * W, quadratic=self.hypergraph.term)


def synthetic_task(seed: int, labels_a_cluster: int = 3) -> Task:
    """Two clusters, their vertices renumbered at random so that no tie is broken in favour of the truth."""
    hypergraph, classes = datasets.two_clusters(seed=seed)
    rng, term = np.random.default_rng([seed, labels_a_cluster]), hypergraph.term
    number = rng.permutation(len(classes))
    signs, a = np.empty(len(classes)), np.zeros(len(classes))
    signs[number] = 2.0 * classes - 1
    for sign in (-1, 1):
        a[rng.choice(np.flatnonzero(signs == sign), labels_a_cluster, replace=False)] = sign
    renumbered = Hyperedges.from_csr(term.indptr, number[term.indices])
    return Task(Hypergraph.from_term(renumbered, range(len(a))), signs, a)


def synthetic_problem(seed: int) -> Problem:
    """The problem of Figures 1 and 4: three labels a cluster, and W = D."""
    task = synthetic_task(seed)
    return task.problem(SYNTHETIC_BETA, task.hypergraph.degrees)


def real_problem(dataset: Dataset, seed: int) -> Problem:
    """The problem of Figure 2, with W = I."""
    signs, a = 2.0 * dataset.labels - 1, np.zeros(len(dataset.labels))
    known = np.random.default_rng(seed).choice(len(a), _REAL_LABELS, replace=False)
    a[known] = signs[known]
    return Task(dataset.hypergraph, signs, a).problem(_REAL_BETA, 1.0)


def real_datasets(setting: Setting) -> dict[str, Dataset]:
    """Those that are to be had. The user is told of the others."""
    found = {}
    for name, load in _LOADERS.items():
        try:
            found[name] = load(setting.download)
        except FileNotFoundError as error:
            setting.note(f"Skipped {name}: {error}")
    return found
