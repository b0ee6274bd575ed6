"""Checks on the options of `solve` and the functions that pass them on."""

import math
from numbers import Integral, Real
from typing import get_args

import numpy as np

from qdsfm.model import Problem, Result
from qdsfm.model.solver import Backend, Method, Projection


def check_choices(method: str, projection: str, backend: str) -> None:
    options = (
        ("method", method, Method),
        ("projection", projection, Projection),
        ("backend", backend, Backend),
    )
    for name, value, allowed in options:
        if value not in get_args(allowed):
            raise ValueError(f"{name} is {value!r}: choose one of {', '.join(map(repr, get_args(allowed)))}")
    if method == "sgd" and projection != "auto":
        raise ValueError(f"method='sgd' takes subgradient steps and projects nothing: drop {projection=}")


def check_numbers(tol: object, max_epochs: object, max_seconds: object, seed: object) -> None:
    if not (isinstance(tol, Real) and 0 <= float(tol) < math.inf):
        raise ValueError(f"tol is {tol!r}: it must be a finite number, 0 or more")
    if not (isinstance(max_epochs, Real) and float(max_epochs) >= 0 and float(max_epochs).is_integer()):
        raise ValueError(f"max_epochs is {max_epochs!r}: it must be a whole number, 0 or more")
    if not (max_seconds is None or (isinstance(max_seconds, Real) and float(max_seconds) >= 0)):
        raise ValueError(f"max_seconds is {max_seconds!r}: it must be None or a number, 0 or more")
    check_seed(seed)


def check_seed(seed: object) -> None:
    if not (seed is None or (isinstance(seed, Integral) and int(seed) >= 0)):
        raise ValueError(f"seed is {seed!r}: it must be None or a whole number, 0 or more")


def check_objects(problem: Problem, warm_start: Result | None, callback: object) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem is a {type(problem).__name__}: it must be a Problem")
    if callback is not None and not callable(callback):
        raise ValueError(f"callback is a {type(callback).__name__}: it must be a function of a Result")
    if warm_start is None:
        return
    if not isinstance(warm_start, Result):
        raise ValueError(f"warm_start is a {type(warm_start).__name__}: it must be the Result of a solve")
    arrays = (warm_start.x, warm_start.dual.phi, warm_start.dual.y)
    needed = (problem.n_vertices, problem.n_components, problem.n_pins)
    if [np.shape(array) for array in arrays] != [(size,) for size in needed]:
        raise ValueError(
            f"warm_start has {tuple(map(np.size, arrays))} vertices, components and pins, "
            f"but the problem has {needed}"
        )
    if not all(np.isfinite(array).all() for array in arrays):
        raise ValueError("warm_start holds NaN or infinity")
