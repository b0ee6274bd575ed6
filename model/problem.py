"""The problem: equations (3) and (10) of the paper."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdsfm.model.arrays import Floats, Mask, Offsets, Vertices, floats, frozen, numbers, refuse_first
from qdsfm.model.hypergraphs import Terms, check_vertices, is_hypergraph, listed
from qdsfm.model.supports import row_of
from qdsfm.model.terms import Term

# Within these magnitudes the objective and the gap neither overflow nor vanish in float64.
_LARGEST = 1e60
_SMALLEST = 1e-60


class Part(NamedTuple):
    """A term as it stands in a problem, and where it lies among all the components and all the pins."""

    term: Term
    quadratic: bool
    components: slice
    pins: slice


@dataclass(frozen=True)
class Component:
    """One F_r in the paper's form: its weight is folded in, as √w if it is quadratic and w if linear."""

    term: Term
    index: int
    quadratic: bool

    @property
    def support(self) -> Vertices:
        return self.term.indices[self.term.pins(self.index)]

    @property
    def scale(self) -> float:
        weight = float(self.term.weights[self.index])
        return float(np.sqrt(weight)) if self.quadratic else weight

    def F(self, mask: Mask) -> float:
        """F_r of the subset of the support that `mask` marks."""
        return self.scale * self.term.F(self.index, mask)

    def chain(self, order: NDArray[np.intp]) -> Floats:
        """F_r of each prefix of `order`, from the empty one. `order` holds places in the support."""
        return self.scale * self.term.chain(self.index, order)


class Problem:
    r"""A vector to stay near, and submodular terms that smooth it: equations (3) and (10) of the paper.

    .. math::

        \min_{\mathrm{lower} \le x \le \mathrm{upper}} \; \sum_i W_i (x_i - a_i)^2
        + \sum_{r \in \mathrm{quadratic}} w_r \max(f_r(x), 0)^2 + \sum_{r \in \mathrm{linear}} w_r f_r(x)

    Here :math:`f_r` is the Lovász extension of a term's component :math:`F_r`, and :math:`w_r` its weight.

    Parameters
    ----------
    a : array_like of shape (n_vertices,)
        The values that x is drawn to. For several columns, pass a problem for each to `solve_many`.
    W : float or array_like of shape (n_vertices,), default 1.0
        How strongly each vertex is drawn to its value. It must be positive.
    quadratic, linear : term, Hypergraph or list of them, optional
        The terms are `Edges`, `Hyperedges`, `DirectedHyperedges`, `CardinalityCuts` and `SetFunction`.
        A quadratic one must be nonnegative on every set.
    lower, upper : float or array_like of shape (n_vertices,), optional
        Bounds on x, with ∓inf where there is none. Equal bounds fix a vertex.

    Attributes
    ----------
    a, W, lower, upper : ndarray of shape (n_vertices,)
        Read-only copies.
    quadratic, linear : tuple of terms
        Components and pins are numbered through the quadratic terms and then the linear ones.
    bounded : bool
        Whether any vertex has a finite bound.
    n_vertices, n_components, n_pins : int
        A pin is one vertex of one component's support.

    Examples
    --------
    >>> import qdsfm
    >>> problem = qdsfm.Problem([0, 3], 1.0, qdsfm.Edges([(0, 1)]), upper=[0.5, 3])
    >>> problem
    <Problem: 2 vertices, 1 components, 2 pins, bounded>
    >>> qdsfm.solve(problem).x.round(3).tolist()
    [0.5, 1.75]
    """

    # A side with no finite bound is not stored.
    _lower: Floats | None = None
    _upper: Floats | None = None

    def __init__(
        self,
        a: ArrayLike,
        W: ArrayLike = 1.0,
        quadratic: Terms = (),
        linear: Terms = (),
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        self._a = _data(a)
        self._W = floats(W, "W", len(self._a), "positive")
        quadratic, linear = listed(quadratic), listed(linear)
        check_vertices(quadratic + linear, len(self._a), a=a, W=W, lower=lower, upper=upper)
        self._quadratic = _terms(quadratic, "quadratic", len(self._a))
        self._linear = _terms(linear, "linear", len(self._a))
        for t, term in enumerate(self._quadratic):
            if witness := term.negative_witness():
                raise ValueError(f"quadratic[{t}] has {witness}: a quadratic term must be nonnegative")
        if (bound := _bound(lower, "lower", len(self._a), -np.inf)) is not None:
            self._lower = bound
        if (bound := _bound(upper, "upper", len(self._a), np.inf)) is not None:
            self._upper = bound
        if self.bounded and (crossed := self.lower > self.upper).any():
            at = int(np.argmax(crossed))
            raise ValueError(f"lower[{at}] is {self.lower[at]}, above upper[{at}], which is {self.upper[at]}")
        _check_magnitudes(self._a, self._W, self.clip(self._a))

    def __getstate__(self) -> dict[str, Any]:
        """What was given, without what is cached, so that use changes neither a pickle nor a hash."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    @property
    def a(self) -> Floats:
        return frozen(self._a)

    @property
    def W(self) -> Floats:
        return frozen(self._W)

    @property
    def lower(self) -> Floats:
        """One entry a vertex. If all are −inf, they are one number in memory, with a stride of 0."""
        return np.broadcast_to(-np.inf, len(self._a)) if self._lower is None else frozen(self._lower)

    @property
    def upper(self) -> Floats:
        """One entry a vertex. If all are inf, they are one number in memory, with a stride of 0."""
        return np.broadcast_to(np.inf, len(self._a)) if self._upper is None else frozen(self._upper)

    @property
    def bounded(self) -> bool:
        """Whether any vertex has a finite bound."""
        return self._lower is not None or self._upper is not None

    def clip(self, x: Floats, offset: float = 0.0) -> Floats:
        """The point nearest to x within the bounds less `offset`. With no bounds it is x, not a copy."""
        if self._lower is not None:
            x = np.maximum(x, self._lower - offset)
        return x if self._upper is None else np.minimum(x, self._upper - offset)

    @property
    def quadratic(self) -> tuple[Term, ...]:
        return self._quadratic

    @property
    def linear(self) -> tuple[Term, ...]:
        return self._linear

    @property
    def n_vertices(self) -> int:
        return len(self._a)

    @property
    def n_components(self) -> int:
        return sum(len(part.term) for part in self.parts)

    @property
    def n_pins(self) -> int:
        return self.parts[-1].pins.stop if self.parts else 0

    def __repr__(self) -> str:
        sizes = f"{self.n_vertices} vertices, {self.n_components} components, {self.n_pins} pins"
        return f"<Problem: {sizes}{', bounded' if self.bounded else ''}>"

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        parts, r, pin = [], 0, 0
        for t, term in enumerate(self._quadratic + self._linear):
            components, pins = slice(r, r + len(term)), slice(pin, pin + len(term.indices))
            parts.append(Part(term, t < len(self._quadratic), components, pins))
            r, pin = components.stop, pins.stop
        return tuple(parts)

    @property
    def indptr(self) -> Offsets:
        """With `indices`, the supports of all the components in compressed rows."""
        return frozen(self._supports[0])

    @property
    def indices(self) -> Vertices:
        """The vertex of every pin."""
        return frozen(self._supports[1])

    @cached_property
    def _supports(self) -> tuple[Offsets, Vertices]:
        if len(self.parts) == 1:
            return self.parts[0].term.indptr, self.parts[0].term.indices
        ends = [np.zeros(1, np.int64), *(part.term.indptr[1:] + part.pins.start for part in self.parts)]
        pins = [np.zeros(0, np.int32), *(part.term.indices for part in self.parts)]
        return np.concatenate(ends), np.concatenate(pins)

    @cached_property
    def offset(self) -> float:
        """A constant to take off `a` and the bounds, which keeps digits and leaves the dual as it is.

        It is 0 unless `a`, and the bounds that it breaks, lie far from 0 beside their spread, and every term
        is invariant to a shift.
        """
        if not self.n_vertices or not all(part.term.shift_invariant for part in self.parts):
            return 0.0
        inside = self.clip(self._a)
        low, high = float(min(self._a.min(), inside.min())), float(max(self._a.max(), inside.max()))
        middle = (low + high) / 2
        return middle if abs(middle) > 2 * (high - low) else 0.0

    def pins(self, r: int) -> slice:
        """Where component r stands in arrays that have one entry a pin.

        Parameters
        ----------
        r : int
            The number of the component.

        Returns
        -------
        slice
        """
        return slice(int(self.indptr[r]), int(self.indptr[r + 1]))

    def support(self, r: int) -> Vertices:
        """The vertices S_r of component r.

        Parameters
        ----------
        r : int
            The number of the component.

        Returns
        -------
        ndarray of int
        """
        return self.indices[self.pins(r)]

    def component(self, r: int) -> Component:
        """Component r with its weight, as the functions of `qdsfm.reference` take it.

        Parameters
        ----------
        r : int
            The number of the component.

        Returns
        -------
        Component
        """
        for term, quadratic, components, _ in self.parts:
            if components.start <= r < components.stop:
                return Component(term, int(r) - components.start, quadratic)
        raise IndexError(f"there is no component {r} among {self.n_components}")

    def components(self) -> Iterator[Component]:
        return (Component(p.term, r, p.quadratic) for p in self.parts for r in range(len(p.term)))


def _data(a: ArrayLike) -> Floats:
    values = numbers(a, "a")
    if values.ndim > 1 and values.size > len(values):
        raise ValueError(
            f"a must be one-dimensional, but has shape {values.shape}. For several columns, make a Problem "
            "of each and pass the list to solve_many. For an image, pass a.ravel() with Edges.grid(a.shape)"
        )
    return floats(values, "a")


def _terms(given: Iterable[object], name: str, n_vertices: int) -> tuple[Term, ...]:
    terms = []
    for t, entry in enumerate(given):
        term = entry.term if is_hypergraph(entry) else entry
        if not isinstance(term, Term):
            raise ValueError(
                f"{name}[{t}] is a {type(term).__name__}: "
                "it must be a term, such as Hyperedges, or a Hypergraph"
            )
        if term.indices.max(initial=-1) >= n_vertices:
            at = int(np.argmax(term.indices >= n_vertices))
            raise ValueError(
                f"component {row_of(term.indptr, at)} of {name}[{t}] has vertex {term.indices[at]}, "
                f"but a has {n_vertices} entries (vertices count from 0)"
            )
        refuse_first(term.weights > _LARGEST, term.weights, "weights", f"rescale it to at most {_LARGEST}")
        terms.append(term)
    return tuple(terms)


def _bound(given: ArrayLike | None, name: str, n_vertices: int, absent: float) -> Floats | None:
    """One side's bounds, or None if every one is `absent`, which is −inf or inf."""
    if given is None:
        return None
    values = numbers(given, name).astype(np.float64, copy=False)
    unbounded = values == absent
    refuse_first(~(np.isfinite(values) | unbounded), values, name, f"it must be finite, or {absent} for none")
    bound = floats(np.where(unbounded, 0.0, values), name, n_vertices)
    refuse_first(values * -np.sign(absent) > _LARGEST, values, name, f"rescale it to at most {_LARGEST}")
    return None if unbounded.all() or not n_vertices else frozen(np.where(unbounded, absent, bound))


def _check_magnitudes(a: Floats, W: Floats, inside: Floats) -> None:
    """`inside` is `a` clipped to the bounds."""
    size = np.abs(a)
    refuse_first(size > _LARGEST, a, "a", f"rescale it to at most {_LARGEST}")
    refuse_first(
        (W > _LARGEST) | (W < _SMALLEST), W, "W", f"rescale it to between {_SMALLEST} and {_LARGEST}"
    )
    largest = size.max(initial=0.0) if inside is a else np.maximum(size, np.abs(inside)).max()
    if 0 < largest < _SMALLEST:
        name = "a" if inside is a else "a, within its bounds or not,"
        raise ValueError(
            f"the largest entry of {name} has size {largest}: rescale it to at least {_SMALLEST}"
        )
