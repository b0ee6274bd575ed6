"""A hypergraph file together with the files that give its vertices their values, labels or features."""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qdsfm._cli import terminal
from qdsfm._files.formats.request import Options
from qdsfm._files.formats.shapes import load
from qdsfm._files.messages import about
from qdsfm._files.tables.features import read_features
from qdsfm._files.tables.labels import Labels
from qdsfm._files.tables.vertex_files import Spellings, read_labels, read_values
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.names import shown
from qdsfm.model.arrays import Floats


class GraphFile:
    """GRAPH, read as the command line's options say.

    A file need not show its isolated vertices, so the first file of values, labels or features that is read
    beside it may add some. Take `hypergraph` after that.
    """

    def __init__(
        self,
        path: Path,
        format: str | None,
        encoding: str | None,
        group: str | None = None,
        member: str | None = None,
        weight: str | None = None,
        directed: bool | None = None,
    ) -> None:
        with about(path):
            loaded = load(path, Options(format, encoding, group, member, weight, directed))
        self.hypergraph, self._shape = loaded.hypergraph, loaded.shape
        if not self.hypergraph.n_vertices:
            raise ValueError(f"{path}: it has no vertices")
        self._path, self._encoding, self._member = path, encoding, member
        self._own = self.hypergraph.vertices
        self._open_ended = loaded.open_ended and isinstance(self._own, range)

    def summary(self) -> dict[str, str]:
        """The summary's first rows: what the file was taken to be, and the size."""
        return {"Read as": self._shape, "Hypergraph": terminal.size(self.hypergraph)}

    def values(self, path: Path) -> Floats:
        values = read_values(path, self.hypergraph.vertices, self._open_ended, self._encoding)
        self._grow(len(values))
        return values

    def bounds(self, lower: float | Path, upper: float | Path) -> tuple[Floats, Floats]:
        """Each is one number for all, or a file of values. A vertex that a file leaves out has no bound."""
        vertices = self.hypergraph.vertices
        floor, ceiling = (
            read_values(given, vertices, False, self._encoding, absent)
            if isinstance(given, Path)
            else np.full(len(vertices), given)
            for given, absent in ((lower, -math.inf), (upper, math.inf))
        )
        if not (floor <= ceiling).all():
            at = int(np.argmin(floor <= ceiling))
            raise ValueError(
                f"the vertex {shown(vertices[at])} has --lower {floor[at]:g} and --upper {ceiling[at]:g}: "
                "no value lies between them"
            )
        return floor, ceiling

    def labels(self, path: Path) -> Labels:
        try:
            labels = read_labels(path, self.hypergraph.vertices, self._open_ended, self._encoding)
        except ValueError as error:
            # A file in vertex order need not have lines for the vertices that the features added.
            added = self.hypergraph.n_vertices - len(self._own)
            if not added or " entries for " not in str(error):
                raise
            classes, codes = read_labels(path, self._own, False, self._encoding)
            return Labels(classes, np.pad(codes, (0, added), constant_values=-1))
        self._grow(len(labels.codes))
        return labels

    def features(self, path: Path, ignored: Collection[str] = ()) -> Any:
        """A DataFrame with a row a vertex. Read it first: the labels may name vertices that it adds."""
        frame, vertices = read_features(
            path, self.hypergraph.vertices, self._member, ignored, self._open_ended, self._encoding
        )
        self._settle(vertices)
        return frame

    def vertices(self, texts: Iterable[str]) -> list[Hashable]:
        """The vertices that are spelt like this."""
        spellings = Spellings(self.hypergraph.vertices)
        with about(self._path):
            return [self.hypergraph.vertices[spellings.position(text)] for text in texts]

    def names(self) -> list[str]:
        return [str(name) for name in self.hypergraph.vertices]

    def _grow(self, count: int) -> None:
        vertices = self.hypergraph.vertices
        self._settle(range(vertices[0], vertices[0] + count) if isinstance(vertices, range) else vertices)

    def _settle(self, vertices: Sequence[Hashable]) -> None:
        self._open_ended = False
        if len(vertices) > self.hypergraph.n_vertices:
            self.hypergraph = Hypergraph.from_term(self.hypergraph.term, vertices)
