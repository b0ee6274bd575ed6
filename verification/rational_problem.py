"""A problem in rational arithmetic: its objective, its dual, and bounds that close on its optimum exactly."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import isfinite, sqrt

from qdsfm.model import Dual, Problem
from qdsfm.verification.rational_pieces import ZERO, Vector, pieces


@dataclass
class _Constraint:
    """⟨q, x⟩ ≤ t_r for the component r, or ⟨q, x⟩ ≤ `limit` for a bound, with its multiplier."""

    q: dict[int, Fraction | int]
    r: int | None
    limit: Fraction = ZERO
    multiplier: Fraction = ZERO

    def at(self, x: Vector) -> Fraction:
        return sum((gain * x[i] for i, gain in self.q.items()), -self.limit)


class RationalProblem:
    """The problem (10), with its bounds, whose data are the floats given, read as fractions."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.pieces = problem, dict(pieces(problem))
        self.a, self.W = (list(map(Fraction, values.tolist())) for values in (problem.a, problem.W))
        self.bounds = [
            _Constraint({i: sign}, None, Fraction(sign * limit))
            for sign, limits in ((-1, problem.lower), (1, problem.upper))
            for i, limit in enumerate(limits.tolist())
            if isfinite(limit)
        ]

    def objective(self, x: Vector) -> Fraction:
        value = sum((W * (t - a) ** 2 for W, t, a in zip(self.W, x, self.a, strict=True)), ZERO)
        for r, piece in self.pieces.items():
            f = _Constraint(piece.vertex(piece.order(x)), r).at(x)
            value += piece.weight * (max(f, ZERO) ** 2 if piece.quadratic else f)
        return value

    def lower_bound(self, dual: Dual, x: Vector) -> Fraction:
        """The dual's value at a point next to `dual` that is exactly feasible. `x` only guides the choice."""
        total, value, y = [ZERO] * len(x), ZERO, list(map(Fraction, dual.y.tolist()))
        for r, piece in self.pieces.items():
            scale = Fraction(max(dual.phi[r], 0.0) * sqrt(piece.weight)) if piece.quadratic else piece.weight
            near, scale = piece.feasible(y[self.problem.pins(r)], scale, piece.order(x))
            for i, share in zip(piece.support, near, strict=True):
                total[i] += share
            if piece.quadratic:
                value -= scale**2 / (4 * piece.weight)
        best = self._clipped([a - s / (2 * W) for a, s, W in zip(self.a, total, self.W, strict=True)])
        rows = zip(self.W, best, self.a, total, strict=True)
        return sum((W * (t - a) ** 2 + s * t for W, t, a, s in rows), value)

    def brackets(self) -> Iterator[tuple[Fraction, Fraction]]:
        """Values below and above the optimum. There are finitely many, and the last two are equal.

        This is the dual active-set method of Goldfarb and Idnani (1983), on min ‖x − a‖²_W + Σ w t_r² +
        Σ w t_r with ⟨q, x⟩ ≤ t_r for each vertex q of B_r. Each round enforces the most broken constraint.
        """
        linear = [(r, piece) for r, piece in self.pieces.items() if not piece.quadratic]
        active = [
            _Constraint(piece.vertex(piece.order(self.a)), r, ZERO, piece.weight) for r, piece in linear
        ]
        while True:
            x, t, value = self._state(active)
            yield value, self.objective(self._clipped(x))
            greedy = (_Constraint(piece.vertex(piece.order(x)), r) for r, piece in self.pieces.items())
            broken = ((c.at(x) - t.get(c.r, 0), c) for c in (*greedy, *self.bounds))
            excess, worst = max(broken, key=lambda pair: pair[0], default=(ZERO, None))
            if excess <= 0 or worst is None:
                return
            active = self._enforce(active, _Constraint(worst.q, worst.r, worst.limit), excess)

    def _clipped(self, x: Vector) -> Vector:
        x = x.copy()
        for bound in self.bounds:
            ((i, sign),) = bound.q.items()
            x[i] = min(x[i], bound.limit) if sign > 0 else max(x[i], -bound.limit)
        return x

    def _state(self, active: list[_Constraint]) -> tuple[Vector, dict[int | None, Fraction], Fraction]:
        """The x and t that the multipliers give, and the dual's value."""
        x, t, value = self.a.copy(), dict[int | None, Fraction](), ZERO
        for c in active:
            for i, gain in c.q.items():
                x[i] -= c.multiplier * gain / (2 * self.W[i])
        for c in active:
            value += c.multiplier * (height := c.at(x))
            if c.r is not None:
                t[c.r] = height
        value += sum(W * (z - a) ** 2 for W, z, a in zip(self.W, x, self.a, strict=True))
        value -= sum(p.weight * t[r] ** 2 for r, p in self.pieces.items() if p.quadratic and r in t)
        return x, t, value

    def _coupling(self, one: _Constraint, other: _Constraint) -> Fraction:
        """How fast the excess of one constraint falls as the multiplier of the other rises."""
        value = sum((gain * other.q[i] / self.W[i] for i, gain in one.q.items() if i in other.q), ZERO)
        if one.r is not None and one.r == other.r and self.pieces[one.r].quadratic:
            value += 1 / self.pieces[one.r].weight
        return value / 2

    def _enforce(self, active: list[_Constraint], new: _Constraint, excess: Fraction) -> list[_Constraint]:
        """Raise the multiplier of `new` until it holds, dropping the others whose multipliers reach 0."""
        # The multipliers of a linear component keep their sum, and its t_r is free.
        linear = [r for r, piece in self.pieces.items() if not piece.quadratic]
        while new.r not in linear or any(c.r == new.r for c in active):
            rows = [
                [*(self._coupling(c, other) for other in active), *(Fraction(c.r == r) for r in linear)]
                for c in (*active, new)
            ]
            last = rows.pop()
            rows += [[*(Fraction(c.r == r) for c in active), *(ZERO for _ in linear)] for r in linear]
            falls = _solve(rows, last)
            speed = self._coupling(new, new) - sum(u * v for u, v in zip(falls, last, strict=True))
            pairs = list(zip(active, falls, strict=False))
            steps = [(c.multiplier / fall, k) for k, (c, fall) in enumerate(pairs) if fall > 0]
            step, blocked = min([*steps, (excess / speed, -1)] if speed else steps)
            for c, fall in pairs:
                c.multiplier -= step * fall
            new.multiplier, excess = new.multiplier + step, excess - step * speed
            if blocked < 0:
                break
            del active[blocked]
        return [*active, new]


def _solve(matrix: list[Vector], right: Vector) -> Vector:
    """Gaussian elimination on a nonsingular matrix."""
    rows, done = [[*row, value] for row, value in zip(matrix, right, strict=True)], []
    while rows:
        first, *rest = rows.pop(next(k for k, row in enumerate(rows) if row[0]))
        done.append(pivot := [value / first for value in rest])
        rows = [
            [u - row[0] * v if row[0] and v else u for u, v in zip(row[1:], pivot, strict=True)]
            for row in rows
        ]
    solution: Vector = []
    for *row, value in reversed(done):
        solution.insert(0, value - sum(u * v for u, v in zip(row, solution, strict=True)))
    return solution
