"""Reading and writing hypergraph files. docs/formats.md describes them."""

from pathlib import Path

from qdsfm._files.formats import hif, hmetis
from qdsfm._files.formats.list_output import render as render_list
from qdsfm._files.formats.request import Options
from qdsfm._files.formats.shapes import load
from qdsfm._files.messages import PathLike, about, extension
from qdsfm._files.output import write_bytes
from qdsfm._hypergraphs.hypergraph import Hypergraph

__all__ = ["read", "write"]

_WRITTEN = {".json": "hif", ".hif": "hif", ".hgr": "hmetis", ".hmetis": "hmetis", ".txt": "list"}
_RENDERERS = {"hif": hif.render, "hmetis": hmetis.render, "list": render_list}


def read(
    path: PathLike,
    format: str | None = None,
    encoding: str | None = None,
    *,
    group: str | int | None = None,
    member: str | int | None = None,
    weight: str | int | None = None,
    directed: bool | None = None,
) -> Hypergraph:
    """Read memberships, edges, a hyperedge list, a matrix, HIF or hMETIS, gzipped or not.

    Vertices keep the names or numbers that the file gives them. A wrong or ambiguous file raises a
    ValueError that says where and why, and a doubtful one warns.

    Parameters
    ----------
    format
        "list", "edges", "adjacency", "incidence", "hif" or "hmetis", where the file does not show it.
    encoding
        In place of the detected one.
    group, member
        For a table with a row a membership, such as an order and a product: their columns, by title or by
        number from 0. With format="edges" they are the two ends.
    weight
        The column of weights, for edges or memberships.
    directed
        True keeps the direction of edges. False says that they have none, whatever a comment says.
    """
    with about(path):
        return load(path, Options(format, encoding, group, member, weight, directed)).hypergraph


def write(hypergraph: Hypergraph, path: PathLike, format: str | None = None) -> None:
    """Write HIF (.json), hMETIS (.hgr) or a hyperedge list (.txt), whole or not at all. .gz is gzipped.

    If the format cannot hold the names, weights, directions or isolated vertices, nothing is written and
    a ValueError says so. hMETIS counts from 1, so vertices numbered from 0 move up by one.
    """
    if not isinstance(hypergraph, Hypergraph):
        raise ValueError(f"the first argument is a {type(hypergraph).__name__}: it must be a Hypergraph")
    with about(path):
        chosen = format or _WRITTEN.get(extension(path))
        if chosen is None:
            raise ValueError(
                f"the extension is none of {', '.join(_WRITTEN)}: rename the file, "
                f"or give its format ({', '.join(_RENDERERS)})"
            )
        if chosen not in _RENDERERS:
            raise ValueError(f"the format is {format!r}: choose one of {', '.join(_RENDERERS)}")
        content = _RENDERERS[chosen](hypergraph).encode()
    write_bytes(Path(path), content)
