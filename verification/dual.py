"""The duals (6), (7) and (18), and the projection (9), solved by CVXPY.

These are for checking the paper on problems of moderate scale. Linear terms enter as Section 6 says: their
y_r lies in the base polytope itself, and they have no φ_r² in the objective. Bounds enter (6) alone, as one
more block z with the cost 4 max ⟨z, x⟩ over the box.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from qdsfm.model import Component, Dual, Problem
from qdsfm.model.arrays import Floats
from qdsfm.verification.batches import batches
from qdsfm.verification.clarabel import minimize
from qdsfm.verification.formulations import Constraints, polytope


class DualSolution(NamedTuple):
    """A minimiser, the least value of the formulation, and x = a − ½ W⁻¹ Σ_r y_r, clipped."""

    dual: Dual
    value: float
    x: Floats


class Projected(NamedTuple):
    """The minimiser of (9), and h* there."""

    y: Floats
    phi: float
    value: float


class Cones:
    """Variables (y, φ) that range over the product of a problem's cones C_r and polytopes B_r."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.y, self.phi = cp.Variable(problem.n_pins), cp.Variable(problem.n_components)
        pins = np.arange(problem.n_pins)
        self.gather = sparse.csr_array(
            (np.ones(len(pins)), (problem.indices, pins)), (len(problem.a), len(pins))
        )
        self.total = self.gather @ self.y
        self.constraints: Constraints = []
        self.penalty: cp.Expression = cp.Constant(0.0)
        for term, quadratic, components, places in problem.parts:
            phi = self.phi[components]
            self.constraints.append(phi >= 0 if quadratic else phi == 1)
            if quadratic:
                self.penalty += cp.sum_squares(phi)
            for batch in batches(term):
                scale = cp.multiply(np.sqrt(batch.weights) if quadratic else batch.weights, phi[batch.rows])
                self.constraints += polytope(batch, self.y[places.start + batch.pins], scale)

    def minimize(self, cost: cp.Expression, *constraints: cp.Constraint) -> DualSolution:
        value = minimize(cost, [*self.constraints, *constraints])
        y, phi = np.asarray(self.y.value), np.maximum(np.asarray(self.phi.value), 0)
        x = self.problem.a - self.gather @ y / (2 * self.problem.W)
        return DualSolution(Dual(y, phi), value, np.clip(x, self.problem.lower, self.problem.upper))


def squared_norm(v: cp.Expression, diagonal: Floats) -> cp.Expression:
    """‖v‖² in the norm of a positive diagonal."""
    return cp.sum_squares(cp.multiply(np.sqrt(diagonal), v))


def solve_dual(problem: Problem) -> DualSolution:
    """Problem (6). With or without bounds, the primal optimum is ‖a‖²_W − value/4."""
    cones, W = Cones(problem), problem.W
    residual, cost = cones.total - 2 * W * problem.a, cones.penalty
    if not problem.bounded:
        return cones.minimize(squared_norm(residual, 1 / W) + cost)
    z, support, constraints = cp.Variable(len(W)), cp.Variable(len(W)), []
    for bound, sign in ((problem.lower, -1), (problem.upper, 1)):
        # Where a side is open, z cannot push from it, and the other side alone prices z.
        closed = np.isfinite(bound)
        constraints += [cp.multiply(closed * 1.0, support) >= cp.multiply(np.where(closed, bound, sign), z)]
    priced = np.isfinite(problem.lower) | np.isfinite(problem.upper)
    cost += 4 * cp.sum(cp.multiply(priced * 1.0, support)) + cp.sum_squares(
        cp.multiply(~priced * 1.0, support)
    )
    return cones.minimize(squared_norm(residual + z, 1 / W) + cost, *constraints)


def solve_split_dual(problem: Problem, factor: float, shrink: float) -> DualSolution:
    """Problem (7), with the terms factor · ‖y_r − shrink · λ_r‖². The right values are R and 1."""
    _refuse_bounds(problem, "(7)")
    cones, W, shape = Cones(problem), problem.W, (problem.n_components, problem.n_vertices)
    places = np.repeat(np.arange(shape[0]), np.diff(problem.indptr)) * shape[1] + problem.indices
    pins = np.arange(problem.n_pins)
    spread = sparse.csr_array((np.ones(len(pins)), (places, pins)), (shape[0] * shape[1], len(pins)))
    shares = cp.Variable(shape)
    cost = squared_norm(spread @ cones.y - shrink * cp.vec(shares, order="C"), np.tile(factor / W, shape[0]))
    return cones.minimize(cost + cones.penalty, cp.sum(shares, axis=0) == 2 * W * problem.a)


def solve_incidence_dual(problem: Problem) -> DualSolution:
    """Problem (18), over the vertices that lie in some component. The others add a constant to (6)."""
    _refuse_bounds(problem, "(18)")
    cones, W = Cones(problem), problem.W
    Psi, shares = np.bincount(problem.indices, minlength=len(W)), cp.Variable(problem.n_pins)
    cost = squared_norm(cones.y - shares, (Psi / W)[problem.indices]) + cones.penalty
    return cones.minimize(cost, (cones.gather @ shares)[Psi > 0] == (2 * W * problem.a)[Psi > 0])


def _refuse_bounds(problem: Problem, place: str) -> None:
    if problem.bounded:
        raise ValueError(f"problem {place} has no bounds: use solve_dual")


def project_exact(component: Component, a: Floats, W_tilde: Floats) -> Projected:
    """Problem (9): min ‖y − a‖²_W̃ + φ² over y in φB. A linear component has φ = 1, and no φ² in the cost."""
    term = component.term
    y, phi = cp.Variable((1, len(a))), cp.Variable(1)
    cost, constraints = squared_norm(y[0] - a, W_tilde), [phi >= 0 if component.quadratic else phi == 1]
    for batch in batches(term, np.arange(len(term)) == component.index):
        constraints += polytope(batch, y, component.scale * phi)
    value = minimize(cost + cp.sum_squares(phi) if component.quadratic else cost, constraints)
    return Projected(np.asarray(y.value)[0], max(float(np.asarray(phi.value)[0]), 0.0), value)
