"""Labelling the rows of a table, through whichever hypergraph on them predicts the known labels best."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qdsfm._hypergraphs.columns import NumericColumn, TableEncoder
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._labelling.classify import Classification, check_call, classify_among
from qdsfm._labelling.connections import connected_parts, connected_to
from qdsfm._labelling.features import Features, components
from qdsfm._labelling.labels import Labels, read_labels
from qdsfm._labelling.neighborhoods import neighbor_hypergraph
from qdsfm._labelling.recipes import ON_CATEGORIES, ON_NEIGHBORS, ON_NEIGHBORS_ALONE, fixed_options
from qdsfm._labelling.selection import Candidate, candidates_on
from qdsfm._labelling.spreading import Spreader
from qdsfm._labelling.views import Categories, Structure, View, views_of
from qdsfm._solving.workers import Progress, Workers
from qdsfm.model import Hyperedges
from qdsfm.model.arrays import Floats, Mask

N_NEIGHBORS = 6
# The principal components that the fitted coding may draw on, beside the neighbours.
_COMPONENTS = 16
# In this few dimensions, or with labels more steps away than this, the rows lie along thin shapes.
# Neighbours follow those well, and straight lines mislead.
_THIN = 3


class EncodedTable:
    """A table as its encoder reads it. Each reading is made once."""

    def __init__(self, table: Any, bins: int) -> None:
        self._table, self.encoder = table, TableEncoder(table, bins)
        if not self.encoder.columns:
            raise ValueError(" ".join(["no column is left to tell the rows apart.", *self.encoder.notes[:3]]))

    def points(self, view: View) -> Any:
        """`view.points` of the table."""
        return self._incidence if isinstance(view, Categories) else self._coordinates * view.units

    def comparable(self, known: Mask) -> Mask:
        """The rows joined to a known one by a chain of shared categories, or of numbers in one column."""
        columns, incidence = self.encoder.columns, self._incidence
        numeric = np.repeat(
            [isinstance(column, NumericColumn) for column in columns], list(map(len, columns))
        )
        if numeric.any() and incidence.nnz == len(known) * len(columns):
            return np.ones(len(known), dtype=np.bool_)
        # All the ranges of a numeric column count as its first.
        firsts = np.repeat(np.cumsum([0, *map(len, columns[:-1])]), list(map(len, columns)))
        merged = np.where(numeric, firsts, np.arange(len(numeric)))[incidence.indices]
        members = sparse.csr_array((incidence.data, merged, incidence.indptr), incidence.shape).T.tocsr()
        return connected_to(connected_parts(members), known)

    @cached_property
    def _incidence(self) -> Any:
        return self.encoder.incidence(self._table)

    @cached_property
    def _coordinates(self) -> Floats:
        return self.encoder.coordinates(self._table)


def classify_table(table: Any, y: Any, **options: Any) -> Classification:
    """`classify` for the rows of a DataFrame or 2-D array, choosing between categories and neighbours.

    `.notes` says which columns were left out. The options are those of `fit_table`.
    """
    return fit_table(table, read_labels(y, len(table), "rows"), **options)[0]


def fit_table(
    table: Any,
    labels: Labels,
    *,
    structure: Structure = "auto",
    n_neighbors: int = N_NEIGHBORS,
    bins: int = 10,
    seed: int | None = 0,
    progress: Progress | None = None,
    n_jobs: int | None = None,
    **recipe: Any,
) -> tuple[Classification, View, Any]:
    """The classification, the view that it was made in, and its points. `recipe` is as for `classify`.

    Each view makes a hypergraph on the rows: of shared categories, as in Section 7 of the paper, or of
    nearest neighbours. The recipes on all of them enter one cross-validation.
    """
    fixed = fixed_options(**recipe)
    workers = Workers(n_jobs, progress)
    known = labels.codes >= 0
    check_call(fixed.get("rule", "calibrated"), labels, seed)
    with workers.share(0.05):
        encoded = EncodedTable(table, bins)
    views = {view.name: view for view in views_of(encoded.encoder, len(known), structure, n_neighbors)}

    def candidates(view: View) -> list[Candidate]:
        points = encoded.points(view)
        if isinstance(view, Categories):
            members = points.tocsc()
            H = Hypergraph.from_term(Hyperedges.from_csr(members.indptr, members.indices), range(len(known)))
            return candidates_on(Spreader(H, labels, workers), ON_CATEGORIES, structure=view.name, **fixed)
        used = encoded.comparable(known)
        H = neighbor_hypergraph(points, used, known, view.k, seed, workers)
        spreader = Spreader(H, labels, workers, Features(points, components(points, _COMPONENTS, seed), used))
        # A β or a ridge that is given is meant for the hyperedges alone.
        alone = {"beta", "ridge"} & set(fixed) or points.shape[1] <= _THIN or spreader.steps > _THIN
        return candidates_on(
            spreader, ON_NEIGHBORS_ALONE if alone else ON_NEIGHBORS, structure=view.name, **fixed
        )

    options = []
    with workers.share(0.45):
        for v, view in enumerate(views.values()):
            with workers.share(0.1 if isinstance(view, Categories) else 1 / max(len(views) - v - 0.8, 1)):
                options += candidates(view)
    result = classify_among(options, labels, seed, encoded.encoder.notes, fill_in=False)
    view = views[result.recipe.structure]
    return result, view, encoded.points(view)
