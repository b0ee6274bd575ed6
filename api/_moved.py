"""The modules that stored pickles name, and that have since moved.

A pickle names the module of each class and function in it. Importing an old name gives the module that
holds them now.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NOW_AT = {
    "qdsfm._minimize_set": "qdsfm._solving.sets",
    "qdsfm._solve": "qdsfm._solving.solve",
    "qdsfm._solve_many": "qdsfm._solving.many",
    "qdsfm.model.columns": "qdsfm._hypergraphs.columns",
    "qdsfm.model.hypergraph": "qdsfm._hypergraphs.hypergraph",
    "qdsfm.reference.bounds": "qdsfm.reference.rates",
}


class Forwarder:
    """A finder and a loader. Their base classes in importlib.abc would double the time of `import qdsfm`."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NOW_AT else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NOW_AT[module.__name__])


def forward_old_names() -> None:
    sys.meta_path.append(Forwarder())
