"""The solves, and runs of solves, that are timed."""

import warnings
from typing import Any

import numpy as np

import qdsfm
from asv_benchmarks import problems
from qdsfm import Problem, Result


def converge(problem: Problem, **options: Any) -> Result:
    """A solve that fails the benchmark if it stops short, since giving up early would look like speed."""
    result = qdsfm.solve(problem, **options)
    if not result.converged:
        raise RuntimeError(f"the solve of {problem} ended as {result.status!r}")
    return result


def run_epochs(problem: Problem, epochs: int, **options: Any) -> Result:
    with warnings.catch_warnings(action="ignore", category=qdsfm.ConvergenceWarning):
        return qdsfm.solve(problem, tol=0.0, max_epochs=epochs, **options)


def label_draws(pins: int) -> list[Problem]:
    """Sixteen problems on one hypergraph, which differ in their known labels."""
    draws = [problems.two_clusters(pins, seed=seed) for seed in range(16)]
    return [Problem(draw.a, draw.W, draws[0].quadratic) for draw in draws]


def beta_path(problem: Problem) -> list[Problem]:
    """The problem with its W scaled by thirteen factors, from 10 down to 1/10."""
    return [Problem(problem.a, scale * problem.W, problem.quadratic) for scale in np.geomspace(10, 0.1, 13)]


def solve_path(path: list[Problem], warm: bool) -> list[Result]:
    results: list[Result] = []
    for problem in path:
        results.append(converge(problem, warm_start=results[-1] if warm and results else None))
    return results
