import gzip
import hashlib
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
from hypergraph_views import contents, edges
from scipy.stats import chisquare
from sklearn.datasets import _covtype

from qdsfm import datasets
from qdsfm._files import uci

MUSHROOMS = "".join(
    f"{kind},{cap},{'x,' * 9}{root},{'x,' * 10}x\n" for kind, cap, root in ("pab", "eb?", "ea?")
)


def covertype_table():
    rng = np.random.default_rng(0)
    measurements = rng.permuted(np.tile(37 * np.arange(60), (10, 1)), axis=1).T
    areas, soils = np.eye(4)[np.arange(60) // 3 % 2], np.eye(40)[np.arange(60) // 3 % 5]
    table = np.column_stack((measurements, areas, soils, np.tile([4, 5, 6], 20))).astype(int)
    return "".join(",".join(map(str, row)) + "\n" for row in table).encode()


def check_covertype45(dataset):
    assert dataset.labels.tolist() == [0, 1] * 20
    assert Counter(map(len, edges(dataset.hypergraph))) == {4: 100, 20: 2, 8: 5}


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Empty data and cache folders, and every download turned to a server on this machine."""
    files = {"/mushroom": MUSHROOMS.encode(), "/covertype": gzip.compress(covertype_table())}
    state = SimpleNamespace(files=files, asked=[], data=tmp_path / "data", cache=tmp_path / "cache")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            self.send_response(200 if self.path in files else 404)
            self.end_headers()
            self.wfile.write(files.get(self.path, b""))

    def checksum(name):
        return hashlib.sha256(files[name]).hexdigest()

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        url = f"http://127.0.0.1:{http.server_port}"
        state.data.mkdir()
        monkeypatch.setenv("QDSFM_DATA", str(state.data))
        monkeypatch.setenv("XDG_CACHE_HOME", str(state.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(uci, "MUSHROOM_URL", f"{url}/mushroom")
        monkeypatch.setattr(uci, "MUSHROOM_SHA256", checksum("/mushroom"))
        archive = _covtype.ARCHIVE._replace(url=f"{url}/covertype", checksum=checksum("/covertype"))
        monkeypatch.setattr(_covtype, "ARCHIVE", archive)
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        http.shutdown()


@pytest.mark.parametrize("name", ["mushroom", "covertype45", "covertype67"])
def test_without_leave_to_download_it_says_what_to_put_where(server, name):
    with pytest.raises(
        FileNotFoundError, match=f"{name}.hgr and {name}.labels, in .*QDSFM_DATA.*download=True"
    ):
        getattr(datasets, name)()
    assert server.asked == []
    assert not server.cache.exists()


def test_mushroom_is_downloaded_once(server):
    first = datasets.mushroom(download=True)
    assert first.labels.tolist() == [1, 0, 0]
    assert edges(first.hypergraph) == [{0, 2}, {1}] + [{0, 1, 2}] * 20
    assert contents(datasets.mushroom().hypergraph) == contents(first.hypergraph)
    assert server.asked == ["/mushroom"]


def test_covertype_is_downloaded_once_through_scikit_learn(server):
    check_covertype45(datasets.covertype45(download=True))
    check_covertype45(datasets.covertype45())
    assert server.asked == ["/covertype"]


@pytest.mark.parametrize(("files", "message"), [({}, "404"), ({"/mushroom": b"<html>"}, "wrong checksum")])
def test_a_failed_download_is_not_cached(server, files, message):
    server.files.clear()
    server.files.update(files)
    with pytest.raises(OSError, match=message):
        datasets.mushroom(download=True)
    assert not server.cache.exists()


def test_a_raw_table_in_the_data_folder_needs_no_download(server):
    (server.data / "covtype.data.gz").write_bytes(server.files["/covertype"])
    check_covertype45(datasets.covertype45(download=True))
    assert server.asked == []


def test_a_ready_hypergraph_is_numbered_from_zero(server):
    (server.data / "covertype67.hgr").write_text("1 3\n1 3\n")
    (server.data / "covertype67.labels").write_text("7\n6\n7\n")
    H, labels = datasets.covertype67()
    assert (H.vertices, edges(H), labels.tolist()) == (range(3), [{0, 2}], [1, 0, 1])


def test_another_table_under_the_name_is_refused(server):
    (server.data / "agaricus-lepiota.data").write_text("a,b\n")
    with pytest.raises(ValueError, match="23 columns"):
        datasets.mushroom()


def test_mushroom_has_the_size_in_table_2_of_the_paper(data):
    data("agaricus-lepiota.data")
    H, labels = datasets.mushroom()
    assert (H.n_vertices, H.n_edges, H.n_pins, labels.sum()) == (8124, 112, 170604, 3916)


def test_two_clusters_is_the_hypergraph_of_section_7():
    H, labels = datasets.two_clusters()
    sides = labels[H.term.indices.reshape(2000, 20)].mean(axis=1)
    assert (H.n_vertices, labels.sum()) == (1000, 500)
    assert sides[:1000].tolist() == [0] * 500 + [1] * 500
    assert abs(sides[1000:].mean() - 0.5) < 0.02
    assert edges(datasets.two_clusters().hypergraph) == edges(H) != edges(datasets.two_clusters(seed=1)[0])


@pytest.mark.parametrize(("size", "subsets"), [(3, 20), (4, 15)])
def test_subsets_are_uniform(size, subsets):
    (term,) = datasets.cardinality_problem(n_vertices=6, n_edges=6000, edge_size=size).quadratic
    counts = np.unique(term.indices.reshape(6000, size), axis=0, return_counts=True)[1]
    assert len(counts) == subsets
    assert chisquare(counts).pvalue > 0.001


def test_cardinality_problem_is_that_of_appendix_h3():
    problem = datasets.cardinality_problem(theta=0.25)
    assert (problem.n_vertices, problem.n_components, problem.n_pins) == (100, 100, 1000)
    np.testing.assert_allclose(problem.quadratic[0].values(10)[[1, 5, 10]], [0.2**0.25, 1, 0])


@pytest.mark.parametrize("options", [{"n_vertices": 10}, {"n_within": -1}, {"edge_size": 2.5}])
def test_impossible_sizes_are_refused(options):
    with pytest.raises(ValueError, match=r"edge_size|n_within"):
        datasets.two_clusters(**options)
