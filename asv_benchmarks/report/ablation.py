"""What each part of the default solver is worth: the families' times with that part switched off."""

import math
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from asv_benchmarks.problems import FAMILIES, far_patches
from asv_benchmarks.report.measuring import Options
from qdsfm import Problem
from qdsfm._solving.solve import solve_or_interrupt
from qdsfm.fast.runtime.jit import clock

# A solve with a part off is stopped after this many times the time of the whole solver.
_PATIENCE = 5
_NEVER = (math.inf, math.inf)

# Given what a name stands for, what it is to stand for instead.
_Change = Callable[[Any], Any]


def _unshifted(epoch: Callable[[Any], float]) -> Callable[[Any], float]:
    def changed(sweeps: Any) -> float:
        sweeps.total_W = math.inf
        return epoch(sweeps)

    return changed


def _with_every_pin(refresh: Callable[..., int]) -> Callable[..., int]:
    def changed(batch: Any, tiles: Any, state: Any) -> int:
        for level in (-1e300, 1e300):
            state.levels[:] = level
            refresh(batch, tiles, state)
        return 0

    return changed


# By part: a module of `qdsfm.fast`, a name in it, and the change.
_PARTS: dict[str, tuple[str, str, _Change]] = {
    "proximal term": ("tuned.sweep_phases", "Sweeps", lambda real: lambda *given, **_: real(*given, False)),
    "adaptive weights": ("tuned.sweeps", "_MOST", lambda _: 1.0),
    "shift of the centre": ("tuned.sweeps", "Sweeps.epoch", _unshifted),
    "polish": ("tuned.sweeps", "Sweeps.x", lambda real: lambda sweeps, polished: real(sweeps, False)),
    "inexact projections": ("tuned.sweeps", "_sweepers", lambda real: lambda *given: real(*given[:-1], True)),
    "working sets": ("tuned.tiles.sweeper", "refresh", _with_every_pin),
    "tiles of hyperedges": ("tuned.sweeps", "is_cut", lambda _: lambda term: False),
    "tiles of cardinality cuts": (
        "tuned.tiles.cardinality",
        "short_and_long",
        lambda _: lambda batch, sizes: (np.zeros(0, np.int32), np.arange(len(sizes))),
    ),
    "projection by bends": ("cardinality", "FEW", lambda _: 0),
    "lines": ("tuned.sweeps", "in_lines", lambda _: lambda problem: None),
    "active set, linear": ("tuned.decisions", "_LINEAR_ACTIVE_SET", lambda real: (math.inf, real[1])),
    "active set, quadratic": ("tuned.decisions", "_QUADRATIC_ACTIVE_SET", lambda _: _NEVER),
    "push along a forest": (
        "tuned.newton.active_set",
        "route",
        lambda real: lambda *given: real(*given[:4], False, *given[5:]),
    ),
    "interior point": ("tuned.decisions", "_INTERIOR_POINT", lambda _: _NEVER),
    "linear system of a graph": ("tuned.solver", "is_graph", lambda _: lambda *given: False),
    "coarse correction": ("tuned.newton.linear_system", "_WORTH", lambda _: math.inf),
}


def _seconds(problem: Problem, patience: float | None) -> float:
    """The better of two solves if they are short, or infinity if the first does not converge in time."""
    times: list[float] = []
    while len(times) < 2 and sum(times) < 0.1:
        began = clock()
        if not solve_or_interrupt(problem, max_seconds=patience).converged:
            return math.inf
        times.append(clock() - began)
    return min(times)


def ablation(options: Options) -> Iterator[str]:
    """The slowdown with each part off: on the family where it is largest, and the geometric mean."""
    problems = {name: family(options.pins(40_000)) for name, family in FAMILIES.items()}
    problems["large far_patches"] = far_patches(options.pins(200_000))
    problems["large long"] = FAMILIES["long"](options.pins(400_000))
    for part, (module, path, change) in list(_PARTS.items())[: 1 if options.small else None]:
        owner, (*outer, attribute) = import_module(f"qdsfm.fast.{module}"), path.split(".")
        owner = getattr(owner, outer[0]) if outer else owner
        ratios = {}
        for name, problem in problems.items():
            whole = _seconds(problem, None)
            with patch.object(owner, attribute, change(getattr(owner, attribute))):
                ratios[name] = min(_seconds(problem, _PATIENCE * whole) / whole, _PATIENCE)
        worst = sorted(ratios, key=ratios.__getitem__, reverse=True)
        most = ", ".join(f"{name} {ratios[name]:.2f}x" for name in worst[:3])
        stopped, mean = (
            sum(r == _PATIENCE for r in ratios.values()),
            np.exp(np.log([*ratios.values()]).mean()),
        )
        yield f"{part:26} mean {mean:5.2f}x  {stopped:2} stopped  most: {most}"
