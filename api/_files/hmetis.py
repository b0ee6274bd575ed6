"""hMETIS: a header of counts, a line a hyperedge, and perhaps a line a vertex with its weight."""

import math
import re

import numpy as np

from qdsfm._files.pins import MAX_VERTICES, Line, members, parse_pins
from qdsfm._files.text import lines, trim
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm.model.supports import row_of
from qdsfm.model.terms import Hyperedges

_HEADER = re.compile(r"([0-9]{1,30})\s+([0-9]{1,30})(?:\s+([0-9]{1,3}))?")
# Whether each format code has weights for the hyperedges, and for the vertices.
_CODES = {0: (False, False), 1: (True, False), 10: (False, True), 11: (True, True)}


def parse(text: str) -> Hypergraph:
    uncommented = (Line(number, trim(line.partition("%")[0])) for number, line in enumerate(lines(text), 1))
    rows = [row for row in uncommented if row.text]
    if not rows:
        raise ValueError("it is empty")
    n_edges, n_vertices, weighted = _header(rows[0], len(rows) - 1)
    edges, weights = rows[1 : n_edges + 1], None
    if weighted:
        firsts = [row.text.split(maxsplit=1)[0] for row in edges]
        weights = [_weight(Line(row.number, first)) for row, first in zip(edges, firsts, strict=True)]
        edges = [Line(row.number, row.text[len(first) :]) for row, first in zip(edges, firsts, strict=True)]
    for row in rows[n_edges + 1 :]:
        _weight(row)
    indptr, pins = parse_pins(edges)
    outside = (pins < 1) | (pins > n_vertices)
    if outside.any():
        at = int(np.argmax(outside))
        raise ValueError(
            f"line {edges[row_of(indptr, at)].number} has vertex {pins[at]}, "
            f"but the header numbers them from 1 to {n_vertices}"
        )
    return Hypergraph.from_term(Hyperedges.from_csr(indptr, pins - 1, weights), range(1, n_vertices + 1))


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


def _header(row: Line, following: int) -> tuple[int, int, bool]:
    """The counts of hyperedges and vertices, held against the lines that follow, and if there are weights."""
    match = _HEADER.fullmatch(row.text)
    if not match:
        raise ValueError(
            f"line {row.number} is {row.text!r:.40}: an hMETIS file begins with "
            "the number of hyperedges, the number of vertices and perhaps a format code"
        )
    n_edges, n_vertices, code = map(int, match.groups("0"))
    if code not in _CODES:
        raise ValueError(f"line {row.number}: the format code is {code}, and must be 1, 10 or 11")
    if n_vertices > MAX_VERTICES:
        raise ValueError(f"line {row.number} claims {n_vertices} vertices, past the limit of {MAX_VERTICES}")
    weighted, vertex_weights = _CODES[code]
    if following != n_edges + n_vertices * vertex_weights:
        claim = f"{n_edges} hyperedges" + (f" and {n_vertices} vertex weights" if vertex_weights else "")
        raise ValueError(f"line {row.number} claims {claim}, but {following} lines follow")
    return n_edges, n_vertices, weighted


def _weight(row: Line) -> float:
    try:
        weight = float(row.text)
    except ValueError:
        weight = math.nan
    if not 0 <= weight < math.inf:
        raise ValueError(
            f"line {row.number}: {row.text!r:.40} is not a weight, which is one number, 0 or more"
        )
    return weight
