"""Lets a `Hypergraph` stand for its term. The class lives above this layer, so it is known by its shape."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol, TypeGuard

from qdsfm.model.terms import Term


class HypergraphLike(Protocol):
    @property
    def term(self) -> Term: ...

    @property
    def vertices(self) -> Sequence[Hashable]: ...


Terms = Term | HypergraphLike | Iterable[Term | HypergraphLike]


def is_hypergraph(given: object) -> TypeGuard[HypergraphLike]:
    return isinstance(getattr(given, "term", None), Term) and hasattr(given, "vertices")


def listed(given: Terms | None) -> tuple[Term | HypergraphLike, ...]:
    """One term or hypergraph, several or None, as a tuple. Its entries are not checked."""
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) else (given,)


def check_vertices(terms: Iterable[object], n_vertices: int, **vectors: object) -> None:
    """Refuse to match by position what names show to be in different orders.

    A term knows its vertices only by position. So the hypergraphs among `terms` must agree on their names,
    and so must the index of any Series among `vectors`, of which the first has `n_vertices` entries.
    """
    first_names = None
    for names in [given.vertices for given in terms if is_hypergraph(given)]:
        numbered = names == range(len(names))
        # Numbers from 0 are positions, and the last vertices may be in no hyperedge.
        if len(names) > n_vertices or (len(names) < n_vertices and not numbered):
            data = next(iter(vectors))
            raise ValueError(f"{data} has {n_vertices} entries, but the Hypergraph has {len(names)} vertices")
        for name, vector in vectors.items():
            _check_index(name, vector, names)
        if numbered:
            continue
        if first_names is not None and tuple(names) != first_names:
            raise ValueError(
                "the Hypergraphs list different vertices, or list them in different orders: "
                "build each with the same `vertices`"
            )
        first_names = tuple(names)


def _check_index(name: str, vector: object, vertices: Sequence[Hashable]) -> None:
    index = getattr(vector, "index", None)
    if isinstance(index, Iterable) and list(index) != list(vertices) and set(index) == set(vertices):
        raise ValueError(
            f"the index of {name} has the Hypergraph's vertices in another order: pass "
            f"{name}.loc[list(H.vertices)] to match by name, or {name}.to_numpy() to match by position"
        )
