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
    r"""Read memberships, edges, a hyperedge list, a matrix, HIF or hMETIS, gzipped or not.

    A wrong or ambiguous file raises a ValueError that says where and why, and a doubtful one warns.

    Parameters
    ----------
    path : str or path-like
        The file.
    format : {"list", "edges", "adjacency", "incidence", "hif", "hmetis"}, optional
        What it holds, where it does not show that itself.
    encoding : str, optional
        In place of the detected one.
    group, member : str or int, optional
        For a table with a row a membership, such as an order and a product: their columns, by title or by
        number from 0. With ``format="edges"`` they are the two ends.
    weight : str or int, optional
        The column of weights, for edges or memberships.
    directed : bool, optional
        True keeps the direction of edges. False reads any file as undirected.

    Returns
    -------
    Hypergraph
        Its vertices keep the names or numbers that the file gives them.

    Examples
    --------
    >>> import pathlib, tempfile, qdsfm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "orders.csv")
    ...     _ = path.write_text("order,product\n1,tea\n1,jam\n2,jam\n2,milk\n")
    ...     qdsfm.read(path, group="order", member="product").vertices
    ('tea', 'jam', 'milk')
    """
    with about(path):
        return load(path, Options(format, encoding, group, member, weight, directed)).hypergraph


def write(hypergraph: Hypergraph, path: PathLike, format: str | None = None) -> None:
    """Write HIF, hMETIS or a hyperedge list, whole or not at all.

    If the format cannot hold the names, weights, directions or isolated vertices, nothing is written and
    a ValueError says so. hMETIS counts from 1, so vertices numbered from 0 move up by one.

    Parameters
    ----------
    hypergraph : Hypergraph
        What to write.
    path : str or path-like
        A name that ends in .json, .hgr or .txt says the format. With .gz after that, the file is gzipped.
    format : {"hif", "hmetis", "list"}, optional
        In place of the one that the name says.

    Examples
    --------
    >>> import tempfile, qdsfm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qdsfm.write(qdsfm.Hypergraph([["a", "b", "c"], ["c", "d"]]), f"{folder}/groups.json")
    ...     qdsfm.read(f"{folder}/groups.json")
    <Hypergraph: 4 vertices, 2 hyperedges, 5 pins>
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
