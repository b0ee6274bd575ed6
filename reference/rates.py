"""The constants of the convergence theory: ρ, μ, and the bounds of Theorem 4.4, Corollary 4.5 and Lemma C.3.

Diagonal matrices are given as vectors. The theory is for quadratic components; a linear one counts here
with its own F_r.
"""

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.model import Problem
from qdsfm.model.arrays import Floats, floats
from qdsfm.reference.certificate import total
from qdsfm.reference.lovasz import incident, largest_value


def incidence_counts(problem: Problem) -> Floats:
    """Ψ of Appendix C: the number of supports that hold each vertex."""
    return total(problem, np.ones(problem.n_pins))


def degrees(problem: Problem) -> Floats:
    """D of Corollary 4.5: the sum of max_S F_r(S)² over the components that each vertex is incident to."""
    D = np.zeros(problem.n_vertices)
    for F in problem.components():
        D[F.support[incident(F)]] += largest_value(F) ** 2
    return D


def rho(problem: Problem) -> float:
    """ρ = max √(Σ_r ‖y_r‖₁²) over y_r ∈ B_r. The largest ‖y_r‖₁ is 2 max_S F_r(S) − F_r(S_r).

    Parameters
    ----------
    problem : Problem
        The problem.

    Returns
    -------
    float
    """
    norms = [
        2 * largest_value(F) - F.F(np.ones(len(F.support), dtype=np.bool_)) for F in problem.components()
    ]
    return float(np.linalg.norm(norms))


def mu(problem: Problem, W_1: ArrayLike, W_2: ArrayLike) -> float:
    """μ(W⁽¹⁾, W⁽²⁾) of (8).

    Parameters
    ----------
    problem : Problem
        The problem.
    W_1, W_2 : array_like of shape (n_vertices,)
        The two diagonals. The first is nonnegative, and the second positive.

    Returns
    -------
    float
    """
    N = problem.n_vertices
    W_1, W_2 = floats(W_1, "W_1", N, "nonnegative"), floats(W_2, "W_2", N, "positive")
    return float(max(W_1.sum() * (1 / W_2).sum(), 9 / 4 * rho(problem) ** 2 * W_1.sum() + 1))


def rcd_rate(problem: Problem) -> float:
    """Theorem 4.4: the factor by which one iteration of Algorithm 1 shrinks E[g − g* + d²], at worst.

    Parameters
    ----------
    problem : Problem
        The problem.

    Returns
    -------
    float
    """
    R = problem.n_components
    return 1 - 2 / (R * (1 + mu(problem, 1 / problem.W, 1 / problem.W))) if R else 0.0


def rcd_complexity(problem: Problem, beta: float) -> float:
    """Corollary 4.5: with W = βD, each log(1/ε) takes of order N²R max(1, 9/β) max D_ii/D_jj iterations.

    Parameters
    ----------
    problem : Problem
        Its terms give D. Its own W is not used.
    beta : float
        β, which is positive.

    Returns
    -------
    float
    """
    D = degrees(problem)
    if not (beta > 0 and len(D) and D.min() > 0):
        raise ValueError("W = βD must be positive: β > 0, and every vertex incident to some component")
    return float(len(D) ** 2 * problem.n_components * max(1, 9 / beta) * D.max() / D.min())


def kappa_squared(problem: Problem) -> float:
    """Lemma C.3: the bound 1 + μ(ΨW⁻¹, W⁻¹) on κ*². Algorithm 3 converges at the rate 1 − 1/κ*².

    Parameters
    ----------
    problem : Problem
        The problem.

    Returns
    -------
    float
    """
    return 1 + mu(problem, incidence_counts(problem) / problem.W, 1 / problem.W)
