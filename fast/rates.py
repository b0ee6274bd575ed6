"""The constants of the convergence theory: ρ, μ, and the bounds of Theorem 4.4, Corollary 4.5 and Lemma C.3.

Each takes a few passes over the pins. Diagonal matrices are given as vectors.
"""

import math

import numpy as np

from qdsfm.fast.lovasz import incident_pins, largest_and_whole
from qdsfm.model import Problem
from qdsfm.model.arrays import Floats


def incidence_counts(problem: Problem) -> Floats:
    """Ψ of Appendix C: in how many supports each vertex lies."""
    return np.bincount(problem.indices, minlength=problem.n_vertices).astype(np.float64)


def degrees(problem: Problem) -> Floats:
    """D of Corollary 4.5, to which each component adds max_S F_r(S)² at the vertices incident to it."""
    D = np.zeros(problem.n_vertices)
    for part in problem.parts:
        by_pin = np.repeat(largest_and_whole(part)[0] ** 2, np.diff(part.term.indptr)) * incident_pins(part)
        D += np.bincount(part.term.indices, by_pin, len(D))
    return D


def rho(problem: Problem) -> float:
    """ρ of Section 2. Over B_r, ‖y‖₁ = 2 max_S y(S) − y(S_r) reaches 2 max_S F_r(S) − F_r(S_r)."""
    values = map(largest_and_whole, problem.parts)
    return math.sqrt(sum(np.sum((2 * largest - whole) ** 2) for largest, whole in values))


def mu(problem: Problem, W_1: Floats, W_2: Floats) -> float:
    """Equation (8)."""
    trace = float(np.sum(W_1))
    return max(trace * float(np.sum(1 / W_2)), 2.25 * rho(problem) ** 2 * trace + 1)


def rcd_rate(problem: Problem) -> float:
    """Theorem 4.4's contraction for one iteration of Algorithm 1."""
    if problem.n_components == 0:
        return 0.0
    inverse = 1 / problem.W
    return 1 - 2 / (problem.n_components * (1 + mu(problem, inverse, inverse)))


def rcd_complexity(problem: Problem, beta: float) -> float:
    """Corollary 4.5's count of iterations for W = βD, without its factor log(1/ε)."""
    D = degrees(problem)
    if not (beta > 0 and len(D) and D.all()):
        raise ValueError("W = βD must be positive: β > 0, and every vertex incident to some component")
    return problem.n_vertices**2 * problem.n_components * max(1, 9 / beta) * float(D.max() / D.min())


def kappa_squared(problem: Problem) -> float:
    """Lemma C.3's bound on κ*², which sets the rate of Algorithm 3."""
    inverse = 1 / problem.W
    return 1 + mu(problem, incidence_counts(problem) * inverse, inverse)
