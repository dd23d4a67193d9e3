"""Writes flows as a flow solver would. As a program, it makes prm/cookbook/aquifer.vtu."""
from pathlib import Path
from typing import Mapping

import numpy as np
import vtk
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from vtk.util.numpy_support import numpy_to_vtk

from .runs import ROOT


def write_lattice(path: Path, points: np.ndarray, arrays: Mapping[str, np.ndarray]) -> None:
    """A .vtu file. All is indexed [x, y, (z,) component]; an array lies on points or on cells."""
    shape = points.shape[:-1]

    def listed(values: np.ndarray) -> vtk.vtkDataArray:
        rows = values.reshape(int(np.prod(values.shape[:len(shape)])), -1, order="F")
        padded = np.pad(rows, ((0, 0), (0, 1 if rows.shape[1] == 2 else 0)))
        return numpy_to_vtk(np.ascontiguousarray(padded), deep=True)

    lattice = vtk.vtkStructuredGrid()
    lattice.SetDimensions(*(*shape, 1)[:3])
    lattice.SetPoints(vtk.vtkPoints())
    lattice.GetPoints().SetData(listed(points))
    for name, values in arrays.items():
        array = listed(values)
        array.SetName(name)
        is_on_points = values.shape[0] == shape[0]
        (lattice.GetPointData() if is_on_points else lattice.GetCellData()).AddArray(array)

    cells = vtk.vtkAppendFilter()
    cells.AddInputData(lattice)
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(cells.GetOutputPort())
    writer.SetFileName(str(path))
    writer.Write()


def write_series(path: Path, frames: Mapping[float, str]) -> None:
    """A .pvd file that lists these files."""
    entries = "".join(f'<DataSet timestep="{time!r}" file="{name}"/>\n'
                      for time, name in frames.items())
    path.write_text(f'<VTKFile type="Collection"><Collection>\n{entries}</Collection></VTKFile>\n')


def lattice_points(*axes: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1)


def _darcy_flux(conductivity: np.ndarray, gradient: float) -> np.ndarray:
    """At the corners, by finite volumes on square cells, with fixed heads at both ends in x."""
    nx, ny = conductivity.shape
    across_x = 2 / np.lib.stride_tricks.sliding_window_view(
        np.pad(1 / conductivity, ((1, 1), (0, 0))), 2, 0).sum(-1)
    across_y = 2 / (1 / conductivity[:, 1:] + 1 / conductivity[:, :-1])
    along_x = sparse.kron(sparse.eye(nx + 1, nx) - sparse.eye(nx + 1, nx, -1), sparse.eye(ny))
    along_y = sparse.kron(sparse.eye(nx), sparse.eye(ny - 1, ny, 1) - sparse.eye(ny - 1, ny))
    drive = np.zeros((nx + 1, ny))
    drive[0] = gradient * nx
    head = spsolve((along_x.T @ sparse.diags(across_x.ravel()) @ along_x
                    + along_y.T @ sparse.diags(across_y.ravel()) @ along_y).tocsc(),
                   along_x.T @ (across_x * drive).ravel())

    flux_x = np.pad(across_x * (drive - (along_x @ head).reshape(nx + 1, ny)), ((0, 0), (1, 1)),
                    "edge")
    flux_y = np.pad(np.pad(-across_y * (along_y @ head).reshape(nx, ny - 1), ((0, 0), (1, 1))),
                    ((1, 1), (0, 0)), "edge")
    return np.stack([(flux_x[:, 1:] + flux_x[:, :-1]) / 2, (flux_y[1:] + flux_y[:-1]) / 2], -1)


def write_aquifer(path: Path) -> None:
    """100 m by 40 m of sand with lenses of silt, under a gradient of 1%, in metres and days."""
    noise = ndimage.gaussian_filter(np.random.RandomState(4).randn(80, 32), (7, 3))
    coarseness = noise / noise.std()
    flux = _darcy_flux(10 * np.exp(1.1 * coarseness), 0.01)
    write_lattice(path, lattice_points(np.linspace(0, 100, 81), np.linspace(0, 40, 33)),
                  {"Darcy flux (m/d)": flux.astype(np.float32),
                   "porosity": (0.3 + 0.03 * coarseness).astype(np.float32)})


if __name__ == "__main__":
    write_aquifer(ROOT / "prm/cookbook/aquifer.vtu")
