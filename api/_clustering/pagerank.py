"""Personalised PageRank as a QDSFM problem: equation (4) of the paper, for any cut function.

With degrees D and seed masses s, the scores are p = Dx, where x minimises

    (1 − α)/α ‖x − D⁻¹s‖²_D + Σ_r w_r f_r(x)².
"""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, cast

import numpy as np

from qdsfm._clustering.seeds import Seeds, holds_many, seed_masses
from qdsfm._hypergraphs.cut_terms import check_hypergraph, cut_term
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._solving.solve import solve_or_interrupt, warn_if_short
from qdsfm._solving.workers import Workers
from qdsfm.model import Problem, Result
from qdsfm.model.arrays import Floats
from qdsfm.model.cardinality import CutFunction

# On a graph, the scores are refined until their error in the 1-norm is at most this.
_GRAPH_ERROR = 1e-10
# Each refinement gains about six digits, so more than these would only stir rounding errors.
_REFINEMENTS = 3


def pagerank(
    H: Hypergraph,
    seeds: Seeds | Sequence[Seeds] = None,
    alpha: float = 0.85,
    *,
    cut: CutFunction | None = None,
    tol: float = 1e-12,
    n_jobs: int | None = None,
    **options: Any,
) -> Floats:
    r"""Personalised PageRank on a hypergraph or a graph.

    With the degrees :math:`D` and the seeds' masses :math:`s`, the scores are :math:`Dx` for the minimiser of

    .. math:: \frac{1 - \alpha}{\alpha} \lVert x - D^{-1} s \rVert_D^2 + \sum_r w_r f_r(x)^2,

    which is equation (4) of the paper. On an undirected graph this is the PageRank of the random walk. On a
    directed hypergraph it is not the web's: mass moves from sources to targets only while a source has more
    of it for its degree.

    Parameters
    ----------
    H : Hypergraph
        Directed or not, and weighted or not.
    seeds : list, dict, or a list of those, optional
        Vertex names, or ``{name: mass}``. A seed in no hyperedge keeps its mass. None gives plain PageRank,
        in which, as in NetworkX, the walk restarts from a vertex that it cannot leave. A list of lists or
        dicts is many seed sets.
    alpha : float, default 0.85
        The chance that the walk goes on rather than restarts, above 0 and below 1.
    cut : callable, optional
        A ``g(k, n)`` with ``g(n, n) = 0``, as in `qdsfm.cuts`, in place of the all-or-nothing cut.
    tol : float, default 1e-12
        The relative gap to reach.
    n_jobs : int, optional
        Threads for many seed sets, as joblib counts them. The scores do not depend on it.
    **options
        As for `solve`, except that Ctrl-C raises KeyboardInterrupt.

    Returns
    -------
    ndarray of shape (n_vertices,) or (n_seed_sets, n_vertices)
        Nonnegative scores in the order of ``H.vertices``, with sum 1 for each seed set.

    See Also
    --------
    sweep_cut : The best set for some scores.
    local_cluster : The cluster around some seeds, at a cost that does not grow with H.

    Examples
    --------
    >>> import qdsfm
    >>> path = qdsfm.Hypergraph([["a", "b"], ["b", "c"]])
    >>> qdsfm.pagerank(path, ["a"], alpha=0.5).round(3).tolist()
    [0.583, 0.333, 0.083]
    """
    check_hypergraph(H)
    many = holds_many(seeds)
    workers = Workers(n_jobs)

    def rank(one: Seeds) -> tuple[Floats, Result | None]:
        scores, result = certified_pagerank(H, one, alpha, cut=cut, tol=tol, cancel=workers.cancel, **options)
        # At the level of rounding error the scores are as good as they can be.
        return scores, None if result.status in ("converged", "rounding") else result

    rows, short = zip(*workers.map(rank, cast(Sequence[Seeds], seeds) if many else [seeds]), strict=True)
    for result in short:
        if result is not None:
            warn_if_short(result, "PageRank")
    return np.array(rows) if many else np.asarray(rows[0])


def certified_pagerank(
    H: Hypergraph,
    seeds: Seeds = None,
    alpha: float = 0.85,
    *,
    cut: CutFunction | None = None,
    tol: float = 1e-12,
    callback: Callable[[Result], object] | None = None,
    **options: Any,
) -> tuple[Floats, Result]:
    """The scores for one seed set, and the solve that they come from. It issues no warning.

    It solves equation (4) of the paper. On a graph, iterative refinement then gives the remaining digits.
    """
    term = cut_term(H, cut)
    if not (isinstance(alpha, Real) and 0 < float(alpha) < 1):
        raise ValueError(f"alpha is {alpha!r}: it must be above 0 and below 1")
    alpha, masses = float(alpha), seed_masses(H, seeds)
    # A vertex in no hyperedge keeps x = a, whatever stands in for its degree.
    degrees = np.where(H.degrees > 0, H.degrees, H.degrees.max() or 1.0)

    def spread(sources: Floats, **extra: Any) -> Result:
        problem = Problem(sources / degrees, (1 - alpha) / alpha * degrees, quadratic=term)
        return solve_or_interrupt(problem, tol=tol, **(options | extra))

    result = spread(masses, callback=callback)
    scores = degrees * result.x
    is_graph = cut is None and not H.directed and np.diff(term.indptr).max(initial=0) <= 2
    if is_graph and result.status in ("converged", "rounding"):
        # The gap bounds the squared error, so in float64 it can vouch for only half the digits. On a graph
        # the scores are linear in the masses: spreading the mass not yet accounted for gives the rest.
        for _ in range(_REFINEMENTS):
            missing = masses - scores - alpha / (1 - alpha) * _laplacian(H, scores / degrees)
            if np.abs(missing).sum() <= _GRAPH_ERROR:
                break
            scores += degrees * spread(missing, warm_start=None).x
    if seeds is None:
        scores[H.degrees == 0] *= 1 - alpha
    scores = np.maximum(scores, 0.0)
    return scores / scores.sum(), result


def _laplacian(graph: Hypergraph, x: Floats) -> Floats:
    """Lx, for the Laplacian L of a hypergraph that has no hyperedge of more than two vertices."""
    term, pairs = graph.term, np.diff(graph.term.indptr) == 2
    first = term.indptr[:-1][pairs]
    i, j = term.indices[first], term.indices[first + 1]
    flow = term.weights[pairs] * (x[i] - x[j])
    return np.asarray(np.bincount(i, flow, len(x)) - np.bincount(j, flow, len(x)), dtype=np.float64)
