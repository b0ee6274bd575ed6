"""Writing a hyperedge list. Reading the text is the one test of it that cannot drift from the reader."""

import re
import warnings

from qdsfm._files.formats.pins import members
from qdsfm._files.formats.request import Options
from qdsfm._files.formats.shapes import LIST_MARK, from_content
from qdsfm._hypergraphs.hypergraph import Hypergraph

_PLAIN_NAME = re.compile(r"\w[\w.:/@+-]*")


def render(hypergraph: Hypergraph) -> str:
    names = [str(name) for name in hypergraph.vertices]
    rows = list(members(hypergraph.term, [_quoted(name) for name in names]))
    text = "".join(",".join(row) + "\n" for row in rows)
    if hypergraph.directed:
        lost = "directions"
    elif (hypergraph.weights != 1).any():
        lost = "weights"
    elif not rows or not all(rows):
        lost = "empty hyperedges, or none"
    else:
        lost, doubted = _lost_in_reading(text, names, len(rows))
        if lost or doubted:
            text = f"{LIST_MARK}\n{text}"
            lost = _lost_in_reading(text, names, len(rows))[0]
    if lost:
        raise ValueError(f"a hyperedge list cannot hold {lost}: write HIF (.json)")
    return text


def _quoted(name: str) -> str:
    return name if _PLAIN_NAME.fullmatch(name) else '"' + name.replace('"', '""') + '"'


def _lost_in_reading(text: str, names: list[str], n_edges: int) -> tuple[str, bool]:
    """What would not come back, and whether the reader would suspect another shape."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        try:
            back = from_content(text.encode(), "list.txt", Options()).hypergraph
        except ValueError:
            return "these vertex names", True
    doubted = any("--format" in str(remark.message) for remark in notes)
    read = [str(name) for name in back.vertices]
    if missing := set(names) - set(read):
        return f"the vertex {min(missing)!r:.40}, which is isolated or has a name that would change", doubted
    return "" if len(read) == len(names) and back.n_edges == n_edges else "these vertex names", doubted
