"""Which prefix of a sweep is the cluster: for `qdsfm pagerank --cut`, and for `local_cluster`.

The least conductance alone will not do. The bulk of a hypergraph has none, and two clusters together often
have less than either.
"""

import warnings
from typing import NamedTuple

import numpy as np

from qdsfm._clustering.sweep import Sweep, sweep_cut
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model.arrays import Floats, Mask

# A set may have between these multiples of the volume sought. Outside them its conductance counts for more,
# in proportion, so that neither a whisker nor a chain of clusters beats the cluster. Oversize pays double.
_UNDERSIZE, _OVERSIZE, _OVERSIZE_COST = 2 / 3, 1.2, 2.0
# After a dip that cuts c hyperedges, chance alone lifts the profile by less the larger c is. A dip is clear
# if it rises by a factor of 1 + _CHANCE/c, kept between these two.
_CHANCE, _LEAST_RISE, _MOST_RISE = 80.0, 1.1, 3.0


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
    within_half = _within(np.cumsum(degrees[sweep.order]), degrees.sum() / 2)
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


def best_size(sweep: Sweep, profile: Floats, volume: float | None, total: float) -> int:
    """The size of least conductance, with at most half the `total` volume unless more is sought.

    The set holds every seed, unless that would make it too large.
    """
    room = total / 2 if volume is None else _OVERSIZE * volume
    count, fitting = max(1, _within(sweep.volumes, max(room, total / 2))), _within(sweep.volumes, room)
    costs = profile[:count].copy()
    costs[fitting:] *= _OVERSIZE_COST * sweep.volumes[fitting:count] / room
    if volume is not None:
        costs *= np.maximum(_UNDERSIZE * volume / sweep.volumes[:count], 1.0)
    least = sweep.seeded if sweep.seeded < count else 0
    return least + int(np.argmin(costs[least:])) + 1


def first_dip(sweep: Sweep, trusted: float, total: float) -> int | None:
    """The size of the set at the first clear dip with at most half the `total` volume, if there is one.

    A dip is a new low of cut/volume among the sets that hold every seed and split no tie. It must have
    fallen from a higher value, so a seed alone is none. It must be seen to rise, within the `trusted` volume
    and before a lower one.
    """
    count = _within(sweep.volumes, trusted)
    ratios = sweep.cuts[:count] / sweep.volumes[:count]
    eligible = (ratios < np.maximum.accumulate(ratios)) & ~sweep.tied[:count]
    eligible[: sweep.seeded] = False
    if not eligible.any():
        return None
    lows = np.minimum.accumulate(np.where(eligible, ratios, np.inf))
    at = np.maximum.accumulate(np.where(eligible & (ratios == lows), np.arange(count), 0))
    # Counting in hyperedges makes the rule blind to the scale of the weights and of the cut function.
    n_cut = lows / ratios.max() * sweep.pins[at]
    rises = np.clip(1 + _CHANCE / np.maximum(n_cut, 1.0), _LEAST_RISE, _MOST_RISE)
    clear = (ratios > rises * lows) & (at < _within(sweep.volumes, total / 2))
    return int(at[np.argmax(clear)]) + 1 if clear.any() else None


def loses_dip(conductance: float, dip_conductance: float) -> bool:
    """Whether a set that was meant to outline a dip is clearly worse than the dip itself."""
    return conductance > _LEAST_RISE * dip_conductance


def _within(volumes: Floats, limit: float) -> int:
    """How many of the ascending volumes are at most `limit`, rounding apart."""
    return int(np.searchsorted(volumes, limit * (1 + 1e-12), side="right"))
