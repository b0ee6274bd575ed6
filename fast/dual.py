"""The state that the projection methods share: a dual point in blocks, and a primal point beside it."""

import numpy as np

from qdsfm.fast.certificate import add_pins, distances, with_rounding
from qdsfm.fast.projections import blocks_for
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats
from qdsfm.model.solver import Certificate, EpochSolver, Setup


class DualSolver(EpochSolver):
    """A method that holds a feasible (y, φ) between epochs. `point` is its x, less `problem.offset`."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        self.problem, self.setup = problem, setup
        self.y, self.phi = np.zeros(problem.n_pins), np.zeros(problem.n_components)
        for part in problem.parts:
            self.phi[part.components] = 0.0 if part.quadratic else 1.0
        self.blocks = [
            blocks_for(part, self.y[part.pins], self.phi[part.components], setup, problem.a)
            for part in problem.parts
        ]
        if setup.warm_start is not None:
            self.y[:] = setup.warm_start.dual.y
        self.point = self.primal_of(self.total())
        if setup.warm_start is not None:
            # It may come from other weights. One projection of every block makes it feasible.
            for blocks in self.blocks:
                blocks.sweep(np.arange(len(blocks.phi)), self.point, problem.W, True, setup.checkpoint)

    @property
    def x(self) -> Floats:
        return self.point + self.problem.offset

    def total(self) -> Floats:
        """Σ_r y_r."""
        total = np.zeros(self.problem.n_vertices)
        for blocks in self.blocks:
            add_pins(blocks.batch.pins, blocks.y, total)
        return total

    def primal_of(self, total: Floats) -> Floats:
        """x(y) = a − Σ_r y_r/(2W), less the offset."""
        return self.problem.a - self.problem.offset - total / (2 * self.problem.W)

    def certify(self) -> Certificate:
        problem, x = self.problem, self.candidate()
        measures = [blocks.measure(x, problem.W) for blocks in self.blocks]
        total = self.total()
        fit, drift = distances(x, problem.a, problem.W, total)
        brackets = sum(bracket for _, bracket in measures)
        if drift > brackets and distances(self.x, problem.a, problem.W, total)[1] > brackets:
            self.realign(total)
        objective = fit + sum(value for value, _ in measures)
        gap = with_rounding(drift + brackets, fit + sum(abs(value) for value, _ in measures))
        dual = Dual(self.y.copy(), self.phi.copy())
        return Certificate(x, objective, gap, lambda: dual)

    def candidate(self) -> Floats:
        """The x to certify."""
        return self.x

    def realign(self, total: Floats) -> None:
        """A point kept up by increments drifts from x(y): put it back. A method with its own x does not."""
        self.point[:] = self.primal_of(total)
