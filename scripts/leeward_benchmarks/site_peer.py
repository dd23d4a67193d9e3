"""Time to a given error against MODFLOW 6, for a plume in three layers with seasonal pumping."""
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from leeward_testing.runs import Settings

from .measuring import Cost, fastest, run_leeward
from .modflow_cases import array, blocks, cell_means, grid, lognormal, solve_flow, transport
from .tables import header, row

SHAPE = (3, 40, 60)
LEVELS = (0, -6, -9, -17)
CONDUCTIVITIES = (15, 2, 25)
PERIODS = [182.5] * 8

# Along the flow, across it, and vertically.
DISPERSIVITIES = (5, 0.5, 0.05)


def _solve_flow(folder: Path, finer: int) -> None:
    """Cells of 10 m that are split so often along each axis. A leak in the top layer lasts two
    years, and two deep wells pump in turns."""
    _, rows, columns = (finer * count for count in SHAPE)
    conductivity = np.kron([mean * lognormal(layer, *SHAPE[1:], 1)
                            for layer, mean in enumerate(CONDUCTIVITIES)], np.ones((finer,) * 3))

    def spread(cell: tuple[int, ...], rate: float, concentration: int) -> list[str]:
        return [" ".join(str(finer * index + part + 1) for index, part in zip(cell, parts))
                + f" {rate / finer**3} {concentration}"
                for parts in product(range(finer), repeat=3)]

    wells = {f"period_{period + 1}": "\n".join(
        [line for cell in product([0], range(19, 22), range(8, 11))
         for line in spread(cell, 2, int(period < 4))]
        + spread((2, 12 + 15 * (period % 2), 42), -60, 0)) for period in range(len(PERIODS))}
    heads = [f"{layer + 1} {line + 1} {column} {head}"
             for layer, line in product(range(3 * finer), range(rows))
             for column, head in [(1, 3 - 1.5 / columns), (columns, 1.5 / columns)]]
    solve_flow(folder, PERIODS, {
        "dis": grid(rows, columns, 10 / finer,
                    list(np.interp(np.arange(3 * finer + 1) / finer, range(4), LEVELS))),
        "npf": blocks(options="SAVE_SPECIFIC_DISCHARGE\nSAVE_SATURATION",
                      griddata="ICELLTYPE\nCONSTANT 0\n" + array("K", conductivity.ravel())
                      + array("K33", conductivity.ravel() / 10)),
        "wel": blocks(options="AUXILIARY CONC", dimensions=f"MAXBOUND {10 * finer**3}", **wells),
        "chd": blocks(dimensions=f"MAXBOUND {len(heads)}", period_1="\n".join(heads))})


def run_gwt(flow: Path, n_cells: int, steps: int, has_xt3d: bool) -> tuple[Cost, np.ndarray]:
    names = ("ALH", "ATH1", "ATH2", "ALV", "ATV")
    lengths = (*DISPERSIVITIES, DISPERSIVITIES[0], DISPERSIVITIES[2])
    return transport(flow, PERIODS, steps, n_cells, {
        "dsp": blocks(options="XT3D_OFF" * (not has_xt3d), griddata="\n".join(
            f"{name}\nCONSTANT {length}" for name, length in zip(names, lengths)))})


def run_on_site(grid_file: Path, settings: Settings) -> tuple[Cost, np.ndarray]:
    entries = ("Longitudinal", "Transverse", "Vertical")
    results = grid_file.parent / "out"
    cost = fastest(lambda: run_leeward(results, {
        "Mesh/File": grid_file, "Data/Fields": "CONC",
        "Equation/Porosity": 0.25, "Boundary/Inflow at WEL-1": "CONC", "Output/Formats": "cells",
        **{f"Equation/{name} dispersivity": length
           for name, length in zip(entries, DISPERSIVITIES)},
        **settings}))
    return cost, cell_means(results)


def _modflow(flow: Path, finer: int, steps: int, has_xt3d: bool) -> tuple[Cost, np.ndarray]:
    cost, values = run_gwt(flow, finer**3 * int(np.prod(SHAPE)), steps, has_xt3d)
    return cost, values.reshape(3, finer, SHAPE[1], finer, -1, finer).mean((1, 3, 5))


def _leeward(flow: Path, settings: Settings) -> tuple[Cost, np.ndarray]:
    cost, means = run_on_site(flow / "m.dis.grb", settings)
    return cost, means.reshape(SHAPE)


def site() -> None:
    """The fine run of MODFLOW has its own flow, on its own grid."""
    header("three layers", "settings", "seconds", "L1 error against MODFLOW's fine run",
           "against Leeward's", "lowest cell mean")
    thicknesses = -np.diff(LEVELS)[:, None, None]
    with tempfile.TemporaryDirectory() as work:
        flows = {finer: Path(work, str(finer)) for finer in (1, 2, 3)}
        for finer, flow in flows.items():
            _solve_flow(flow, finer)
        references = [_modflow(flows[3], 3, 15, True)[1],
                      _leeward(flows[1], {"Discretization/Degree": 3})[1]]
        runs = {"Leeward | no entries": _leeward(flows[1], {}),
                "Leeward | degree 2": _leeward(flows[1], {"Discretization/Degree": 2}),
                "MODFLOW 6 | its cells, 80 steps, no XT3D": _modflow(flows[1], 1, 10, False),
                "MODFLOW 6 | its cells, 80 steps": _modflow(flows[1], 1, 10, True),
                "MODFLOW 6 | 8 times the cells, 80 steps": _modflow(flows[2], 2, 10, True)}
    for label, (cost, means) in runs.items():
        row(label, cost.seconds,
            *(f"{(abs(means - one) * thicknesses).sum() / (one * thicknesses).sum():.1%}"
              for one in references), f"{means.min():.1g}")
