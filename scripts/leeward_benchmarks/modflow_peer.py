"""Time to a given error against MODFLOW 6, for a well pair in a heterogeneous aquifer."""
import tempfile
from pathlib import Path

import numpy as np

from leeward_testing.runs import Settings

from .measuring import PLAIN, run_leeward
from .modflow_cases import array, blocks, cell_means, grid, lognormal, solve_flow, transport
from .tables import header, row

CELLS = 50
DAYS = 1000


def _solve_flow(folder: Path, finer: int) -> None:
    """On cells that are `finer` times as fine."""
    conductivity = np.kron(5 * lognormal(1, CELLS, CELLS, 1.5), np.ones((finer, finer)))
    n = CELLS * finer
    wells = [f"1 {24 * finer + i + 1} {column * finer + j + 1} {rate / finer**2} 1"
             for column, rate in [(12, 20), (37, -20)] for i in range(finer) for j in range(finer)]
    heads = [f"1 {line + 1} {column} {head}"
             for line in range(n) for column, head in [(1, 1), (n, 0)]]
    solve_flow(folder, [DAYS], {
        "dis": grid(n, n, 10 / finer, (1, 0)),
        "npf": blocks(options="SAVE_SPECIFIC_DISCHARGE\nSAVE_SATURATION",
                      griddata="ICELLTYPE\nCONSTANT 0\n" + array("K", conductivity.ravel())),
        "wel": blocks(options="AUXILIARY CONC", dimensions=f"MAXBOUND {len(wells)}",
                      period_1="\n".join(wells)),
        "chd": blocks(dimensions=f"MAXBOUND {len(heads)}", period_1="\n".join(heads))})


def _modflow(flow: Path, finer: int, steps: int, disperses: bool) -> tuple[float, np.ndarray]:
    dispersion = {"dsp": blocks(griddata="ALH\nCONSTANT 5\nATH1\nCONSTANT 0.5")}
    cost, values = transport(flow, [DAYS], steps, (CELLS * finer)**2,
                             dispersion if disperses else {})
    return cost.seconds, values.reshape(CELLS, finer, CELLS, finer).mean((1, 3))


def _leeward(flow: Path, finer: int, disperses: bool, degree: int, steps: int,
             refinements: int = 0) -> tuple[float, np.ndarray]:
    settings: Settings = {
        **PLAIN, "Mesh/File": flow / "m.dis.grb", "Mesh/Refinements": refinements,
        "Equation/Porosity": 0.25, "Boundary/Inflow at WEL-1": 1, "Time/Time step": DAYS / steps,
        "Equation/Longitudinal dispersivity": 5 * disperses, "Solver/Tolerance": 1e-4,
        "Equation/Transverse dispersivity": 0.5 * disperses, "Discretization/Degree": degree,
        "Discretization/Time degree": 1, "Output/Formats": "cells"}
    cost = run_leeward(flow / "out", settings)
    means = cell_means(flow / "out")
    return cost.seconds, means.reshape(CELLS, finer, CELLS, finer).mean((1, 3))


def modflow() -> None:
    """Each run is held against a fine run of Leeward in the same flow."""
    header("well pair", "program", "settings", "seconds", "L1 error", "lowest cell mean")
    with tempfile.TemporaryDirectory() as work:
        for disperses, finer in [(False, 1), (False, 3), (True, 1), (True, 2)]:
            flow = Path(work) / str(finer)
            _solve_flow(flow, finer)
            refinements = {1: 2, 2: 1, 3: 1}[finer] - disperses
            exact = _leeward(flow, finer, disperses, 3, 100 if disperses else 400, refinements)[1]
            steps = 400 * finer
            runs = {f"MODFLOW 6 | UTVD, {CELLS * finer} cells, {steps} steps":
                    _modflow(flow, finer, steps, disperses)}
            for degree, steps in [(1, 25), (2, 50), (3, 100)][:(3 - disperses) * (finer == 1)]:
                runs[f"Leeward | {CELLS} cells, degree {degree}, {steps} steps"] = _leeward(
                    flow, finer, disperses, degree, steps)
            for label, (seconds, means) in runs.items():
                row(f"{'with' if disperses else 'without'} dispersion", label, seconds,
                    f"{abs(means - exact).sum() / exact.sum():.1%}", f"{means.min():.1g}")
