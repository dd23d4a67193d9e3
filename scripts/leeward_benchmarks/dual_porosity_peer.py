"""Dual porosity against GWT with its IST package, on a plume that has an exact solution."""
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .measuring import Cost, fastest, run_leeward
from .modflow_cases import blocks, grid, solve_flow, transport
from .tables import header, row

LENGTH, WIDTH, INLET, END = 300., 60., 15., 600.
FLUX, MOBILE, IMMOBILE, EXCHANGE = 0.05, 0.15, 0.1, 1e-3
ALONG, ACROSS = 2., 0.2


def _exact(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """By cosines across the flow, and by Abate and Whitt's inversion of the transform in time."""
    (xs, x_of), (ys, y_of) = (np.unique(one, return_inverse=True) for one in (x, y))
    waves = np.pi * np.arange(400) / WIDTH
    amplitudes = np.where(waves > 0, 2, 1) * INLET / WIDTH * np.sinc(waves * INLET / np.pi)
    shift, plain, averaged = 18.4, 40, 11
    total = np.zeros((len(xs), len(waves)))
    for k in range(plain + averaged + 1):
        s = (shift + 2j * np.pi * k) / (2 * END)
        stored = s * (MOBILE + IMMOBILE * EXCHANGE / (IMMOBILE * s + EXCHANGE))
        decay = (1 - np.sqrt(1 + 4 * ALONG * (stored / FLUX + ACROSS * waves**2))) / (2 * ALONG)
        share = sum(math.comb(averaged, j) for j in range(max(k - plain, 0), averaged + 1))
        total += ((-1)**k * share / 2**averaged / (2 if k == 0 else 1)
                  * (np.exp(np.outer(xs, decay)) / (s * (1 - ALONG * decay))).real)
    table = math.exp(shift / 2) / END * (total * amplitudes) @ np.cos(np.outer(waves, ys))
    return np.asarray(table[x_of, y_of])


def _error(x: np.ndarray, y: np.ndarray, values: np.ndarray) -> float:
    exact = _exact(x, y)
    return float(100 * abs(values - exact).sum() / exact.sum())


def _gwt(folder: Path, width: float) -> tuple[Cost, float, int]:
    """At a Courant number of 1/2."""
    rows, columns = round(WIDTH / width), round(LENGTH / width)
    solve_flow(folder, [END], {
        "dis": grid(rows, columns, width, [1, 0]),
        "npf": blocks(options="SAVE_SPECIFIC_DISCHARGE\nSAVE_SATURATION",
                      griddata="ICELLTYPE\nCONSTANT 0\nK\nCONSTANT 10"),
        "wel": blocks(options="AUXILIARY CONC", dimensions=f"MAXBOUND {rows}", period_1="\n".join(
            f"1 {i + 1} 1 {FLUX * width} {int((i + 0.5) * width < INLET)}" for i in range(rows))),
        "chd": blocks(dimensions=f"MAXBOUND {rows}",
                      period_1="\n".join(f"1 {i + 1} {columns} 5" for i in range(rows)))})
    dispersion = f"ALH\nCONSTANT {ALONG}\nATH1\nCONSTANT {ACROSS}"
    stagnant = {"POROSITY": MOBILE + IMMOBILE, "VOLFRAC": IMMOBILE / (MOBILE + IMMOBILE),
                "ZETAIM": EXCHANGE}
    steps = round(2 * END * FLUX / MOBILE / width)
    cost, values = transport(folder, [END], steps, rows * columns, {
        "dsp": blocks(options="XT3D_OFF", griddata=dispersion),
        "ist": blocks(griddata="\n".join(f"{name}\nCONSTANT {value}"
                                         for name, value in stagnant.items()))})
    y, x = (width * (index.ravel() + 0.5) for index in np.indices((rows, columns)))
    return cost, _error(x, y, values), rows * columns


def _leeward(folder: Path, columns: int, rows: int) -> tuple[Cost, float, int]:
    cost = fastest(lambda: run_leeward(folder, {
        "Mesh/Upper corner": f"{LENGTH}, {WIDTH}", "Mesh/Cells": f"{columns}, {rows}",
        "Equation/Species": "mobile, immobile", "Equation/Flux": "u; 0",
        "Equation/Velocity": f"{FLUX}; 0", "Equation/Porosity": f"{MOBILE}; {IMMOBILE}",
        "Equation/Reaction": EXCHANGE, "Equation/Source": f"{EXCHANGE}*immobile; {EXCHANGE}*mobile",
        "Equation/Longitudinal dispersivity": ALONG, "Equation/Transverse dispersivity": ACROSS,
        "Boundary/Inflow": f"y < {INLET}", "Time/End time": END, "Output/Formats": "csv"}))
    nodes: Any = np.genfromtxt(folder / "solution.csv", delimiter=",", names=True)
    return cost, _error(nodes["x"], nodes["y"], nodes["mobile"]), rows * columns


def dual_porosity() -> None:
    header("dual porosity", "cells", "error, %", "seconds")
    with tempfile.TemporaryDirectory() as directory:
        runs = [*(("GWT", _gwt(Path(directory, f"gwt{width}"), width)) for width in (3, 1.5, 0.75)),
                *(("Leeward", _leeward(Path(directory, f"own{rows}"), 2 * rows, rows))
                  for rows in (4, 8, 16))]
    for name, (cost, error, cells) in runs:
        row(name, cells, error, cost.seconds)
