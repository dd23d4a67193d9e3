"""Reads a run's nodal values from its VTU frames or its solution.csv."""
import json
import re
import zlib
from dataclasses import dataclass
from itertools import permutations, product
from pathlib import Path
from typing import Any, Optional
from xml.etree import ElementTree

import numpy as np

Columns = dict[str, np.ndarray]

# Of a polygon or a polyhedron: the points of each of its faces. A polygon is its own face.
Faces = list[np.ndarray]

_POLYGON = 7


@dataclass
class Result:
    """Values on the tensor grid of all nodes. A cell edge occurs once for each of its two cells."""

    degree: int
    time: float
    axes: list[np.ndarray]
    fields: Columns  # indexed [x], [x, y] or [x, y, z]


@dataclass
class Triangles:
    """Values on any 2D mesh, or on a plane through a 3D one, at the corners of triangles."""

    time: float
    place: str
    axes: str
    points: np.ndarray  # indexed [triangle, corner, axis]
    fields: Columns  # indexed [triangle, corner]
    mesh: np.ndarray  # the outlines of the cells, indexed [segment, end, axis]


def _polyhedra(cells: Columns) -> list[Faces]:
    """Empty for a frame that shows the nodes."""
    if "faces" not in cells:
        outlines = np.split(cells["connectivity"], cells["offsets"])[:-1]
        return [[outline] for outline in outlines] if _POLYGON in cells["types"] else []
    found: list[Faces] = []
    for stream in np.split(cells["faces"], cells["faceoffsets"])[:-1]:
        found.append([])
        at = 1
        while at < len(stream):
            found[-1].append(stream[at + 1:at + 1 + stream[at]])
            at += 1 + stream[at]
    return found


def _read_piece(path: Path) -> tuple[Columns, list[Faces]]:
    head, _, data = path.read_bytes().partition(b'<AppendedData encoding="raw">\n_')
    xml = ElementTree.fromstring(head + b"</VTKFile>")

    def values(array: ElementTree.Element) -> np.ndarray:
        offset = int(array.attrib["offset"])
        length = int(np.frombuffer(data, np.uint64, 1, offset)[0])
        if "compressor" in xml.attrib:
            sizes = np.frombuffer(data, np.int64, length, offset + 24)
            ends = offset + 24 + 8 * length + np.cumsum(sizes)
            raw = b"".join(zlib.decompress(data[end - size:end]) for size, end in zip(sizes, ends))
        else:
            raw = data[offset + 8:offset + 8 + length]
        return np.frombuffer(raw, array.attrib["type"].lower()).astype(float)

    points = values(xml.findall(".//Points/DataArray")[0]).reshape(-1, 3)
    fields = {array.attrib["Name"]: values(array) for array in xml.findall(".//PointData/*")}
    cells = {array.attrib["Name"]: values(array).astype(int) for array in xml.findall(".//Cells/*")}
    return dict(zip("xyz", points.T)) | fields, _polyhedra(cells)


def _read_frame(directory: Path, frame: int) -> tuple[float, Columns, list[Faces]]:
    entry = ElementTree.parse(directory / "solution.pvd").findall(".//DataSet")[frame]
    files = [entry.attrib["file"]]
    if files[0].endswith(".pvtu"):
        listed = ElementTree.parse(directory / files[0]).findall(".//Piece")
        files = [piece.attrib["Source"] for piece in listed]
    pieces, shapes = zip(*(_read_piece(directory / name) for name in files))
    firsts = np.cumsum([0, *(len(piece["x"]) for piece in pieces)])
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return float(entry.attrib["timestep"]), columns, [
        [first + face for face in cell] for first, cells in zip(firsts, shapes) for cell in cells]


def _field_names(columns: Columns) -> list[str]:
    return [name for name in columns if name not in ("cell", "x", "y", "z")]


def _on_grid(columns: Columns, dim: int, degree: int, time: float) -> Result:
    n = degree + 1
    indices, axes = [], []
    for axis, name in enumerate("xyz"[:dim]):
        by_cell = columns[name].reshape(-1, n**dim)
        position = np.unique(by_cell[:, 0], return_inverse=True)[1]
        index = (position[:, None] * n + np.arange(n**dim) // n**axis % n).ravel()
        coordinates = np.empty(index.max() + 1)
        coordinates[index] = columns[name]
        indices.append(index)
        axes.append(coordinates)

    fields = {}
    for name in _field_names(columns):
        fields[name] = np.empty([len(coordinates) for coordinates in axes])
        fields[name][tuple(indices)] = columns[name]
    return Result(degree, time, axes, fields)


def _simplices(n_cells: int, dim: int, degree: int) -> np.ndarray:
    """The nodes of the triangles or tetrahedra that fill the spaces between the nodes."""
    strides = (degree + 1) ** np.arange(dim)
    firsts = np.array(list(product(range(degree), repeat=dim))) @ strides
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations(strides)])
    in_cell = (firsts[:, None, None] + paths).reshape(-1, dim + 1)
    starts = np.arange(n_cells) * (degree + 1) ** dim
    return np.reshape(starts[:, None, None] + in_cell, (-1, dim + 1))


def _surfaces(n_cells: int, dim: int, degree: int) -> np.ndarray:
    """The nodes of the segments or triangles that cover the faces of the cells."""
    nodes = np.arange((degree + 1) ** dim).reshape([degree + 1] * dim)
    in_cell = np.concatenate([nodes.take(end, axis).ravel()[_simplices(1, dim - 1, degree)]
                              for axis in range(dim) for end in (0, degree)])
    return np.reshape(np.arange(n_cells)[:, None, None] * nodes.size + in_cell, (-1, dim))


def _fans(cells: list[Faces], dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The simplices from the first point of each cell, and those that cover its faces."""
    triangles = [(cell[0][0], face[0], *face[k - 1:k + 1])
                 for cell in cells for face in cell for k in range(2, len(face))]
    edges = [(face[k - 1], face[k]) for cell in cells for face in cell for k in range(len(face))]
    surfaces = np.array(triangles)[:, 1:] if dim == 3 else np.array(edges)
    return np.array(triangles)[:, 3 - dim:], surfaces


# For a triangle and a tetrahedron with so many corners below a plane: the edges that it cuts.
_CUTS: dict[int, list[tuple[int, list[tuple[int, int]]]]] = {
    3: [(1, [(0, 1), (0, 2)]), (2, [(0, 2), (1, 2)])],
    4: [(1, [(0, 1), (0, 2), (0, 3)]), (3, [(0, 3), (1, 3), (2, 3)]),
        (2, [(0, 2), (0, 3), (1, 3)]), (2, [(0, 2), (1, 3), (1, 2)])]}


def _cut(simplices: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The pieces where `heights` is 0. Both are indexed [simplex, corner, ...]."""
    order = np.argsort(heights, axis=1)
    heights = np.take_along_axis(heights, order, 1)
    simplices = np.take_along_axis(simplices, order[..., None], 1)
    pieces = []
    for n_below, edges in _CUTS[heights.shape[1]]:
        is_cut = (heights < 0).sum(1) == n_below
        corners, height = simplices[is_cut], heights[is_cut, :, None]
        # The fraction comes first, so that round-off takes no value below a bound of 0.
        pieces.append(np.stack(
            [corners[:, a] + height[:, a] / (height[:, a] - height[:, b])
             * (corners[:, b] - corners[:, a]) for a, b in edges], 1))
    return np.concatenate(pieces)


def _as_triangles(columns: Columns, polyhedra: list[Faces], summary: dict[str, Any], time: float,
                  normal: Optional[str]) -> Triangles:
    dim = summary["dimension"]
    axes, names = list("xyz"[:dim]), _field_names(columns)
    n_cells = len(columns["x"]) // (summary["degree"] + 1) ** dim
    place, heights = "", None
    if dim == 3:
        normal = normal or min("zyx", key=lambda axis: float(np.ptp(columns[axis])))
        axes.remove(normal)
        middle = (columns[normal].min() + columns[normal].max()) / 2
        is_zero = abs(middle) < 1e-9 * np.ptp(columns[normal])  # but for round-off
        place, heights = f"{normal} = {0 if is_zero else middle:.3g}", columns[normal] - middle

    def in_plane(simplices: np.ndarray) -> np.ndarray:
        if heights is not None:
            is_below = heights[simplices] < 0
            simplices = simplices[is_below.any(1) & ~is_below.all(1)]
        corners: np.ndarray = np.stack([columns[name][simplices] for name in axes + names], -1)
        return corners if heights is None else _cut(corners, heights[simplices])

    solids, surfaces = _fans(polyhedra, dim) if polyhedra else (
        _simplices(n_cells, dim, summary["degree"]), _surfaces(n_cells, dim, summary["degree"]))
    corners = in_plane(solids)
    fields = {name: corners[..., 2 + i] for i, name in enumerate(names)}
    mesh = in_plane(surfaces)[..., :2]
    return Triangles(time, place, "".join(axes), corners[..., :2], fields, mesh)


def _read_columns(directory: Path,
                  frame: int) -> tuple[dict[str, Any], float, Columns, list[Faces]]:
    summary = json.loads((directory / "summary.json").read_text())
    if (directory / "solution.pvd").exists():
        return summary, *_read_frame(directory, frame)
    if re.search(r"\d poly(gon|hedr)", summary["mesh"]):
        raise ValueError("only VTU frames have the outlines of polyhedra")
    with open(directory / "solution.csv") as file:
        names = file.readline().strip().split(",")
        return summary, summary["time"], dict(zip(names, np.loadtxt(file, delimiter=",").T)), []


def read(directory: Path, frame: int = -1) -> Result:
    """Of a box that does not adapt, or of any mesh in 1D."""
    summary, time, columns, _ = _read_columns(directory, frame)
    return _on_grid(columns, summary["dimension"], summary["degree"], time)


def read_triangles(directory: Path, frame: int = -1, normal: Optional[str] = None) -> Triangles:
    """In 3D, the middle plane across `normal`, or else across the shortest side."""
    summary, time, columns, polyhedra = _read_columns(directory, frame)
    return _as_triangles(columns, polyhedra, summary, time, normal)
