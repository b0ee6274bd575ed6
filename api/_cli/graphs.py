"""A hypergraph file together with the file that gives its vertices their values or labels."""

from collections.abc import Hashable, Iterable
from pathlib import Path

from qdsfm._files import format_of, read
from qdsfm._files.labels import Labels
from qdsfm._files.text import about
from qdsfm._files.vertex_files import Spellings, read_labels, read_values
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model.arrays import Floats


class GraphFile:
    """A numbered hyperedge list does not say how many vertices it has, so the second file may add some."""

    def __init__(self, path: Path, format: str | None, encoding: str | None) -> None:
        self.hypergraph = read(path, format, encoding)
        if not self.hypergraph.n_vertices:
            raise ValueError(f"{path}: it has no vertices")
        self._path, self._open_ended, self._encoding = path, format_of(path, format) == "list", encoding

    def values(self, path: Path) -> Floats:
        values = read_values(path, self.hypergraph.vertices, self._open_ended, self._encoding)
        self._grow(len(values))
        return values

    def labels(self, path: Path) -> Labels:
        labels = read_labels(path, self.hypergraph.vertices, self._open_ended, self._encoding)
        self._grow(len(labels.codes))
        return labels

    def vertices(self, texts: Iterable[str]) -> list[Hashable]:
        """The vertices that are spelt like this."""
        spellings = Spellings(self.hypergraph.vertices)
        with about(self._path):
            return [self.hypergraph.vertices[spellings.position(text)] for text in texts]

    def names(self) -> list[str]:
        return [str(name) for name in self.hypergraph.vertices]

    def _grow(self, count: int) -> None:
        vertices = self.hypergraph.vertices
        if isinstance(vertices, range) and count > len(vertices):
            self.hypergraph = Hypergraph.from_term(
                self.hypergraph.term, range(vertices[0], vertices[0] + count)
            )
