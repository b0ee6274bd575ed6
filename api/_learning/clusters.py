"""The cluster that `qdsfm pagerank --cut` reports."""

import warnings
from typing import NamedTuple

import numpy as np

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._learning.sweep import sweep_cut
from qdsfm.model.arrays import Floats, Mask


class Cluster(NamedTuple):
    """`profile[j]` is the conductance of the j + 1 vertices with the highest scores for their degree."""

    members: Mask
    conductance: float
    profile: Floats


def find_cluster(hypergraph: Hypergraph, scores: Floats, max_size: int | None) -> Cluster:
    """The sweep cut of score/degree, unless that is too large or is just the bulk of the hypergraph."""
    degrees = hypergraph.degrees
    # A vertex in no hyperedge belongs to no cluster, so it comes last.
    density = np.divide(scores, degrees, out=np.full(len(scores), -1.0), where=degrees > 0)
    sweep = sweep_cut(hypergraph, density)
    if not scores[degrees > 0].any():
        warnings.warn("No seed is in a hyperedge, so the cluster is the seeds themselves.", stacklevel=1)
        return Cluster(scores > 0, 0.0, sweep.profile)
    allowed = sweep.profile[:max_size]
    within_half = np.count_nonzero(np.cumsum(degrees[sweep.order]) <= degrees.sum() / 2)
    if allowed.min() == 0 and np.argmin(allowed) >= within_half > 0:
        warnings.warn(
            f"No hyperedge leaves the first {np.argmin(allowed) + 1:,} vertices, which are most of the "
            "hypergraph, so the cluster is held to half the volume. --max-size finds a smaller one.",
            stacklevel=1,
        )
        allowed = allowed[:within_half]
    members = np.zeros(len(scores), dtype=np.bool_)
    members[sweep.order[: np.argmin(allowed) + 1]] = True
    return Cluster(members, float(allowed.min()), sweep.profile)
