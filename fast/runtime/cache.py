"""Compiled kernels on disk. Whatever goes wrong here is a miss, and the kernel is compiled.

Numba's own cache will not do. It notices edits only in a kernel's own file, and raises on a damaged file or
a full disk. It also numbers a kernel's signatures in an index that no lock guards, so two processes can
leave one signature pointing at the code of another. Here each entry is one file, named for all that it
depends on, and written whole or not at all.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_BYTES = 32


def folders() -> list[Path]:
    """Where entries are looked for. They are written to the first that takes them."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "qdsfm")]
    return [Path(__file__).parents[1] / "__pycache__", Path(user_cache_dir("numba", False), "qdsfm")]


class KernelCache(NullCache):  # type: ignore[misc]
    """The entries of one kernel, whose sources have this `digest`. Reading and writing is done `untimed`."""

    def __init__(
        self, function: Any, digest: str, untimed: Callable[[], AbstractContextManager[None]]
    ) -> None:
        self._function, self._digest, self._untimed = function, digest, untimed

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._untimed():
            context.refresh()
            name = self._name(signature, context.codegen())
            for folder in folders():
                with suppress(Exception):
                    stored_signature, parts = pickle.loads(_read(folder / name))
                    # Two types can print alike, and so share a name.
                    if stored_signature == signature:
                        return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Addresses in this process mean nothing in another.
        if compiled.library.has_dynamic_globals:
            return
        with self._untimed():
            name, content = self._name(signature, compiled.codegen), dumps((signature, compiled._reduce()))
            for folder in folders():
                with suppress(OSError):
                    return _write(folder / name, content)

    def _name(self, signature: Any, codegen: Any) -> str:
        """At most 45 characters, since Windows allows a path 260."""
        function, config = self._function, numba.config
        source = (self._digest, function.__module__, function.__qualname__, function.__code__.co_firstlineno)
        target = (_VERSIONS, codegen.magic_tuple(), config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT)
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        key = hashlib.sha256(repr((source, target, signature)).encode() + closure).hexdigest()
        return f"{function.__name__.strip('<>')[:20]}-{key[:20]}.nbc"


def _read(path: Path) -> bytes:
    stored = path.read_bytes()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    # Damaged machine code would not raise, but crash.
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged")
    return content


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
