"""Reads a run's nodal values from its VTU frames or its solution.csv."""
import json
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

Columns = dict[str, np.ndarray]


@dataclass
class Result:
    """Values on the tensor grid of all nodes. A cell edge occurs once for each of its two cells."""

    degree: int
    time: float
    axes: list[np.ndarray]
    fields: Columns  # indexed [x], [x, y] or [x, y, z]


def _read_piece(path: Path) -> Columns:
    head, _, data = path.read_bytes().partition(b'<AppendedData encoding="raw">\n_')
    xml = ElementTree.fromstring(head + b"</VTKFile>")

    def values(array: ElementTree.Element) -> np.ndarray:
        offset = int(array.attrib["offset"])
        size = int(np.frombuffer(data, np.uint64, 1, offset)[0])
        return np.frombuffer(data, np.float64, size // 8, offset + 8)

    points = values(xml.findall(".//Points/DataArray")[0]).reshape(-1, 3)
    fields = {array.attrib["Name"]: values(array) for array in xml.findall(".//PointData/*")}
    return dict(zip("xyz", points.T)) | fields


def _read_frame(directory: Path, frame: int) -> tuple[float, Columns]:
    entry = ElementTree.parse(directory / "solution.pvd").findall(".//DataSet")[frame]
    files = [entry.attrib["file"]]
    if files[0].endswith(".pvtu"):
        listed = ElementTree.parse(directory / files[0]).findall(".//Piece")
        files = [piece.attrib["Source"] for piece in listed]
    pieces = [_read_piece(directory / name) for name in files]
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return float(entry.attrib["timestep"]), columns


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
    for name in columns:
        if name.startswith("u"):
            fields[name] = np.empty([len(coordinates) for coordinates in axes])
            fields[name][tuple(indices)] = columns[name]
    return Result(degree, time, axes, fields)


def read(directory: Path, frame: int = -1) -> Result:
    summary = json.loads((directory / "summary.json").read_text())
    if (directory / "solution.pvd").exists():
        time, columns = _read_frame(directory, frame)
    else:
        with open(directory / "solution.csv") as file:
            names = file.readline().strip().split(",")
            time, columns = summary["time"], dict(zip(names, np.loadtxt(file, delimiter=",").T))
    return _on_grid(columns, summary["dimension"], summary["degree"], time)
