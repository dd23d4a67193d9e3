"""Residence times and the mean age in a ventilated room, against OpenFOAM."""
import csv
import json
import tempfile
from pathlib import Path

import numpy as np

from leeward_testing.runs import Settings

from .foam_cases import run_openfoam, unpacked, write_control, write_file
from .measuring import Cost, fastest, run_leeward
from .room import DIFFUSIVITY, refine_room, solve_room, write_schemes
from .tables import header, row

# Three changes of the air, and the times at which two curves are compared.
END = 576
TIMES = np.linspace(0, END, 49)[1:]


def _set_transport(case: Path, steps: int, in_time: str, scheme: str, solver: str,
                   inflow: int, source: str = "") -> None:
    """scalarTransportFoam itself takes only a constant diffusivity. So it solves nothing, and its
    function object scalarTransport solves T with the field D."""
    write_control(case, 0, END, steps, steps,
                  "read { type readFields; libs (fieldFunctionObjects); fields (D); }"
                  "T { type scalarTransport; libs (solverFunctionObjects); field T; nut D;"
                  f"writeControl writeTime; fvOptions {{ {source} }} }}"
                  "out { type surfaceFieldValue; libs (fieldFunctionObjects); regionType patch;"
                  "name outlet; operation weightedAverage; weightField phi; fields (T);"
                  "writeFields false; }")
    write_schemes(case, in_time, f"default Gauss {scheme};")
    write_file(case, "system/fvSolution",
               f"SIMPLE {{ nNonOrthogonalCorrectors -1; }} solvers {{ T {{ {solver} }} }}")
    write_file(case, "constant/transportProperties", "DT 0;")
    write_file(case, "0/T", "dimensions [0 0 0 0 0 0 0]; internalField uniform 0; boundaryField {"
               f'inlet {{ type fixedValue; value uniform {inflow}; }} ".*" {{ type zeroGradient; }}'
               "}", "volScalarField")


def _openfoam_curve(case: Path, steps: int, scheme: str = "linear", in_time: str = "backward",
                    solver: str = "solver PBiCGStab; preconditioner DILU; tolerance 1e-5;"
                    ) -> tuple[Cost, np.ndarray]:
    _set_transport(case, steps, in_time, scheme, solver, 1)
    cost = fastest(lambda: run_openfoam("scalarTransportFoam", case))
    table = max(case.glob("postProcessing/out/0/*"), key=lambda path: path.stat().st_mtime)
    return cost, np.interp(TIMES, *np.loadtxt(table).T)


def _openfoam_age(case: Path, rounds: int, scheme: str, solver: str) -> tuple[Cost, float]:
    _set_transport(case, rounds, "steadyState", scheme, solver, 0,
                   "age { type scalarSemiImplicitSource; selectionMode all; volumeMode specific;"
                   "sources { T (1 0); } }")
    cost = fastest(lambda: run_openfoam("scalarTransportFoam", case))
    return cost, float(unpacked(case / f"{END}/T", "internalField").mean())


def _leeward(case: Path, settings: Settings) -> tuple[Cost, dict]:
    cost = fastest(lambda: run_leeward(case / "out", {
        "Mesh/File": case, "Data/Time": 0, "Data/Fields": "nut",
        "Equation/Diffusivity": DIFFUSIVITY, **settings}))
    return cost, json.loads((case / "out/summary.json").read_text())


def _leeward_curve(case: Path, settings: Settings) -> tuple[Cost, np.ndarray]:
    cost, _ = _leeward(case, {"Boundary/Inflow at inlet": 1, "Time/End time": END, **settings})
    with open(case / "out/boundaries.csv", newline="") as file:
        points = [(float(line["time"]), float(line["u_out"])) for line in csv.DictReader(file)
                  if line["boundary"] == "outlet"]
    return cost, np.interp(TIMES, *np.transpose(points))
