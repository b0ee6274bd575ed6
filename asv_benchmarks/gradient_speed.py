"""The backward pass over the forward one by family, or with `layers` the PyTorch layer beside cvxpylayers."""

import argparse
from functools import partial

import numpy as np

import qdsfm
from asv_benchmarks.bench_gradients import training_step
from asv_benchmarks.problems import FAMILIES
from asv_benchmarks.report.measuring import race, require
from asv_benchmarks.workloads import converge


def _layers() -> None:
    steps = [training_step(library) for library in ("qdsfm", "cvxpylayers")]
    ours, theirs = (step() for step in steps)
    difference = float((ours - theirs).abs().median() / ours.abs().mean())
    require(difference < 0.01, f"the gradients differ by {difference:.1e}")
    fast, slow = race(*steps)
    print(
        f"qdsfm {fast}, cvxpylayers {slow}: {slow.seconds / fast.seconds:.0f}x."
        f" The median entry differs by {difference:.1e}."
    )


def _passes(family: str, pins: int) -> None:
    problem = FAMILIES[family](pins)
    dx = np.random.default_rng(0).normal(size=problem.n_vertices)
    forward, backward = race(
        partial(converge, problem), partial(qdsfm.gradient, problem, converge(problem), dx)
    )
    print(f"{family:14} forward {forward}  backward {backward}  {backward.seconds / forward.seconds:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser("python -m asv_benchmarks.gradient_speed", description=__doc__)
    parser.add_argument("names", nargs="+", choices=["layers", *FAMILIES], metavar="NAME")
    parser.add_argument("--pins", type=int, default=10**6)
    given = parser.parse_args()
    for name in given.names:
        if name == "layers":
            _layers()
        else:
            _passes(name, given.pins)


if __name__ == "__main__":
    main()
