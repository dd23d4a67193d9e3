"""The cost of nonlinear laws, of local bounds and of species that react."""
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from leeward_testing.runs import BUILD, ROOT, Settings, command

from .tables import header, row

Array = NDArray[Any]
END_TIME = 0.5


def _run(case: str, settings: Settings) -> tuple[float, Array]:
    """The seconds of stepping, and the rows of solution.csv if there is one."""
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run(command(ROOT / "benchmarks" / f"{case}.prm", Path(directory), settings),
                       check=True, capture_output=True)
        table = Path(directory, "solution.csv")
        return (json.loads(Path(directory, "summary.json").read_text())["seconds"]["stepping"],
                np.loadtxt(table, delimiter=",", skiprows=1) if table.exists() else np.zeros(0))


def _cost(case: str, settings: Settings, changes: Settings) -> float:
    """With the changes over without them, each as the best of three if it is short."""
    def best(own: Settings) -> float:
        first = _run(case, own)[0]
        return min([first, *(_run(case, own)[0] for _ in range(2 if first < 5 else 0))])
    return best({**settings, **changes}) / best(settings)


def laws() -> None:
    header("case, in steps of its linear twin", "time degree 0", "time degree 2")
    few: Settings = {"Mesh/Cells": 256, "Time/Maximum steps": 20}
    three: Settings = {**few, "Equation/Species": "a, b, c",
                       "Equation/Reaction": "0.3; 0.2; 0.1"}
    chain = {"Equation/Source": "0; 0.3*a; 0.2*b"}
    coarse = {"Mesh/Cells": 96, "Time/Maximum steps": 5}
    spot = {"Equation/Flux": "u", "Mesh/Cells": 96, "Time/Time step": 0.01}
    two_phases = {"Equation/Flux": "u^2/(u^2 + (1 - u)^2/2)"}
    cases: list[tuple[str, str, Settings, Settings]] = [
        ("five-spot with Buckley-Leverett", "five-spot", spot, two_phases),
        ("a chain of three in the rotation", "rotation", three, chain),
        ("the same with diffusion", "rotation",
         {**three, **coarse, "Equation/Diffusivity": 1e-4}, chain),
        ("Langmuir's isotherm with diffusion", "rotation",
         {**coarse, "Equation/Diffusivity": 1e-4}, {"Equation/Storage": "u + u/(1 + u)"})]
    for name, case, settings, changes in cases:
        row(name, *(_cost(case, {**settings, "Discretization/Time degree": degree}, changes)
                    for degree in (0, 2)))


def networks() -> None:
    header("network, in steps of its species alone", "diffusion, time degree 0", "2",
           "none, time degree 0", "2")
    step = 0.2
    common: Settings = {"Mesh/Cells": 48, "Time/Time step": step}
    pattern = "sin(20*x + 1)*sin(18*y + 1)"
    cases: list[tuple[str, Settings, Settings]] = []
    for k_dt in (0.01, 3, 1e6):
        k = k_dt / step
        cases.append((f"exchange with an immobile species, `k dt` = {k_dt:g}",
                      {"Equation/Species": "a, b", "Equation/Flux": "u; 0",
                       "Equation/Reaction": 1 / step, "Time/End time": 20 * step},
                      {"Equation/Reaction": k, "Equation/Source": f"{k}*b; {k}*a"}))
    for k_dt in (1, 1e6):
        k = k_dt / step
        cases.append((f"A + B to C, `k dt` = {k_dt:g}",
                      {"Equation/Species": "a, b, c", "Time/End time": 3 * step, "Mesh/Cells": 32,
                       "Equation/Initial condition": f"{pattern} > 0; {pattern} <= 0; x > 0.5"},
                      {"Equation/Reaction": f"{k}*b; {k}*a; 0",
                       "Equation/Source": f"0; 0; {k}*a*b"}))
    for name, alone, changes in cases:
        row(name, *(_cost("rotation", {**common, **alone, "Equation/Diffusivity": diffusivity,
                                       "Discretization/Time degree": degree}, changes)
                    for diffusivity in (1e-4, 0) for degree in (0, 2)))

    def ring(count: int) -> Settings:
        return {"Equation/Species": ",".join(f"s{k}" for k in range(count)),
                "Equation/Source": ";".join(f"s{(k - 1) % count} + 0.5*s{(k + 1) % count}^2"
                                            for k in range(count))}
    header("species in a ring", "cost over that of 30")
    small: Settings = {"Mesh/Cells": 8, "Time/Time step": step, "Time/End time": 5 * step,
                       "Discretization/Time degree": 2, "Equation/Reaction": 2, **ring(30)}
    row("300", _cost("rotation", small, ring(300)))


def _velocity(z: Array) -> Array:
    """Of the whole pattern of wells, as a complex number. Each cotangent is one row of wells."""
    sources = sum(1 / np.tan(np.pi / 2 * (z - 2j * n)) for n in range(-4, 5))
    sinks = sum(1 / np.tan(np.pi / 2 * (z - 1 - 1j - 2j * n)) for n in range(-5, 5))
    return np.asarray(np.conj(sources - sinks))


def _exact_solution() -> Callable[[Array, Array], Array]:
    """Along each streamline, it is the Riemann solution in the time of flight from the injector."""
    size = 256
    centres = (np.arange(size) + 0.5) / size
    z, times = np.add.outer(centres, 1j * centres).ravel(), np.zeros(size**2)
    while (moving := (abs(z) > 0.01) & (times < 1)).any():
        at = z[moving]
        first = _velocity(at)
        step = np.minimum(0.1 * np.minimum(abs(at), abs(at - 1 - 1j)), 0.01) / abs(first)
        step = np.minimum(step, 0.02)
        z[moving] = at - step * _velocity(at - step / 2 * first)
        times[moving] += step
    table = (times + np.pi / 4 * abs(z)**2).reshape(size, size)
    u = np.linspace(1, 1 / np.sqrt(3), 2000)
    speeds = u * (1 - u) / (u**2 + (1 - u)**2 / 2)**2

    def saturation(x: Array, y: Array) -> Array:
        places = [coordinate * size - 0.5 for coordinate in (x, y)]
        i, j = (np.clip(place.astype(int), 0, size - 2) for place in places)
        a, b = places[0] - i, places[1] - j
        flight = ((1 - a) * ((1 - b) * table[i, j] + b * table[i, j + 1])
                  + a * ((1 - b) * table[i + 1, j] + b * table[i + 1, j + 1]))
        return np.asarray(np.interp(flight / END_TIME, speeds, u, right=0))
    return saturation


def _finite_volumes(cells: int, steps: int) -> tuple[float, Array]:
    """The seconds of stepping, and the saturations. The potential is solved by cosine series."""
    modes = np.cos(np.pi * np.outer(np.arange(cells) + 0.5, np.arange(cells)) / cells)
    modes /= np.linalg.norm(modes, axis=0)
    rates = 2 - 2 * np.cos(np.pi * np.arange(cells) / cells)
    wells = np.outer(modes[0], modes[0]) - np.outer(modes[-1], modes[-1])
    potentials = modes @ (wells / np.maximum(np.add.outer(rates, rates), rates[1])) @ modes.T
    results = np.frombuffer(subprocess.check_output(
        [BUILD / "benchmarks/upwind_volumes", str(cells), str(steps), str(END_TIME)],
        input=potentials.tobytes()))
    return results[-1], results[:-1]


def five_spot() -> None:
    exact = _exact_solution()
    header("scheme", "cells on a side", "steps", "L1 error", "seconds")
    for cells, steps in [(256, 256), (1024, 512), (1024, 2048)]:
        seconds, values = _finite_volumes(cells, steps)
        y, x = (np.indices((cells, cells)).reshape(2, -1) + 0.5) / cells
        row("finite volumes", cells, steps, abs(values - exact(x, y)).mean(), seconds)
    weights = np.outer(*[np.array([1, 5, 5, 1]) / 12] * 2).ravel()
    for cells in (32, 64, 128):
        seconds, table = _run("five-spot", {
            "Mesh/Cells": cells, "Discretization/Time degree": 1,
            "Time/Time step": END_TIME / (2 * cells), "Output/Formats": "csv",
            "Solver/Tolerance": 1e-6})
        errors = abs(table[:, 3] - exact(table[:, 1], table[:, 2])).reshape(-1, 16) @ weights
        row("Leeward", cells, 2 * cells, errors.mean(), seconds)
