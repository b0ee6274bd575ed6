"""What a file of kernels needs from Numba: the marks `@kernel` and `@helper`, and the clock."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from qdsfm.fast.runtime.clock import clock, compiling, on_compile
from qdsfm.fast.runtime.toolchain import Toolchain, best_toolchain

__all__ = ["clock", "compiling", "helper", "kernel", "on_compile"]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_HERE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from qdsfm\.fast\.([\w.]+) import", re.MULTILINE)


def kernel(function: _Function) -> _Function:
    """Compile on first call, cache on disk, release the GIL.

    The cache is keyed on the contents of the kernel's file, and of all that it takes in through
    `from qdsfm.fast.<module> import ...`. Under NUMBA_DISABLE_JIT=1 the kernel stays Python, and overflows
    and divides NumPy's numbers by zero as silently as the compiled one.

    A kernel returns numbers, in plain tuples. To hand back a named tuple or several arrays Numba runs
    Python code, and crashes if that code is interrupted.
    """
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    digest = _digest(function.__module__.removeprefix("qdsfm.fast.")) + _runtime_digest()
    return cast(_Function, _toolchain().kernel(function, digest))


def helper(function: _Function) -> _Function:
    """A piece of kernels, which LLVM inlines into them. Python cannot call it, so it compiles sooner."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(_Function, _toolchain().helper(function))


@cache
def _toolchain() -> Toolchain:
    return best_toolchain(_runtime_digest())


def _runtime_digest() -> str:
    """The compiler is named, since it is imported inside a function, where `_digest` does not look."""
    return _digest("runtime.jit") + _digest("runtime.compiler")


@cache
def _digest(module: str) -> str:
    path = _HERE.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else module
    imported = "".join(_digest(name) for name in _IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]
