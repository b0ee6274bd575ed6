"""A hypergraph: one cut term, and a name for each vertex."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from qdsfm._hypergraphs import doubts, foreign, frames, names, pairs
from qdsfm._hypergraphs.columns import TableEncoder
from qdsfm._hypergraphs.names import Groups
from qdsfm._hypergraphs.neighbors import neighbor_term
from qdsfm.model.arrays import Floats, frozen
from qdsfm.model.terms import DirectedHyperedges, Hyperedges


class Hypergraph:
    """Weighted hyperedges, directed or not, on named vertices.

    Every array of one entry a vertex follows the order of `vertices`.

    Parameters
    ----------
    edges : iterable of iterables, or 2-D array
        The vertices of each hyperedge. Numbers count from 0. Anything else is a name, and names are placed
        in the order in which they first appear.
    weights : array_like of shape (n_edges,), optional
        A weight for each hyperedge, 0 or more. The default is 1.
    n_vertices : int, optional
        The number of numbered vertices, which adds isolated ones after the largest.
    vertices : iterable of hashable, optional
        All the names. This fixes their order, allows isolated ones and lets numbers be names.

    Examples
    --------
    >>> import qdsfm
    >>> H = qdsfm.Hypergraph([["ann", "bob", "cy"], ["cy", "dan"]], weights=[1, 2])
    >>> H
    <Hypergraph: 4 vertices, 2 hyperedges, 5 pins>
    >>> float(H.degrees[H.index("cy")])
    3.0
    """

    _term: Hyperedges | DirectedHyperedges
    _vertices: Sequence[Hashable]

    def __init__(
        self,
        edges: Groups,
        weights: ArrayLike | None = None,
        n_vertices: int | None = None,
        *,
        vertices: Iterable[Hashable] | None = None,
    ) -> None:
        edges = frames.as_pandas(edges)
        (rows,), listed = names.numbered({"edges": edges}, vertices)
        if vertices is None:
            doubts.warn_of_other_shape(edges, rows, listed)
        self._adopt(Hyperedges(rows, weights), listed, n_vertices)
        if listed is None and n_vertices is None:
            self._warn_of_unused()

    def _warn_of_unused(self) -> None:
        if unused := doubts.unused_numbers(self._term.indices, self._vertices):
            advice = "If the numbers are IDs, list those in use in vertices=. If not, give n_vertices."
            warnings.warn(f"{unused}. {advice}", stacklevel=3)

    def _adopt(
        self, term: Hyperedges | DirectedHyperedges, listed: Sequence[Hashable] | None, n_vertices: int | None
    ) -> None:
        self._term = term
        self._vertices = names.covering(int(term.indices.max(initial=-1)), listed, n_vertices)

    @classmethod
    def _of(
        cls,
        term: Hyperedges | DirectedHyperedges,
        listed: Sequence[Hashable] | None,
        n_vertices: int | None = None,
    ) -> Self:
        """For names that are known to be distinct."""
        hypergraph = cls.__new__(cls)
        hypergraph._adopt(term, listed, n_vertices)
        return hypergraph

    @classmethod
    def from_term(
        cls, term: "Hyperedges | DirectedHyperedges | Hypergraph", vertices: Iterable[Hashable] | None = None
    ) -> Self:
        """The hypergraph of a term.

        Parameters
        ----------
        term : Edges, Hyperedges, DirectedHyperedges or Hypergraph
            It is not copied. A Hypergraph keeps its vertices, unless `vertices` renames them.
        vertices : iterable of hashable, optional
            The name of each of the term's vertices 0, 1, ...

        Returns
        -------
        Hypergraph
        """
        if isinstance(term, Hypergraph):
            listed = term.vertices if vertices is None else names.distinct(vertices)
            return cls._of(term.term, listed, term.n_vertices)
        if not isinstance(term, Hyperedges | DirectedHyperedges):
            raise ValueError(
                f"term is a {type(term).__name__}: it must be Edges, Hyperedges or DirectedHyperedges"
            )
        return cls._of(term, None if vertices is None else names.distinct(vertices))

    @classmethod
    def from_directed(
        cls,
        sources: Groups,
        targets: Groups,
        weights: ArrayLike | None = None,
        n_vertices: int | None = None,
        *,
        vertices: Iterable[Hashable] | None = None,
    ) -> Self:
        """Hyperedge r leads from ``sources[r]`` to ``targets[r]``.

        Parameters
        ----------
        sources, targets : iterable of iterables
            The vertices on each side of each hyperedge. The two sides may overlap.
        weights, n_vertices, vertices : optional
            As for `Hypergraph`.

        Returns
        -------
        Hypergraph
        """
        (starts, ends), listed = names.numbered({"sources": sources, "targets": targets}, vertices)
        hypergraph = cls._of(DirectedHyperedges(starts, ends, weights), listed, n_vertices)
        if listed is None and n_vertices is None:
            hypergraph._warn_of_unused()
        return hypergraph

    @classmethod
    def from_memberships(
        cls, groups: Any, members: Any, weights: Any = None, *, vertices: Iterable[Hashable] | None = None
    ) -> Self:
        """From two columns, such as orders and products: ``members[i]`` is in the hyperedge ``groups[i]``.

        Parameters
        ----------
        groups, members : array_like of shape (n_rows,)
            Whole numbers are IDs, placed in ascending order without the unused ones. Names are placed as
            they first appear.
        weights : array_like or dict, optional
            One a row (alike within a group), one a group in that order, or ``{group: weight}``.
        vertices : iterable of hashable, optional
            All the names, in order. ``range(n)`` makes the members positions.

        Returns
        -------
        Hypergraph
        """
        group_column, member_column = pairs.columns(groups=groups, members=members)
        edges, titles = pairs.placed(group_column, None)
        pins, listed = pairs.placed(member_column, vertices)
        given = None if weights is None else pairs.group_weights(weights, edges, titles)
        return cls._of(pairs.membership_term(edges, pins, given), listed)

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: ArrayLike | None = None,
        directed: bool = False,
        *,
        vertices: Iterable[Hashable] | None = None,
    ) -> Self:
        """A graph whose edge i joins ``sources[i]`` and ``targets[i]``.

        Parameters
        ----------
        sources, targets : array_like of shape (n_edges,)
            IDs or names, placed as in `from_memberships`.
        weights : array_like of shape (n_edges,), optional
            A weight for each edge, 0 or more. The default is 1.
        directed : bool, default False
            Whether each edge leads from its source to its target.
        vertices : iterable of hashable, optional
            All the names, in order.

        Returns
        -------
        Hypergraph
        """
        ends = np.column_stack(pairs.columns(sources=sources, targets=targets))
        pins, listed = pairs.placed(ends.ravel(), vertices)
        return cls._of(pairs.edge_term(pins.reshape(-1, 2), frames.as_pandas(weights), directed), listed)

    @classmethod
    def from_adjacency(
        cls, matrix: Any, directed: bool = False, *, vertices: Iterable[Hashable] | None = None
    ) -> Self:
        """A graph from a square matrix of weights.

        Parameters
        ----------
        matrix : array_like, sparse matrix or DataFrame
            It must be symmetric, unless `directed`. The index of a frame names the vertices.
        directed : bool, default False
            Whether entry (i, j) is an edge from i to j.
        vertices : iterable of hashable, optional
            The name of each row.

        Returns
        -------
        Hypergraph
        """
        matrix, titles = foreign.square(frames.as_pandas(matrix))
        term, n_vertices = foreign.adjacency_term(matrix, directed)
        given = titles if vertices is None else vertices
        return cls._of(term, None if given is None else names.distinct(given), n_vertices)

    @classmethod
    def from_incidence(
        cls, matrix: Any, weights: ArrayLike | None = None, *, vertices: Iterable[Hashable] | None = None
    ) -> Self:
        """From a matrix with a row a vertex and a column a hyperedge.

        Parameters
        ----------
        matrix : array_like or sparse matrix of shape (n_vertices, n_edges)
            A positive entry is a pin, whatever its size. If any entry is negative the hypergraph is directed,
            from the negative entries of a column to the positive ones.
        weights : array_like of shape (n_edges,), optional
            A weight for each hyperedge, 0 or more. The default is 1.
        vertices : iterable of hashable, optional
            The name of each row.

        Returns
        -------
        Hypergraph
        """
        matrix = frames.as_pandas(matrix)
        term, n_vertices = foreign.incidence_term(matrix, weights)
        if remark := foreign.lost_sizes(matrix):
            warnings.warn(remark.capitalize(), stacklevel=2)
        if foreign.looks_adjacent(matrix):
            warnings.warn(
                "The matrix looks like a graph's: if it is, use Hypergraph.from_adjacency.", stacklevel=2
            )
        if vertices is None:
            frames.note_lost_index(matrix, "pass vertices=matrix.index")
        return cls._of(term, None if vertices is None else names.distinct(vertices), n_vertices)

    @classmethod
    def from_table(cls, table: Any, bins: int = 10) -> Self:
        """A vertex a row and a hyperedge a category, as in Section 7 of the paper.

        Parameters
        ----------
        table : DataFrame, 2-D array or list of rows
            A missing cell joins no hyperedge. ID columns and constant ones are left out, with a warning.
        bins : int, default 10
            A column of numbers or times is cut into this many ranges of equally many rows.

        Returns
        -------
        Hypergraph
            Its vertices are the row positions, from 0.
        """
        table = frames.as_pandas(table)
        encoder = TableEncoder(table, bins)
        frames.note_lost_index(table, "call Hypergraph.from_term(H.term, table.index)")
        for note in encoder.notes:
            warnings.warn(note, stacklevel=2)
        return cls.from_incidence(encoder.incidence(table))

    @classmethod
    def from_neighbors(cls, X: Any, k: int = 6, kind: Literal["hyperedges", "edges"] = "hyperedges") -> Self:
        """Join each row of X to the k other rows nearest to it in Euclidean distance.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (n_vertices, n_features)
            The points.
        k : int, default 6
            The number of neighbours.
        kind : {"hyperedges", "edges"}, default "hyperedges"
            "hyperedges" makes one hyperedge of a row and its neighbours. "edges" joins two rows if either is
            a neighbour of the other, with weight exp(−d²/σ²), σ² being the mean of d² over the edges.

        Returns
        -------
        Hypergraph
            Its vertices are the row positions, from 0.
        """
        term, n_vertices = neighbor_term(frames.as_pandas(X), k, kind)
        frames.note_lost_index(X, "call Hypergraph.from_term(H.term, X.index)")
        return cls.from_term(term, range(n_vertices))

    @classmethod
    def from_networkx(cls, graph: Any, weight: str | None = "weight") -> Self:
        """From a graph of NetworkX.

        Parameters
        ----------
        graph : networkx.Graph
            Of any kind. Directions and isolated nodes are kept.
        weight : str or None, default "weight"
            The edge attribute that holds the weight, which is 1 where absent.

        Returns
        -------
        Hypergraph
        """
        return cls.from_term(*foreign.networkx_term(graph, weight))

    @classmethod
    def from_xgi(cls, hypergraph: Any, weight: str | None = "weight") -> Self:
        """From a hypergraph of XGI.

        Parameters
        ----------
        hypergraph : xgi.Hypergraph or xgi.DiHypergraph
            Tails become the sources.
        weight : str or None, default "weight"
            The edge attribute that holds the weight, which is 1 where absent.

        Returns
        -------
        Hypergraph
        """
        return cls.from_term(*foreign.xgi_term(hypergraph, weight))

    @classmethod
    def from_hypernetx(cls, hypergraph: Any, weight: str | None = "weight") -> Self:
        """From a hypergraph of HyperNetX.

        Parameters
        ----------
        hypergraph : hypernetx.Hypergraph
            The directions and weights of its incidences are not used.
        weight : str or None, default "weight"
            The edge property that holds the weight, which is 1 where absent.

        Returns
        -------
        Hypergraph
        """
        return cls.from_term(*foreign.hypernetx_term(hypergraph, weight))

    def to_incidence(self) -> Any:
        """The incidence matrix, from which `from_incidence` makes this hypergraph again.

        Returns
        -------
        scipy.sparse.csc_array of shape (n_vertices, n_edges)
            1 where a vertex is in a hyperedge. If directed, −1 for a source and 1 for a target. The names and
            the weights are in `vertices` and `weights`.

        Raises
        ------
        ValueError
            If a vertex is both a source and a target of one hyperedge, which one entry cannot say.
        """
        from scipy import sparse

        term, entries = self._term, np.ones(self.n_pins)
        if isinstance(term, DirectedHyperedges):
            if (both := term.is_source & term.is_target).any():
                name = names.shown(self._vertices[term.indices[both.argmax()]])
                raise ValueError(
                    f"{name} is a source and a target of one hyperedge, which one entry cannot say"
                )
            entries[term.is_source] = -1
        shape = (self.n_vertices, self.n_edges)
        return sparse.csc_array((entries, term.indices, term.indptr), shape, copy=True)

    @property
    def term(self) -> Hyperedges | DirectedHyperedges:
        """The cut function, on the positions 0, 1, ... of `vertices`, ready for a `Problem`."""
        return self._term

    @property
    def vertices(self) -> Sequence[Hashable]:
        """The names: a range if they are consecutive numbers, and otherwise a tuple."""
        return self._vertices

    @property
    def n_vertices(self) -> int:
        """The number of vertices, isolated ones included."""
        return len(self._vertices)

    @property
    def n_edges(self) -> int:
        """The number of hyperedges."""
        return len(self._term)

    @property
    def n_pins(self) -> int:
        """The sum of the hyperedges' sizes."""
        return len(self._term.indices)

    @property
    def weights(self) -> Floats:
        """The weight of each hyperedge."""
        return self._term.weights

    @property
    def directed(self) -> bool:
        """Whether the hyperedges lead from sources to targets."""
        return isinstance(self._term, DirectedHyperedges)

    @property
    def degrees(self) -> Floats:
        """The total weight of the hyperedges that hold each vertex, as a source, a target or both.

        A one-vertex hyperedge, and so a self-loop, counts once. On a graph these are the row sums of the
        adjacency matrix, which is what a random walk divides by.
        """
        return frozen(self._degrees)

    @cached_property
    def _degrees(self) -> Floats:
        at_pins = np.repeat(self.weights, np.diff(self._term.indptr))
        return np.bincount(self._term.indices, at_pins, self.n_vertices).astype(np.float64, copy=False)

    def index(self, name: Hashable) -> int:
        """The position of a vertex in `vertices`.

        Parameters
        ----------
        name : hashable
            The vertex. A ValueError is raised if there is none of this name.

        Returns
        -------
        int
        """
        try:
            if isinstance(self._vertices, range):
                return names.position_in_range(self._vertices, name)
            return self._positions[name]
        except (KeyError, TypeError):
            raise ValueError(
                f"{names.shown(name)} is not a vertex: {names.summary(self._vertices)}"
            ) from None

    @cached_property
    def _positions(self) -> names.Positions:
        return names.Positions(self._vertices)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that using a hypergraph changes neither its pickle nor its hash."""
        cached = {name for name, value in vars(Hypergraph).items() if isinstance(value, cached_property)}
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __repr__(self) -> str:
        kind = "directed hyperedges" if self.directed else "hyperedges"
        return f"<Hypergraph: {self.n_vertices} vertices, {self.n_edges} {kind}, {self.n_pins} pins>"
