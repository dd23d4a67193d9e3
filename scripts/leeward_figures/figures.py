"""Draws the manual's pictures: all of them, or those that are named."""
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader

from leeward_plot import curves, drawing, plot, results
from leeward_testing import manual
from leeward_testing.runs import BUILD, ROOT, Settings, command, launcher, run


def _solve(case: str, work: Path, settings: Settings) -> results.Result:
    return results.read(run(case, work, settings).directory)


def _call(directory: Path, *words: object) -> None:
    subprocess.run(list(map(str, words)), cwd=directory, check=True, stdout=subprocess.DEVNULL)


def _planes(path: Path, planes: dict[str, results.Result]) -> None:
    figure, panels = drawing.panels(1, len(planes), 3.4, 3.4)
    for axes, (title, result) in zip(panels, planes.items()):
        image = drawing.draw_plane(axes, result, title, bounds=(0, 1))
    figure.colorbar(image, ax=panels, extend="both", shrink=0.8)
    drawing.save(figure, path)


def three_bodies(work: Path, path: Path) -> None:
    case, fine = "cookbook/three-bodies-2d", {"Mesh/Cells": 64, "Time/Time step": 1 / 300}
    unlimited = _solve(case, work, {**fine, "Limiter/Type": "none"})
    limited = _solve(case, work, fine)
    _planes(path, {"start": results.read(work, 0), "one turn, no limiter": unlimited,
                   "one turn, sweep limiter": limited})


def swirl(work: Path, path: Path) -> None:
    settings = {"Mesh/Cells": 48, "Output/Interval": 0.5,
                "Equation/Stream function": "3*sin(pi*x)^2*sin(pi*y)^2*cos(pi*t)/pi"}
    run("cookbook/swirl-2d", work, settings)
    _planes(path, {f"t = {frame / 2:g}": results.read(work, frame) for frame in range(3)})


def shadow(work: Path, path: Path) -> None:
    _planes(path, {limiter: _solve("cookbook/shadow-2d", work, {"Limiter/Type": limiter})
                   for limiter in ("none", "sweep")})


def limiters(work: Path, path: Path) -> None:
    marching = {"Time/Mode": "pseudo-time", "Time/CFL": 5, "Time/Maximum steps": 300}
    _planes(path, {limiter: _solve("sweep/wave-and-beam-2d", work,
                                   {**marching, "Limiter/Type": limiter})
                   for limiter in ("none", "fct", "sweep")})


def time_degrees(work: Path, path: Path) -> None:
    wave = "sin(2*pi*(x-t))*sin(2*pi*(y+t))"
    settings = {"Equation/Initial condition": wave, "Equation/Exact solution": wave,
                "Boundary/Inflow": wave, "Mesh/Periodic": "", "Mesh/Cells": 48,
                "Discretization/Degree": 5, "Output/Formats": "none",
                "Limiter/Lower bound": -1, "Limiter/Upper bound": 1}
    figure, (axes,) = drawing.panels(1, 1, 6, 4)
    for degree, halvings in enumerate((11, 9, 7, 5)):
        summaries = [run("sweep/square-space-time-2d", work,
                         {**settings, "Discretization/Time degree": degree,
                          "Time/Time step": 0.125 / 2**k}).summary for k in range(halvings)]
        axes.loglog([s["seconds"]["stepping"] for s in summaries],
                    [s["l2_error"] for s in summaries], "o-", label=f"time degree {degree}")
    axes.set(xlabel="seconds of stepping", ylabel="L2 error",
             title="A smooth wave, with the step halved from point to point")
    axes.legend()
    drawing.save(figure, path)


def plume(work: Path, path: Path) -> None:
    run("cookbook/plume-3d", work, {}, ranks=2)
    subprocess.run(["xvfb-run", "--auto-servernum", sys.executable, "-B", "-m",
                    "leeward_figures.render", work / "solution-00000.pvtu", path], check=True)


def acoustics(work: Path, path: Path) -> None:
    plot.plot(run("cookbook/acoustics-1d", work, {}).directory, path)


def tutorial(work: Path, path: Path) -> None:
    manual.save_files("tutorial", work)
    _call(work, "gmsh", "-2", "-order", "2", "ring.geo")
    _call(work, *command(work / "ring.prm", work / "out", {}))
    plot.plot(work / "out", path, mesh=True)


def cylinder(work: Path, path: Path) -> None:
    figure, panels = drawing.panels(1, 2, 5.2, 2.8)
    for axes, limiter in zip(panels, ("none", "sweep")):
        run("cookbook/cylinder-2d", work, {"Mesh/Refinements": 2, "Limiter/Type": limiter})
        image = drawing.draw_triangles(axes, results.read_triangles(work), bounds=(0, 1))
        axes.set_title(f"limiter {limiter}, {axes.get_title()}", fontsize=10)
    figure.colorbar(image, ax=panels, extend="both", shrink=0.7)
    drawing.save(figure, path)


def bend(work: Path, path: Path) -> None:
    run("cookbook/bend-3d", work, {"Output/Interval": 0.4})
    figure, panels = drawing.panels(1, 3, 3.4, 3.4)
    for frame, axes in enumerate(panels, 1):
        image = drawing.draw_triangles(axes, results.read_triangles(work, frame), bounds=(0, 1))
    figure.colorbar(image, ax=panels, extend="both", shrink=0.8)
    drawing.save(figure, path)


def aquifer(work: Path, path: Path) -> None:
    run("cookbook/aquifer-2d", work, {})
    figure, panels = drawing.panels(2, 2, 5.2, 2.8)
    for frame, axes in enumerate(panels[:2], 1):
        drawing.draw_triangles(axes, results.read_triangles(work, frame), "bromide", (0, 1))
    curves.draw(panels[2], curves.read(work / "probes.csv", "probe"), "bromide", "probe ")
    outlet = curves.read(work / "boundaries.csv", "boundary")["x max"]
    curves.draw(panels[3], {name: {"time": outlet["time"], "rate at x max": outlet[f"{name}_rate"]}
                            for name in ("bromide", "solvent")}, "rate at x max")
    drawing.save(figure, path)


def voronoi(work: Path, path: Path) -> None:
    run("cookbook/voronoi-2d", work, {})
    figure, panels = drawing.panels(1, 2, 5.2, 3.4)
    for frame, axes in enumerate(panels, 1):
        result = results.read_triangles(work, frame)
        image = drawing.draw_triangles(axes, result, bounds=(0, 1))
        drawing.draw_mesh(axes, result)
    figure.colorbar(image, ax=panels, extend="both", shrink=0.8)
    drawing.save(figure, path)


def pump_and_treat(work: Path, path: Path) -> None:
    run("cookbook/pump-and-treat-2d", work, {})
    figure, panels = drawing.panels(2, 2, 5.2, 2.8)
    for frame, axes in zip((2, 3), panels):
        drawing.draw_triangles(axes, results.read_triangles(work, frame), "chloride")
        axes.plot([106, 381, 44], [156, 144, 144], "wo", markersize=4, fillstyle="none")
    pump = curves.read(work / "boundaries.csv", "boundary")["pump"]
    for axes, suffix, label in [(panels[2], "out", "pumped value"),
                                (panels[3], "total", "pumped mass")]:
        curves.draw(axes, {name: {"time": pump["time"], label: pump[f"{name}_{suffix}"]}
                           for name in ("chloride", "solvent")}, label)
    drawing.save(figure, path)


def waterflood(work: Path, path: Path) -> None:
    run("cookbook/waterflood-2d", work, {})
    figure, panels = drawing.panels(1, 3, 3.6, 3.6)
    for frame, axes in zip((1, 2), panels):
        image = drawing.draw_plane(axes, results.read(work, frame), f"day {250 * frame}",
                                   bounds=(0, 1))
    figure.colorbar(image, ax=panels[:2], shrink=0.8)
    producer = curves.read(work / "boundaries.csv", "boundary")["producer"]
    curves.draw(panels[2], {"producer": {"time": producer["time"],
                                         "water cut": producer["u_out"]}}, "water cut")
    drawing.save(figure, path)


def _draw_plumes(case: str, work: Path, path: Path, aspect: float) -> None:
    result = _solve(case, work, {})
    figure, panels = drawing.panels(3, 1, 7, 2.1)
    for axes, (name, values) in zip(panels, result.fields.items()):
        figure.colorbar(axes.contourf(*result.axes, values.T, 12, cmap="viridis"))
        axes.set(title=name, aspect=aspect)
    drawing.save(figure, path)


def solvent_chain(work: Path, path: Path) -> None:
    _draw_plumes("cookbook/solvent-chain-2d", work, path, 1)


def fringe(work: Path, path: Path) -> None:
    _draw_plumes("cookbook/fringe-2d", work, path, 4)


def pipe(work: Path, path: Path) -> None:
    result = _solve("cookbook/pipe-2d", work, {})
    figure, panels = drawing.panels(2, 1, 8, 2.2)
    for axes, name in zip(panels, result.fields):
        figure.colorbar(axes.contourf(*result.axes, result.fields[name].T, 12, cmap="inferno"),
                        label="degrees")
        axes.set(title=name, xlabel="x", ylabel="radius")
    drawing.save(figure, path)


def hot_cylinder(work: Path, path: Path) -> None:
    plot.plot(run("cookbook/hot-cylinder-2d", work, {}).directory, path, mesh=True)


def front(work: Path, path: Path) -> None:
    run("cookbook/front-2d", work, {"Output/Interval": 1 / 24})
    images = []
    for frame in range(25):
        result = results.read_triangles(work, frame)
        figure = Figure(figsize=(3.6, 3.6))
        axes = figure.add_axes((0, 0, 1, 1))
        drawing.draw_triangles(axes, result, bounds=(0, 1))
        drawing.draw_mesh(axes, result)
        axes.set_axis_off()
        figure.savefig(work / "frame.png", dpi=100)
        images.append(Image.open(work / "frame.png").convert("RGB"))
    palette = images[8].quantize(14, Image.FASTOCTREE)  # one for all, or the colours flicker
    images = [image.quantize(palette=palette, dither=Image.NONE) for image in images]
    images[0].save(path.with_suffix(".gif"), save_all=True, append_images=images[1:], duration=160,
                   loop=0, optimize=True)


def rayleigh_taylor(work: Path, path: Path) -> None:
    _call(work, "cmake", "--install", BUILD, "--prefix", work / "prefix")
    _call(work, "cmake", ROOT / "examples/rayleigh-taylor", "-GNinja", "-DCMAKE_BUILD_TYPE=Release",
          f"-DCMAKE_PREFIX_PATH={work}/prefix")
    _call(work, "ninja")
    _call(work, *launcher(2), work / "rayleigh_taylor")
    figure, panels = drawing.panels(1, 4, 2.5, 3.1)
    for axes, frame in zip(panels, (0, 10, 20, 40)):
        reader = vtkXMLPUnstructuredGridReader()
        reader.SetFileName(str(work / f"solution_{frame:03}.pvtu"))
        reader.Update()
        grid = reader.GetOutput()
        x, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
        quads = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 4)
        axes.tripcolor(x, y, np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]]),
                       vtk_to_numpy(grid.GetPointData().GetArray("c")), shading="gouraud",
                       vmin=0, vmax=1)
        axes.set(title=f"t = {20 * frame}", aspect="equal", xticks=[], yticks=[])
        axes.margins(0)
    drawing.save(figure, path)


def main() -> None:
    for draw in (three_bodies, swirl, shadow, limiters, time_degrees, plume, acoustics, tutorial,
                 cylinder, bend, aquifer, front, hot_cylinder, pump_and_treat, pipe, waterflood,
                 solvent_chain, fringe, voronoi, rayleigh_taylor):
        name = draw.__name__.replace("_", "-")
        if name in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as work:
                draw(Path(work), ROOT / "doc/images" / f"{name}.png")


if __name__ == "__main__":
    main()
