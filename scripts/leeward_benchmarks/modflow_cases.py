"""Writes, runs and reads the MODFLOW 6 models of the benchmark."""
import os
from pathlib import Path
from typing import Iterable, Sequence

import numpy as np

from .measuring import Cost, run_process


def blocks(**texts: str) -> str:
    return "".join(f"BEGIN {name.replace('_', ' ')}\n{text}\nEND {name.split('_')[0]}\n"
                   for name, text in texts.items())


def array(name: str, values: Iterable[float]) -> str:
    return f"{name}\nINTERNAL\n" + "\n".join(map(str, values)) + "\n"


def grid(rows: int, columns: int, width: float, levels: Sequence[float]) -> str:
    """`levels` are the top, and then the bottom of each layer."""
    return blocks(dimensions=f"NLAY {len(levels) - 1}\nNROW {rows}\nNCOL {columns}",
                  griddata=f"DELR\nCONSTANT {width}\nDELC\nCONSTANT {width}\nTOP\n"
                           f"CONSTANT {levels[0]}\nBOTM LAYERED\n"
                           + "\n".join(f"CONSTANT {level}" for level in levels[1:]))


def lognormal(seed: int, rows: int, columns: int, deviation: float) -> np.ndarray:
    """A field whose logarithm has this deviation, and a scale of a few cells."""
    noise = np.fft.fft2(np.random.default_rng(seed).normal(size=(rows, columns)))
    squares = np.fft.fftfreq(rows, 1)[:, None]**2 + np.fft.fftfreq(columns, 1)**2
    field = np.fft.ifft2(noise * np.exp(-100 * squares)).real
    return np.asarray(np.exp(deviation * field / field.std()))


def _simulate(folder: Path, kind: str, periods: Sequence[float], steps: int,
              packages: dict[str, str]) -> Cost:
    """`steps` are those of each period."""
    folder.mkdir(exist_ok=True)
    packages = packages | {"ic": blocks(griddata="STRT\nCONSTANT 0")}
    closure, method = (1e-10, "CG") if kind == "gwf" else (1e-4, "BICGSTAB")
    files = {f"m.{name}": text for name, text in packages.items()} | {
        "m.nam": blocks(options="SAVE_FLOWS" * (kind == "gwf"), packages="\n".join(
            f"{name}6 m.{name}" for name in packages)),
        "m.tdis": blocks(dimensions=f"NPER {len(periods)}",
                         perioddata="\n".join(f"{days} {steps} 1" for days in periods)),
        "m.ims": blocks(nonlinear=f"OUTER_DVCLOSE {closure}\nOUTER_MAXIMUM 200",
                        linear=f"INNER_MAXIMUM 500\nINNER_DVCLOSE {closure / 10}\n"
                               f"INNER_RCLOSE {closure * 10}\nLINEAR_ACCELERATION {method}"),
        "mfsim.nam": blocks(timing="TDIS6 m.tdis", models=f"{kind}6 m.nam m", exchanges="",
                            solutiongroup_1="IMS6 m.ims m")}
    for name, text in files.items():
        (folder / name).write_text(text)
    return run_process([os.environ["MF6"]], folder)


def solve_flow(folder: Path, periods: Sequence[float], packages: dict[str, str]) -> None:
    _simulate(folder, "gwf", periods, 1, packages | {
        "oc": blocks(options="BUDGET FILEOUT m.cbc\nHEAD FILEOUT m.hds",
                     period_1="SAVE BUDGET ALL\nSAVE HEAD ALL")})


def transport(flow: Path, periods: Sequence[float], steps: int, n_cells: int,
              packages: dict[str, str]) -> tuple[Cost, np.ndarray]:
    """GWT with the scheme UTVD and a porosity of 0.25, for what the wells inject as their CONC.
    Returns the concentrations at the end."""
    cells = next(path for path in (flow / "m.dis", flow / "m.disv") if path.exists())
    cost = _simulate(flow / "transport", "gwt", periods, steps, {
        cells.suffix[1:]: cells.read_text(),
        "fmi": blocks(packagedata="GWFHEAD FILEIN ../m.hds\nGWFBUDGET FILEIN ../m.cbc"),
        "adv": blocks(options="SCHEME UTVD"), "mst": blocks(griddata="POROSITY\nCONSTANT 0.25"),
        "ssm": blocks(sources="WEL-1 AUX CONC"),
        "oc": blocks(options="CONCENTRATION FILEOUT m.ucn", period_1="SAVE CONCENTRATION LAST")
    } | packages)
    data = (flow / "transport/m.ucn").read_bytes()
    header = 52
    per_layer = int(np.prod(np.frombuffer(data, "<i4", 2, header - 12)))
    layers = np.frombuffer(data, [("header", f"V{header}"), ("values", "<f8", per_layer)])
    return cost, layers["values"].ravel()[-n_cells:]


def cell_means(results: Path) -> np.ndarray:
    """At the last time of Leeward's cells.csv."""
    rows = np.loadtxt(results / "cells.csv", delimiter=",", skiprows=1)
    return np.asarray(rows[rows[:, 0] == rows[-1, 0], -1])
