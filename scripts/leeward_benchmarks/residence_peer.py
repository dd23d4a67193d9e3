"""Residence times against scalarTransportFoam, in flows without diffusion."""
import csv
import shutil
import tempfile
from pathlib import Path

import numpy as np

from .foam_cases import (installation, listed, patch_faces, run_openfoam, unpacked, write_control,
                         write_file)
from .measuring import PLAIN, run_leeward
from .tables import header, row

# A breakthrough curve is compared at so many times, up to three mean residence times.
SAMPLES = 30


def _set_transport(case: Path, start: int, values: dict[str, float], in_time: str, scheme: str,
                   diffusivity: float = 0) -> None:
    fixed = "".join(f"{name} {{ type fixedValue; value uniform {value}; }}"
                    for name, value in values.items())
    write_file(case, f"{start}/T", "dimensions [0 0 0 0 0 0 0]; internalField uniform 0;"
               f'boundaryField {{ ".*" {{ type zeroGradient; }} {fixed}'
               "wedge { type wedge; } empty { type empty; } }", "volScalarField")
    write_file(case, "system/fvSchemes",
               f"ddtSchemes {{ default {in_time}; }} gradSchemes {{ default Gauss linear; }}"
               f"divSchemes {{ default Gauss {scheme}; }} snGradSchemes {{ default corrected; }}"
               "laplacianSchemes { default Gauss linear corrected; }"
               "interpolationSchemes { default linear; }")
    write_file(case, "system/fvSolution", "SIMPLE { nNonOrthogonalCorrectors 0; } solvers"
               "{ T { solver PBiCGStab; preconditioner DILU; tolerance 1e-6; relTol 0; } }")
    write_file(case, "constant/transportProperties", f"DT [0 2 -1 0 0 0 0] {diffusivity};")


def _openfoam_curve(case: Path, start: int, inlets: dict[str, float], outlet: str, end: float,
                    steps: int) -> tuple[float, np.ndarray]:
    write_control(case, start, end, steps, steps // SAMPLES)
    _set_transport(case, start, inlets, "CrankNicolson 0.9", "vanLeer")
    seconds = run_openfoam("scalarTransportFoam", case).seconds
    times = sorted((path for path in case.glob("[0-9]*") if float(path.name) > start),
                   key=lambda path: float(path.name))
    rates = unpacked(times[0] / "phi", outlet)
    owners = unpacked(case / "constant/polyMesh/owner", "}", "<i4")[patch_faces(case, outlet)]
    return seconds, np.array([unpacked(path / "T", "internalField")[owners] @ rates / rates.sum()
                              for path in times])


def _leeward_curve(case: Path, inlets: dict[str, float], outlet: str, end: float, degree: int,
                   steps: int, refinements: int = 0) -> tuple[float, np.ndarray]:
    """u_out is the mean over a step, so a sample lies between two rows."""
    cost = run_leeward(case / "out", {
        **PLAIN, "Mesh/File": case, "Mesh/Refinements": refinements,
        "Discretization/Degree": degree, "Discretization/Time degree": 1,
        "Time/Time step": end / steps, "Solver/Tolerance": 1e-6,
        "Time/End time": end * (1 + 1 / steps), "Output/Formats": "none",
        **{f"Boundary/Inflow at {name}": value for name, value in inlets.items()}})
    with open(case / "out/boundaries.csv", newline="") as file:
        means = np.array([float(line["u_out"]) for line in csv.DictReader(file)
                          if line["boundary"] == outlet and line["step"] != "0"])
    return cost.seconds, ((means[:-1] + means[1:]) / 2)[steps // SAMPLES - 1::steps // SAMPLES]


def _print(case: str, label: str, run: tuple[float, np.ndarray], exact: np.ndarray) -> None:
    row(case, label, run[0], f"{abs(run[1] - exact).mean():.1e}")


def _pipe(work: Path) -> None:
    """Poiseuille's flow with a mean residence time of 1, whose curve is 1 - 1 / (4 t^2)."""
    exact = np.maximum(1 - 1 / (4 * np.linspace(0, 3, SAMPLES + 1)[1:]**2), 0)
    for rings in (20, 40):
        case = work / f"pipe-{rings}"
        case.mkdir()
        patches = {"inlet": "patch; faces ((0 3 5 0))", "outlet": "patch; faces ((1 2 4 1))",
                   "wall": "wall; faces ((3 2 4 5))", "back": "wedge; faces ((0 1 2 3))",
                   "front": "wedge; faces ((0 1 4 5))"}
        write_file(case, "system/blockMeshDict",
                   "vertices ((0 0 0) (20 0 0) (20 1 -.04) (0 1 -.04) (20 1 .04) (0 1 .04));"
                   f"blocks (hex (0 1 2 3 0 1 4 5) ({5 * rings} {rings} 1) simpleGrading (1 1 1));"
                   + "boundary (" + "".join(f"{name} {{ type {rest}; }}"
                                            for name, rest in patches.items()) + ");")
        write_control(case, 0, 1, 1, 1)
        run_openfoam("blockMesh", case)
        squares = np.linspace(0, 1, rings + 1)**2
        speeds = [f"({speed} 0 0)" for speed in 40 * (1 - (squares[1:] + squares[:-1]) / 2)]
        write_file(case, "0/U", "dimensions [0 1 -1 0 0 0 0]; internalField "
                   + listed("vector", np.repeat(speeds, 5 * rings)) + '; boundaryField { ".*" '
                   "{ type zeroGradient; } wedge { type wedge; } empty { type empty; } }",
                   "volVectorField")
        _print("pipe", f"OpenFOAM | {5 * rings} x {rings} cells, CFL 0.5",
               _openfoam_curve(case, 0, {"inlet": 1}, "outlet", 3, 60 * rings), exact)
    for rings, degree, steps in [(20, 1, 120), (20, 2, 240), (40, 1, 240)]:
        _print("pipe", f"Leeward | {5 * rings} x {rings} cells, degree {degree}, {steps} steps",
               _leeward_curve(work / f"pipe-{rings}", {"inlet": 1}, "outlet", 3, degree, steps),
               exact)


def _elbow(work: Path) -> None:
    """The flow is icoFoam's tutorial, and the reference is a fine run of Leeward."""
    case, tutorials = work / "elbow", installation() / "tutorials"
    shutil.copytree(tutorials / "incompressible/icoFoam/elbow", case)
    (case / "0.orig").rename(case / "0")
    write_control(case, 0, 10, 200, 200)
    run_openfoam("fluentMeshToFoam", case, str(tutorials / "resources/geometry/elbow.msh"))
    run_openfoam("icoFoam", case)
    flow = ({"velocity-inlet-5": 1., "velocity-inlet-6": 1.}, "pressure-outlet-7", 180)
    exact = _leeward_curve(case, *flow, 3, 720, 1)[1]
    for degree, steps in [(1, 120), (2, 240)]:
        _print("elbow", f"Leeward | 918 cells, degree {degree}, {steps} steps",
               _leeward_curve(case, *flow, degree, steps), exact)
    _print("elbow", "OpenFOAM | 918 cells, 1200 steps",
           _openfoam_curve(case, 10, *flow, 1200), exact)


def residence() -> None:
    header("case", "program", "settings", "seconds", "mean error of the curve")
    with tempfile.TemporaryDirectory() as work:
        for part in (_pipe, _elbow):
            part(Path(work))
