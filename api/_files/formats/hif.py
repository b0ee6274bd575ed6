"""The Hypergraph Interchange Format: JSON with a record a pin. Its tail is our source.

The rules of its schema are checked here and not by a schema validator, which takes many times as long as
the parsing and whose messages do not name the fix.
"""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from qdsfm._files.messages import note
from qdsfm._files.text.lookalikes import note_lookalikes
from qdsfm._hypergraphs.hypergraph import Hypergraph
from qdsfm._hypergraphs.names import shown
from qdsfm.model.terms import DirectedHyperedges

Name = str | int
Record = dict[str, Any]


def _is_number(value: object) -> bool:
    return type(value) in (int, float)


def _is_name(value: Any) -> bool:
    return type(value) in (str, int) or (type(value) is float and value.is_integer())


_LIST = (lambda value: isinstance(value, list), "a list")
_OBJECT = (lambda value: isinstance(value, dict), "an object")
_NAME = (_is_name, "a string or an integer")
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "network-type": (lambda value: value in ("undirected", "directed", "asc"), "undirected, directed or asc"),
    "metadata": _OBJECT,
    "incidences": _LIST,
    "nodes": _LIST,
    "edges": _LIST,
    "node": _NAME,
    "edge": _NAME,
    "weight": (_is_number, "a number"),
    "direction": (lambda value: value in ("head", "tail"), "head or tail"),
    "attrs": _OBJECT,
}
# The required fields and the optional ones.
_TOP = (("incidences",), ("network-type", "metadata", "nodes", "edges"))
_RECORDS = {
    "nodes": (("node",), ("weight", "attrs")),
    "edges": (("edge",), ("weight", "attrs")),
    "incidences": (("edge", "node"), ("weight", "direction", "attrs")),
}


def parse(document: Any) -> Hypergraph:
    _refuse_foreign(document)
    _check(document, "the top level", *_TOP)
    for section, fields in _RECORDS.items():
        for at, record in enumerate(document.setdefault(section, [])):
            _check(record, f"{section}[{at}]", *fields)
    pins = document["incidences"]
    vertices = dict.fromkeys(_name(record["node"]) for record in document["nodes"] + pins)
    edges = dict.fromkeys(record["edge"] for record in document["edges"] + pins)
    given = _weights(document["edges"])
    weights = [given.get(edge, 1.0) for edge in edges]

    def groups(direction: str | None) -> list[list[Name]]:
        members: dict[Name, list[Name]] = {edge: [] for edge in edges}
        for pin in pins:
            if direction is None or pin["direction"] == direction:
                members[pin["edge"]].append(pin["node"])
        return list(members.values())

    note_lookalikes(edges, "hyperedges")
    if any(pin.get("weight", pin.get("attrs", {}).get("weight", 1)) != 1 for pin in pins):
        note("the weights of its incidences are not used: a vertex is in a hyperedge or is not.")
    if _is_directed(document):
        return Hypergraph.from_directed(groups("tail"), groups("head"), weights, vertices=vertices)
    if any("direction" in pin or "direction" in pin.get("attrs", {}) for pin in pins):
        note("the directions of its incidences are not used, since its network-type is not directed.")
    return Hypergraph(groups(None), weights, vertices=vertices)


def render(hypergraph: Hypergraph) -> str:
    names, term = hypergraph.vertices, hypergraph.term
    for name in names:
        if type(name) not in (str, int):
            raise ValueError(f"HIF names are strings or integers, and the vertex {shown(name)} is neither")
    edges = np.repeat(np.arange(len(term)), np.diff(term.indptr)).tolist()
    pins = [{"edge": edge, "node": names[i]} for edge, i in zip(edges, term.indices.tolist(), strict=True)]
    if isinstance(term, DirectedHyperedges):
        roles = (("tail", term.is_source), ("head", term.is_target))
        pins = [pins[at] | {"direction": role} for role, marks in roles for at in np.flatnonzero(marks)]
    document = {
        "network-type": "directed" if hypergraph.directed else "undirected",
        "nodes": [{"node": name} for name in names],
        # XGI looks for a weight among the attributes, and HyperNetX beside them.
        "edges": [
            {"edge": edge} if weight == 1 else {"edge": edge, "weight": weight, "attrs": {"weight": weight}}
            for edge, weight in enumerate(term.weights.tolist())
        ],
        "incidences": pins,
    }
    return json.dumps(document) + "\n"


def load(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno} is not JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply: the limit is Python's recursion limit") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        for key, value in pairs:
            if key in _RULES and value is not record[key] and value != record[key]:
                raise ValueError(f"one object gives {key!r} twice, with different values")
    return record


def _check(record: Any, where: str, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    if not isinstance(record, dict):
        raise ValueError(f"{where} must be an object with {' and '.join(map(repr, required))}")
    for field in required:
        if field not in record:
            raise ValueError(f"{where} has no {field!r}, which HIF requires")
    for field, value in record.items():
        if field not in required and field not in optional:
            raise ValueError(
                f"{where} has {shown(field)}, but HIF allows only {', '.join(required + optional)}"
            )
        holds, rule = _RULES[field]
        if not holds(value):
            raise ValueError(f"{field!r} of {where} is {shown(value)}: it must be {rule}")


def _name(value: Name | float) -> Name:
    """JSON Schema counts 1.0 as an integer."""
    return int(value) if isinstance(value, float) else value


def _weights(edges: list[Record]) -> dict[Name, float]:
    weights: dict[Name, float] = {}
    for at, record in enumerate(edges):
        weight = record.get("weight", record.get("attrs", {}).get("weight"))
        if weight is None:
            continue
        if weights.setdefault(record["edge"], checked_weight(weight, f"edges[{at}]")) != float(weight):
            raise ValueError(f"edges[{at}] gives the edge {shown(record['edge'])} a second, different weight")
    return weights


def checked_weight(weight: Any, owner: str) -> float:
    if not (_is_number(weight) and 0 <= weight <= sys.float_info.max):
        raise ValueError(f"the weight of {owner} is {shown(weight)}: a solve needs a number, 0 or more")
    return float(weight)


def _refuse_foreign(document: Any) -> None:
    """Other JSON that people hold hypergraphs in, with the way to read it."""
    if not isinstance(document, dict | list) or not document or "incidences" in document:
        return
    parts = list(document.values()) if isinstance(document, dict) else document
    if isinstance(document, dict) and "multigraph" in document:
        way = "NetworkX's JSON: read it there, and call Hypergraph.from_networkx"
    elif all(isinstance(part, list) and not any(isinstance(name, dict) for name in part) for part in parts):
        way = "lists of vertices: load them with json.load, and pass them to Hypergraph"
    elif all(isinstance(part, dict) for part in parts):
        way = "a table: read it with pandas.read_json, and call Hypergraph.from_memberships or from_edges"
    else:
        return
    raise ValueError(f"it has no 'incidences', which HIF requires. It looks like {way}")


def _is_directed(document: Record) -> bool:
    marked = ["direction" in pin for pin in document["incidences"]]
    directed = document.get("network-type", "directed" if any(marked) else "undirected") == "directed"
    if directed and not all(marked):
        raise ValueError(
            f"incidences[{marked.index(False)}] has no 'direction': "
            "a directed hypergraph needs head or tail on every incidence"
        )
    return bool(directed)
