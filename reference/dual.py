"""What the methods share: a feasible dual point, its start, and all that the paper's boxes leave out."""

import numpy as np

from qdsfm.model import Component, Dual, Problem, Result, SetFunction
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, EpochSolver, Setup
from qdsfm.reference.certificate import certify, dual_change, primal_point, pushed_back, total
from qdsfm.reference.lovasz import greedy
from qdsfm.reference.projections import Projector


class DualSolver(EpochSolver):
    """A method that keeps a feasible dual point, from Algorithm 1's start."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        self.problem, self.setup, self.project = problem, setup, Projector(problem, setup)
        self.dual = first_dual(problem, setup.warm_start, self.project)

    @property
    def x(self) -> Floats:
        """The primal point that is certified."""
        return primal_point(self.problem, self.dual.y)

    def certify(self) -> Certificate:
        return certify(self.problem, self.dual, self.x)


class PrimalDualSolver(DualSolver):
    """A method with a primal point of its own. `point` and `a` are x and a, less `problem.offset`."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        self.a, self.point = problem.a - problem.offset, super().x - problem.offset

    @property
    def x(self) -> Floats:
        return self.problem.clip(self.point + self.problem.offset)

    def within_bounds(self, point: Floats) -> Floats:
        return self.problem.clip(point, self.problem.offset)


def working_a(problem: Problem, y: Floats) -> Floats:
    """The a that Algorithms 1 and 3 run on for an epoch from y. In the paper's setting it is `problem.a`.

    Taking off `problem.offset` keeps digits, and changes no projection. The bounds are one more block of the
    dual, and to minimise g over it is to move a by as much as they push x(y) back.
    """
    return problem.a - problem.offset + pushed_back(problem, y)


def first_dual(problem: Problem, warm_start: Result | None, project: Projector) -> Dual:
    """Step 0: y = 0 and φ = 0. A linear block has φ = 1, and starts at a vertex of B unless 0 is in B.

    A warm start is used if, once it is feasible, it has less g than that.
    """
    cold = Dual(np.zeros(problem.n_pins), np.zeros(problem.n_components))
    for r, F in enumerate(problem.components()):
        if not F.quadratic:
            cold.phi[r] = 1.0
            cold.y[problem.pins(r)] = 0.0 if _known_to_hold_zero(F) else greedy(F, problem.a[F.support])
    if warm_start is None:
        return cold
    warm = _made_feasible(problem, warm_start.dual.y, project)
    return warm if dual_change(problem, cold, warm) < 0 else cold


def _made_feasible(problem: Problem, given: Floats, project: Projector) -> Dual:
    """A y from other weights, with each block replaced in turn by the best feasible one."""
    W, y, phi = problem.W, np.array(given, dtype=np.float64), np.zeros(problem.n_components)
    wanted = 2 * W * working_a(problem, y) - total(problem, y)
    for r in range(problem.n_components):
        S, pins = problem.support(r), problem.pins(r)
        wanted[S] += y[pins]
        y[pins], phi[r] = project(r, wanted[S], W[S])
        wanted[S] -= y[pins]
    return Dual(y, phi)


def _known_to_hold_zero(F: Component) -> bool:
    """0 ∈ B when F ≥ 0 and F(S_r) = 0. Only a table can show the first of a general function."""
    if isinstance(F.term, SetFunction) and (F.term.table is None or F.term.table.min() < 0):
        return False
    return F.term.negative_witness() is None and F.F(np.ones(len(F.support), dtype=np.bool_)) == 0
