"""Spreading known labels over a hypergraph by one recipe: one solve a class, as in Section 3 of the paper."""

from dataclasses import dataclass, replace

import numpy as np

from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._learning.cliques import CliqueExpansion
from qdsfm._learning.codings import coded
from qdsfm._learning.connections import nearest_source
from qdsfm._learning.cut_terms import cut_term
from qdsfm._learning.labels import Codes
from qdsfm._learning.plateaus import certified_radius, cheeger_rule, settle_ties
from qdsfm._learning.recipes import CutName, Recipe
from qdsfm._solving.solve import solve_or_interrupt
from qdsfm.fast.certificate import with_rounding
from qdsfm.model import Problem, Result
from qdsfm.model.arrays import Floats
from qdsfm.model.cardinality import CutFunction


@dataclass(frozen=True)
class _Effort:
    tol: float
    max_epochs: int
    clique_residual: float


# Plateaus are found to within the square root of the gap, so a final solve goes well beyond the usual 1e-9.
_FINAL = _Effort(1e-12, 10_000, 1e-12)
# A trial only compares recipes.
_TRIAL = _Effort(1e-5, 40, 1e-5)


@dataclass(frozen=True, eq=False)
class _Solution:
    """`x` and `radius` have a column a class. `gap` is the worst relative gap."""

    x: Floats
    radius: Floats
    gap: float
    results: tuple[Result, ...] = ()


@dataclass(frozen=True, eq=False)
class Spread:
    """The minimisers `x`, a column a class, and the `evidence` for each class once ties are settled."""

    x: Floats
    evidence: Floats
    gap: float
    results: tuple[Result, ...]


class Spreader:
    """A hypergraph, with what all recipes on it share."""

    def __init__(self, H: Hypergraph) -> None:
        self.H, self.graph = H, CliqueExpansion(H)
        joined = H.degrees > 0
        self.mean_degree = float(H.degrees[joined].mean()) if joined.any() else 1.0
        self._degrees = np.where(joined, H.degrees, self.mean_degree)

    def spread(self, recipe: Recipe, codes: Codes, n_classes: int, trial: bool = False) -> Spread:
        """A `trial` is solved roughly, and its ties are left as they fall."""
        measure = np.ones(len(codes)) if recipe.normalization == "none" else self._degrees
        a, W = coded(recipe, self.graph, measure, codes, n_classes), recipe.beta * measure
        solved = self._solve(recipe.cut, a, W, _TRIAL if trial else _FINAL)
        if trial:
            evidence, second, radius = solved.x, solved.x, np.zeros_like(a)
        elif recipe.cut == "clique expansion":
            evidence = second = self._carry_on(solved)
            radius = solved.radius
        else:
            second, radius = self._carry_on(self._solve("clique expansion", a, W, _FINAL)), solved.radius
            evidence = settle_ties(solved.x, radius, second)
        if recipe.rule == "cheeger":
            x, order = (values[:, 1] - values[:, 0] for values in (solved.x, second))
            evidence = np.eye(2)[cheeger_rule(self.H, x, radius.sum(axis=1), order).astype(np.intp)]
        return Spread(solved.x, evidence, solved.gap, solved.results)

    def _carry_on(self, solved: _Solution) -> Floats:
        """x, with each row that is too faint to read replaced by a faint copy of the nearest clear one.

        Scores die out exponentially with the distance from the labels, as along a path or over a grid.
        """
        x, contrast, noise = solved.x.copy(), np.ptp(solved.x, axis=1), 2 * solved.radius.max(axis=1)
        clear = contrast > noise
        if clear.any() and not clear.all():
            nearest, steps = nearest_source(self.graph.factor, clear)
            faint = ~clear & np.isfinite(steps)
            x[faint] = x[nearest[faint]] * (noise[faint] / contrast[nearest[faint]])[:, None]
        return x

    def _solve(self, cut: CutName | CutFunction, a: Floats, W: Floats, effort: _Effort) -> _Solution:
        symmetric = cut == "clique expansion" or (cut == "all-or-nothing" and not self.H.directed)
        if symmetric and a.shape[1] == 2 and np.array_equal(a[:, 0], -a[:, 1]):
            half = self._solve(cut, a[:, 1:], W, effort)
            return replace(half, x=np.hstack((-half.x, half.x)), radius=half.radius.repeat(2, axis=1))
        results: tuple[Result, ...] = ()
        if cut == "clique expansion":
            x, objectives, gaps = self.graph.solve(a, W, effort.clique_residual)
        else:
            term = cut_term(self.H, cut if callable(cut) else None)
            results = tuple(_minimise(Problem(column, W, term), effort) for column in a.T)
            x = np.column_stack([result.x for result in results])
            objectives, gaps = np.array([(result.objective, result.gap) for result in results]).T
        worst = float(np.divide(gaps, objectives, out=np.zeros(len(gaps)), where=objectives > 0).max())
        return _Solution(x, certified_radius(gaps, W[:, None]), with_rounding(worst, 1.0), results)


def _minimise(problem: Problem, effort: _Effort) -> Result:
    return solve_or_interrupt(problem, tol=effort.tol, max_epochs=effort.max_epochs)
