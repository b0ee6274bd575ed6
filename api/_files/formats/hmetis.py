"""hMETIS: a header of counts, a line a hyperedge, and perhaps a line a vertex with its weight."""

import re
from contextlib import suppress

import numpy as np

from qdsfm._files.formats.pins import MAX_VERTICES, members, vertex_numbers
from qdsfm._files.text.cells import SPACE, Cells, split
from qdsfm._files.text.comments import replaced
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model.arrays import Floats
from qdsfm.model.terms import Hyperedges

_HEADER = re.compile(r"([0-9]{1,30})\s+([0-9]{1,30})(?:\s+([0-9]{1,3}))?")
# Whether each format code has weights for the hyperedges, and for the vertices.
_CODES = {0: (False, False), 1: (True, False), 10: (False, True), 11: (True, True)}


def parse(data: bytes) -> Hypergraph:
    # A quotation mark means nothing here, and as ' it is reported like any other stray sign.
    cells, indptr = split(replaced(rb"%.*", b"", data).replace(b'"', b"'"), SPACE)
    if not len(cells):
        raise ValueError("it is empty")
    header = " ".join(cells.text(at) for at in range(min(indptr[1], 20)))
    n_edges, n_vertices, weighted = _header(header, cells.line(0), len(indptr) - 2)
    offsets, end = indptr[1 : n_edges + 2], indptr[n_edges + 1]
    is_pin = np.zeros(len(cells), dtype=np.bool_)
    is_pin[indptr[1] : end] = True
    weights = None
    if weighted:
        weights, is_pin[offsets[:-1]] = _weights(cells[offsets[:-1]]), False
    _weights(Cells(cells.data, cells.starts[indptr[n_edges + 1 : -1]], cells.ends[indptr[n_edges + 2 :] - 1]))
    cells = cells[is_pin]
    pins = vertex_numbers(cells)
    outside = (pins < 1) | (pins > n_vertices)
    if outside.any():
        at = np.argmax(outside)
        raise ValueError(
            f"line {cells.line(at)} has vertex {pins[at]}, but the header numbers them from 1 to {n_vertices}"
        )
    offsets = offsets - offsets[0] - weighted * np.arange(n_edges + 1)
    return Hypergraph.from_term(Hyperedges.from_csr(offsets, pins - 1, weights), range(1, n_vertices + 1))


def render(hypergraph: Hypergraph) -> str:
    count = hypergraph.n_vertices
    if hypergraph.directed:
        raise ValueError("hMETIS cannot hold directions: write HIF (.json)")
    if hypergraph.vertices not in (range(count), range(1, count + 1)):
        raise ValueError(
            "hMETIS cannot hold vertex names: write HIF (.json), or drop them with "
            "Hypergraph.from_term(H.term, range(H.n_vertices))"
        )
    rows = list(members(hypergraph.term, [str(i) for i in range(1, count + 1)]))
    # Without a weight before it, an empty hyperedge would be a blank line.
    if (hypergraph.weights == 1).all() and all(rows):
        header = f"{len(rows)} {count}"
    else:
        header = f"{len(rows)} {count} 1"
        weights = (repr(weight).removesuffix(".0") for weight in hypergraph.weights.tolist())
        rows = [[weight, *row] for weight, row in zip(weights, rows, strict=True)]
    return "\n".join([header, *map(" ".join, rows), ""])


def _header(text: str, line: int, following: int) -> tuple[int, int, bool]:
    """The counts of hyperedges and vertices, held against the lines that follow, and if there are weights."""
    match = _HEADER.fullmatch(text)
    if not match:
        raise ValueError(
            f"line {line} is {text!r:.40}: an hMETIS file begins with "
            "the number of hyperedges, the number of vertices and perhaps a format code"
        )
    n_edges, n_vertices, code = map(int, match.groups("0"))
    if code not in _CODES:
        raise ValueError(f"line {line}: the format code is {code}, and must be 1, 10 or 11")
    if n_vertices > MAX_VERTICES:
        raise ValueError(f"line {line} claims {n_vertices} vertices, past the limit of {MAX_VERTICES}")
    weighted, vertex_weights = _CODES[code]
    if following != n_edges + n_vertices * vertex_weights:
        claim = f"{n_edges} hyperedges" + (f" and {n_vertices} vertex weights" if vertex_weights else "")
        raise ValueError(f"line {line} claims {claim}, but {following} lines follow")
    return n_edges, n_vertices, weighted


def _weights(cells: Cells) -> Floats:
    codes, texts = cells.texts()
    weights = np.full(len(texts), np.nan)
    for at, text in enumerate(texts):
        with suppress(ValueError):
            weights[at] = float(text)
    cells.check(((weights >= 0) & (weights < np.inf))[codes], "a weight, which is one number, 0 or more")
    return weights[codes]
