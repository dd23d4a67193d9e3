"""The parts of the benchmark with variable flows."""
import random
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from leeward_testing.flow_files import lattice_points, write_lattice, write_series
from leeward_testing.runs import ROOT, Settings

from .measuring import LOOSE, measure, rate
from .tables import header, row

SWIRL = "sin(pi*x)^2*sin(pi*y)^2"
JUMPS = "sin(40*x + 1)*sin(37*y + 1) > 0"


def mesh_square(directory: Path, coarsening: float = 1) -> tuple[Path, Path]:
    """The unstructured square as Gmsh orders it, and with its cells shuffled."""
    ordered, shuffled = (directory / f"{name}-{coarsening}.msh" for name in ("ordered", "shuffled"))
    subprocess.run(["gmsh", "-2", "-v", "1", "-format", "msh22", "-clscale", str(coarsening),
                    ROOT / "benchmarks/square.geo", "-o", ordered], check=True)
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
    header("flow", "passes", "M DoF/s", "sweeps", "solves of a cell", "bytes/DoF")
    cases: list[tuple[str, str, int, Settings]] = [
        ("`rotation`", "rotation", 2, {}),
        ("`rotation`, time degree 2", "rotation", 2, {"Discretization/Time degree": 2}),
        ("`swirl`, which changes in time", "swirl", 2, {}),
        ("`swirl`, time degree 2", "swirl", 2, {"Discretization/Time degree": 2}),
        ("`helix`, 3D", "helix", 2, {}),
        ("`vortex`: a Gaussian, degree 5, time degree 3, CFL 1", "vortex", 24, {}),
        ("`disc`: a small disc, time degree 2, CFL 2", "disc", 8, {}),
        ("`disc` with jumps all over", "disc", 8, {"Equation/Initial condition": JUMPS}),
        ("`swirl` as a sum of two terms", "swirl", 2,
         {"Equation/Stream function": f"{SWIRL}*(cos(pi*t) + x*sin(pi*t))/pi"}),
        ("`swirl`, not separable", "swirl", 2,
         {"Equation/Stream function": f"{SWIRL}*cos(pi*t + x/9)/pi"})]
    for name, case, steps, settings in cases:
        result = measure(case, steps, {**LOOSE, **settings}, repeats=3)
        row(name, result["passes"], rate(result), result["iterations_per_step"],
            result["mean_work"], result["bytes_per_dof"])


def ratios() -> None:
    header("`rotation`", "cost for each DoF, in plain steps of it", "sweeps", "solves of a cell")
    with tempfile.TemporaryDirectory() as name:
        ordered, shuffled = mesh_square(Path(name))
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
            pairs = [(measure("rotation", 3, LOOSE),
                      measure("rotation", 3, {**LOOSE, **settings}, ranks)) for _ in range(3)]
            plain_rate, other_rate = (max(map(rate, runs)) for runs in zip(*pairs))
            row(label, plain_rate / other_rate,
                pairs[0][1]["iterations_per_step"], pairs[0][1]["mean_work"])

        plain = measure("rotation", 3, LOOSE)
        step = 5 / 192
        passing = measure("rotation", 1, {**LOOSE, **_write_rotations(Path(name), 0.99 * step)})
        row("from a series, reading a frame", rate(plain) / rate(passing),
            passing["iterations_per_step"], passing["mean_work"])


def tolerance() -> None:
    tolerances = ("1e-13", "1e-9", "1e-6", "1e-4")
    header("M DoF/s at `Solver/Tolerance`", *tolerances)
    for case, steps in [("rotation", 2), ("swirl", 2), ("helix", 2), ("vortex", 24)]:
        row(f"`{case}`", *(rate(measure(case, steps, {"Solver/Tolerance": value}, repeats=3))
                           for value in tolerances))
