"""What other libraries write by default reads back as what was written, at once or by following the hint."""

import ast
import json
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xgi
from hypergraph_views import spelt
from scipy import io, sparse

import qdsfm
from qdsfm import Hypergraph

GRAPHS = {"numbered": nx.karate_club_graph(), "named": nx.les_miserables_graph()}
GROUPS = [[0, 1, 2], [2, 3], [3, 4, 5, 6], [0, 6]]
INCIDENCE = xgi.incidence_matrix(xgi.Hypergraph(GROUPS))


def attempt(path, **options):
    """The hypergraph unless it is refused, and all that was said."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        try:
            return qdsfm.read(path, **options), " ".join(str(note.message) for note in notes)
        except ValueError as error:
            return None, str(error)


def readings(path):
    """The first reading, and those with each set of options that its messages name."""
    first, said = attempt(path)
    hints = [
        ast.parse(f"f({call})", mode="eval").body for call in re.findall(r"((?:\w+=[^=]+?)+) \(--", said)
    ]
    options = [{given.arg: given.value.value for given in hint.keywords} for hint in hints]
    return [spelt(H) for H in (first, *(attempt(path, **given)[0] for given in options)) if H is not None]


@pytest.mark.parametrize("kind", GRAPHS)
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("g.txt", nx.write_edgelist),
        ("g.edgelist", nx.write_edgelist),
        ("g.txt", nx.write_weighted_edgelist),
        *((name, lambda G, path: nx.to_pandas_edgelist(G).to_csv(path)) for name in ("g.csv", "g.txt")),
        *((name, lambda G, path: nx.to_pandas_adjacency(G).to_csv(path)) for name in ("g.csv", "g.txt")),
    ],
)
def test_weighted_graphs(tmp_path, kind, name, write):
    write(GRAPHS[kind], tmp_path / name)
    assert spelt(Hypergraph.from_networkx(GRAPHS[kind])) in readings(tmp_path / name)


@pytest.mark.parametrize("kind", GRAPHS)
def test_an_adjacency_list_of_networkx(tmp_path, kind):
    nx.write_adjlist(GRAPHS[kind], tmp_path / "g.txt")
    assert readings(tmp_path / "g.txt") == [spelt(Hypergraph.from_networkx(GRAPHS[kind], weight=None))]


@pytest.mark.parametrize("array", [nx.to_numpy_array, lambda G: list(G.edges(data="weight"))])
def test_graphs_of_numpy(tmp_path, array):
    np.savetxt(tmp_path / "g.txt", array(GRAPHS["numbered"]))
    assert spelt(Hypergraph.from_networkx(GRAPHS["numbered"])) in readings(tmp_path / "g.txt")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("h.txt", xgi.write_edgelist),
        ("h.txt", xgi.write_bipartite_edgelist),
        ("h.txt", xgi.write_incidence_matrix),
        ("h.json", xgi.write_hif),
        ("h.json", lambda H, path: path.write_text(json.dumps(xgi.to_hypergraph_dict(H)))),
        ("h.csv", lambda H, path: xgi.to_bipartite_pandas_dataframe(H).to_csv(path)),
        ("h.txt", lambda H, path: xgi.to_bipartite_pandas_dataframe(H).to_csv(path)),
        ("h.csv", lambda H, path: pd.DataFrame([(row + [None] * 2)[:4] for row in GROUPS]).to_csv(path)),
        ("h.csv", lambda H, path: pd.Series(GROUPS).to_csv(path)),
        ("h.csv", lambda H, path: pd.DataFrame(INCIDENCE.toarray()).to_csv(path)),
    ],
)
def test_hypergraphs(tmp_path, name, write):
    write(xgi.Hypergraph(GROUPS), tmp_path / name)
    assert spelt(Hypergraph(GROUPS)) in readings(tmp_path / name)


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.coo_array.toarray])
@pytest.mark.parametrize("size", [5, 120])
def test_matrix_market(tmp_path, form, size):
    arcs = nx.to_scipy_sparse_array(nx.path_graph(size, nx.DiGraph)) * 0.5
    for matrix, H in [
        (arcs + arcs.T, Hypergraph.from_adjacency(arcs + arcs.T)),
        (arcs, Hypergraph.from_adjacency(arcs, directed=True)),
        (INCIDENCE, Hypergraph(GROUPS)),
    ]:
        io.mmwrite(tmp_path / "m.mtx", form(sparse.coo_array(matrix)))
        assert spelt(Hypergraph.from_term(H.term, range(1, H.n_vertices + 1))) in readings(tmp_path / "m.mtx")


@pytest.mark.parametrize(
    ("name", "write", "call"),
    [
        ("g.gml", nx.write_gml, "from_networkx"),
        ("g.graphml", nx.write_graphml, "from_networkx"),
        ("g.txt", nx.write_pajek, "from_networkx"),
        ("g.txt", nx.write_multiline_adjlist, "from_networkx"),
        ("g.json", lambda G, path: path.write_text(json.dumps(nx.adjacency_data(G))), "from_networkx"),
        ("g.json", lambda G, path: nx.to_pandas_edgelist(G).to_json(path), "read_json"),
        ("g.npy", lambda G, path: np.save(path, nx.to_numpy_array(G)), "from_adjacency"),
        ("g.npz", lambda G, path: sparse.save_npz(path, nx.to_scipy_sparse_array(G)), "load_npz"),
    ],
)
def test_other_formats_name_the_call_that_reads_them(tmp_path, name, write, call):
    write(GRAPHS["numbered"], tmp_path / name)
    assert call in attempt(tmp_path / name)[1]
