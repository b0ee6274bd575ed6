"""What an experiment hands back, how its picture is laid out, and how both are written."""

import io
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from qdsfm._files.output import write_bytes

_DPI, _PALETTE = 110, 255


class Report(NamedTuple):
    """A picture, the numbers that it shows and, for curves, one row a method."""

    figure: Figure
    numbers: pd.DataFrame
    summary: pd.DataFrame | None = None

    def write(self, folder: Path, name: str) -> list[Path]:
        contents = {f"{name}.png": png(self.figure), f"{name}.csv": _csv(self.numbers)}
        if self.summary is not None:
            contents[f"{name}_summary.csv"] = _csv(self.summary)
        for file_name, content in contents.items():
            write_bytes(folder / file_name, content)
        return [folder / file_name for file_name in contents]


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row."""
    figure = Figure(figsize=(3.2 + 2.9 * columns, 1.2 + 3 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.set_axisbelow(True)
    return figure, axes


def legend_below(figure: Figure, panel: Axes) -> None:
    """One legend for the whole figure, where it hides no curve."""
    columns = int(figure.get_figwidth() / 1.7)
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=columns, frameon=False
    )


def png(figure: Figure) -> bytes:
    """With a palette, which takes a third of the bytes."""
    drawn, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=_DPI)
    Image.open(drawn).convert("RGB").quantize(_PALETTE, Image.Quantize.MAXCOVERAGE).save(packed, "png")
    return packed.getvalue()


def _csv(table: pd.DataFrame) -> bytes:
    return str(table.to_csv(index=False, float_format="%.5g", lineterminator="\n")).encode()
