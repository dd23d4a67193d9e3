"""Residence times and the mean age in a ventilated room, against OpenFOAM."""
import csv
import json
import math
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from leeward_testing.runs import Settings

from .foam_cases import run_openfoam, unpacked, write_control, write_file
from .measuring import Cost, fastest, run_leeward
from .room import DIFFUSIVITY, VOLUME, refine_room, solve_room, write_schemes
from .tables import header, row

# Three changes of the air, and the times at which two curves are compared.
END = 576
TIMES = np.linspace(0, END, 49)[1:]
STEP = 12

RESPONSE: Settings = {"Boundary/Inflow at inlet": 1, "Time/End time": END}
GIVEN_STEPS: Settings = {**RESPONSE, "Time/Time step": STEP, "Discretization/Time degree": 2,
                         "Solver/Tolerance": 1e-4}
AGE: Settings = {"Time/Mode": "steady", "Equation/Source": 1, "Boundary/Inflow at inlet": 0}


def _set_transport(case: Path, end: float, steps: int, in_time: str, solver: str, inflow: int,
                   source: str = "") -> None:
    """scalarTransportFoam itself takes only a constant diffusivity. So it solves nothing, and its
    function object scalarTransport solves T with the field D."""
    write_control(case, 0, end, steps, steps,
                  "read { type readFields; libs (fieldFunctionObjects); fields (D); }"
                  "T { type scalarTransport; libs (solverFunctionObjects); field T; nut D;"
                  f"writeControl writeTime; fvOptions {{ {source} }} }}"
                  "out { type surfaceFieldValue; libs (fieldFunctionObjects); regionType patch;"
                  "name outlet; operation weightedAverage; weightField phi; fields (T);"
                  "writeFields false; }")
    write_schemes(case, in_time, "default Gauss linearUpwind grad(T);")
    write_file(case, "system/fvSolution",
               f"SIMPLE {{ nNonOrthogonalCorrectors -1; }} solvers {{ T {{ {solver} }} }}")
    write_file(case, "constant/transportProperties", "DT 0;")
    write_file(case, "0/T", "dimensions [0 0 0 0 0 0 0]; internalField uniform 0; boundaryField {"
               f'inlet {{ type fixedValue; value uniform {inflow}; }} ".*" {{ type zeroGradient; }}'
               "}", "volScalarField")


def _openfoam_curve(case: Path, steps: int, end: float = END,
                    tolerances: str = "tolerance 1e-5;") -> tuple[Cost, np.ndarray]:
    _set_transport(case, end, steps, "backward",
                   f"solver PBiCGStab; preconditioner DILU; {tolerances}", 1)
    cost = fastest(lambda: run_openfoam("scalarTransportFoam", case))
    table = max(case.glob("postProcessing/out/0/*"), key=lambda path: path.stat().st_mtime)
    shutil.rmtree(case / str(end))
    return cost, np.interp(TIMES, *np.loadtxt(table).T)


def _openfoam_age(case: Path) -> tuple[Cost, float]:
    """Eight rounds of the deferred correction reduce the residual to 1e-4."""
    _set_transport(case, 8, 8, "steadyState", "solver GAMG; smoother DILU; relTol 0.2;", 0,
                   "age { type scalarSemiImplicitSource; selectionMode all; volumeMode specific;"
                   "sources { T (1 0); } }")
    cost = fastest(lambda: run_openfoam("scalarTransportFoam", case))
    mean = float(unpacked(case / "8/T", "internalField").mean())
    shutil.rmtree(case / "8")
    return cost, mean


def _leeward(case: Path, settings: Settings, ranks: int = 1) -> tuple[Cost, dict[str, Any]]:
    """The cost and the summary of the fastest run. Several ranks run only once."""
    runs = []

    def run() -> Cost:
        cost = run_leeward(case / "out", {"Mesh/File": case, "Data/Fields": "nut",
                                          "Equation/Diffusivity": DIFFUSIVITY, **settings}, ranks)
        runs.append((cost, json.loads((case / "out/summary.json").read_text())))
        return cost

    best = fastest(run) if ranks == 1 else run()
    return next(one for one in runs if one[0] == best)


def _leeward_curve(case: Path, settings: Settings) -> tuple[Cost, np.ndarray]:
    """u_out is the mean since the row before."""
    cost, _ = _leeward(case, {**RESPONSE, **settings})
    with open(case / "out/boundaries.csv", newline="") as file:
        rows = [line for line in csv.DictReader(file) if line["boundary"] == "outlet"]
    ends, means = (np.array([float(line[key]) for line in rows]) for key in ("time", "u_out"))
    return cost, np.interp(TIMES, ends - np.diff(ends, prepend=0) / 2, means)


def _steps(case: Path, cells: int) -> None:
    """OpenFOAM's step is the difference of a long run and a short one."""
    header("a step of 12 s in the room", "µs for each cell", "in OpenFOAM's steps", "iterations")
    long, short = (_openfoam_curve(case, steps, STEP * steps, "tolerance 0; relTol 1e-4;")[0]
                   for steps in (264, 24))
    theirs = (long.seconds - short.seconds) / 240
    row("OpenFOAM", 1e6 * theirs / cells, 1, "")
    for degree in (1, 2):
        summary = _leeward(case, {**GIVEN_STEPS, "Discretization/Degree": degree})[1]
        ours = summary["seconds"]["stepping"] / summary["steps"]
        row(f"Leeward, degree {degree}", 1e6 * ours / cells, ours / theirs,
            summary["iterations"] / summary["steps"])


def _curves(rooms: dict[int, Path]) -> None:
    header("residence times", "settings", "seconds", "error against OpenFOAM's fine run",
           "against Leeward's")
    references = [_openfoam_curve(rooms[48], 1152)[1],
                  _leeward_curve(rooms[8], {"Discretization/Degree": 2})[1]]
    runs = {"Leeward | no entries": _leeward_curve(rooms[1], {}),
            "Leeward | degree 2": _leeward_curve(rooms[1], {"Discretization/Degree": 2})}
    for split, steps in [(1, 144), (1, 576), (8, 576)]:
        runs[f"OpenFOAM | {'its' if split == 1 else f'{split} times the'} cells, {steps} steps"] = (
            _openfoam_curve(rooms[split], steps))
    for label, (cost, curve) in runs.items():
        row(label, cost.seconds, *(f"{abs(curve - one).mean():.1e}" for one in references))


def _ages(cases: dict[int, Path]) -> None:
    header("steady age, cells", "program", "seconds", "set-up, µs for each cell",
           "kB for each cell", "iterations", "mean age, s")
    for cells, case in cases.items():
        cost, age = _openfoam_age(case)
        row(cells, "OpenFOAM", cost.seconds, "", cost.peak_bytes / cells / 1e3, "", f"{age:.1f}")
        for label, tolerance in [("Leeward at 1e-4", "1e-4"), ("Leeward", "auto")]:
            cost, summary = _leeward(case, {**AGE, "Solver/Tolerance": tolerance})
            row(cells, label, cost.seconds, 1e6 * summary["seconds"]["setup"] / cells,
                cost.peak_bytes / cells / 1e3, summary["iterations"],
                f"{summary['mass'] / VOLUME:.1f}")


def _ranks(case: Path) -> None:
    counts = (1, 8, 64)
    header("iterations in the room, on so many ranks", *map(str, counts))
    first_steps: Settings = {"Time/Maximum steps": 12}
    for label, settings in [("steady age", AGE),
                            ("12 steps of 12 s", {**GIVEN_STEPS, **first_steps})]:
        row(label, *(_leeward(case, settings, ranks)[1]["iterations"] for ranks in counts))


def room() -> None:
    with tempfile.TemporaryDirectory() as name:
        solve_room(Path(name, "solved"))
        rooms, cells = {}, {}
        for factors in [(1, 1, 1), (2, 2, 2), (4, 4, 3), (6, 6, 5)]:
            split = math.prod(factors)
            rooms[split] = Path(name, str(split))
            cells[split] = refine_room(Path(name, "solved"), rooms[split], factors)
        _steps(rooms[1], cells[1])
        _curves(rooms)
        _ages({cells[split]: case for split, case in rooms.items() if split > 1})
        _ranks(rooms[8])
