"""A term under other weights."""

import copy

from numpy.typing import ArrayLike

from qdsfm.model.terms import Term


def reweighted(term: Term, weights: ArrayLike) -> Term:
    """A term that shares all but the weights with this one. Only they are checked."""
    twin = copy.copy(term)
    Term.__init__(twin, term.indptr, term.indices, weights)
    return twin
