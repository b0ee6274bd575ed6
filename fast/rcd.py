"""Algorithm 1: random coordinate descent on the dual (6), blocks drawn uniformly with replacement."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.fast.dual import DualSolver
from qdsfm.fast.terms.blocks import Order


class RCD(DualSolver):
    def epoch(self) -> None:
        count = self.problem.n_components
        self._project(self.setup.rng.integers(count, size=count))

    def steps(self, order: ArrayLike) -> None:
        """Steps 3-4 for each component of `order` in turn."""
        components = np.array(order, dtype=np.int64)
        if ((components < 0) | (components >= self.problem.n_components)).any():
            raise ValueError(f"order must hold component numbers below {self.problem.n_components}")
        self._project(components)

    def _project(self, components: Order) -> None:
        """x(y) is kept by increments, which drift and ignore the bounds. So it is then summed afresh."""
        if len(components):
            self._sweep(components)
            self.point = self.primal()

    def _sweep(self, components: Order) -> None:
        """A run of components within one term is one kernel call."""
        if len(self.blocks) == 1:
            self.blocks[0].sweep(components, self.point, self.problem.W, True, self.setup.check_cancelled)
            return
        starts = np.array([part.components.start for part in self.problem.parts])
        terms = np.searchsorted(starts, components, side="right") - 1
        within = components - starts[terms]
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(terms)) + 1).tolist(), len(terms)]):
            blocks = self.blocks[terms[first]]
            blocks.sweep(within[first:last], self.point, self.problem.W, True, self.setup.check_cancelled)
