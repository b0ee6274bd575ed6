"""The duality gap, summed from parts that are each nonnegative.

gap = ‖x − x(y)‖²_W + Σ_quadratic [f_r(x)² + φ_r²/4 − ⟨y_r, x⟩] + Σ_linear [f_r(x) − ⟨y_r, x⟩]

with x(y) = a − Σ y_r/(2W). Bounds clip x(y), by p, and add 2⟨x − x(y), p⟩_W. Each kind of term sums its
own brackets. No kernel here uses fast-math.

The gap allows for three roundings. The objective's sums are compensated, so that their error does not grow
with their length. The gap's own are not, and it is widened to suit. And Σ y_r differs from the total of an
exactly feasible point by a `slip`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.terms.blocks import EPS, Batch, Blocks, fetch_ahead
from qdsfm.model import Dual, Problem
from qdsfm.model.arrays import Floats, dot, frozen
from qdsfm.model.solver import Certificate

_Number = TypeVar("_Number", float, Floats)

_UNBOUNDED = frozen(np.zeros(0))


class Share(NamedTuple):
    """What some terms add to the objective and to the gap."""

    value: float
    brackets: float


def certify(problem: Problem, blocks: Sequence[Blocks], x: Floats, dual: Dual) -> Certificate:
    """The certificate of x and of the blocks' own `dual`. It keeps both, and copies neither."""
    tally = np.zeros((len(x), 2))
    tally[:, 0] = x
    shares, slip = measure(blocks, tally, problem.W)
    return Certificate(x, *objective_and_gap(problem, tally, shares, slip), lambda: dual)


def measure(blocks: Sequence[Blocks], tally: Floats, W: Floats) -> tuple[list[Share], float]:
    """The blocks' shares at x = tally[:, 0], and their slip in the W⁻¹ norm. Σ y_r goes to tally[:, 1]."""
    x, sums = tally[:, 0].copy(), np.zeros((len(W), 2))
    sums[:, 0] = tally[:, 1]
    shares = [Share(*each.measure(x, W)) for each in blocks]
    for each in blocks:
        _add_with_slips(each.batch, each.y, sums)
    tally[:, 1], slips = sums.T
    return shares, EPS * math.sqrt(dot(slips, slips / W))


def objective_and_gap(
    problem: Problem, tally: Floats, shares: Sequence[Share], slip: float
) -> tuple[float, float]:
    """For x = tally[:, 0] and Σ y_r = tally[:, 1]."""
    lower = upper = _UNBOUNDED
    if problem.bounded:
        lower, upper = (frozen(np.ascontiguousarray(side)) for side in (problem.lower, problem.upper))
    fit, drift = _distances(tally, problem.a, problem.W, lower, upper)
    gap = (math.sqrt(drift) + slip / 2) ** 2 + sum(share.brackets for share in shares)
    gap *= 1 + EPS * (problem.n_vertices + problem.n_pins)
    values = [fit, *(share.value for share in shares)]
    return math.fsum(values), with_rounding(gap, sum(map(abs, values)))


def with_rounding(gap: float, size: float) -> float:
    """The gap, widened by the rounding in an objective whose parts add up to `size` in absolute value."""
    return max(gap, 0.0) + 8 * EPS * size


@helper
def compensated(total: _Number, lost: _Number, term: _Number) -> tuple[_Number, _Number]:
    """total + term, and `lost` plus all that the addition rounded away (Knuth's two-sum)."""
    new = total + term
    taken = new - total
    return new, lost + ((total - (new - taken)) + (term - taken))


@helper
def share_of(f: float, w: float, phi: float, quadratic: bool) -> tuple[float, float]:
    """A component's share of the objective, and its bracket less Tf − ⟨y, x⟩, for y in T B."""
    if not quadratic:
        return w * f, 0.0
    root, positive = np.sqrt(w), max(f, 0.0)
    return w * positive * positive, (root * positive - phi / 2) ** 2 + root * phi * (positive - f)


@kernel
def _add_with_slips(batch: Batch, y: Floats, sums: Floats) -> None:
    """Add to (Σ y_r, slip). In ε, a sum slips by its size, and a block of n pins is feasible to n |y|."""
    for r in range(len(batch.weights)):
        first, last = batch.indptr[r], batch.indptr[r + 1]
        for pin in range(np.uint64(first), np.uint64(last)):
            i = batch.pins[pin]
            fetch_ahead(batch.pins, pin, sums)
            sums[i, 0] = total = sums[i, 0] + y[pin]
            sums[i, 1] += abs(total) + (last - first) * abs(y[pin])


@kernel
def _distances(tally: Floats, a: Floats, W: Floats, lower: Floats, upper: Floats) -> tuple[float, float]:
    """‖x − a‖²_W, and the gap's first part."""
    fit, lost, drift = 0.0, 0.0, 0.0
    for i in range(len(a)):
        x, pull = tally[i, 0], 0.5 * tally[i, 1] / W[i]
        fit, lost = compensated(fit, lost, W[i] * (x - a[i]) * (x - a[i]))
        apart, pushed = (x - a[i]) + pull, 0.0
        if len(lower) and (lower[i] - a[i]) + pull > 0:
            apart, pushed = x - lower[i], (lower[i] - a[i]) + pull
        elif len(lower) and (upper[i] - a[i]) + pull < 0:
            apart, pushed = x - upper[i], (upper[i] - a[i]) + pull
        drift += W[i] * apart * (apart + 2 * pushed)
    return fit + lost, drift
