"""Many solves at once, on joblib."""

from collections.abc import Iterable
from functools import partial
from inspect import signature
from threading import Event
from typing import Any

from qdsfm._solving.options import check_choices, check_numbers
from qdsfm._solving.solve import solve, solve_quietly, warn_if_short
from qdsfm._solving.workers import Workers
from qdsfm.model import Problem, Result


def solve_many(problems: Iterable[Problem], n_jobs: int | None = None, **options: Any) -> list[Result]:
    """Solve many problems in parallel, with the results that `solve` gives for each.

    Threads are the default, so problems that are built from the same terms share them. Under
    ``joblib.parallel_config(backend="dask")`` the solves go to a Dask cluster. Errors and warnings say which
    problem they are about. An error or Ctrl-C stops the other solves too, and is raised.

    Parameters
    ----------
    problems : iterable of Problem
        The problems, which need have nothing in common.
    n_jobs : int, optional
        As in joblib: None is one job unless ``joblib.parallel_config`` says otherwise, and -1 is every core.
    **options
        Any options of `solve`, for every problem.

    Returns
    -------
    list of Result
        In the order of `problems`. They do not depend on `n_jobs`.

    Examples
    --------
    >>> import qdsfm
    >>> edge = qdsfm.Edges([(0, 1)])
    >>> problems = [qdsfm.Problem([0.0, 1.0], W, edge) for W in (2.0, 8.0)]
    >>> [result.x.round(3).tolist() for result in qdsfm.solve_many(problems, n_jobs=2)]
    [[0.25, 0.75], [0.1, 0.9]]
    """
    if not isinstance(problems, Iterable):
        raise ValueError(f"problems is a {type(problems).__name__}: it must be a list of Problem")
    listed = list(problems)
    for k, problem in enumerate(listed):
        if not isinstance(problem, Problem):
            raise ValueError(f"problems[{k}] is a {type(problem).__name__}: it must be a Problem")
    workers = Workers(n_jobs, shared_memory=False)
    _check_options(options)
    results = workers.map(partial(_solve_one, workers.cancel, options), enumerate(listed))
    for k, result in enumerate(results):
        warn_if_short(result, f"The solve of problems[{k}]")
    return results


def _check_options(options: dict[str, Any]) -> None:
    """Refuse up front what is wrong for every problem, so that none of them is blamed for it."""
    given = {name: parameter.default for name, parameter in signature(solve).parameters.items()}
    del given["problem"]
    if unknown := sorted(options.keys() - given.keys()):
        raise TypeError(f"solve_many() has no option {unknown[0]!r}: choose from {', '.join(given)}")
    given |= options
    check_choices(given["method"], given["projection"], given["backend"])
    check_numbers(given["tol"], given["max_epochs"], given["max_seconds"], given["seed"])


def _solve_one(cancel: Event, options: dict[str, Any], task: tuple[int, Problem]) -> Result:
    k, problem = task
    try:
        result = solve_quietly(problem, cancel=cancel, **options)
    except Exception as error:
        if type(error) is ValueError:
            raise ValueError(f"problems[{k}]: {error}") from error
        # It may come from the user's own code, and keeps its type.
        error.add_note(f"This was raised by the solve of problems[{k}].")
        raise
    if result.status == "interrupted" and not cancel.is_set():
        raise KeyboardInterrupt
    return result
