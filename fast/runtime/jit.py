"""How kernels are compiled, and a clock that stands still while they compile or load."""

import hashlib
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.cpu import CPUTargetOptions

from qdsfm.fast.runtime.cache import KernelCache
from qdsfm.fast.runtime.compiler import Compiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

_HERE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from qdsfm\.fast\.([\w.]+) import", re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", "pipeline_class": Compiler}
# Kernels allocate nothing, so they need no reference counts, which slow both the compiler and the code.
# The switch is not a documented one, hence the test for it.
if hasattr(CPUTargetOptions, "_nrt"):
    _OPTIONS["_nrt"] = False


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
    dispatcher = numba.njit(function, no_cfunc_wrapper=True, **_OPTIONS)
    digest = _digest(function.__module__.removeprefix("qdsfm.fast."))
    dispatcher._cache = KernelCache(function, digest, _clock.stopped)
    return cast(_Function, dispatcher)


def helper(function: _Function) -> _Function:
    """A piece of kernels, which LLVM inlines into them. Python cannot call it, so it compiles sooner."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(function, **options, **_OPTIONS))


@cache
def _digest(module: str) -> str:
    path = _HERE.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else module
    imported = "".join(_digest(name) for name in _IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]


class _Clock:
    """Wall time that can be stopped. Stops nest, and Numba's lock keeps them to one thread at a time."""

    def __init__(self) -> None:
        self.depth = 0
        # (seconds spent stopped, when the present stop began), replaced whole for other threads.
        self.spent: tuple[float, float | None] = (0.0, None)

    def stop(self) -> None:
        self.depth += 1
        if self.depth == 1:
            self.spent = (self.spent[0], time.perf_counter())

    def resume(self) -> None:
        self.depth -= 1
        seconds, began = self.spent
        if self.depth == 0 and began is not None:
            self.spent = (seconds + time.perf_counter() - began, None)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        self.stop()
        try:
            yield
        finally:
            self.resume()


class _Compilations(event.Listener):  # type: ignore[misc]
    """Watches Numba's compiler, whose events nest."""

    def __init__(self) -> None:
        self.watchers: list[Callable[[], object]] = []
        self.depth = 0

    def on_start(self, _: object) -> None:
        _clock.stop()
        self.depth += 1
        if self.depth == 1:
            for watcher in list(self.watchers):
                watcher()

    def on_end(self, _: object) -> None:
        self.depth -= 1
        _clock.resume()


_clock, _compilations = _Clock(), _Compilations()
event.register("numba:compile", _compilations)


def clock() -> float:
    """Seconds of wall time, less those spent compiling kernels or loading them from the cache."""
    seconds, began = _clock.spent
    return (time.perf_counter() if began is None else began) - seconds


def compiling() -> bool:
    return _compilations.depth > 0


@contextmanager
def on_compile(watcher: Callable[[], object]) -> Iterator[None]:
    """Call `watcher` each time Numba starts on a kernel that is not in the cache."""
    _compilations.watchers.append(watcher)
    try:
        yield
    finally:
        _compilations.watchers.remove(watcher)
