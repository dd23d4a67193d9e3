"""The part of the benchmark with diffusion."""
import tempfile
from pathlib import Path

from .measuring import header, measure, row
from .runs import Settings, run


def _steps() -> None:
    header("Peclet number 10, CFL 1", "cost in steps without diffusion", "sweeps", "bytes/DoF",
           "Trilinos, no limiter: cost against ours")
    cells = 256
    for case, speed in [("plain-2d", 1), ("rotation", 0.5)]:
        plain: Settings = {"Mesh/Cells": cells, "Time/CFL": 1, "Time/Maximum steps": "none"}
        diffusive: Settings = {**plain, "Equation/Diffusivity": speed / cells / 10}
        without = measure(case, 20, plain, repeats=3)
        ours = measure(case, 1, diffusive, repeats=3)
        trilinos = measure(case, 1, {**diffusive, "Limiter/Type": "none",
                                     "Solver/Method": "trilinos"})
        row(f"`{case}`", ours["step_seconds"] / without["step_seconds"],
            ours["iterations_per_step"], ours["bytes_per_dof"],
            trilinos["step_seconds"] / ours["step_seconds"])


def _steady_states() -> None:
    header("cells", "sweeps", "without a limiter")
    for cells in ("16, 16", "128, 128", "4, 64", "2, 128"):
        with tempfile.TemporaryDirectory() as work:
            row(cells, *(run("sweep/conduction-2d", Path(work),
                             {"Mesh/Cells": cells, "Limiter/Type": limiter}).summary["iterations"]
                         for limiter in ("sweep", "none")))


def diffusion() -> None:
    _steps()
    _steady_states()
