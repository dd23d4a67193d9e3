"""The paper's figures, from our output."""
from pathlib import Path

import numpy as np

from leeward_plot import drawing, results
from leeward_testing.runs import Run, run

from .paper_tables import Entry, Experiment


def _solve(case: str, work: Path, degree: int, cells: int, limiter: str) -> results.Result:
    settings = {"Discretization/Degree": degree, "Mesh/Cells": cells, "Limiter/Type": limiter}
    return results.read(run(f"paper/{case}", work, settings).directory)


def reaction_1d(work: Path, path: Path) -> None:
    figure, (axes,) = drawing.panels(1, 1, 8, 3)
    x = np.linspace(0, 3, 1000)
    axes.plot(x, np.cos(2 * np.pi * x) ** 4 / 9, color="0.7", label="exact")
    drawing.draw_line(axes, _solve("reaction-1d", work, 5, 10, "scaling"), marker="o",
                      markersize=4, linestyle="", label="nodes")
    axes.set(ylabel="u", title="reaction-1d: degree 5, 10 cells, scaling", ylim=(-0.005, 0.135))
    axes.legend(ncol=2, loc="upper right")
    drawing.save(figure, path)


def jump_2d(work: Path, path: Path) -> None:
    figure, panels = drawing.panels(2, 3, 3.2, 3.1)
    runs = [(limiter, degree) for limiter in ("none", "fct") for degree in (1, 3, 5)]
    for axes, (limiter, degree) in zip(panels, runs):
        result = _solve("steady-jump-2d", work, degree, 20, limiter)
        image = drawing.draw_plane(axes, result, f"{limiter}, degree {degree}", bounds=(-1, 1))
    figure.colorbar(image, ax=panels, extend="both", shrink=0.7)
    drawing.save(figure, path)


def reaction_2d(work: Path, path: Path) -> None:
    figure, (axes,) = drawing.panels(1, 1, 4.8, 4.1)
    result = _solve("reaction-2d", work, 5, 10, "fct")
    figure.colorbar(drawing.draw_plane(axes, result, "reaction-2d: degree 5, 10 x 10 cells, fct"))
    drawing.save(figure, path)


def convergence(entries: list[Entry], runs: dict[Experiment, Run], path: Path) -> None:
    limited = [entry for entry in entries
               if entry.quantity == "l2_error" and entry.experiment.limiter != "none"]
    cases = list(dict.fromkeys(entry.experiment.case for entry in limited))
    figure, panels = drawing.panels(2, 3, 3.4, 3)
    for axes, case in zip(panels, cases):
        for degree in range(1, 6):
            series = [entry for entry in limited
                      if (entry.experiment.case, entry.experiment.degree) == (case, str(degree))]
            cells = [int(entry.experiment.cells) for entry in series]
            ours = [runs[entry.experiment].summary["l2_error"] for entry in series]
            axes.loglog(cells, ours, color=f"C{degree - 1}")
            axes.loglog(cells, [float(entry.published) for entry in series], "o",
                        color=f"C{degree - 1}", fillstyle="none")
        ticks = sorted({int(e.experiment.cells) for e in limited if e.experiment.case == case})
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xticks([], minor=True)
        axes.set(title=case, xlabel="cells on an axis", ylabel="L2 error")

    legend = panels[-1]
    for degree in range(1, 6):
        legend.plot([], [], label=f"ours, degree {degree}")
    legend.plot([], [], "ko", fillstyle="none", label="published")
    legend.legend(loc="center")
    legend.axis("off")
    drawing.save(figure, path)
