"""The term that a hypergraph and a choice of cut function stand for."""

from functools import partial
from typing import cast

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model import CardinalityCuts, Hyperedges
from qdsfm.model.cardinality import CutFunction, as_cut
from qdsfm.model.terms import Term


def check_hypergraph(H: object) -> None:
    if not isinstance(H, Hypergraph):
        raise ValueError(
            f"H is a {type(H).__name__}: it must be a Hypergraph. "
            "Build one with Hypergraph(edges), one of its from_ methods, or qdsfm.read"
        )


def checked_cut(H: Hypergraph, cut: CutFunction | None) -> CutFunction | None:
    """The same g(k, n), which now refuses any size n at which a hyperedge that is not split has a cost."""
    check_hypergraph(H)
    if cut is None:
        return None
    if H.directed:
        raise ValueError("cut counts vertices and knows no direction: it needs an undirected hypergraph")
    if not callable(cut):
        raise ValueError(f"cut must be a function g(k, n), as in qdsfm.cuts, not {type(cut).__name__}")
    return partial(as_cut, cut)


def cut_term(H: Hypergraph, cut: CutFunction | None) -> Term:
    """H's own term, or its hyperedges under g(k, n)."""
    g = checked_cut(H, cut)
    return H.term if g is None else CardinalityCuts(cast(Hyperedges, H.term), g, H.weights)
