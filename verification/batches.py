"""The components of a term, grouped by size so that each group is one rectangular array."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qdsfm.model import CardinalityCuts, DirectedHyperedges, Hyperedges, Problem, Term
from qdsfm.model.arrays import Floats, Mask, Vertices

Places = NDArray[np.intp]


@dataclass(frozen=True)
class Batch:
    """The components `rows` of a term, all of one size. `pins` has a row of places in the term for each."""

    term: Term
    rows: Places
    pins: Places

    @property
    def size(self) -> int:
        return int(self.pins.shape[1])

    @property
    def vertices(self) -> Vertices:
        return self.term.indices[self.pins]

    @property
    def weights(self) -> Floats:
        return self.term.weights[self.rows]

    def by_size(self) -> Floats | None:
        """F of a set of 0, 1, ..., n pins, if it depends on the number alone."""
        if isinstance(self.term, Hyperedges):
            return np.concatenate(([0.0], np.ones(self.size - 1), [0.0]))
        return self.term.values(self.size) if isinstance(self.term, CardinalityCuts) else None

    def roles(self) -> tuple[Mask, Mask] | None:
        """The term's `roles`, with a row for each component."""
        marks = roles(self.term)
        return None if marks is None else (marks[0][self.pins], marks[1][self.pins])

    def prefixes(self, order: Places) -> Floats:
        """Unweighted F of the first 1, ..., n pins of each row of `order`."""
        if (values := self.by_size()) is not None:
            return np.broadcast_to(values[1:], order.shape)
        if (marks := self.roles()) is not None:
            sources, targets = (np.take_along_axis(role, order, 1).cumsum(1) for role in marks)
            return np.where((sources > 0) & (targets < targets[:, -1:]), 1.0, 0.0)
        return np.array([self.term.chain(int(r), row)[1:] for r, row in zip(self.rows, order, strict=True)])

    def heights(self) -> Floats:
        """The size of each unweighted B_r: the largest gain or loss that one pin can bring to F."""
        if (values := self.by_size()) is not None:
            return np.full(len(self.rows), np.abs(np.diff(values)).max())
        if self.roles() is not None:
            return np.ones(len(self.rows))
        # By submodularity the gains of a pin lie between those on the empty set and on all the rest.
        alone, F, whole = np.eye(self.size, dtype=np.bool_), self.term.F, np.ones(self.size, dtype=np.bool_)
        gains = [[(F(r, i), F(r, whole) - F(r, ~i)) for i in alone] for r in self.rows.tolist()]
        return np.asarray(np.abs(gains).max((1, 2)))

    def table(self) -> Floats:
        """Unweighted F of every subset, in the order of `subsets`, one row a component."""
        return np.array([[self.term.F(int(r), mask) for mask in subsets(self.size)] for r in self.rows])

    def levels(self, x: Floats) -> tuple[Places, Floats, Floats]:
        """Each component's pins by falling x, the values of x in that order, and F of each prefix."""
        values = x[self.vertices]
        order = np.argsort(-values, axis=1)
        return order, np.take_along_axis(values, order, 1), self.prefixes(order)


def batches(term: Term, keep: Mask | None = None) -> Iterator[Batch]:
    """The components that have pins, or those of them that `keep` marks."""
    sizes = np.diff(term.indptr) * (1 if keep is None else keep)
    by_size = np.argsort(sizes, kind="stable")
    for rows in np.split(by_size, np.flatnonzero(np.diff(sizes[by_size])) + 1):
        if len(rows) and sizes[rows[0]]:
            yield Batch(term, rows, term.indptr[rows, None] + np.arange(sizes[rows[0]]))


def roles(term: Term) -> tuple[Mask, Mask] | None:
    """Which pins are sources and which are targets. An undirected hyperedge's are both."""
    if isinstance(term, DirectedHyperedges):
        return term.is_source, term.is_target
    everyone = np.broadcast_to(True, term.indices.shape)
    return (everyone, everyone) if isinstance(term, Hyperedges) else None


def for_each(term: Term, measure: Callable[[Batch], Floats]) -> Floats:
    """A number for each component, taken batch by batch. It is 0 for one without pins."""
    values = np.zeros(len(term))
    for batch in batches(term):
        values[batch.rows] = measure(batch)
    return values


def subsets(n: int) -> Mask:
    """Every subset of n elements as a row, from the empty one to the whole."""
    return np.asarray(np.arange(1 << n)[:, None] & (1 << np.arange(n)) > 0)


def extension(falling: Floats, F: Floats) -> Floats:
    """Equation (1) for each row, from what `Batch.levels` gives."""
    return np.asarray((F[:, :-1] * -np.diff(falling)).sum(1) + F[:, -1] * falling[:, -1])


def objective(problem: Problem, x: Floats) -> tuple[float, float]:
    """The objective (10), and the sum of the sizes of its terms, by which its rounding goes."""
    fit, (value, size) = float((problem.W * (x - problem.a) ** 2).sum()), penalty(problem, x)
    return fit + value, fit + size


def penalty(problem: Problem, x: Floats, origin: float = 0.0) -> tuple[float, float]:
    """The components' part of both at `origin` + x, less the linear terms at the constant `origin`."""
    value = size = 0.0
    for term, quadratic, _, _ in problem.parts:
        for batch in batches(term):
            _, falling, F = batch.levels(x)
            f, bound = extension(falling, F), (np.abs(F[:, :-1]) * -np.diff(falling)).sum(1)
            bound += np.abs(F[:, -1] * falling[:, -1])
            if quadratic:
                f = np.maximum(f + origin * F[:, -1], 0)
                f, bound = f**2, f * np.maximum(f, bound)
            value, size = value + float(batch.weights @ f), size + float(batch.weights @ bound)
    return value, size
