"""The duality gap, summed from parts that are each nonnegative.

gap = ‖x − x(y)‖²_W + Σ_quadratic [f_r(x)² + φ_r²/4 − ⟨y_r, x⟩] + Σ_linear [f_r(x) − ⟨y_r, x⟩]

with x(y) = a − Σ y_r/(2W). Each kind of term sums its own brackets. No kernel here uses fast-math.
"""

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.terms.blocks import EPS, Pins
from qdsfm.model.arrays import Floats


@kernel
def add_pins(pins: Pins, y: Floats, total: Floats) -> None:
    """total += Σ_r y_r."""
    for pin in range(len(pins)):
        total[pins[pin]] += y[pin]


@kernel
def distances(x: Floats, a: Floats, W: Floats, total: Floats) -> tuple[float, float]:
    """‖x − a‖²_W and ‖x − x(y)‖²_W, where `total` is Σ_r y_r."""
    to_a, to_dual = 0.0, 0.0
    for i in range(len(x)):
        moved = x[i] - a[i]
        to_a += W[i] * moved * moved
        to_dual += W[i] * (moved + 0.5 * total[i] / W[i]) ** 2
    return to_a, to_dual


@helper
def share_of(f: float, w: float, phi: float, quadratic: bool) -> tuple[float, float]:
    """A component's share of the objective, and its bracket less Tf − ⟨y, x⟩, for y in T B."""
    if not quadratic:
        return w * f, 0.0
    root, positive = np.sqrt(w), max(f, 0.0)
    return w * positive * positive, (root * positive - phi / 2) ** 2 + root * phi * (positive - f)


def with_rounding(gap: float, size: float) -> float:
    """The gap, widened by the rounding in an objective whose parts add up to `size` in absolute value."""
    return max(gap, 0.0) + 8 * EPS * size
