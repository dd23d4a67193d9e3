"""What a polyhedron costs beside a hexahedron, and a site on Voronoi cells against MODFLOW 6."""
import json
import tempfile
from pathlib import Path

import numpy as np

from leeward_testing.polygons import Outline, scattered, voronoi, write_prisms
from leeward_testing.runs import Settings

from .measuring import Cost, fastest, run_leeward
from .modflow_cases import array, blocks, lognormal, solve_flow
from .site_peer import CONDUCTIVITIES, LEVELS, PERIODS, SHAPE, run_gwt, run_on_site
from .tables import header, row

SIDE = 80
LAYERS = 16


def _quadrilaterals() -> list[Outline]:
    """They are bent a little, as a flow solver's cells are."""
    def corner(i: int, j: int) -> tuple[float, float]:
        bend = np.sin(np.pi * i / SIDE) * np.sin(2 * np.pi * j / SIDE) / 20
        return round(i / SIDE + bend, 12), round(j / SIDE + bend, 12)
    return [[corner(i, j), corner(i + 1, j), corner(i + 1, j + 1), corner(i, j + 1)]
            for j in range(SIDE) for i in range(SIDE)]


def cells() -> None:
    """The same number of cells, at degree 1. Whole runs include the reading of the mesh."""
    header("102,400 cells", "case", "µs a cell, whole run", "over hexahedra",
           "µs a cell and step", "over hexahedra", "kB a cell", "over hexahedra")
    plain = _quadrilaterals()
    meshes = {"hexahedra": plain,
              "the same, as polyhedra": [[plain[0][0], (0.5 / SIDE, 0), *plain[0][1:]], *plain[1:]],
              "Voronoi prisms": voronoi(scattered(SIDE, SIDE, 1, 1), 1, 1)}
    steps: Settings = {"Time/Time step": 0.025, "Time/End time": 0.5,
                       "Boundary/Inflow": "exp(-20*(y - 0.3)^2 - 100*z^2)*sin(6*t)^2"}
    cases: dict[str, Settings] = {
        "steady age": {"Time/Mode": "steady", "Equation/Source": 1, "Equation/Diffusivity": 0.01},
        "20 steps": steps | {"Equation/Diffusivity": 0.01},
        "20 steps, no diffusion": steps}
    count = SIDE**2 * LAYERS
    with tempfile.TemporaryDirectory() as work:
        for index, outlines in enumerate(meshes.values()):
            write_prisms(Path(work, f"{index}.vtu"), outlines, np.linspace(0, 0.2, LAYERS + 1))
        for label, settings in cases.items():
            figures = []
            for index, name in enumerate(meshes):
                cost = fastest(lambda: run_leeward(Path(work, "out"), settings | {
                    "Mesh/File": Path(work, f"{index}.vtu"), "Equation/Velocity": "1; 0.4; 0",
                    "Dimension": 3, "Output/Formats": "none"}))
                summary = json.loads(Path(work, "out/summary.json").read_text())
                figures.append(np.array([1e6 * cost.seconds,
                                         1e6 * summary["seconds"]["stepping"] / summary["steps"],
                                         cost.peak_bytes / 1e3]) / count)
                row(name, label, *np.ravel([figures[-1], figures[-1] / figures[0]], "F").tolist())


def _solve_flow(folder: Path) -> None:
    """The site of site_peer.py, with one seed in each of its columns of cells."""
    layers, rows, columns = SHAPE
    seeds = scattered(columns, rows, 10 * columns, 10 * rows)
    outlines = voronoi(seeds, 10 * columns, 10 * rows)
    numbers = {point: index + 1
               for index, point in enumerate({point for one in outlines for point in one})}
    conductivity = np.ravel([mean * lognormal(layer, rows, columns, 1)
                             for layer, mean in enumerate(CONDUCTIVITIES)])
    wells = {f"period_{period + 1}": "\n".join(
        [f"1 {line * columns + column + 1} 2 {int(period < 4)}"
         for line in range(19, 22) for column in range(8, 11)]
        + [f"3 {(12 + 15 * (period % 2)) * columns + 43} -60 0"]) for period in range(len(PERIODS))}
    heads = [f"{layer + 1} {cell + 1} {3 - 0.3 * seeds[cell, 0] / columns}"
             for layer in range(layers) for cell in range(len(seeds))
             if cell % columns in (0, columns - 1)]
    solve_flow(folder, PERIODS, {
        "disv": blocks(
            dimensions=f"NLAY {layers}\nNCPL {len(seeds)}\nNVERT {len(numbers)}",
            griddata=f"TOP\nCONSTANT {LEVELS[0]}\nBOTM LAYERED\n"
                     + "\n".join(f"CONSTANT {level}" for level in LEVELS[1:]),
            vertices="\n".join(f"{number} {x} {y}" for (x, y), number in numbers.items()),
            cell2d="\n".join(f"{cell + 1} {x} {y} {len(one)} "
                             + " ".join(str(numbers[point]) for point in one[::-1])
                             for cell, ((x, y), one) in enumerate(zip(seeds, outlines)))),
        "npf": blocks(options="SAVE_SPECIFIC_DISCHARGE\nSAVE_SATURATION",
                      griddata="ICELLTYPE\nCONSTANT 0\n" + array("K", conductivity)
                      + array("K33", conductivity / 10)),
        "wel": blocks(options="AUXILIARY CONC", dimensions="MAXBOUND 10", **wells),
        "chd": blocks(dimensions=f"MAXBOUND {len(heads)}", period_1="\n".join(heads))})


def voronoi_site() -> None:
    """The reference splits each cell into hexahedra, and so has neither scheme of the table."""
    header("three layers of Voronoi cells", "settings", "seconds", "L1 error", "lowest cell mean")
    with tempfile.TemporaryDirectory() as work:
        flow = Path(work)
        _solve_flow(flow)

        def leeward(settings: Settings) -> tuple[Cost, np.ndarray]:
            return run_on_site(flow / "m.disv.grb", settings)

        reference = leeward({"Mesh/Split": "true", "Discretization/Degree": 2,
                             "Time/Time step": PERIODS[0] / 4})[1]
        volumes = np.loadtxt(flow / "out/cells.csv", delimiter=",", skiprows=1,
                             usecols=2)[-reference.size:]
        runs = {"Leeward | no entries": leeward({}),
                "MODFLOW 6 | 80 steps, no XT3D": run_gwt(flow, reference.size, 10, False),
                "MODFLOW 6 | 80 steps": run_gwt(flow, reference.size, 10, True),
                "MODFLOW 6 | 320 steps": run_gwt(flow, reference.size, 40, True)}
    for label, (cost, means) in runs.items():
        row(label, cost.seconds, f"{abs(means - reference) @ volumes / (reference @ volumes):.1%}",
            f"{means.min():.1g}")
