"""Draws the result in an output directory as a PNG: a curve in 1D, a map in 2D, a slice in 3D.
It also draws boundaries.png and probes.png there, from the tables of those names."""
import argparse
import json
import re
import sys
from pathlib import Path
from typing import Optional

import numpy as np

from . import curves, drawing, results
from .scales import Scale


def _plot_lines(result: results.Result, path: Path, mesh: bool, scale: Scale, moment: str) -> None:
    figure, panels = drawing.panels(len(result.fields), 1, 6.5, 3)
    for axes, field in zip(panels, result.fields):
        drawing.draw_line(axes, result, field)
        if mesh:
            axes.vlines(result.axes[0][::result.degree + 1], 0, 0.04, colors="grey", linewidths=0.5,
                        transform=axes.get_xaxis_transform())
        values = result.fields[field]
        extremes = values.min(), values.max()
        low, high = scale.limits_for(values, np.ones(values.shape))
        if scale.is_log:
            axes.set(yscale="log", ylim=(low, high if scale.limits else 2 * high))
        elif (low, high) != extremes:
            axes.set_ylim(low, high)
        axes.set(ylabel=field, title=f"{moment or f't = {result.time:.6g}'}, "
                                     f"{field} in [{extremes[0]:.3g}, {extremes[1]:.3g}]")
    drawing.save(figure, path)


def _plot_maps(result: results.Triangles, path: Path, mesh: bool, scale: Scale,
               moment: str) -> None:
    width, height = np.ptp(result.points, axis=(0, 1))
    inches = 6.5 if width < 1.5 * height else 9
    figure, panels = drawing.panels(len(result.fields), 1, inches,
                                    min(7, 1.3 + (inches - 2) * height / width))
    for axes, field in zip(panels, result.fields):
        image = drawing.draw_triangles(axes, result, field, scale=scale, moment=moment)
        low, high = image.get_clim()
        is_cut = (result.fields[field].min() < low, result.fields[field].max() > high)
        figure.colorbar(image, extend={(True, True): "both", (True, False): "min",
                                       (False, True): "max"}.get(is_cut, "neither"))
        if mesh:
            drawing.draw_mesh(axes, result)
        if not 0.01 < height / width < 100:
            axes.set_aspect("auto")
    drawing.save(figure, path)


def _is_steady(directory: Path) -> bool:
    """A run that is still going has no summary yet, and is not steady."""
    if not (directory / "summary.json").exists():
        return False
    summary = json.loads((directory / "summary.json").read_text())
    return bool(summary["steps"] > 0 and summary["time"] == 0)


def plot(directory: Path, path: Path, frame: int = -1, normal: Optional[str] = None,
         mesh: bool = False, scale: Scale = Scale()) -> None:
    summary = json.loads((directory / "summary.json").read_text())
    moment = "steady state" if _is_steady(directory) else ""
    if summary["dimension"] == 1:
        _plot_lines(results.read(directory, frame), path, mesh, scale, moment)
    else:
        _plot_maps(results.read_triangles(directory, frame, normal), path, mesh, scale, moment)


def main() -> None:
    parser = argparse.ArgumentParser("leeward-plot", description=__doc__)
    parser.add_argument("directory", type=Path, help="the output directory of a run")
    parser.add_argument("--frame", type=int, default=-1, help="counts from 0; default: the last")
    parser.add_argument("-o", "--output", type=Path, help="default: solution.png in the directory")
    parser.add_argument("--normal", choices=list("xyz"),
                        help="the axis across the slice in 3D; default: the shortest")
    parser.add_argument("--mesh", action="store_true", help="draws the cells too")
    parser.add_argument("--range", type=float, nargs=2, metavar=("LOW", "HIGH"),
                        help="the ends of the scale; default: the extremes, without a narrow spike")
    parser.add_argument("--log", action="store_true", help="makes the scale logarithmic")
    # Before Python 3.13, argparse takes "-1e-3" for an option, unless a space precedes it.
    arguments = parser.parse_args([re.sub(r"^-(?=[\d.])", " -", word) for word in sys.argv[1:]])
    if arguments.range:
        low, high = arguments.range
        if not -np.inf < low < high < np.inf:
            parser.error("--range needs two finite numbers, the lower one first")
        if arguments.log and low <= 0:
            parser.error("with --log, --range must be positive")
    scale = Scale((low, high) if arguments.range else None, arguments.log)
    directory = arguments.directory
    try:
        for name, draw in [("boundaries", curves.plot_boundaries), ("probes", curves.plot_probes)]:
            if (table := directory / f"{name}.csv").exists():
                draw(table, table.with_suffix(".png"), _is_steady(directory))
        has_curves = (directory / "boundaries.png").exists() or (directory / "probes.png").exists()
        has_fields = (directory / "solution.pvd").exists() or (directory / "solution.csv").exists()
        if has_fields or arguments.output or not has_curves:
            plot(directory, arguments.output or directory / "solution.png", arguments.frame,
                 arguments.normal, arguments.mesh, scale)
    except IndexError:
        sys.exit(f"{directory} has no frame {arguments.frame}")
    except ValueError as error:
        sys.exit(f"{directory} cannot be drawn: {error}")
    except OSError as error:
        sys.exit(f"{directory} holds no finished run with vtu or csv output: {error}")


if __name__ == "__main__":
    main()
