"""A clock that stands still while the fast backend compiles or loads kernels, and news of when it does."""

import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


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


class _Compilations:
    """Follows the compilations that the fast backend causes, through Numba's events, which nest.

    Numba also reports what the rest of the program compiles. A solve goes on meanwhile, so its clock must.
    """

    def __init__(self) -> None:
        self.watchers: list[Callable[[], object]] = []
        self.depth = 0

    def on_start(self, _: object) -> None:
        if self.depth == 0 and not _called_by_the_backend():
            return
        _clock.stop()
        self.depth += 1
        if self.depth == 1:
            for watcher in list(self.watchers):
                watcher()

    def on_end(self, _: object) -> None:
        if self.depth > 0:
            self.depth -= 1
            _clock.resume()


def _called_by_the_backend() -> bool:
    modules = {str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(None)}
    return any(module.startswith("qdsfm.fast.") for module in modules - {__name__})


_clock = _Clock()
_compilations = _Compilations()

# The events are documented, but for Numba's developers. Without them, compiling counts as time.
with suppress(ImportError, AttributeError, TypeError, ValueError):
    from numba.core import event

    class _Listener(event.Listener):  # type: ignore[misc]
        on_start, on_end = _compilations.on_start, _compilations.on_end

    event.register("numba:compile", _Listener())


def clock() -> float:
    """Seconds of wall time, less those spent compiling kernels or loading them from the cache."""
    seconds, began = _clock.spent
    return (time.perf_counter() if began is None else began) - seconds


@contextmanager
def clock_stopped() -> Iterator[None]:
    """For work that is done under Numba's compiler lock."""
    _clock.stop()
    try:
        yield
    finally:
        _clock.resume()


def compiling() -> bool:
    return _compilations.depth > 0


@contextmanager
def on_compile(watcher: Callable[[], object]) -> Iterator[None]:
    """Call `watcher` each time the backend has Numba start on a kernel that is not in the cache."""
    _compilations.watchers.append(watcher)
    try:
        yield
    finally:
        _compilations.watchers.remove(watcher)
