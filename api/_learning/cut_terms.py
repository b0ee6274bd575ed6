"""The term that a hypergraph and a choice of cut function stand for."""

import numpy as np

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model import CardinalityCuts, Hyperedges
from qdsfm.model.cardinality import CutFunction
from qdsfm.model.terms import Term


def check_hypergraph(H: object) -> None:
    if not isinstance(H, Hypergraph):
        raise ValueError(
            f"H is a {type(H).__name__}: it must be a Hypergraph. "
            "Build one with Hypergraph(edges), one of its from_ methods, or qdsfm.read"
        )


def cut_term(H: Hypergraph, cut: CutFunction | None) -> Term:
    """H's own term, or its hyperedges under g(k, n). A cut is 0 on a hyperedge that is not split."""
    check_hypergraph(H)
    if cut is None:
        return H.term
    if not isinstance(H.term, Hyperedges):
        raise ValueError("cut counts vertices and knows no direction: it needs an undirected hypergraph")
    term = CardinalityCuts(H.term, cut, H.weights)
    for n in np.unique(np.diff(term.indptr)).tolist():
        if term.values(n)[-1] != 0:
            raise ValueError(f"cut({n}, {n}) = {term.values(n)[-1]}: it must be 0, since nothing is split")
    return term
