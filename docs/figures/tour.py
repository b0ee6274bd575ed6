"""Draws the pictures of docs/tour.md from that page's variables: python docs/figures/tour.py [FOLDER]."""

import doctest
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from matplotlib.figure import Figure

from qdsfm import reference, solve
from qdsfm.paper_figures.report import panels, png

HERE = Path(__file__).parent
PLACES = np.array([(0, 1), (0, 0), (1.2, 1), (1.2, 0), (2.6, 1), (2.6, 0)])
PICKS, ITERATIONS = (0, 2, 1, 0, 1, 2), 60


def run_page() -> SimpleNamespace:
    names: dict[str, object] = {}
    for example in doctest.DocTestParser().get_examples(
        (HERE.parent / "tour.md").read_text(encoding="utf-8")
    ):
        exec(example.source, names)
    return SimpleNamespace(**names)


def problem_picture(page: SimpleNamespace) -> Figure:
    figure, (graph, values) = panels(2)
    angles = np.linspace(0, 2 * np.pi, 90)
    circle = np.column_stack((np.cos(angles), np.sin(angles)))
    for r, members in enumerate(page.hyperedges):
        # The outline of the members' convex hull, widened: in each direction, the member farthest along it.
        corners = PLACES[members][(circle @ PLACES[members].T).argmax(axis=1)]
        graph.fill(
            *(corners + (0.34 - 0.06 * r) * circle).T, color=f"C{r}", alpha=0.3, label=f"hyperedge {r}"
        )
    graph.scatter(*PLACES.T, s=330, color="white", edgecolors="black", zorder=2)
    for i, place in enumerate(PLACES):
        graph.text(*place, str(i), ha="center", va="center_baseline")
        values.annotate(
            "", (i, page.result.x[i]), (i, page.a[i]), arrowprops={"arrowstyle": "->", "shrinkB": 4}
        )
    graph.set_aspect("equal")
    graph.set_axis_off()
    graph.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, columnspacing=1)
    values.plot(page.a, "o", color="black", markerfacecolor="white", label="a")
    values.plot(page.result.x, "o", color="C3", label="the minimiser x*")
    values.set(xlabel="vertex", ylabel="value")
    values.legend()
    return figure


def gap_picture(page: SimpleNamespace) -> Figure:
    figure, (panel,) = panels(1)
    problem, dual, rows = page.problem, page.dual, []
    best = solve(problem, backend="reference", tol=1e-14)
    dual.y[:] = dual.phi[:] = 0
    for r in (*PICKS, *np.random.default_rng(0).integers(3, size=ITERATIONS - len(PICKS))):
        x = page.rcd_step(r)
        excess = reference.primal_objective(problem, x) - best.objective
        rows.append((reference.duality_gap(problem, x, dual), excess, page.W @ (x - best.x) ** 2))
    curves = {"gap": "-", "objective − optimum": "--", "‖x − x*‖²": ":"}
    for (label, style), curve in zip(curves.items(), np.transpose(rows), strict=True):
        panel.semilogy(np.arange(1, ITERATIONS + 1), curve, style, label=label)
    panel.set(xlabel="iteration of Algorithm 1")
    panel.legend()
    return figure


if __name__ == "__main__":
    folder, page = Path(sys.argv[1]) if sys.argv[1:] else HERE, run_page()
    (folder / "tour_problem.png").write_bytes(png(problem_picture(page)))
    (folder / "tour_gap.png").write_bytes(png(gap_picture(page)))
