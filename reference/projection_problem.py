"""Problem (9). The two iterative methods see it through a linear oracle, so B may be any polytope."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.model import Component
from qdsfm.model.arrays import Floats, floats
from qdsfm.reference.lovasz import greedy

_ROUNDING = 4 * float(np.finfo(np.float64).eps)


def checked_point(F: Component, a: ArrayLike, W: ArrayLike) -> tuple[Floats, Floats]:
    """The point to project and the diagonal W, as vectors over F's support."""
    n = len(F.support)
    return floats(a, "a", n), floats(W, "W", n, "positive")


@dataclass(frozen=True)
class ProjectionProblem:
    """min h(y, φ) = ‖y − a‖²_W̃ + φ² over y ∈ φB and φ ≥ 0. Unless it is `conic`, φ is held at 1.

    `oracle(x)` is a point q of B that maximises ⟨q, x⟩.

    Parameters
    ----------
    oracle : callable
        The linear oracle of B.
    a, W_tilde : ndarray
        The point to project, and the positive diagonal of the norm.
    conic : bool, default True
        Whether to project onto the cone of B, or onto B itself.
    """

    oracle: Callable[[Floats], Floats]
    a: Floats
    W_tilde: Floats
    conic: bool = True

    @classmethod
    def of(cls, F: Component, a: ArrayLike, W: ArrayLike) -> Self:
        """The projection of a, with W̃ = W⁻¹, onto a quadratic F's cone or a linear F's base polytope.

        Parameters
        ----------
        F : Component
            From ``problem.component(r)``.
        a, W : array_like
            The point to project and the positive diagonal W, with an entry for each vertex of F's support.

        Returns
        -------
        ProjectionProblem
        """
        a, W = checked_point(F, a, W)
        return cls(partial(greedy, F), a, 1 / W, F.quadratic)

    def inner(self, u: Floats, v: Floats) -> float:
        """⟨u, v⟩_W̃."""
        return float(self.W_tilde @ (u * v))

    def best_multiple(self, y: Floats, phi: float) -> float:
        """The λ ≥ 0 that minimises h(λy, λφ)."""
        length = self.inner(y, y) + phi**2
        return max(self.inner(self.a, y), 0.0) / length if length else 0.0

    def steepest(self, y: Floats, phi: float) -> tuple[Floats, float]:
        """Step 2 of either method: the point q of B along which h falls fastest, and Δ(y) of Appendix D.

        Δ is what Step 3 compares with δ. It is given as 0 where it is no more than its own rounding error.
        """
        # Step 2's gradient is that of the W̃ product, so W̃ enters once (docs/errata.md).
        q = self.oracle(self.W_tilde * (self.a - y))
        Delta = self.inner(self.a - y, q) - phi if self.conic else self.inner(self.a - y, q - y)
        error = _ROUNDING * self.inner(np.abs(self.a) + np.abs(y), np.abs(q if self.conic else q - y))
        return q, Delta if Delta > error else 0.0
