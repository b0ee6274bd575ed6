"""Labelling the rows of a table, through whichever hypergraph on them predicts the known labels best."""

from dataclasses import replace
from typing import Any

from qdsfm._hypergraphs.columns import TableEncoder
from qdsfm._learning.classify import Classification, classify_among
from qdsfm._learning.labels import Labels, read_labels
from qdsfm._learning.selection import Progress, candidates_on
from qdsfm._learning.views import Structure, View, views_of

N_NEIGHBORS = 6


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
    **recipe: Any,
) -> tuple[Classification, View]:
    """The classification, and the view of the table that it was made in. `recipe` is as for `classify`."""
    encoder = TableEncoder(table, bins)
    if not encoder.columns:
        raise ValueError(" ".join(["no column is left to tell the rows apart.", *encoder.notes[:3]]))
    views = {view.name: view for view in views_of(encoder, len(table), structure, n_neighbors)}
    candidates = []
    for name, view in views.items():
        H = view.hypergraph(table, labels.codes >= 0)
        options = candidates_on(H, labels.codes, structure=name, **recipe)
        # Columns overlap in what they tell, which the fitted coding allows for, so it is preferred.
        candidates += sorted(options, key=lambda option: option.recipe.coding != "fitted")
    result = classify_among(candidates, labels, seed, progress)
    return replace(result, notes=tuple(encoder.notes)), views[result.recipe.structure]
