"""Finding, downloading and encoding the UCI tables behind `qdsfm.datasets`."""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdsfm._files import read
from qdsfm._files.messages import about
from qdsfm._files.output import write_bytes
from qdsfm._files.tables.vertex_files import read_labels
from qdsfm._files.text.decoding import read_text
from qdsfm._hypergraphs.columns import TableEncoder
from qdsfm._hypergraphs.hypergraph import Hypergraph

Labelled = tuple[Hypergraph, NDArray[np.intp]]

MUSHROOM_URL = "https://archive.ics.uci.edu/ml/machine-learning-databases/mushroom/agaricus-lepiota.data"
MUSHROOM_SHA256 = "e65d082030501a3ebcbcd7c9f7c71aa9d28fdfff463bf4cf4716a3fe13ac360e"
_MUSHROOM_FILE, _MUSHROOM_COLUMNS, _STALK_ROOT = "agaricus-lepiota.data", 23, 11
_COVERTYPE_FILE, _COVERTYPE_COLUMNS = "covtype.data", 55
_MEASUREMENTS, _WILDERNESS, _SOIL = slice(0, 10), slice(10, 14), slice(14, 54)
_LARGEST_DOWNLOAD = 2**24


def mushroom(download: bool) -> Labelled:
    if ready := _ready("mushroom"):
        return ready
    path = _find(_MUSHROOM_FILE)
    if path is None and not download:
        raise _not_found("mushroom", _MUSHROOM_FILE)
    table = _raw(path or _download(MUSHROOM_URL, MUSHROOM_SHA256, _MUSHROOM_FILE), _MUSHROOM_COLUMNS, str)
    # Not `from_table`, which would leave out the constant attribute that the paper counts.
    attributes = np.delete(table, [0, _STALK_ROOT], axis=1).T
    edges = [np.flatnonzero(cells == value) for cells in attributes for value in np.unique(cells)]
    return Hypergraph(edges, n_vertices=len(table)), np.unique(table[:, 0], return_inverse=True)[1]


def covertype(first: int, second: int, download: bool) -> Labelled:
    name = f"covertype{first}{second}"
    if ready := _ready(name):
        return ready
    if path := _find(_COVERTYPE_FILE):
        table = _raw(path, _COVERTYPE_COLUMNS, float)
        features, types = table[:, :-1], table[:, -1]
    else:
        features, types = _fetch_covertype(name, download)
    chosen = np.isin(types, (first, second))
    if not chosen.any():
        raise ValueError(f"the Covertype table has no row of type {first} or {second}")
    return _covertype_hypergraph(features[chosen]), (types[chosen] == second).astype(np.intp)


def _covertype_hypergraph(features: NDArray[Any]) -> Hypergraph:
    from scipy import sparse

    measurements = features[:, _MEASUREMENTS]
    indicators = np.hstack((features[:, _WILDERNESS], features[:, _SOIL]))
    blocks = [TableEncoder(measurements).incidence(measurements), indicators[:, indicators.any(axis=0)]]
    return Hypergraph.from_incidence(sparse.hstack([sparse.csr_array(block) for block in blocks]))


def _fetch_covertype(name: str, download: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """Through scikit-learn, which checks the download and keeps its own copy in our cache."""
    from sklearn.datasets import fetch_covtype

    missing = _not_found(name, _COVERTYPE_FILE)
    if not download and not (_cache() / "covertype").exists():
        raise missing
    try:
        fetched = fetch_covtype(data_home=_cache(), download_if_missing=download)
    except OSError as error:
        raise _download_failed(_COVERTYPE_FILE, error) if download else missing from None
    return fetched.data, fetched.target


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qdsfm"


def _find(name: str) -> Path | None:
    folders = [Path(folder).expanduser() for folder in (os.environ.get("QDSFM_DATA"), _cache()) if folder]
    candidates = (folder / f"{name}{packed}" for folder in folders for packed in ("", ".gz"))
    return next((path for path in candidates if path.is_file()), None)


def _ready(name: str) -> Labelled | None:
    graph, labels = _find(f"{name}.hgr"), _find(f"{name}.labels")
    if not (graph and labels):
        return None
    numbered = read(graph)
    codes = read_labels(labels, numbered.vertices)[0].codes
    return Hypergraph.from_term(numbered.term, range(numbered.n_vertices)), codes


def _raw(path: Path, width: int, kind: type) -> NDArray[Any]:
    with about(path):
        rows = [row for row in read_text(path).splitlines() if row.strip()]
        if not rows or rows[0].count(",") != width - 1:
            raise ValueError(f"it must have {width} columns, separated by commas, and no header")
        return np.loadtxt(rows, dtype=kind, delimiter=",", ndmin=2)


def _download(url: str, sha256: str, name: str) -> Path:
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            content = response.read(_LARGEST_DOWNLOAD)
    except (OSError, http.client.HTTPException) as error:
        raise _download_failed(name, error) from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise _download_failed(name, f"{url} sent a file with the wrong checksum")
    _cache().mkdir(parents=True, exist_ok=True)
    write_bytes(_cache() / name, content)
    return _cache() / name


def _data_folder() -> str:
    folder = os.environ.get("QDSFM_DATA")
    return f"the folder named by QDSFM_DATA ({folder or 'not set'})"


def _not_found(name: str, raw: str) -> FileNotFoundError:
    return FileNotFoundError(
        f"The data set {name} is not here. Put UCI's {raw}, or {name}.hgr and {name}.labels, in "
        f"{_data_folder()}, or allow a download with download=True or --download."
    )


def _download_failed(name: str, reason: object) -> OSError:
    return OSError(f"{name} could not be downloaded: {reason}. Put UCI's file in {_data_folder()}.")
