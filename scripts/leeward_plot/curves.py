"""Draws boundaries.csv and probes.csv against time, or as bars for a steady state."""
import csv
import math
from collections import defaultdict
from itertools import product
from pathlib import Path

from . import drawing

Curves = dict[str, dict[str, list[float]]]


def read(path: Path, key: str) -> Curves:
    """The columns of each boundary or probe. An empty field is NaN, and names lose the apostrophe
    that keeps a spreadsheet from taking them for formulas."""
    curves: Curves = defaultdict(lambda: defaultdict(list))
    with open(path, newline="") as file:
        for row in csv.DictReader(file):
            name = row.pop(key).removeprefix("'")
            for column, text in row.items():
                curves[name][column.removeprefix("'")].append(float(text or "nan"))
    return curves


def draw(axes: drawing.Axes, curves: Curves, column: str, prefix: str = "",
         is_steady: bool = False) -> None:
    # A name keeps its colour in all panels, and its dollar signs start no formula.
    curves = {prefix + name.replace("$", r"\$"): columns for name, columns in curves.items()}
    colours = {name: f"C{i}" for i, name in enumerate(curves)}
    curves = {name: columns for name, columns in curves.items()
              if not all(map(math.isnan, columns[column]))}
    axes.grid(alpha=0.3)
    if is_steady:
        axes.bar_label(axes.bar(list(curves), [one[column][0] for one in curves.values()]),
                       fmt="%.4g")
        axes.set(ylabel=column)
        axes.margins(y=0.15)
        return
    for name, columns in curves.items():
        axes.plot(columns["time"], columns[column], "o" if len(columns["time"]) == 1 else "-",
                  label=name, color=colours[name])
    axes.set(xlabel="t", ylabel=column)
    axes.legend()


def plot_boundaries(table: Path, path: Path, is_steady: bool) -> None:
    """A row for each component. Boundaries that nothing crosses are left out."""
    curves = {name: columns for name, columns in read(table, "boundary").items()
              if any(abs(value) > 0 for column, values in columns.items()
                     if column not in ("step", "time") for value in values)}
    if not curves:
        return
    names = [column.removesuffix("_rate") for column in next(iter(curves.values()))
             if column.endswith("_rate")]
    titles = {"_out": "the mean value that flows out", "_rate": "the net mass out in unit time",
              "_total": "the net mass out so far"}
    if all(math.isnan(value) for one in curves.values() for value in one[names[0] + "_out"]):
        del titles["_out"]
    if is_steady:
        del titles["_total"]
    figure, panels = drawing.panels(len(names), len(titles), 4.5, 3)
    for axes, (name, suffix) in zip(panels, product(names, titles)):
        draw(axes, curves, name + suffix, is_steady=is_steady)
        axes.set_title(titles[suffix], fontsize=10)
    drawing.save(figure, path)


def plot_probes(table: Path, path: Path, is_steady: bool) -> None:
    if curves := read(table, "probe"):
        names = list(curves["0"])[2:]
        figure, panels = drawing.panels(len(names), 1, 6.5, 3)
        for axes, column in zip(panels, names):
            draw(axes, curves, column, "probe ", is_steady)
        drawing.save(figure, path)
