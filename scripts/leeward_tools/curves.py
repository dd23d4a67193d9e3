"""Draws boundaries.csv and probes.csv against time."""
import csv
from collections import defaultdict
from pathlib import Path

from . import drawing

Curves = dict[str, dict[str, list[float]]]


def read(path: Path, key: str) -> Curves:
    """The columns of each boundary or probe."""
    curves: Curves = defaultdict(lambda: defaultdict(list))
    with open(path, newline="") as file:
        for row in csv.DictReader(file):
            name = row.pop(key)
            for column, text in row.items():
                curves[name][column].append(float(text))
    return curves


def draw(axes: drawing.Axes, curves: Curves, column: str, prefix: str = "") -> None:
    for name, columns in curves.items():
        axes.plot(columns["time"], columns[column], "o" if len(columns["time"]) == 1 else "-",
                  label=prefix + name)
    axes.set(xlabel="t", ylabel=column)
    axes.grid(alpha=0.3)
    axes.legend()


def plot_boundaries(table: Path, path: Path) -> None:
    """A row for each component. Boundaries that nothing crosses are left out."""
    curves = {name: columns for name, columns in read(table, "boundary").items()
              if any(any(values) for column, values in columns.items()
                     if column not in ("step", "time"))}
    if curves:
        names = list(next(iter(curves.values())))[3:]
        figure, panels = drawing.panels(len(names) // 2, 2, 5, 3)
        for axes, column in zip(panels, names):
            draw(axes, curves, column)
        figure.suptitle("What leaves through each boundary: in unit time, and so far")
        drawing.save(figure, path)


def plot_probes(table: Path, path: Path) -> None:
    if curves := read(table, "probe"):
        names = list(curves["0"])[2:]
        figure, panels = drawing.panels(len(names), 1, 6.5, 3)
        for axes, column in zip(panels, names):
            draw(axes, curves, column, "probe ")
        drawing.save(figure, path)
