"""Figure 1's table: error, conductance and time by the Cheeger rule, for 1 to 4 labels a cluster.

The exact minimiser is added twice: swept as it is, and with its plateaus ordered by a second score.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qdsfm._clustering.sweep import sweep_cut
from qdsfm.paper_figures.labellers import AS_CODED, AS_PRINTED, Labeller, load_labellers
from qdsfm.paper_figures.problems import Task, synthetic_task
from qdsfm.paper_figures.report import Report, legend_below, panels
from qdsfm.paper_figures.setting import Setting

_LABELS_A_CLUSTER = (1, 2, 3, 4)
_LABELLERS = AS_PRINTED + AS_CODED
# A time is the median of this many trials, which run alone. The others run in parallel.
_TIMED_TRIALS = 3
_SHOWN = {
    "mean_error": "mean error (%)",
    "median_error": "median error (%)",
    "conductance": "mean 100 × conductance",
}


def run(setting: Setting) -> Report:
    load_labellers(synthetic_task(0))
    alone = [_trial(seed) for seed in range(min(_TIMED_TRIALS, setting.trials))]
    others = [rows.assign(seconds=np.nan) for rows in setting.in_parallel(_trial, first=len(alone))]
    groups = pd.concat(alone + others).groupby(["method", "labels"], sort=False, as_index=False)
    numbers = groups.agg(
        trials=("error", "size"),
        mean_error=("error", "mean"),
        median_error=("error", "median"),
        standard_error=("error", "sem"),
        conductance=("conductance", "mean"),
        gap=("gap", "median"),
        seconds=("seconds", "median"),
    )
    return Report(_draw(numbers), numbers)


def _trial(seed: int) -> pd.DataFrame:
    tasks = {labels: synthetic_task(seed, labels) for labels in _LABELS_A_CLUSTER}
    return pd.DataFrame(
        {"method": labeller.label, "labels": labels, **_judge(labeller, task, seed)}
        for labeller in _LABELLERS
        for labels, task in tasks.items()
    )


def _judge(labeller: Labeller, task: Task, seed: int) -> dict[str, float]:
    scores = labeller.score(task, seed)
    cut = sweep_cut(task.hypergraph, scores.x)
    error = float(np.mean(cut.members != (task.signs > 0)))
    return {
        "error": 100 * error,
        "conductance": 100 * cut.conductance,
        "gap": scores.gap,
        "seconds": scores.seconds,
    }


def _draw(numbers: pd.DataFrame) -> Figure:
    figure, axes = panels(len(_SHOWN))
    for panel, (column, ylabel) in zip(axes, _SHOWN.items(), strict=True):
        for label, colour, _, line in AS_PRINTED:
            rows = numbers[numbers["method"] == label]
            panel.plot(rows["labels"], rows[column], color=colour, linestyle=line, marker="o", label=label)
        panel.set(xlabel="labels a cluster", ylabel=ylabel, xticks=_LABELS_A_CLUSTER)
    legend_below(figure, axes[0])
    return figure
