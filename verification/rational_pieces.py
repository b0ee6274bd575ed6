"""A component in rational arithmetic: its greedy vertex, and a point of its polytope near a given one.

Every float is a rational number, so nothing here is rounded. The weight stays outside: with T = φ√w for a
quadratic component and T = w for a linear one, the dual point is y in T · B, and φ²/4 is T²/(4w).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, combinations, pairwise
from math import lcm

from qdsfm.model import CardinalityCuts, Problem, SetFunction, Term
from qdsfm.verification.batches import roles, subsets

Vector = list[Fraction]

ZERO = Fraction(0)
# A general F is gone through subset by subset.
LARGEST_SUPPORT = 12


class Piece(ABC):
    """One component, with a positive weight and at least one pin."""

    def __init__(self, term: Term, r: int, quadratic: bool) -> None:
        self.support: list[int] = term.indices[term.pins(r)].tolist()
        self.weight, self.quadratic = Fraction(term.weights[r]), quadratic

    @abstractmethod
    def chain(self, order: list[int]) -> Sequence[Fraction | int]:
        """F of the first 0, 1, ..., n places of `order`."""

    @abstractmethod
    def feasible(self, y: Vector, scale: Fraction, order: list[int]) -> tuple[Vector, Fraction]:
        """A point near y of T · B, and T, which is `scale` if the component is linear. x falls in `order`."""

    def order(self, x: Vector) -> list[int]:
        return sorted(range(len(self.support)), key=lambda k: x[self.support[k]], reverse=True)

    def vertex(self, order: list[int]) -> dict[int, Fraction | int]:
        """The greedy vertex, as its nonzero entries by vertex."""
        steps = zip(order, pairwise(self.chain(order)), strict=True)
        return {self.support[k]: after - before for k, (before, after) in steps if after != before}


class _Cut(Piece):
    """A hyperedge: T · B is the flows of at most T from its sources to its targets."""

    def __init__(self, term: Term, r: int, quadratic: bool, sources: list[bool], targets: list[bool]) -> None:
        super().__init__(term, r, quadratic)
        self.sources, self.targets = sources, targets

    def chain(self, order: list[int]) -> list[int]:
        inside, left, values = False, sum(self.targets), [0]
        for k in order:
            inside, left = inside or self.sources[k], left - self.targets[k]
            values.append(int(inside and left > 0))
        return values

    def feasible(self, y: Vector, scale: Fraction, order: list[int]) -> tuple[Vector, Fraction]:
        out = [k for k, value in enumerate(y) if value.numerator > 0 and self.sources[k]]
        back = [k for k, value in enumerate(y) if value.numerator < 0 and self.targets[k]]
        sent, taken = sum((y[k] for k in out), ZERO), -sum((y[k] for k in back), ZERO)
        flow, near = max(sent, taken) if out and back else ZERO, [ZERO] * len(y)
        flow = flow if self.quadratic else min(flow, scale)
        for side, amount in ((out, sent), (back, taken)):
            for k in side:
                near[k] = y[k] if flow == amount else y[k] * flow / amount
        return near, flow if self.quadratic else scale


class _BySize(Piece):
    """F = g(|S|): y lies in T · B if the sums of its largest entries lie under T g, and end on it."""

    def __init__(self, term: Term, r: int, quadratic: bool, g: Vector) -> None:
        super().__init__(term, r, quadratic)
        self.g = g

    def chain(self, order: list[int]) -> Vector:
        return self.g

    def feasible(self, y: Vector, scale: Fraction, order: list[int]) -> tuple[Vector, Fraction]:
        falling, near = sorted(range(len(y)), key=y.__getitem__, reverse=True), y.copy()
        shift = (scale * self.g[-1] - sum(y)) / len(y)
        # The lesser of two concave sequences is concave, so its steps are still in falling order.
        sums = accumulate((y[k] + shift for k in falling), initial=ZERO)
        capped = [min(total, scale * g) for total, g in zip(sums, self.g, strict=True)]
        for k, (before, after) in zip(falling, pairwise(capped), strict=True):
            near[k] = after - before
        return near, scale


class _BySubset(Piece):
    """Any F, from the user's own function, as whole numbers over one denominator."""

    def __init__(self, term: Term, r: int, quadratic: bool) -> None:
        super().__init__(term, r, quadratic)
        if (n := len(self.support)) > LARGEST_SUPPORT:
            raise ValueError(f"a set function has {n} vertices: the exact check takes {LARGEST_SUPPORT}")
        own = term.function if isinstance(term, SetFunction) else lambda mask: term.F(r, mask)
        self.table, self.unit = _whole([ZERO, *(Fraction(float(own(mask))) for mask in subsets(n)[1:])])
        F = self.table
        for i, j in combinations([1 << k for k in range(n)], 2):
            if any(F[S] + F[S | i | j] > F[S | i] + F[S | j] for S in range(1 << n) if not S & (i | j)):
                raise ValueError("F is submodular only to within rounding, so its dual has no exact meaning")

    def chain(self, order: list[int]) -> Vector:
        return [Fraction(self.table[S], self.unit) for S in accumulate((1 << k for k in order), initial=0)]

    def feasible(self, y: Vector, scale: Fraction, order: list[int]) -> tuple[Vector, Fraction]:
        (*near, factor), unit = _whole([*y, scale / self.unit])
        sums = [0]
        for value in near:
            sums += [total + value for total in sums]
        room = [factor * F - total for F, total in zip(self.table, sums, strict=True)]
        # Lower entries until no set is overfull, and then raise each as far as it goes, which gives a base.
        for raising, places in ((False, order[::-1]), (True, order)):
            seen = len(room) - 1 if raising else 0
            for k in places:
                seen |= 1 << k
                sets = [S for S in range(len(room)) if S >> k & 1]
                step = min(room[S] for S in sets if S | seen == seen)
                if raising or step < 0:
                    near[k] += step
                    for S in sets:
                        room[S] -= step
        return [Fraction(value, unit) for value in near], scale


def pieces(problem: Problem) -> Iterator[tuple[int, Piece]]:
    """The components that have any effect, each with its number."""
    for term, quadratic, components, _ in problem.parts:
        marks = roles(term)
        concave = {n: _concave(term, n) for n in term.sizes} if isinstance(term, CardinalityCuts) else {}
        for r in range(len(term)):
            pins, number = term.pins(r), components.start + r
            if not term.weights[r] or pins.start == pins.stop:
                continue
            if marks is not None:
                yield number, _Cut(term, r, quadratic, marks[0][pins].tolist(), marks[1][pins].tolist())
            elif concave:
                yield number, _BySize(term, r, quadratic, concave[pins.stop - pins.start])
            else:
                yield number, _BySubset(term, r, quadratic)


def _concave(term: CardinalityCuts, n: int) -> Vector:
    g = list(map(Fraction, term.values(n).tolist()))
    if any(g[k - 1] + g[k + 1] > 2 * g[k] for k in range(1, n)):
        raise ValueError(f"g(k, {n}) is concave only to within rounding, so its dual has no exact meaning")
    return g


def _whole(values: Vector) -> tuple[list[int], int]:
    """Numerators over the least common denominator."""
    unit = lcm(*(value.denominator for value in values))
    return [value.numerator * (unit // value.denominator) for value in values], unit
