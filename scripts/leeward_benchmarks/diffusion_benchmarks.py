"""The part of the benchmark with diffusion."""
import json
import subprocess
import tempfile
from pathlib import Path

from leeward_testing.runs import BUILD, ROOT, Settings, command, launcher

from .measuring import measure
from .tables import header, row


def _seconds(case: str, settings: Settings) -> tuple[float, float]:
    """The set-up and the stepping of the fastest of three runs."""
    runs = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as work:
            words = command(ROOT / "benchmarks" / f"{case}.prm", Path(work), settings)
            subprocess.run(words, check=True, capture_output=True)
            seconds = json.loads((Path(work) / "summary.json").read_text())["seconds"]
            runs.append((seconds["setup"], seconds["stepping"]))
    return min(runs, key=sum)


def _steps() -> None:
    header("case", "cost in steps without diffusion", "the same without the set-up", "iterations",
           "bytes/DoF")
    for case in ("mixing", "mixing-3d"):
        plain_setup, plain = _seconds(case, {"Equation/Diffusivity": 0})
        setup, stepping = _seconds(case, {})
        figures = measure(case, 1, {})
        row(f"`{case}`", (setup - plain_setup + stepping) / plain, stepping / plain,
            figures["iterations_per_step"], figures["bytes_per_dof"])


def _tensors() -> None:
    header("dispersivities, against a diffusivity", "10:1", "100:1")
    for dim, cells in [(2, 96), (3, 12)]:
        mesh: Settings = {"Dimension": dim, "Mesh/Cells": cells, "Equation/Constants": f"n={cells}",
                          "Equation/Velocity": "0.8; 0.6" if dim == 2 else "0.8; 0.48; 0.36"}
        scalar = _seconds("dispersion", {**mesh, "Equation/Diffusivity": "1/n",
                                         "Equation/Longitudinal dispersivity": 0})[1]
        row(f"{dim}D", *(
            _seconds("dispersion", {**mesh, "Equation/Transverse dispersivity": f"1/n/{ratio}"})[1]
            / scalar for ratio in (10, 100)))


def _iterations() -> None:
    columns = {"24 x 24": (2, 24, 1), "192 x 192": (2, 192, 1),
               "192 x 192, 8 ranks": (2, 192, 8), "192 x 192, 64 ranks": (2, 192, 64),
               "12 x 12 x 12": (3, 12, 1)}
    counts: dict[str, list[float]] = {}
    for dim, cells, ranks in columns.values():
        words = [*launcher(ranks), str(BUILD / "tests/count_iterations"), str(dim), str(cells)]
        for line in subprocess.check_output(words, text=True).splitlines():
            name, count = line.rsplit(": ", 1)
            counts.setdefault(name, []).append(int(count))
    header("case", *columns)
    for name, values in counts.items():
        row(name, *values)


def diffusion() -> None:
    _steps()
    _tensors()
    _iterations()
