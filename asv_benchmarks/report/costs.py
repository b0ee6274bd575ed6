"""What a solve costs: by the pin, in memory, and to start."""

import time
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

from asv_benchmarks.comparators import gather
from asv_benchmarks.footprint import footprint
from asv_benchmarks.problems import FAMILIES
from asv_benchmarks.report.measuring import Options, race, solving
from asv_benchmarks.startup import CASES, first_solve


def scaling(options: Options) -> Iterator[str]:
    """Time a pin and epoch, its growth from the first size, and peak memory beyond the input."""
    for name in ("short", "long"):
        costs = []
        for pins in (10**6, 10**7, 10**8)[: 3 if options.huge else 2]:
            run = footprint(name, options.pins(pins))
            costs.append(1e9 * run.seconds / (run.pins * run.epochs))
            yield (
                f"{name:6}{run.pins:10} pins{run.seconds:8.2f} s{run.epochs:5} epochs{costs[-1]:7.2f} ns"
                f"{costs[-1] / costs[0]:6.2f}x{run.extra / 1e6:8.0f} MB{run.extra / run.pins:6.1f} B a pin"
                f" ({run.in_problem / run.pins:.1f} in the Problem)"
            )


def memory(options: Options) -> Iterator[str]:
    """Peak memory for the other kinds of term, and for problems that need a network."""
    for name in ("directed", "cardinality", "grid", "far_grid", "linear", "pinned", "signal"):
        run = footprint(name, options.pins(2_000_000))
        yield f"{name:13}{run.seconds:8.2f} s{run.epochs:5} epochs{run.extra / run.pins:7.1f} B a pin"


def floor(options: Options) -> Iterator[str]:
    """One bare gather over the pins, against a whole solve's time an epoch. Nanoseconds a pin."""
    for name in ("two_clusters", "short", "long", "skewed", "patches", "grid"):
        problem = FAMILIES[name](options.pins(1_000_000))
        (solve,) = race(solving(problem))
        gather(problem)
        (bare,) = race(partial(gather, problem))
        least, epoch = (1e9 * t / problem.n_pins for t in (bare.seconds, solve.seconds / solve.value.epochs))
        yield f"{name:13}{problem.n_pins:8} pins  gather{least:6.2f}  epoch{epoch:6.2f}{epoch / least:7.1f}x"


def startup(options: Options) -> Iterator[str]:
    """A new process imports the library and solves a small problem, with Numba's cache empty and full."""
    for case in list(CASES)[: 1 if options.small else None]:
        with TemporaryDirectory() as cache:
            began = time.perf_counter()
            first_solve(cache, case)
            cold, (warm,) = time.perf_counter() - began, race(partial(first_solve, cache, case))
        yield f"{case:20} cold {cold:6.2f} s  warm {warm.seconds:6.2f} s"
