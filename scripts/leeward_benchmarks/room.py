"""A ventilated room of 4 x 3 x 1.6 m, whose turbulent flow OpenFOAM solves."""
from pathlib import Path

import numpy as np

from .foam_cases import packed, patch_faces, run_openfoam, unpacked, write_control, write_file

CELLS = (32, 24, 8)
VOLUME = 19.2
ITERATIONS = 400

# The air is changed in 192 s.
OPENINGS = {"inlet": "(-0.001 0.5 1.2) (0.001 1 1.6)", "outlet": "(3.999 2 0) (4.001 2.5 0.2)"}

# By field: its dimensions, its first value, and its conditions at the inlet, outlet and walls.
FIELDS = {
    "U": ("0 1 -1", "(0 0 0)", "fixedValue; value uniform (0.5 0 0)", "zeroGradient", "noSlip"),
    "p": ("0 2 -2", "0", "zeroGradient", "fixedValue", "zeroGradient"),
    "k": ("0 2 -2", "1e-3", "fixedValue", "zeroGradient", "kqRWallFunction"),
    "epsilon": ("0 2 -3", "2e-4", "fixedValue", "zeroGradient", "epsilonWallFunction"),
    "nut": ("0 2 -1", "0", "calculated", "calculated", "nutkWallFunction")}

DIFFUSIVITY = "1.5e-5 + nut/0.7"


def write_schemes(case: Path, in_time: str, divergences: str) -> None:
    """The cells are boxes, so no term needs a correction."""
    write_file(case, "system/fvSchemes",
               f"ddtSchemes {{ default {in_time}; }} gradSchemes {{ default Gauss linear; }}"
               f"divSchemes {{ {divergences} }} snGradSchemes {{ default orthogonal; }}"
               "laplacianSchemes { default Gauss linear orthogonal; }"
               "interpolationSchemes { default linear; }")


def _mesh(case: Path, cells: tuple[int, ...]) -> None:
    write_control(case, 0, ITERATIONS, ITERATIONS, ITERATIONS)
    write_schemes(case, "steadyState", 'default Gauss linear; "div\\(phi,.*" bounded Gauss upwind;')
    write_file(case, "system/fvSolution",
               "solvers { p { solver GAMG; smoother GaussSeidel; tolerance 1e-8; relTol 0.05; }"
               '"(U|k|epsilon)" { solver smoothSolver; smoother symGaussSeidel; relTol 0.1; } }'
               'SIMPLE {} relaxationFactors { fields { p 0.3; } equations { ".*" 0.7; } }')
    write_file(case, "system/blockMeshDict",
               "vertices ((0 0 0) (4 0 0) (4 3 0) (0 3 0) (0 0 1.6) (4 0 1.6) (4 3 1.6) (0 3 1.6));"
               f"blocks (hex (0 1 2 3 4 5 6 7) ({' '.join(map(str, cells))})"
               "simpleGrading (1 1 1));"
               "defaultPatch { name walls; type wall; } boundary ();")
    write_file(case, "system/topoSetDict", "actions (" + "".join(
        f"{{ name {name}; type faceSet; action new; source boxToFace; box {box}; }}"
        for name, box in OPENINGS.items()) + ");")
    write_file(case, "system/createPatchDict", "pointSync false; patches (" + "".join(
        f"{{ name {name}; patchInfo {{ type patch; }} constructFrom set; set {name}; }}"
        for name in OPENINGS) + ");")
    run_openfoam("blockMesh", case)
    run_openfoam("topoSet", case)
    run_openfoam("createPatch", case, "-overwrite")


def solve_room(case: Path) -> None:
    _mesh(case, CELLS)
    write_file(case, "constant/transportProperties", "transportModel Newtonian; nu 1.5e-5;")
    write_file(case, "constant/turbulenceProperties",
               "simulationType RAS; RAS { RASModel kEpsilon; turbulence on; }")
    for name, (units, value, *conditions) in FIELDS.items():
        write_file(case, f"0/{name}",
                   f"dimensions [{units} 0 0 0 0]; internalField uniform {value};"
                   "boundaryField {" + "".join(
                       f"{patch} {{ value $internalField; type {condition}; }}"
                       for patch, condition in zip([*OPENINGS, "walls"], conditions)) + "}",
                   "volVectorField" if name == "U" else "volScalarField")
    run_openfoam("simpleFoam", case)


def _faces(case: Path, cells: tuple[int, ...]) -> dict[str, tuple[np.ndarray, ...]]:
    """By list of a flux field, the indices of its faces: their axis, and the z, y and x of the
    cell above them. blockMesh numbers the cells with x running fastest."""
    owners, neighbors = (unpacked(case / "constant/polyMesh" / name, "}", "<i4")
                         for name in ("owner", "neighbour"))
    axes = np.searchsorted([1, cells[0]], neighbors - owners[:len(neighbors)])
    faces = {"internalField": (axes, *np.unravel_index(neighbors, cells[::-1]))}
    for side, name in enumerate(OPENINGS):
        z, y, x = np.unravel_index(owners[patch_faces(case, name)], cells[::-1])
        faces[name] = (0 * x, z, y, x + side)
    return faces


def refine_room(solved: Path, case: Path, factors: tuple[int, int, int]) -> int:
    """Writes the same flow on cells that are split so often along each axis, as time 0 of a new
    case: each flux is linear between its two faces, and nut is constant in a cell. The field D is
    the diffusivity. Returns the number of cells."""
    rates = np.zeros((3, *(count + 1 for count in CELLS[::-1])))
    for name, faces in _faces(solved, CELLS).items():
        rates[faces] = unpacked(solved / f"{ITERATIONS}/phi", name) * (-1 if name == "inlet" else 1)
    nut = unpacked(solved / f"{ITERATIONS}/nut", "internalField").reshape(CELLS[::-1])
    for axis, factor in enumerate(factors):
        along = np.moveaxis(rates, 3 - axis, -1)
        index, part = np.divmod(np.arange(CELLS[axis] * factor + 1), factor)
        finer = along[..., index] / factor
        finer[axis] = (along[axis][..., index] * (1 - part / factor)
                       + along[axis][..., np.minimum(index + 1, CELLS[axis])] * part / factor)
        rates, nut = np.moveaxis(finer, -1, 3 - axis), np.repeat(nut, factor, 2 - axis)

    cells = tuple(count * factor for count, factor in zip(CELLS, factors))
    _mesh(case, cells)
    inner, inlet, outlet = (rates[faces] for faces in _faces(case, cells).values())
    write_file(case, "0/phi", b"dimensions [0 3 -1 0 0 0 0]; oriented oriented; internalField %b;"
               b"boundaryField { inlet { type calculated; value %b; } outlet { type calculated; "
               b"value %b; } walls { type calculated; value uniform 0; } }"
               % (packed(inner), packed(-inlet), packed(outlet)), "surfaceScalarField")
    for name, values in {"nut": nut, "D": 1.5e-5 + nut / 0.7}.items():
        write_file(case, f"0/{name}", b"dimensions [0 2 -1 0 0 0 0]; internalField %b;"
                   b'boundaryField { inlet { type fixedValue; value uniform 0; } '
                   b'".*" { type zeroGradient; } }' % packed(values), "volScalarField")
    write_file(case, "0/U", "dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);"
               'boundaryField { ".*" { type zeroGradient; } }', "volVectorField")
    return nut.size
