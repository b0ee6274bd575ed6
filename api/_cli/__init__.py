"""The command line. Each command imports its heavy libraries as it runs, so that --help is instant."""

import io
import sys
import warnings
from collections.abc import Sequence
from threading import Event
from typing import Annotated, Any, NoReturn

import typer

from qdsfm import __version__
from qdsfm._cli import classify, cluster, demo, pagerank, partition, solve, verify
from qdsfm._cli.terminal import say
from qdsfm._solving.interrupts import ctrl_c_sets

_BAD_INPUT, _INTERRUPTED = 2, 130
# Typer does not export the class of its usage errors, and has moved it between releases.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
)
for command in (
    demo.demo,
    classify.classify,
    pagerank.pagerank,
    cluster.cluster,
    partition.partition,
    solve.solve,
    verify.verify,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _before_any_command(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Label, rank and cut hypergraphs. Every answer comes with a certified gap.

    \b
    Examples:
      qdsfm demo
      qdsfm classify table.csv --label species -o labelled.csv
      qdsfm pagerank groups.txt --seed alice -o ranks.csv
      qdsfm cluster groups.txt --seed alice -o cluster.csv
      qdsfm partition groups.txt -k 4 -o parts.csv
    """
    if version or context.invoked_subcommand is None:
        print(f"qdsfm {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Bad input gives one line and exit code 2, and Ctrl-C gives 130."""
    # A name that the terminal's encoding lacks must not fail a run whose results are already written.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_as_note
        code = _run(arguments)
    if code == _INTERRUPTED:
        say("Interrupted.")
    sys.exit(code)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with ctrl_c_sets(Event(), urgent=lambda: True):
            return typer.main.get_command(app).main(arguments, "qdsfm", standalone_mode=False) or 0
    except KeyboardInterrupt:
        return _INTERRUPTED
    except typer.Abort as error:
        # Typer takes any EOFError for the user's leaving a prompt, and no command has one.
        raise error.__cause__ or error from None
    except _UsageError as error:
        problem = f"{error.format_message()} See {error.ctx.command_path if error.ctx else 'qdsfm'} --help."
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        problem = "there is not enough memory for this input"
    except ValueError as error:
        problem = str(error)
    say(f"Error: {problem}")
    return _BAD_INPUT


def _show_as_note(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    # What a library is about to change is no news about the user's data. Some derive theirs from UserWarning.
    if not any(word in kind.__name__ for kind in category.__mro__ for word in ("Deprecat", "Future")):
        say(f"Note: {message}")
