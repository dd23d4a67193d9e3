"""How time and memory grow with the number of species, frames, boundaries and the like."""
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable

from leeward_testing.runs import BUILD

from .measuring import PLAIN
from .tables import header, row


def _section(name: str, entries: dict[str, object]) -> str:
    lines = "".join(f"set {key} = {value}\n" for key, value in entries.items())
    return f"subsection {name}\n{lines}end\n"


def _species(count: int, _: Path) -> str:
    """Each has its own inflow, source, reaction and bound."""
    def each(text: str) -> str:
        return "; ".join(text.format(k + 1) for k in range(count))

    return (_section("Mesh", {"Cells": 2}) + _section("Boundary", {"Inflow": each("{}*y")})
            + _section("Limiter", {"Lower bound": each("-{}")})
            + _section("Equation", {"Species": each("s{}").replace(";", ","),
                                    "Source": each("x/{}"), "Reaction": each("{}")}))


def _frames(count: int, _: Path) -> str:
    return (_section("Mesh", {"Cells": 2}) + _section("Time", {"Time step": 1 / count})
            + _section("Output", {"Interval": 1 / count}))


def _checkpoints(count: int, directory: Path) -> str:
    return _frames(count, directory) + _section("Checkpoint", {"Interval": 1})


def _probes(count: int, _: Path) -> str:
    """They lie on one line across a strip that has 100 cells for each."""
    places = "; ".join(f"0.3, {(k + 0.4) / count}" for k in range(count))
    return (_section("Mesh", {"Cells": f"2, {50 * count}"})
            + _section("Discretization", {"Degree": 1}) + _section("Time", {"Maximum steps": 1})
            + _section("Output", {"Probes": places, "Formats": "none"}))


def _depth(count: int, _: Path) -> str:
    """A source and a rate, each nested a tenth as deep as the count."""
    depth = count // 10
    return _section("Mesh", {"Cells": 2}) + _section("Equation", {
        "Source": "fmod(" * depth + "x+t" + ",t+3)" * depth,
        "Reaction": "sin(1+" * depth + "u" + ")" * depth})


def _boundaries(count: int, directory: Path) -> str:
    """A row of cells, each with an inlet and a value of its own."""
    nodes = [f"{2 * i + j + 1} {i} {j} 0" for i in range(count + 1) for j in (0, 1)]
    elements = [f"{k + 1} 1 2 {k + 1} 1 {2 * k + 1} {2 * k + 3}" for k in range(count)]
    elements += [f"{count + k + 1} 3 2 1 1 {2 * k + 1} {2 * k + 3} {2 * k + 4} {2 * k + 2}"
                 for k in range(count)]
    parts = {"PhysicalNames": [f'1 {k + 1} "inlet {k}"' for k in range(count)], "Nodes": nodes,
             "Elements": elements}
    (directory / "row.msh").write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"])
        for name, lines in parts.items()))
    return (_section("Mesh", {"File": "row.msh"}) + _section("Equation", {"Velocity": "0; 2"})
            + _section("Boundary", {f"Inflow at inlet {k}": f"{k} + x" for k in range(count)}))


def _measure(case: Callable[[int, Path], str], count: int) -> tuple[float, float]:
    """The seconds and the megabytes of the whole process."""
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "case.prm").write_text(case(count, Path(name)))
        entries = [*PLAIN.items(), ("Time/CFL", 1), ("Discretization/Time degree", 0)]
        plain = [f"--set={key}={value}" for key, value in entries]
        start = time.perf_counter()
        process = subprocess.Popen([BUILD / "leeward", "case.prm", *plain], cwd=name,
                                   stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            raise RuntimeError(f"{case.__name__} failed for {count}")
        return time.perf_counter() - start, usage.ru_maxrss / 1e3


def counts() -> None:
    header("count of", "10", "1,000", "10,000")
    for name, case in [("species", _species), ("frames", _frames),
                       ("frames, each with a checkpoint", _checkpoints),
                       ("boundaries", _boundaries), ("probes, each with 100 cells", _probes),
                       ("tenths of a formula's depth", _depth)]:
        row(name, *("{:.1f} s, {:.0f} MB".format(*_measure(case, count))
                    for count in (10, 1000, 10000)))
