"""Meshes of polygons, as lists of outlines that run anticlockwise. As a program, it makes
prm/cookbook/voronoi.vtu."""
from itertools import product
from pathlib import Path
from typing import Iterable, Sequence

import numpy as np
import vtk
from scipy.spatial import Voronoi
from vtk.util.numpy_support import numpy_to_vtk

from .runs import ROOT

Outline = list[tuple[float, float]]


def voronoi(seeds: np.ndarray, width: float, height: float) -> list[Outline]:
    """The cells of seeds within a rectangle. Their mirror images put its sides among the edges."""
    mirrored = [seeds] + [seeds * sign + shift for sign, shift in [
        ((-1, 1), (0., 0.)), ((-1, 1), (2 * width, 0.)),
        ((1, -1), (0., 0.)), ((1, -1), (0., 2 * height))]]
    diagram = Voronoi(np.concatenate(mirrored))
    corners = np.round(diagram.vertices / (width, height), 10) * (width, height) + 0.
    outlines = []
    for seed, region in zip(seeds, diagram.point_region):
        points = np.unique(corners[diagram.regions[region]], axis=0)
        order = np.argsort(np.arctan2(*(points - seed).T[::-1]))
        outlines.append([(float(x), float(y)) for x, y in points[order]])
    return outlines


def scattered(nx: int, ny: int, width: float, height: float) -> np.ndarray:
    """One seed at a random place near the middle of each cell of a lattice."""
    places = np.stack(np.meshgrid(range(nx), range(ny)), -1).reshape(-1, 2)
    shifts = np.random.RandomState(nx).uniform(0.15, 0.85, places.shape)
    return np.asarray((places + shifts) * (width / nx, height / ny))


def write_prisms(path: Path, outlines: Sequence[Outline], levels: Iterable[float]) -> None:
    """A .vtu file with a layer of prisms between each two levels. Those of four sides are
    hexahedra, and the others polyhedra."""
    numbers = {point: index for index, point in enumerate(sorted(set().union(*outlines)))}
    points = np.array([(*point, level) for level in levels for point in numbers])
    grid = vtk.vtkUnstructuredGrid()
    grid.SetPoints(vtk.vtkPoints())
    grid.GetPoints().SetData(numpy_to_vtk(points, deep=True))
    for first, outline in product(range(0, len(points) - len(numbers), len(numbers)), outlines):
        low = [first + numbers[point] for point in outline]
        high = [number + len(numbers) for number in low]
        faces = [low[::-1], high] + [[low[k - 1], low[k], high[k], high[k - 1]]
                                     for k in range(len(low))]
        stream = low + high if len(low) == 4 else [
            len(faces), *(number for face in faces for number in (len(face), *face))]
        ids = vtk.vtkIdList()
        for number in stream:
            ids.InsertNextId(number)
        grid.InsertNextCell(vtk.VTK_HEXAHEDRON if len(low) == 4 else vtk.VTK_POLYHEDRON, ids)
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    writer.Write()


def around_a_well() -> list[Outline]:
    """200 m by 120 m, with rings of cells that narrow towards the point (150, 60)."""
    well = np.array([150, 60])
    rings = [well + 2.5 * 1.33**ring * np.array([np.cos(angle), np.sin(angle)])
             for ring in range(9) for angle in (np.arange(20) + ring / 2) * np.pi / 10]
    far = scattered(25, 15, 200, 120)
    return voronoi(np.concatenate([[well], rings, far[np.hypot(*(far - well).T) > 29]]), 200, 120)


if __name__ == "__main__":
    write_prisms(ROOT / "prm/cookbook/voronoi.vtu", around_a_well(), [0, 1])
