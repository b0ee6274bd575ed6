"""The parallel work of one call, on joblib: its jobs, its progress, and how Ctrl-C or an error stops it."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from numbers import Integral
from threading import Event, get_ident
from typing import TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from qdsfm._solving.interrupts import ctrl_c_sets
from qdsfm.model.solver import Backend

Progress = Callable[[int, int], object]

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_PERCENT = 100


class _CancelFlag(Event):
    """An event for this process's threads. Another process unpickles a fresh one, which is never set."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _CancelFlag, ()


class Workers:
    """Runs the tasks of one call. They are the same whatever `n_jobs` is, so no result depends on it.

    An `n_jobs` of None is that of the enclosing `joblib.parallel_config`, if it gives one.

    With `shared_memory`, tasks run on threads of this process whatever backend joblib is told to use or
    prefer, and -1 counts this machine's cores. Ctrl-C then sets `cancel`, which a long task must watch, and
    raises at once only while Numba compiles for the fast `backend`. Without `shared_memory` threads are only
    the default, so tasks must be picklable, and Ctrl-C raises in the caller as usual.

    `progress(done, 100)` is called on the caller's thread, each time that `done` rises.
    """

    def __init__(
        self,
        n_jobs: int | None = None,
        progress: Progress | None = None,
        *,
        shared_memory: bool = True,
        backend: Backend = "fast",
    ) -> None:
        if not (n_jobs is None or (isinstance(n_jobs, Integral) and n_jobs != 0)):
            raise ValueError(f"n_jobs is {n_jobs!r}: it must be None or a whole number other than 0")
        if progress is not None and not callable(progress):
            raise ValueError(
                f"progress is a {type(progress).__name__}: it must be a function of (done, total)"
            )
        # joblib forgets the configured n_jobs wherever a hint turns it to threads, so ask with no hints.
        configured_backend, configured_jobs = get_active_backend(prefer=None, require=None)
        self._n_jobs = configured_jobs if n_jobs is None else n_jobs
        self._shared_memory = shared_memory
        self._streams_results = shared_memory or configured_backend.supports_return_generator
        self._compiling: Callable[[], bool] = lambda: False
        if shared_memory and backend == "fast":
            from qdsfm._solving.compiling import compiling

            self._compiling = compiling
        self.cancel = _CancelFlag()
        self._caller = get_ident()
        self._mapping = False
        self._progress = progress
        self._span = (0.0, float(_PERCENT))
        self._reported = -1

    def check_cancelled(self) -> None:
        """For a long task to call now and then."""
        if self.cancel.is_set():
            raise KeyboardInterrupt

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Count the body as this fraction of the work that is left in the enclosing one."""
        if get_ident() != self._caller:
            yield
            return
        start, end = self._span
        middle = start + fraction * (end - start)
        self._span = (start, middle)
        self._report(start)
        yield
        self._span = (middle, end)
        self._report(middle)

    def map(
        self,
        work: Callable[[_Item], _Value],
        items: Iterable[_Item],
        on_result: Callable[[int], object] = lambda count: None,
    ) -> list[_Value]:
        """`work` on each item, in order, counted as all that is left of the present share.

        `on_result` hears how many results there are, after each. With shared memory, `work` may call `map`.
        """
        tasks = list(items)
        values: list[_Value] = []
        results = self._results(work, tasks)
        nested, self._mapping = self._mapping, True
        try:
            for left in range(len(tasks), 0, -1):
                with self.share(1 / left), self._deferring_ctrl_c():
                    values.append(next(results))
                self.check_cancelled()
                on_result(len(values))
            # joblib keeps its worker processes for the next call only if its generator runs out.
            next(results, None)
        except BaseException as error:
            # An enclosing map would take the flag for Ctrl-C, and hide the error.
            if not nested:
                self.cancel.set()
            # This raises the error again, once joblib has dropped the tasks that have not begun.
            results.throw(error)
        finally:
            self._mapping = nested
        return values

    def _results(self, work: Callable[[_Item], _Value], tasks: list[_Item]) -> Generator[_Value, None, None]:
        serial = self._n_jobs in (None, 1) or len(tasks) < 2 or get_ident() != self._caller
        if self._shared_memory and serial:
            yield from (_run(self.cancel, work, task) for task in tasks)
        else:
            parallel = Parallel(
                self._n_jobs,
                prefer="threads",
                return_as="generator" if self._streams_results else "list",
                **({"require": "sharedmem"} if self._shared_memory else {}),
            )
            yield from parallel(delayed(_run)(self.cancel, work, task) for task in tasks)

    def _deferring_ctrl_c(self) -> AbstractContextManager[None]:
        return ctrl_c_sets(self.cancel, urgent=self._compiling) if self._shared_memory else nullcontext()

    def _report(self, reached: float) -> None:
        done = int(reached + 1e-9)
        if self._progress is not None and done > self._reported:
            self._reported = done
            self._progress(done, _PERCENT)


def _run(cancel: Event, work: Callable[[_Item], _Value], task: _Item) -> _Value:
    if cancel.is_set():
        raise KeyboardInterrupt
    return work(task)
