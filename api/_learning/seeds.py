"""PageRank's seeds, from vertex names to a distribution."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.names import shown
from qdsfm.model.arrays import Floats

Seeds = Iterable[Hashable] | Mapping[Any, float] | Hashable


def holds_many(seeds: object) -> bool:
    """Whether this is a list of seed sets. A list, set, dict or array names no vertex; a tuple can."""
    if isinstance(seeds, np.ndarray) and seeds.ndim == 2:
        return True
    return (
        isinstance(seeds, list | tuple)
        and len(seeds) > 0
        and all(isinstance(one, Collection) and not isinstance(one, Hashable) for one in seeds)
    )


def seed_masses(H: Hypergraph, seeds: Seeds) -> Floats:
    """One nonnegative mass a vertex, with sum 1. None stands for every vertex alike."""
    if H.n_vertices == 0:
        raise ValueError("the hypergraph has no vertices")
    if seeds is None:
        return np.full(H.n_vertices, 1 / H.n_vertices)
    masses = np.zeros(H.n_vertices)
    for name, mass in _pairs(H, seeds):
        if not (isinstance(mass, Real) and 0 <= float(mass) < math.inf):
            raise ValueError(f"seed {shown(name)} has mass {shown(mass)}: it must be finite, and 0 or more")
        masses[H.index(name)] = mass
    if not masses.any():
        raise ValueError("seeds is empty or its masses are all zero: at least one must be positive")
    masses /= masses.max()
    return masses / float(masses.sum())


def _pairs(H: Hypergraph, seeds: Any) -> Iterable[tuple[Hashable, object]]:
    if hasattr(seeds, "items"):
        return list(seeds.items())
    if isinstance(seeds, str | bytes) or not isinstance(seeds, Iterable):
        return [(seeds, 1.0)]
    if isinstance(seeds, tuple) and not isinstance(H.vertices, range) and seeds in H.vertices:
        return [(seeds, 1.0)]
    listed = list(seeds)
    # Read as names, a mask or a vector of masses would silently seed the vertices 0 and 1.
    if (
        len(listed) > 2
        and len(listed) == H.n_vertices
        and all(np.isscalar(s) and s in (0, 1) for s in listed)
    ):
        raise ValueError("seeds looks like a mask: give a list of vertices, or a dict of {vertex: mass}")
    return [(name, 1.0) for name in listed]
