"""Compiled kernels on disk. Whatever goes wrong here is a miss, and the kernel is compiled.

Numba's own cache will not do. It notices edits only in a kernel's own file, and raises on a damaged file or
a full disk. It also numbers a kernel's signatures in an index that no lock guards, so two processes can
leave one signature pointing at the code of another. Here each entry is one file, named for all that it
depends on, and written whole or not at all.

An entry is a pickle and machine code, so whoever can write it can run anything. One is loaded only if it
belongs to this user or to the owner of the installation, and nobody else may write to it.

Numba's private names are reached only inside methods, so that `toolchain.py` can try them and do without.
"""

import hashlib
import os
import pickle
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import llvmlite
import numba
import numpy as np
from platformdirs import user_cache_path

from qdsfm.fast.runtime.clock import clock_stopped

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_BYTES = 32


def folders() -> list[Path]:
    """Where entries are looked for. They are written to the first that takes them."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "qdsfm")]
    installed, personal = Path(__file__).parents[1] / "__pycache__", user_cache_path("numba", False) / "qdsfm"
    # A relative XDG_CACHE_HOME, or a user with no home, would put it in the working folder.
    return [installed, personal] if personal.is_absolute() else [installed]


class KernelCache:
    """The entries of one kernel, whose sources have this `digest`, with the methods that a dispatcher calls.

    `loaded` says that an entry was used, and `nowhere_to_write` that no folder would take one.
    """

    cache_path = None

    def __init__(self, function: Any, digest: str) -> None:
        self._function = function
        self._digest = digest
        self.loaded = self.nowhere_to_write = False

    def load_overload(self, signature: Any, context: Any) -> Any:
        with clock_stopped():
            context.refresh()
            name = self._name(signature, context.codegen())
            for folder in folders():
                with suppress(Exception):
                    stored_signature, parts = pickle.loads(_read(folder / name))
                    # Two types can print alike, and so share a name.
                    if stored_signature == signature:
                        compiled = numba.core.compiler.CompileResult._rebuild(context, *parts)
                        self.loaded = True
                        return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with clock_stopped(), suppress(Exception):
            # Addresses in this process mean nothing in another.
            if compiled.library.has_dynamic_globals:
                return
            name = self._name(signature, compiled.codegen)
            content = numba.core.serialize.dumps((signature, compiled._reduce()))
            for folder in folders():
                with suppress(OSError):
                    return _write(folder / name, content)
            self.nowhere_to_write = True

    def flush(self) -> None:
        """No entry is ever stale, so there is nothing to forget."""

    def _name(self, signature: Any, codegen: Any) -> str:
        """At most 45 characters, since Windows allows a path 260."""
        function, config = self._function, numba.config
        source = (self._digest, function.__module__, function.__qualname__, function.__code__.co_firstlineno)
        target = (_VERSIONS, codegen.magic_tuple(), config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT)
        closure = numba.core.serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        key = hashlib.sha256(repr((source, target, signature)).encode() + closure).hexdigest()
        return f"{function.__name__.strip('<>')[:20]}-{key[:20]}.nbc"


def _read(path: Path) -> bytes:
    with open(path, "rb", opener=_open) as file:
        _check_owner(file)
        checksum, content = file.read(_CHECKSUM_BYTES), file.read()
    # Damaged machine code would not raise, but crash.
    if _checksum(path, content) != checksum:
        raise ValueError(f"{path} is damaged")
    return content


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb", opener=_open) as file:
            # Some mounts impose an owner or a mode, and what is written there would never be loaded.
            _check_owner(file)
            file.write(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the name, so that one kernel's entry cannot be renamed to stand for another's."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _open(path: str, flags: int) -> int:
    """Follow no link and wait on no pipe. A new file can be written by its owner alone."""
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0), 0o644)


def _check_owner(file: BinaryIO) -> None:
    """Windows shows no owner this way. There the folders' own access lists must keep others out."""
    if sys.platform == "win32":
        return
    status = os.fstat(file.fileno())
    trusted = (os.geteuid(), os.stat(__file__).st_uid)
    if status.st_uid not in trusted or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(f"another user could have written {file.name}")
