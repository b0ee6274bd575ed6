"""The cluster around some seeds: the front function, which checks its input and runs the queries."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, cast

import numpy as np

from qdsfm._clustering.local_query import Answer, LocalCluster, LocalClusterer, Query
from qdsfm._clustering.seeds import Seeds, holds_many, seed_shares
from qdsfm._hypergraphs.cut_terms import checked_cut
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.names import shown
from qdsfm._solving.options import check_choices, check_numbers
from qdsfm._solving.workers import Workers
from qdsfm.model import ConvergenceWarning
from qdsfm.model.cardinality import CutFunction
from qdsfm.model.solver import Backend

# A volume is a guess, and may exceed that of the whole hypergraph, but by this factor it is a mistake.
_MOST_VOLUME = 1000.0


def local_cluster(
    H: Hypergraph,
    seeds: Seeds | Sequence[Seeds],
    volume: float | Iterable[float | None] | None = None,
    cut: CutFunction | None = None,
    *,
    tol: float = 1e-8,
    max_seconds: float | None = None,
    n_jobs: int | None = None,
    backend: Backend = "fast",
) -> LocalCluster | list[LocalCluster]:
    r"""The cluster around some seeds, by hyper-flow diffusion (Fountoulakis, Li and Yang, NeurIPS 2021).

    With the degrees :math:`d`, a mass :math:`\Delta` on the seeds and :math:`\sigma = 10^{-4}`, it solves

    .. math:: \min_{x \ge 0} \; \sigma \sum_i d_i x_i^2 - 2 \sum_i (\Delta_i - d_i) x_i + \sum_r w_r f_r(x)^2,

    and takes a sweep cut of the vertices with :math:`x_i > 0`. The first call indexes H. After that a query
    reads only the part of H that its mass reaches.

    Parameters
    ----------
    H : Hypergraph
        An undirected hypergraph or graph, weighted or not.
    seeds : list, dict, or a list of those
        Vertex names, or ``{name: share of the mass}``. A list of lists or dicts is many seed sets.
    volume : float or list of float, optional
        About the sum of ``H.degrees`` over the cluster: one number, or one for each seed set. With None, it
        is doubled until the conductance shows a clear dip. The result says what was chosen, and why.
    cut : callable, optional
        A ``g(k, n)`` with ``g(n, n) = 0``, as in `qdsfm.cuts`, for both the diffusion and the conductance.
    tol : float, default 1e-8
        The relative gap to reach. Rounding error can stop a query near a `tol` of 1e-10 · g(1, n)².
    max_seconds : float, optional
        A limit for each seed set.
    n_jobs : int, optional
        Threads for many seed sets, as joblib counts them. They do not change the results.
    backend : {"fast", "reference"}, default "fast"
        As for `solve`.

    Returns
    -------
    LocalCluster or list of LocalCluster
        The cluster's `vertices` and `conductance`, and the diffusion. Many seed sets give a list.

    Warns
    -----
    ConvergenceWarning
        If anything but rounding error stops a query short. Its gap is still true.
    UserWarning
        If the cluster holds some, but not all, of a group of vertices that no score tells apart.

    Examples
    --------
    >>> import qdsfm
    >>> H = qdsfm.Hypergraph([list(group) for group in ("abc", "bcd", "ad", "de", "efg", "fgh", "eh")])
    >>> found = qdsfm.local_cluster(H, ["a"], volume=9)
    >>> sorted(found.vertices), round(found.conductance, 3)
    (['a', 'b', 'c', 'd'], 0.111)
    """
    many = holds_many(seeds)
    sets = list(cast(Sequence[Seeds], seeds)) if many else [seeds]
    found = local_clusters(H, sets, volume, cut, tol, max_seconds, n_jobs, backend)
    return found if many else found[0]


def local_clusters(
    H: Hypergraph,
    sets: Sequence[Any],
    volume: object,
    cut: CutFunction | None,
    tol: float,
    max_seconds: float | None,
    n_jobs: int | None,
    backend: Backend = "fast",
    progress: Callable[[int, int], None] = lambda done, reached: None,
) -> list[LocalCluster]:
    """A cluster for each seed set. `progress` hears how many are done, and the size of each solve."""
    g = checked_cut(H, cut)
    if H.directed:
        raise ValueError(
            "local clustering needs an undirected hypergraph, and this one is directed: "
            "read it with directed=False, or use pagerank and sweep_cut, which follow them"
        )
    check_choices("auto", "auto", backend)
    check_numbers(tol, 0, max_seconds, 0)
    workers = Workers(n_jobs, backend=backend)
    queries = [_query(H, *pair) for pair in zip(sets, _volumes(volume, len(sets)), strict=True)]

    done = 0

    def count(results: int) -> None:
        nonlocal done
        done = results

    clusterer = LocalClusterer(
        H, g, tol, max_seconds, backend, workers.cancel, lambda size: progress(done, size)
    )
    if (largest := max(query.volume or 0.0 for query in queries)) > _MOST_VOLUME * clusterer.total > 0:
        raise ValueError(f"volume is {largest:g}, but the whole hypergraph has only {clusterer.total:g}")
    answers = workers.map(clusterer.answer, queries, count)
    _warn_of_doubts(answers)
    return [answer.cluster for answer in answers]


def _warn_of_doubts(answers: Sequence[Answer]) -> None:
    for k, (cluster, _) in enumerate(answers):
        # At the level of rounding error the answer is as good as it can be.
        if cluster.status not in ("converged", "rounding"):
            which = f" from seed set {k}" if len(answers) > 1 else ""
            warnings.warn(
                f"The diffusion{which} stopped short ({cluster.status}), with objective "
                f"{cluster.objective:.10g} and certified gap {cluster.gap:.3g}.",
                ConvergenceWarning,
                stacklevel=4,
            )
    if tied := [k for k, answer in enumerate(answers) if answer.rests_on_ties]:
        cluster = answers[tied[0]].cluster
        which = f" from seed set {tied[0]} ({len(tied)} of {len(answers)} do)" if len(answers) > 1 else ""
        warnings.warn(
            f"The cluster{which} rests on ties: no score tells its member {shown(cluster.vertices[-1])} from "
            f"{shown(cluster.support[len(cluster.vertices)])}, which is left out, so the order of the "
            "vertices decided. Another volume, or more seeds, may settle it.",
            stacklevel=4,
        )


def _volumes(given: Any, count: int) -> list[float | None]:
    listed = list(given) if np.ndim(given) == 1 else [given] * count
    if len(listed) != count:
        raise ValueError(f"volume has {len(listed)} entries for {count} seed sets: give one, or one for each")
    for volume in listed:
        number = isinstance(volume, Real) and not isinstance(volume, bool)
        if not (volume is None or (number and 0 < float(volume) < math.inf)):
            raise ValueError(f"volume is {shown(volume)}: it must be a positive number, or None to choose it")
    return [None if volume is None else float(volume) for volume in listed]


def _query(H: Hypergraph, seeds: Seeds, volume: float | None) -> Query:
    if seeds is None:
        raise ValueError("seeds is None: a local cluster needs at least one seed")
    positions, shares = seed_shares(H, seeds)
    degrees = H.degrees[positions]
    if not degrees.any():
        warnings.warn("No seed is in a hyperedge, so the cluster is the seeds themselves.", stacklevel=5)
    elif not degrees.all():
        name = shown(H.vertices[positions[np.argmin(degrees)]])
        warnings.warn(f"Seeds in no hyperedge, such as {name}, are left out of the cluster.", stacklevel=5)
        positions, shares = positions[degrees > 0], shares[degrees > 0] / shares[degrees > 0].sum()
    if volume is not None and volume < (least := float(degrees.sum())) * (1 - 1e-12):
        warnings.warn(
            f"The volume {volume:g} is raised to {least:g}, that of the seeds alone. "
            "A volume is a sum of degrees, not a number of vertices.",
            stacklevel=5,
        )
        volume = least
    return Query(positions, shares, volume)
