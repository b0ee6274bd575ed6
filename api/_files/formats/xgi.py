"""XGI's own JSON, in which its collection of data sets is kept: {"edge-dict": {ID: [vertex, ...]}, ...}."""

from itertools import chain
from typing import Any

from qdsfm._files.formats.hif import checked_weight
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.names import shown


def parse(document: dict[str, Any]) -> Hypergraph:
    """The keys of a JSON object are text, so every name is: 1 and "1" are one vertex."""
    members, nodes, attributes = (document.get(key, {}) for key in ("edge-dict", "node-data", "edge-data"))
    if not all(isinstance(part, dict) for part in (members, nodes, attributes)):
        raise ValueError("'edge-dict', 'node-data' and 'edge-data' must be objects")
    if document.get("type") == "directed":
        raise ValueError("XGI's own JSON does not keep directions: save it with xgi.write_hif")
    edges, weights = [], []
    for edge, group in members.items():
        if not (isinstance(group, list) and all(type(name) in (str, int) for name in group)):
            raise ValueError(f"the edge {shown(edge)} is {shown(group)}: it must be a list of names")
        given = attributes[edge].get("weight") if isinstance(attributes.get(edge), dict) else None
        edges.append(list(map(str, group)))
        weights.append(checked_weight(1 if given is None else given, f"the edge {shown(edge)}"))
    return Hypergraph(edges, weights, vertices=dict.fromkeys(chain(nodes, *edges)))
