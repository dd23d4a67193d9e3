"""Time to a given error against MODFLOW 6, for a well pair in a heterogeneous aquifer."""
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from leeward_testing.runs import Settings

from .measuring import time_case
from .tables import header, row

CELLS = 50
DAYS = 1000


def _blocks(**blocks: str) -> str:
    return "".join(f"BEGIN {name.replace('_', ' ')}\n{text}\nEND {name.split('_')[0]}\n"
                   for name, text in blocks.items())


def _simulate(folder: Path, kind: str, finer: int, steps: int, packages: dict[str, str]) -> float:
    """Runs one model whose cells are `finer` times as fine, and returns the wall time."""
    folder.mkdir(exist_ok=True)
    n, width = CELLS * finer, 10 / finer
    grid = _blocks(dimensions=f"NLAY 1\nNROW {n}\nNCOL {n}",
                   griddata=f"DELR\nCONSTANT {width}\nDELC\nCONSTANT {width}\n"
                            "TOP\nCONSTANT 1\nBOTM\nCONSTANT 0")
    packages = {"dis": grid, "ic": _blocks(griddata="STRT\nCONSTANT 0")} | packages
    closure, method = (1e-10, "CG") if kind == "gwf" else (1e-4, "BICGSTAB")
    files = {f"m.{name}": text for name, text in packages.items()} | {
        "m.nam": _blocks(options="SAVE_FLOWS" * (kind == "gwf"), packages="\n".join(
            f"{name}6 m.{name}" for name in packages)),
        "m.tdis": _blocks(dimensions="NPER 1", perioddata=f"{DAYS} {steps} 1"),
        "m.ims": _blocks(nonlinear=f"OUTER_DVCLOSE {closure}\nOUTER_MAXIMUM 200",
                         linear=f"INNER_MAXIMUM 500\nINNER_DVCLOSE {closure / 10}\n"
                                f"INNER_RCLOSE {closure * 10}\nLINEAR_ACCELERATION {method}"),
        "mfsim.nam": _blocks(timing="TDIS6 m.tdis", models=f"{kind}6 m.nam m", exchanges="",
                             solutiongroup_1="IMS6 m.ims m")}
    for name, text in files.items():
        (folder / name).write_text(text)
    start = time.perf_counter()
    subprocess.run([os.environ.get("MF6", "mf6")], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def _solve_flow(folder: Path, finer: int) -> None:
    """The logarithm of the conductivity has a deviation of 1.5 and a scale of a few cells."""
    k = np.fft.fftfreq(CELLS, 1)
    noise = np.fft.fft2(np.random.default_rng(1).normal(size=(CELLS, CELLS)))
    field = np.fft.ifft2(noise * np.exp(-100 * (k[:, None]**2 + k**2))).real
    conductivity = np.kron(5 * np.exp(1.5 * field / field.std()), np.ones((finer, finer)))
    n = CELLS * finer
    wells = [f"1 {24 * finer + i + 1} {column * finer + j + 1} {rate / finer**2} 1"
             for column, rate in [(12, 20), (37, -20)] for i in range(finer) for j in range(finer)]
    heads = [f"1 {line + 1} {column} {head}"
             for line in range(n) for column, head in [(1, 1), (n, 0)]]
    _simulate(folder, "gwf", finer, 1, {
        "npf": _blocks(options="SAVE_SPECIFIC_DISCHARGE\nSAVE_SATURATION",
                       griddata="ICELLTYPE\nCONSTANT 0\nK\nINTERNAL\n"
                       + "\n".join(map(str, conductivity.ravel()))),
        "wel": _blocks(options="AUXILIARY CONC", dimensions=f"MAXBOUND {len(wells)}",
                       period_1="\n".join(wells)),
        "chd": _blocks(dimensions=f"MAXBOUND {len(heads)}", period_1="\n".join(heads)),
        "oc": _blocks(options="BUDGET FILEOUT m.cbc\nHEAD FILEOUT m.hds",
                      period_1="SAVE BUDGET ALL\nSAVE HEAD ALL")})


def _modflow(flow: Path, finer: int, steps: int, disperses: bool) -> tuple[float, np.ndarray]:
    dispersion = {"dsp": _blocks(griddata="ALH\nCONSTANT 5\nATH1\nCONSTANT 0.5")}
    seconds = _simulate(flow / "transport", "gwt", finer, steps, {
        "fmi": _blocks(packagedata="GWFHEAD FILEIN ../m.hds\nGWFBUDGET FILEIN ../m.cbc"),
        "adv": _blocks(options="SCHEME UTVD"), "mst": _blocks(griddata="POROSITY\nCONSTANT 0.25"),
        "ssm": _blocks(sources="WEL-1 AUX CONC"),
        "oc": _blocks(options="CONCENTRATION FILEOUT m.ucn", period_1="SAVE CONCENTRATION LAST")
    } | (dispersion if disperses else {}))
    values = np.frombuffer((flow / "transport/m.ucn").read_bytes()[-8 * (CELLS * finer)**2:])
    return seconds, values.reshape(CELLS, finer, CELLS, finer).mean((1, 3))


def _leeward(flow: Path, finer: int, disperses: bool, degree: int, steps: int,
             refinements: int = 0) -> tuple[float, np.ndarray]:
    settings: Settings = {
        "Mesh/File": flow / "m.dis.grb", "Mesh/Refinements": refinements,
        "Equation/Porosity": 0.25, "Boundary/Inflow at WEL-1": 1, "Time/Time step": DAYS / steps,
        "Equation/Longitudinal dispersivity": 5 * disperses, "Solver/Tolerance": 1e-4,
        "Equation/Transverse dispersivity": 0.5 * disperses, "Discretization/Degree": degree,
        "Discretization/Time degree": 1, "Output/Formats": "csv"}
    seconds = time_case(flow / "out", settings)
    nodal = np.loadtxt(flow / "out/solution.csv", delimiter=",", skiprows=1, usecols=-1)
    weights = np.array({1: [1, 1], 2: [1, 4, 1], 3: [1, 5, 5, 1]}[degree])
    means = nodal.reshape(-1, 4**refinements, len(weights)**2).mean(1) @ np.kron(weights, weights)
    return seconds, means.reshape(CELLS, finer, CELLS, finer).mean((1, 3)) / weights.sum()**2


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
