"""A hypergraph's contents by vertex name, in a form that tests can compare."""


def _named(H, r, keep=slice(None)):
    return {H.vertices[i] for i in H.term.indices[H.term.pins(r)][keep]}


def edges(H):
    return [_named(H, r) for r in range(H.n_edges)]


def arcs(H):
    roles = (H.term.is_source, H.term.is_target)
    return [tuple(_named(H, r, role[H.term.pins(r)]) for role in roles) for r in range(H.n_edges)]


def contents(H):
    return list(H.vertices), arcs(H) if H.directed else edges(H), H.weights.tolist()


def spelt(H):
    """Like "a+b b>c:2", sorted: + joins vertices, > leads to targets, and a weight follows a colon."""
    sides = arcs(H) if H.directed else [(edge,) for edge in edges(H)]
    texts = (">".join("+".join(sorted(map(str, side))) for side in edge) for edge in sides)
    return " ".join(
        sorted(text + f":{w:g}" * (w != 1) for text, w in zip(texts, H.weights.tolist(), strict=True))
    )
