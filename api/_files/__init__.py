"""Hypergraph files: HIF, hMETIS and hyperedge lists. docs/formats.md describes them."""

from pathlib import Path

from qdsfm._files import edge_list, hif, hmetis
from qdsfm._files.lookalikes import note_lookalikes
from qdsfm._files.output import write_bytes
from qdsfm._files.text import PathLike, about, extension, read_text
from qdsfm._hypergraphs.hypergraph import Hypergraph

__all__ = ["read", "write"]

_EXTENSIONS = {
    ".json": "hif",
    ".hif": "hif",
    ".hgr": "hmetis",
    ".hmetis": "hmetis",
    ".txt": "list",
}
_PARSERS = {"hif": hif.parse, "hmetis": hmetis.parse, "list": edge_list.parse}
_RENDERERS = {"hif": hif.render, "hmetis": hmetis.render, "list": edge_list.render}


def read(path: PathLike, format: str | None = None, encoding: str | None = None) -> Hypergraph:
    """Read a HIF (.json), hMETIS (.hgr, .hmetis) or hyperedge list (.txt) file, gzipped or not.

    Vertices keep the names or numbers that the file gives them. `format` ("hif", "hmetis" or "list")
    overrides the extension, and `encoding` the detected one. A wrong or ambiguous file raises a ValueError
    that says where and why.
    """
    with about(path):
        hypergraph = _PARSERS[format_of(path, format)](read_text(path, encoding))
        if not isinstance(hypergraph.vertices, range):
            note_lookalikes(hypergraph.vertices, "vertices")
    return hypergraph


def write(hypergraph: Hypergraph, path: PathLike, format: str | None = None) -> None:
    """Write a file that `read` understands, whole or not at all. A name that ends in .gz is gzipped.

    If the format cannot hold the names, weights, directions or isolated vertices, nothing is written and
    a ValueError says so. hMETIS counts from 1, so vertices numbered from 0 move up by one.
    """
    if not isinstance(hypergraph, Hypergraph):
        raise ValueError(f"the first argument is a {type(hypergraph).__name__}: it must be a Hypergraph")
    with about(path):
        content = _RENDERERS[format_of(path, format)](hypergraph).encode()
    write_bytes(Path(path), content)


def format_of(path: PathLike, format: str | None = None) -> str:
    """The format that was asked for, or else the one that the extension stands for."""
    chosen = format or _EXTENSIONS.get(extension(path))
    if chosen is None:
        raise ValueError(
            f"the extension is none of {', '.join(_EXTENSIONS)}: rename the file, "
            f"or give its format ({', '.join(_PARSERS)})"
        )
    if chosen not in _PARSERS:
        raise ValueError(f"the format is {format!r}: choose one of {', '.join(_PARSERS)}")
    return chosen
