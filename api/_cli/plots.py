"""The pictures behind --plot. Matplotlib is an optional dependency."""

import io
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from qdsfm._files.output import write_bytes
from qdsfm.model import Result
from qdsfm.model.arrays import Floats

Panel = Callable[[Any], None]

_FORMATS = (".png", ".svg", ".pdf")
_LEGEND_ENTRIES = 8


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: the name of a plot must end in {', '.join(_FORMATS)}")
    if find_spec("matplotlib") is None:
        raise ValueError("--plot needs Matplotlib: pip install matplotlib")


def save(path: Path, panels: Sequence[Panel]) -> None:
    """Draw the panels side by side."""
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(5.5 * len(panels), 4), layout="constrained"), io.BytesIO()
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        panel(axes)
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=120)
    write_bytes(path, content.getvalue())


def convergence(results: Sequence[Result]) -> Panel:
    def draw(axes: Any) -> None:
        for result in results:
            # A logarithmic axis has no place for a gap of exactly 0.
            shown = [record for record in result.history if record.gap > 0]
            axes.plot([r.epoch for r in shown], [r.gap for r in shown], ".-", color="C0", alpha=0.8)
        title = "Convergence" if len(results) == 1 else f"Convergence of {len(results)} solves"
        axes.set(title=title, xlabel="epoch", ylabel="certified gap", yscale="log")

    return draw


def sweep_profile(profile: Floats, size: int) -> Panel:
    return sweep_profiles([(profile, size)])


def sweep_profiles(sweeps: Sequence[tuple[Floats, int]]) -> Panel:
    """Each profile, with a mark at the size of its cluster."""

    def draw(axes: Any) -> None:
        for profile, size in sweeps:
            (line,) = axes.plot(np.arange(1, len(profile) + 1), profile)
            label = f"cluster of {size:,}: {profile[size - 1]:.3g}"
            axes.plot(size, profile[size - 1], "o", color=line.get_color(), label=label)
        axes.set(title="Sweep profile", xlabel="vertices in the set", ylabel="conductance", xscale="log")
        if len(sweeps) <= _LEGEND_ENTRIES:
            axes.legend()

    return draw


def by_part(values: Floats, quantity: str) -> Panel:
    def draw(axes: Any) -> None:
        axes.bar(np.arange(len(values)), values)
        axes.set(title=quantity.capitalize(), xlabel="part", ylabel=quantity)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)

    return draw


def confidence(values: Floats) -> Panel:
    def draw(axes: Any) -> None:
        axes.hist(values, bins=np.linspace(0, 1, 41))
        axes.set(title="Predicted labels", xlabel="confidence", ylabel="count")

    return draw
