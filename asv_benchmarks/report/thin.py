"""Where an interior-point solver is at its best: thin, tree-like and planar structures with a tiny W."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

import qdsfm
from asv_benchmarks.problems import grid_pairs, windows
from asv_benchmarks.report.measuring import Options, race, require, solving


def _structures(pins: int) -> dict[str, NDArray[np.intp]]:
    """A row for each hyperedge."""
    first, side = np.arange(pins // 3), int((pins / 4) ** 0.5)
    parents = np.maximum(first - np.random.default_rng(0).integers(1, 30, len(first)), 0)
    return {
        "windows": first[:, None] + np.arange(3),
        "ladder": grid_pairs(3, pins // 10),
        "binary tree": np.column_stack((first, 2 * first + 1, 2 * first + 2)),
        "deep tree": np.column_stack((first + 2, parents + 1, parents[parents])),
        "patches": windows(side + 1, 2),
    }


def _clarabel_seconds(problem: qdsfm.Problem, rows: NDArray[np.intp]) -> float:
    """Clarabel's own time, without CVXPY's, to its default tolerance of 1e-8."""
    import cvxpy as cp

    x, top, bottom = cp.Variable(problem.n_vertices), cp.Variable(len(rows)), cp.Variable(len(rows))
    constraints = [side for column in rows.T for side in (x[column] <= top, x[column] >= bottom)]
    if problem.bounded:
        fixed = np.flatnonzero(problem.lower == problem.upper)
        constraints += [x[fixed] == problem.lower[fixed], x >= problem.lower.min(), x <= problem.upper.max()]
    (part,) = problem.parts
    cuts = part.term.weights[0] * (cp.sum_squares if part.quadratic else cp.sum)(top - bottom)
    program = cp.Problem(cp.Minimize(problem.W[0] * cp.sum_squares(x - problem.a) + cuts), constraints)
    program.solve(cp.CLARABEL)
    return float(program.solver_stats.solve_time)


def thin(options: Options) -> Iterator[str]:
    """The default against Clarabel on 12,000 pins. Bounds are a box, with one vertex in 200 fixed."""
    for name, rows in _structures(options.pins(12_000)).items():
        n, rng = int(rows.max()) + 1, np.random.default_rng(1)
        a = np.sin(20 * np.arange(n) / n) + rng.normal(0, 0.5, n)
        fixed = (rng.random(n) < 0.005) | (np.arange(n) == 0)
        box = np.where(fixed, a.clip(-0.5, 0.5), -0.5), np.where(fixed, a.clip(-0.5, 0.5), 0.5)
        for form, W, bounded in product(("quadratic", "linear"), (1e-4, 1e-8), (False, True)):
            # A linear weight far above W would level everything.
            term = qdsfm.Hyperedges(rows, 1.0 if form == "quadratic" or bounded else 10 * W)
            terms = (term, ()) if form == "quadratic" else ((), term)
            problem = qdsfm.Problem(a, W, *terms, *(box if bounded else ()))
            solving(problem)()
            (ours,) = race(solving(problem))
            require(ours.value.converged, "the solve under test did not converge")
            theirs = _clarabel_seconds(problem, rows)
            label = f"{name:12}{form:10}W={W:<7g}{'bounded' if bounded else '':8}"
            peer = f"Clarabel{1e3 * theirs:8.1f} ms{theirs / ours.seconds:7.2f}x"
            yield f"{label}qdsfm{ours}{ours.value.epochs:5} epochs  {peer}"
