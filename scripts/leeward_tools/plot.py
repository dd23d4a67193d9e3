"""Draws the result in an output directory as a PNG: a curve in 1D, a map in 2D, a slice in 3D."""
import argparse
import sys
from pathlib import Path

from . import drawing, results


def plot(result: results.Result, path: Path) -> None:
    figure, panels = drawing.panels(len(result.fields), 1, 6.5, 3 if len(result.axes) == 1 else 5.5)
    for axes, field in zip(panels, result.fields):
        if len(result.axes) == 1:
            drawing.draw_line(axes, result, field)
            axes.set(ylabel=field, title=f"t = {result.time:.6g}")
        else:
            figure.colorbar(drawing.draw_plane(axes, result, f"t = {result.time:.6g}", field))
            axes.set(xlabel="x", ylabel="y")
    drawing.save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser("scripts/plot", description=__doc__)
    parser.add_argument("directory", type=Path, help="the output directory of a run")
    parser.add_argument("--frame", type=int, default=-1, help="counts from 0; default: the last")
    parser.add_argument("-o", "--output", type=Path, help="default: solution.png in the directory")
    arguments = parser.parse_args()
    try:
        result = results.read(arguments.directory, arguments.frame)
    except IndexError:
        sys.exit(f"{arguments.directory} has no frame {arguments.frame}")
    except OSError as error:
        sys.exit(f"{arguments.directory} holds no finished run with vtu or csv output: {error}")
    plot(result, arguments.output or arguments.directory / "solution.png")


if __name__ == "__main__":
    main()
