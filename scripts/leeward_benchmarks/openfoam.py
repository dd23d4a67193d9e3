"""Time to a given error, against OpenFOAM's scalarTransportFoam, for one turn of a rotation."""
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from leeward_plot import drawing
from leeward_testing.runs import ROOT, Settings, run

from .foam_cases import listed, run_openfoam, write_file
from .measuring import PLAIN, fastest
from .tables import header, row

Shape = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass
class Timing:
    settings: str
    seconds: float
    error: float
    lowest: float
    highest: float


def _bodies(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    def radius(a: float, b: float) -> np.ndarray:
        return np.asarray(np.minimum(np.hypot(x - a, y - b) / 0.15, 1))

    slotted = (radius(0.5, 0.75) < 1) & ((abs(x - 0.5) >= 0.025) | (y >= 0.85))
    return np.asarray(slotted + 1 - radius(0.5, 0.25) + (1 + np.cos(np.pi * radius(0.25, 0.5))) / 4)


BLOB = "exp(-200*((x-0.5)^2 + (y-0.75)^2))"


def _blob(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(-200 * ((x - 0.5)**2 + (y - 0.75)**2)))


def _velocities(x: np.ndarray, y: np.ndarray) -> str:
    return listed("vector", (f"({2 * np.pi * (0.5 - b)} {2 * np.pi * (a - 0.5)} 0)"
                             for a, b in np.broadcast(x, y)))


def _write_fields(case: Path, centres: np.ndarray, values: np.ndarray) -> None:
    zero, one = np.zeros(1), np.ones(1)
    sides = {"west": (zero, centres), "east": (one, centres), "south": (centres, zero),
             "north": (centres, one)}
    fixed = "".join(f"{name} {{ type fixedValue; value {_velocities(*places)}; }}\n"
                    for name, places in sides.items())
    flat = "defaultFaces { type empty; }"
    write_file(case, "0/U", "dimensions [0 1 -1 0 0 0 0];"
               f"internalField {_velocities(*np.meshgrid(centres, centres))};"
               f"boundaryField {{ {fixed} {flat} }}", "volVectorField")
    write_file(case, "0/T", f"dimensions [0 0 0 0 0 0 0]; internalField {listed('scalar', values)};"
               'boundaryField { "(west|east|south|north)" '
               f"{{ type inletOutlet; inletValue uniform 0; value uniform 0; }} {flat} }}",
               "volScalarField")


def _write_settings(case: Path, cells: int, scheme: str, steps: int) -> None:
    faces = {"west": "0 4 7 3", "east": "1 2 6 5", "south": "0 1 5 4", "north": "3 7 6 2"}
    write_file(case, "system/blockMeshDict",
               "vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));"
               f"blocks (hex (0 1 2 3 4 5 6 7) ({cells} {cells} 1) simpleGrading (1 1 1));"
               "boundary ("
               + "".join(f"{name} {{ type patch; faces (({face})); }}"
                         for name, face in faces.items())
               + ");")
    write_file(case, "system/controlDict",
               f"startFrom startTime; startTime 0; stopAt endTime; endTime 1; deltaT {1 / steps!r};"
               f"writeControl timeStep; writeInterval {steps}; writePrecision 10;"
               "runTimeModifiable false;")
    write_file(case, "system/fvSchemes",
               "ddtSchemes { default CrankNicolson 1; } gradSchemes { default Gauss linear; }"
               f"divSchemes {{ default Gauss {scheme}; }}"
               "laplacianSchemes { default Gauss linear orthogonal; }"
               "interpolationSchemes { default linear; } snGradSchemes { default orthogonal; }")
    write_file(case, "system/fvSolution",
               "solvers { T { solver PBiCGStab; preconditioner DILU; tolerance 1e-6; relTol 0; } }"
               "SIMPLE { nNonOrthogonalCorrectors 0; }")
    write_file(case, "constant/transportProperties", "DT [0 2 -1 0 0 0 0] 0;")


def time_openfoam(shape: Shape, cells: int, scheme: str, cfl: float) -> Timing:
    """The wall time of the solver alone. `cfl` counts the largest component, as Leeward does."""
    centres = (np.arange(cells) + 0.5) / cells
    exact = shape(*np.meshgrid(centres, centres)).ravel()
    with tempfile.TemporaryDirectory() as name:
        case = Path(name)
        _write_settings(case, cells, scheme, int(np.ceil(np.pi * cells / cfl)))
        _write_fields(case, centres, exact)
        run_openfoam("blockMesh", case)
        seconds = run_openfoam("scalarTransportFoam", case).seconds
        text = (case / "1/T").read_text().partition("internalField")[2]
    values = np.array(text.partition("(")[2].partition(")")[0].split(), float)
    return Timing(f"{cells} cells, {scheme}, CFL {cfl}", seconds, abs(values - exact).mean(),
                  values.min(), values.max())


def time_leeward(data: Settings, cells: int, degree: int, time_degree: int, steps: int) -> Timing:
    """The wall time of the whole process, with its frames."""
    with tempfile.TemporaryDirectory() as name:
        start = time.perf_counter()
        summary = run("cookbook/three-bodies-2d", Path(name), {
            **PLAIN, **data, "Mesh/Cells": cells, "Discretization/Degree": degree,
            "Solver/Tolerance": 1e-6, "Discretization/Time degree": time_degree,
            "Time/Time step": 1 / steps}).summary
        seconds = time.perf_counter() - start
    return Timing(f"{cells} cells, degree {degree}, time degree {time_degree}, {steps} steps",
                  seconds, summary["l1_error"], summary["min"], summary["max"])


def peer() -> None:
    blob = {"Equation/Initial condition": BLOB, "Equation/Exact solution": BLOB}
    cases = {
        "three bodies": {
            "OpenFOAM": [partial(time_openfoam, _bodies, n, "SuperBee", 0.25)
                         for n in (64, 128, 256)],
            "Leeward": [partial(time_leeward, {}, n, 4, 3, 2 * n) for n in (20, 40, 84, 168)]},
        "smooth blob": {
            "OpenFOAM": [partial(time_openfoam, _blob, n, "vanLeer", 0.5) for n in (64, 128, 256)],
            "Leeward": [partial(time_leeward, blob, n, 3, 2, 3 * n) for n in (16, 24, 32, 64)]}}

    header("case", "program", "settings", "seconds", "L1 error", "final values")
    figure, panels = drawing.panels(1, 2, 4.8, 3.6)
    for axes, (title, programs) in zip(panels, cases.items()):
        for program, runs in programs.items():
            timings = [fastest(one) for one in runs]
            for one in timings:
                row(title, program, one.settings, one.seconds, f"{one.error:.2e}",
                    f"[{one.lowest:.2g}, {one.highest:.6g}]")
            axes.loglog([one.seconds for one in timings], [one.error for one in timings], "o-",
                        label=program)
        axes.set(title=title, xlabel="seconds of wall time", ylabel="L1 error")
        axes.grid(alpha=0.3)
        axes.legend()
    drawing.save(figure, ROOT / "doc/images/openfoam.png")
