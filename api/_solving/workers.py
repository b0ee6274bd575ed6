"""The threads of one long call, its progress, and how Ctrl-C or an error stops them all."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from threading import Event, get_ident
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from qdsfm._solving.compiling import compiling
from qdsfm._solving.interrupts import ctrl_c_sets

Progress = Callable[[int, int], object]

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_WHOLE = 100


class Workers:
    """Work is cut into the same pieces whatever `n_jobs` is, so the results do not depend on it.

    `progress(done, 100)` is called on the caller's thread, each time that `done` rises.
    """

    def __init__(self, n_jobs: int | None = None, progress: Progress | None = None) -> None:
        if not (n_jobs is None or (isinstance(n_jobs, Integral) and n_jobs != 0)):
            raise ValueError(f"n_jobs is {n_jobs!r}: it must be None or a whole number other than 0")
        if progress is not None and not callable(progress):
            raise ValueError(
                f"progress is a {type(progress).__name__}: it must be a function of (done, total)"
            )
        self.cancel = Event()
        self._n_jobs, self._progress, self._thread = effective_n_jobs(n_jobs), progress, get_ident()
        self._span, self._done = (0.0, float(_WHOLE)), -1

    def check_cancelled(self) -> None:
        """For long pieces to call now and then."""
        if self.cancel.is_set():
            raise KeyboardInterrupt

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Count the body as this fraction of the work that is left in the enclosing one."""
        if get_ident() != self._thread:
            yield
            return
        start, end = self._span
        middle = start + fraction * (end - start)
        self._span = (start, middle)
        self._report(start)
        yield
        self._span = (middle, end)
        self._report(middle)

    def map(self, work: Callable[[_Item], _Value], items: Iterable[_Item]) -> list[_Value]:
        """`work` on each item, counted as all that is left of the present share. It may call `map` itself."""
        listed, values = list(items), []
        if self._n_jobs == 1 or len(listed) < 2 or get_ident() != self._thread:
            results = (work(item) for item in listed)
        else:
            parallel = Parallel(self._n_jobs, require="sharedmem", return_as="generator")
            results = parallel(delayed(work)(item) for item in listed)
        try:
            for left in range(len(listed), 0, -1):
                with self.share(1 / left), ctrl_c_sets(self.cancel, urgent=compiling):
                    self.check_cancelled()
                    values.append(next(results))
                self.check_cancelled()
        except BaseException:
            self.cancel.set()
            raise
        return values

    def _report(self, reached: float) -> None:
        done = int(reached + 1e-9)
        if self._progress is not None and done > self._done:
            self._done = done
            self._progress(done, _WHOLE)
