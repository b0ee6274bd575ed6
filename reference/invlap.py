"""InvLap, a comparator of Section 7: expand each hyperedge into a clique and solve one linear system.

The method is that of Zhou, Huang and Schölkopf (2007). It does not solve (3).
"""

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.model import Hyperedges, Problem
from qdsfm.model.arrays import Floats


def invlap(a: ArrayLike, W: ArrayLike, hyperedges: Hyperedges, tol: float = 1e-10) -> Floats:
    r"""The x that minimises the objective with each hyperedge expanded into a clique.

    .. math:: \|x - a\|_W^2 + \sum_r \frac{w_r}{|S_r|} \sum_{i < j \in S_r} (x_i - x_j)^2

    It solves (W + L)x = Wa directly, with a dense L. `tol` is there to match the fast, iterative twin.

    Parameters
    ----------
    a, W : array_like of shape (n_vertices,)
        As for `qdsfm.Problem`.
    hyperedges : Hyperedges or Edges
        The hyperedges to expand, with their weights.
    tol : float, optional
        It has no effect.

    Returns
    -------
    ndarray of shape (n_vertices,)
    """
    if not isinstance(hyperedges, Hyperedges):
        raise ValueError(f"hyperedges is a {type(hyperedges).__name__}: it must be Hyperedges or Edges")
    problem = Problem(a, W, hyperedges)
    L = np.zeros((problem.n_vertices, problem.n_vertices))
    for r, w in enumerate(hyperedges.weights):
        if n := len(S := problem.support(r)):
            L[np.ix_(S, S)] += w * (np.eye(n) - 1 / n)
    centred = problem.a - problem.offset
    x: Floats = np.linalg.solve(np.diag(problem.W) + L, problem.W * centred) + problem.offset
    return x
