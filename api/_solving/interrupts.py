"""Ctrl-C, however the code that it lands in reports it.

A KeyboardInterrupt raised while Numba passes arguments or loads a kernel can be swallowed, or turned into
another error. One raised in a callback of LLVM's is printed as ignored, and Numba then fails with an error
of its own. So every press is remembered in a flag, and a solver's `check_cancelled` reads that flag.
"""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, current_thread, main_thread
from types import FrameType


@contextmanager
def ctrl_c_sets(flag: Event, urgent: Callable[[], bool]) -> Iterator[None]:
    """Make Ctrl-C set `flag`. It raises as well if the flag is set already, or if `urgent()`.

    Any failure that follows a press is raised as KeyboardInterrupt.
    """
    usual, usual_hook = signal.getsignal(signal.SIGINT), sys.unraisablehook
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
                sys.unraisablehook = lambda _: None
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
        sys.unraisablehook = usual_hook
