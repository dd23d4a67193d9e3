"""The few kinds of picture that all the tools draw."""
from pathlib import Path
from typing import Any, Optional

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .results import Result, Triangles
from .scales import Scale

Axes = Any


def panels(rows: int, columns: int, width: float, height: float) -> tuple[Any, list[Axes]]:
    """A figure and its panels, row by row, each of this size in inches."""
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def save(figure: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    print(f"Wrote {path}")


def draw_line(axes: Axes, result: Result, field: str = "u", **style: Any) -> None:
    """One line for each cell, so that the jumps between cells show."""
    def with_gaps(values: np.ndarray) -> np.ndarray:
        by_cell = values.reshape(-1, result.degree + 1)
        return np.pad(by_cell, ((0, 0), (0, 1)), constant_values=np.nan).ravel()

    axes.plot(with_gaps(result.axes[0]), with_gaps(result.fields[field]), **style)
    axes.set_xlabel("x")


def _colouring(values: np.ndarray, bounds: Optional[tuple[float, float]]) -> dict[str, Any]:
    """Values beyond `bounds` are cyan and red."""
    lower, upper = bounds or (values.min(), values.max())
    margin = 1e-3 * (upper - lower) if bounds else 0
    colours = matplotlib.colormaps["viridis"].with_extremes(under="cyan", over="red")
    return {"shading": "gouraud", "cmap": colours, "vmin": lower - margin, "vmax": upper + margin}


def _label(axes: Axes, title: str, field: str, values: np.ndarray) -> None:
    axes.set_title(f"{title}\n{field} in [{values.min():.3g}, {values.max():.3g}]", fontsize=10)
    axes.set_aspect("equal")


def draw_plane(axes: Axes, result: Result, title: str, field: str = "u",
               bounds: Optional[tuple[float, float]] = None) -> Any:
    """A field on a 2D box."""
    values = result.fields[field]
    _label(axes, title, field, values)
    return axes.pcolormesh(*result.axes, values.T, **_colouring(values, bounds))


def draw_triangles(axes: Axes, result: Triangles, field: str = "u",
                   bounds: Optional[tuple[float, float]] = None, scale: Scale = Scale(),
                   moment: str = "") -> Any:
    """Without `bounds`, values beyond the scale take the colours of its ends."""
    values = result.fields[field]
    title = ", ".join(filter(None, [moment or f"t = {result.time:.6g}", result.place]))
    _label(axes, title, field, values)
    axes.set(xlabel=result.axes[0], ylabel=result.axes[1])
    axes.margins(0)
    if bounds:
        colouring = _colouring(values, bounds)
    else:
        areas = abs(np.linalg.det(result.points[:, 1:] - result.points[:, :1]))
        limits = scale.limits_for(values, areas[:, None].repeat(3, 1))
        colouring = {"shading": "gouraud", "cmap": "viridis", "norm": scale.norm(limits)}
        values = values.clip(*limits)
    return axes.tripcolor(*result.points.reshape(-1, 2).T, np.arange(values.size).reshape(-1, 3),
                          values.ravel(), **colouring)


def draw_mesh(axes: Axes, result: Triangles) -> None:
    axes.add_collection(LineCollection(result.mesh, colors="0.6", linewidths=0.3))
