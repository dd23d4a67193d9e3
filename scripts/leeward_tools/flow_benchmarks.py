"""The parts of the benchmark with variable flows."""
import random
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from .flow_files import lattice_points, write_lattice, write_series
from .measuring import header, measure, rate, row
from .runs import ROOT, Settings

SWIRL = "sin(pi*x)^2*sin(pi*y)^2"


def _mesh_square(directory: Path) -> tuple[Path, Path]:
    """The unstructured square as Gmsh orders it, and with its cells shuffled."""
    ordered, shuffled = directory / "ordered.msh", directory / "shuffled.msh"
    subprocess.run(["gmsh", "-2", "-v", "1", "-format", "msh22", ROOT / "benchmarks/square.geo",
                    "-o", ordered], check=True)
    lines = ordered.read_text().splitlines()
    first = lines.index("$Elements") + 2
    elements = [line.split(" ", 1)[1] for line in lines[first:-1]]
    random.Random(1).shuffle(elements)
    lines[first:-1] = [f"{number} {text}" for number, text in enumerate(elements, 1)]
    shuffled.write_text("\n".join(lines) + "\n")
    return ordered, shuffled


def _write_rotations(directory: Path, interval: float) -> Settings:
    """A series of rotations that speed up a little, on as many cells as the mesh has."""
    points = lattice_points(*[np.linspace(0, 1, 385)] * 2)
    for frame in range(2):
        write_lattice(directory / f"{frame}.vtu", points,
                      {"U": (1 + frame / 100) * (points[..., ::-1] - 0.5) * [-1, 1]})
    write_series(directory / "flow.pvd", {k * interval: f"{k % 2}.vtu" for k in range(100)})
    return {"Data/File": directory / "flow.pvd", "Data/Fields": "U", "Equation/Velocity": "U",
            "Time/Maximum steps": 1000}


def flows() -> None:
    header("flow", "passes", "M DoF/s", "sweeps", "solves of a cell", "bytes/DoF", "set-up, µs/DoF")
    cases: list[tuple[str, str, int, Settings]] = [
        ("`rotation`", "rotation", 2, {}),
        ("`rotation`, time degree 2", "rotation", 2, {"Discretization/Time degree": 2}),
        ("`swirl`, which changes in time", "swirl", 2, {}),
        ("`swirl`, time degree 2", "swirl", 2, {"Discretization/Time degree": 2}),
        ("`helix`, 3D", "helix", 2, {}),
        ("`vortex`: degree 5, time degree 3", "vortex", 24, {}),
        ("`swirl` as a sum of two terms", "swirl", 2,
         {"Equation/Stream function": f"{SWIRL}*(cos(pi*t) + x*sin(pi*t))/pi"}),
        ("`swirl`, not separable", "swirl", 2,
         {"Equation/Stream function": f"{SWIRL}*cos(pi*t + x/9)/pi"})]
    for name, case, steps, settings in cases:
        result = measure(case, steps, settings, repeats=3)
        row(name, result["passes"], rate(result), result["iterations_per_step"],
            result["mean_work"], result["bytes_per_dof"], result["setup_microseconds_per_dof"])


def ratios() -> None:
    header("`rotation`", "cost for each DoF, in plain steps of it", "sweeps", "solves of a cell")
    with tempfile.TemporaryDirectory() as name:
        ordered, shuffled = _mesh_square(Path(name))
        four = {"Equation/Species": "a, b, c, d"}
        cases: list[tuple[str, Settings, int]] = [
            ("on an unstructured mesh", {"Mesh/File": ordered}, 1),
            ("the same, with its cells shuffled", {"Mesh/File": shuffled}, 1),
            ("on 2 ranks", {}, 2),
            ("with 2 species", {"Equation/Species": "a, b"}, 1), ("with 4 species", four, 1),
            ("with 4 species and 4 reactions", {**four, "Equation/Reaction": "0; 1; 2; 3"}, 1),
            ("from a series, between frames", _write_rotations(Path(name), 10), 1)]
        for label, settings, ranks in cases:
            # In turns, since a shared machine's speed drifts.
            pairs = [(measure("rotation", 3, {}), measure("rotation", 3, settings, ranks))
                     for _ in range(3)]
            row(label, statistics.median(rate(plain) / rate(other) for plain, other in pairs),
                pairs[0][1]["iterations_per_step"], pairs[0][1]["mean_work"])

        plain = measure("rotation", 3, {})
        step = 5 / 192
        passing = measure("rotation", 1, _write_rotations(Path(name), 0.99 * step))
        row("from a series, reading a frame", rate(plain) / rate(passing),
            passing["iterations_per_step"], passing["mean_work"])


def tolerance() -> None:
    tolerances = (1e-13, 1e-10, 1e-7, 1e-4)
    header("M DoF/s at `Solver/Tolerance`", *(f"{value:g}" for value in tolerances))
    for case, steps in [("rotation", 2), ("swirl", 2), ("helix", 2), ("vortex", 24)]:
        row(f"`{case}`", *(rate(measure(case, steps, {"Solver/Tolerance": value}, repeats=3))
                           for value in tolerances))


def cycles() -> None:
    """Counts for the rotation on an unstructured mesh, which oversubscription does not change."""
    header("ranks", "sweeps", "messages", "kB", "mean work", "work of the busiest rank")
    with tempfile.TemporaryDirectory() as name:
        mesh = _mesh_square(Path(name))[0]
        for count in (1, 2, 4, 8, 16):
            result = measure("rotation", 1, {"Mesh/File": mesh}, count)
            row(count, result["iterations_per_step"], result["messages_per_step"],
                result["bytes_per_step"] / 1e3, result["mean_work"], result["largest_work"])
