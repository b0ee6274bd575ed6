"""Figure 1, right: how far 2 × 10⁵ iterations of QRCD lower the gap, as β and the ratio of W vary.

The gap is divided by the optimum, which is the gap of the dual at its start. The first primal gap would be
a poor yardstick: it grows with 1/β and with the ratio of W, and one epoch removes nearly all of it.

Theorem 4.4 promises next to nothing in so few iterations. So it is compared by rate, in the lower row.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qdsfm.fast.rates import mu
from qdsfm.model import Problem
from qdsfm.paper_figures.methods import QRCD
from qdsfm.paper_figures.problems import synthetic_task
from qdsfm.paper_figures.report import Report, legend_below, panels
from qdsfm.paper_figures.setting import Setting
from qdsfm.paper_figures.spread import draw_spread, log_spread
from qdsfm.paper_figures.tracing import Budget, optimum_of, trace

_ITERATIONS = 200_000
# The rate is measured from this epoch on, when the steep fall of the start is over.
_SETTLED = 10
_BETAS = (1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3)
_RATIOS = (1.0, 1e1, 1e2, 1e3)
_AXIS_LABELS = {"beta": "β, with W = I", "W_ratio": "max W / min W, with β = 1"}
_CASES = [("beta", beta, 1.0) for beta in _BETAS] + [("W_ratio", 1.0, ratio) for ratio in _RATIOS]


def run(setting: Setting) -> Report:
    over_optimum, over_first, rates, promised = np.transpose(setting.in_parallel(_trial), (2, 0, 1))
    numbers = pd.DataFrame(_CASES, columns=["varied", "beta", "W_ratio"]).assign(
        **log_spread(over_optimum),
        gap_over_first=log_spread(over_first)["gap"],
        iterations=1 / rates.mean(axis=0),
        iterations_by_theorem=1 / promised.mean(axis=0),
    )
    figure, axes = panels(2, rows=2)
    axes[1].sharey(axes[0])
    axes[3].sharey(axes[2])
    for varied, top, bottom in zip(_AXIS_LABELS, axes[:2], axes[2:], strict=True):
        _draw(top, bottom, varied, numbers[numbers["varied"] == varied])
    legend_below(figure, axes[2])
    return Report(figure, numbers)


def _trial(seed: int) -> list[tuple[float, ...]]:
    task = synthetic_task(seed)
    # The vertices are numbered at random, so this is a random half.
    light = np.arange(len(task.a)) % 2 == 0
    return [_descent(task.problem(beta, np.where(light, 1 / ratio, 1.0)), seed) for _, beta, ratio in _CASES]


def _descent(problem: Problem, seed: int) -> tuple[float, ...]:
    """The last gap over the optimum and over the first; its log's fall an iteration; Theorem 4.4's."""
    R, optimum = problem.n_components, optimum_of(problem)
    epochs, _, gaps = trace(problem, QRCD, optimum, Budget(epochs=_ITERATIONS // R), seed)
    settled = min(int(np.searchsorted(epochs, _SETTLED)), len(epochs) - 2)
    rate = np.log(gaps[settled] / gaps[-1]) / (R * (epochs[-1] - epochs[settled]))
    promised = 2 / (R * (1 + mu(problem, 1 / problem.W, 1 / problem.W)))
    return gaps[-1] / optimum.value, gaps[-1] / gaps[0], rate, promised


def _draw(top: Axes, bottom: Axes, varied: str, rows: pd.DataFrame) -> None:
    x = rows[varied]
    draw_spread(top, x, rows, QRCD.colour, QRCD.label, marker="o")
    bottom.plot(x, rows["iterations"], color=QRCD.colour, marker="o", label=QRCD.label)
    bottom.plot(x, rows["iterations_by_theorem"], color="grey", linestyle="--", label="bound of Theorem 4.4")
    for panel, ylabel in (
        (top, "gap / optimum at 2 × 10⁵ iterations"),
        (bottom, "iterations for a factor e"),
    ):
        panel.set(xlabel=_AXIS_LABELS[varied], ylabel=ylabel, xscale="log", yscale="log")
