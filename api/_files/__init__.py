"""Hypergraph files: HIF, hMETIS and hyperedge lists. docs/formats.md describes them."""

from pathlib import Path
from typing import NamedTuple

from qdsfm._files import edge_list, hif, hmetis
from qdsfm._files.lookalikes import note_lookalikes
from qdsfm._files.numerals import to_floats
from qdsfm._files.output import write_bytes
from qdsfm._files.tables import read_table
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
    return load(path, format, encoding).hypergraph


class Loaded(NamedTuple):
    """A hypergraph, what its file was taken to be, and whether it may have vertices after its last."""

    hypergraph: Hypergraph
    shape: str
    open_ended: bool = False


def load(
    path: PathLike,
    format: str | None = None,
    encoding: str | None = None,
    group: str | None = None,
    member: str | None = None,
    weight: str | None = None,
    directed: bool | None = None,
) -> Loaded:
    if group or member or format == "edges":
        table = read_table(path, group, encoding)
        with about(path):
            one, other = (
                table.column(table.position(name)) for name in (group or "source", member or "target")
            )
            weights = to_floats(table.column(table.position(weight)), table.usual_mark) if weight else None
            if format == "edges":
                return Loaded(Hypergraph.from_edges(one, other, weights, bool(directed)), "an edge list")
            return Loaded(Hypergraph.from_memberships(one, other, weights), "memberships")
    with about(path):
        hypergraph = _PARSERS[format_of(path, format)](read_text(path, encoding))
        if not isinstance(hypergraph.vertices, range):
            note_lookalikes(hypergraph.vertices, "vertices")
    format = format_of(path, format)
    return Loaded(
        hypergraph, {"hif": "HIF", "hmetis": "hMETIS", "list": "a hyperedge list"}[format], format == "list"
    )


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
