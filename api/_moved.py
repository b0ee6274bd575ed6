"""The modules that stored pickles name, and that have since moved.

A pickle names the module of each class in it. Importing an old name gives the module that holds those
classes now.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_NOW_AT = {
    "qdsfm._minimize_set": "qdsfm._solving.sets",
    "qdsfm.model.columns": "qdsfm._hypergraphs.columns",
    "qdsfm.model.hypergraph": "qdsfm._hypergraphs.hypergraph",
}


class Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NOW_AT else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NOW_AT[module.__name__])


def forward_old_names() -> None:
    sys.meta_path.append(Forwarder())
