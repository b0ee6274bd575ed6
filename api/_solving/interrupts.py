"""Ctrl-C during a solve.

A KeyboardInterrupt raised while Numba passes arguments or loads a kernel can be swallowed, or turned into
another error. So the first press only sets a flag, which the solver sees at its next checkpoint.
"""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, current_thread, main_thread
from types import FrameType


@contextmanager
def ctrl_c_sets(flag: Event, urgent: Callable[[], bool]) -> Iterator[None]:
    """Make Ctrl-C set `flag`. It raises as well if the flag is set already, or if `urgent()`."""
    usual = signal.getsignal(signal.SIGINT)
    if current_thread() is not main_thread() or not callable(usual):
        yield
        return

    def on_signal(number: int, frame: FrameType | None) -> None:
        try:
            usual(number, frame)
        except KeyboardInterrupt:
            again = flag.is_set()
            flag.set()
            if again or urgent():
                raise

    signal.signal(signal.SIGINT, on_signal)
    try:
        yield
    except Exception as error:
        if flag.is_set():
            raise KeyboardInterrupt from error
        raise
    finally:
        signal.signal(signal.SIGINT, usual)
