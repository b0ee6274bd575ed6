"""PageRank's seeds, from vertex names to a distribution."""

import math
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm._hypergraphs.frames import as_pandas, counts_rows, has_index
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
    positions, shares = seed_shares(H, seeds)
    masses[positions] = shares
    return masses


def seed_shares(H: Hypergraph, seeds: Seeds) -> tuple[NDArray[np.intp], Floats]:
    """The ascending positions of the seeds with a positive mass, and those masses, with sum 1.

    Its time does not grow with H.
    """
    given = {}
    for name, mass in _pairs(H, seeds):
        if not (isinstance(mass, Real) and 0 <= float(mass) < math.inf):
            raise ValueError(f"seed {shown(name)} has mass {shown(mass)}: it must be finite, and 0 or more")
        given[H.index(name)] = float(mass)
    positions = sorted(position for position, mass in given.items() if mass)
    if not positions:
        raise ValueError("seeds is empty or its masses are all zero: at least one must be positive")
    masses = np.array([given[position] for position in positions])
    masses /= masses.max()
    return np.array(positions, dtype=np.intp), masses / float(masses.sum())


def _pairs(H: Hypergraph, seeds: Any) -> Iterable[tuple[Hashable, object]]:
    seeds = as_pandas(seeds)
    if has_index(seeds):
        if seeds.ndim != 1:
            raise ValueError("seeds is a table: give one of its columns")
        if _holds_masses(H, seeds):
            return list((seeds if seeds.index.is_unique else seeds.groupby(level=0).sum()).items())
        seeds = seeds.tolist()
    if hasattr(seeds, "items"):
        return list(seeds.items())
    if isinstance(seeds, str | bytes) or not isinstance(seeds, Iterable):
        return [(seeds, 1.0)]
    if isinstance(seeds, tuple) and _are_vertices(H, [seeds]):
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


def _holds_masses(H: Hypergraph, series: Any) -> bool:
    """Whether a Series is {vertex: mass}, and not a column of vertices. If it can be both, it is masses."""
    values = series.infer_objects()
    if values.dtype.kind not in "biuf":
        return (
            bool(len(series)) and _are_vertices(H, series.index) and all(isinstance(v, Real) for v in values)
        )
    if values.dtype.kind == "b" or not _are_vertices(H, values):
        if values.dtype.kind in "iu" and counts_rows(series.index):
            return _are_vertices(H, series.index)
        return True
    if not _are_vertices(H, series.index):
        return series.index.dtype.kind not in "iu"
    vector = len(series) == H.n_vertices and not series.is_unique and series.isin((0, 1)).all()
    if series.index.dtype.kind in "iu" and not vector:
        warnings.warn(
            "seeds is a Series whose index and values could both be vertices. The index is taken as the "
            "seeds and the values as their masses, as seeds.to_dict() would say. To seed the values, pass "
            "seeds.tolist().",
            stacklevel=7,
        )
    return True


def _are_vertices(H: Hypergraph, names: Any) -> bool:
    """At the cost of the names, and not of the hypergraph."""
    try:
        for name in names:
            H.index(name)
    except ValueError:
        return False
    return True
