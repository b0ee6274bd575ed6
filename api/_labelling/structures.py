"""The hypergraphs to try when vertices have features: their groups, their neighbours, and both."""

from typing import Any

import numpy as np

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._labelling.features import Features
from qdsfm._labelling.labels import Labels
from qdsfm._labelling.neighborhoods import neighbor_hypergraph
from qdsfm._labelling.recipes import ON_BOTH, ON_FEATURES, ON_GROUPS_WITH_FEATURES
from qdsfm._labelling.selection import Candidate, candidates_on
from qdsfm._labelling.spreading import Spreader
from qdsfm._solving.workers import Workers
from qdsfm.model import Hyperedges

# Each vertex forms a hyperedge with this many of its nearest.
_NEIGHBORS = 10
# Beside the groups, the neighbours add this share to the total degree.
_SHARE = 1 / 3


def candidates_with_features(
    H: Hypergraph,
    features: Features,
    labels: Labels,
    seed: int | None,
    workers: Workers,
    fixed: dict[str, Any],
) -> list[Candidate]:
    """In order of preference. Only the groups on their own keep their direction."""
    near = neighbor_hypergraph(
        features.points(), features.present, labels.codes >= 0, _NEIGHBORS, seed, workers
    )
    structures = {
        "groups and neighbours": (_joined(H, near), ON_BOTH),
        "groups": (H, ON_GROUPS_WITH_FEATURES),
        "neighbours": (near, ON_FEATURES),
    }
    if H.directed and fixed.get("cut", "clique expansion") != "clique expansion":
        del structures["groups and neighbours"]
    options = [
        candidate
        for name, (hypergraph, defaults) in structures.items()
        for candidate in candidates_on(
            Spreader(hypergraph, labels, workers, features), defaults, structure=name, **fixed
        )
    ]
    # Unless the first recipe holds its own, the features must be shown to help.
    plain = next(one for one in options if one.spreader.H is H and not one.recipe.feature_weight)
    return list(dict.fromkeys([options[0], plain, *options]))


def _joined(H: Hypergraph, near: Hypergraph) -> Hypergraph:
    weight = _SHARE * H.degrees.sum() / max(near.n_pins, 1) or 1.0
    term = Hyperedges.from_csr(
        np.concatenate((near.term.indptr, H.term.indptr[1:] + near.n_pins)),
        np.concatenate((near.term.indices, H.term.indices)),
        np.concatenate((np.full(near.n_edges, weight), H.weights)),
    )
    return Hypergraph.from_term(term, range(H.n_vertices))
