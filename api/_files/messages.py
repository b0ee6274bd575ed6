"""What readers tell the user: errors and notes that name the file, and the options that they advise."""

import os
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

PathLike = str | os.PathLike[str]

_current: ContextVar[str] = ContextVar("file")


@contextmanager
def about(path: PathLike) -> Iterator[None]:
    """Put the file's name before every ValueError and note that arises within."""
    name = str(Path(path))
    token = _current.set(name)
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {str(error).removeprefix(f'{name}: ')}") from None
    finally:
        _current.reset(token)


def note(message: str) -> None:
    """Tell the user of a choice that was made in reading the file that `about` names."""
    warnings.warn(f"{_current.get()}: {message}", stacklevel=2)


def option(**given: object) -> str:
    """Options as a message names them, for Python and for the command line."""
    call = ", ".join(f"{name}={value!r}".replace("'", '"') for name, value in given.items())
    flags = (
        f"--{'' if value else 'un'}{name}"
        if isinstance(value, bool)
        else f"--{name} {shlex.quote(str(value))}"
        for name, value in given.items()
    )
    return f"{call} ({' '.join(flags)})"


def extension(path: PathLike) -> str:
    """In lower case, and looking past a final .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix
