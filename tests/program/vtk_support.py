"""Reads frames as ParaView does, and writes files as other programs do."""
import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk


def read_with_vtk(path):
    reader = (vtk.vtkXMLPUnstructuredGridReader if path.suffix == ".pvtu"
              else vtk.vtkXMLUnstructuredGridReader)()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def measure(grid, dimension):
    """The length, area or volume of the grid, and the integral of its cell means."""
    sizes = vtk.vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    data = sizes.GetOutput().GetCellData()
    size = data.GetArray(["Length", "Area", "Volume"][dimension - 1])
    cells = range(grid.GetNumberOfCells())
    return (sum(size.GetValue(i) for i in cells),
            sum(size.GetValue(i) * data.GetArray("u_mean").GetValue(i) for i in cells))


def write_grid(path, grid, on_cells=None, on_points=None):
    """As text, with these further arrays."""
    for arrays, data in [(on_cells, grid.GetCellData()), (on_points, grid.GetPointData())]:
        for name, values in (arrays or {}).items():
            array = numpy_to_vtk(values, deep=True)
            array.SetName(name)
            data.AddArray(array)
    writer = {".vtu": vtk.vtkXMLUnstructuredGridWriter, ".vtp": vtk.vtkXMLPolyDataWriter,
              ".vti": vtk.vtkXMLImageDataWriter}[path.suffix]()
    writer.SetDataModeToAscii()
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    writer.Write()


def write_cells(path, points, cells, cell_type, on_cells=None):
    grid = vtk.vtkPolyData() if path.suffix == ".vtp" else vtk.vtkUnstructuredGrid()
    grid.SetPoints(vtk.vtkPoints())
    grid.GetPoints().SetData(numpy_to_vtk(np.array(points, float).reshape(-1, 3), deep=True))
    grid.Allocate(len(cells) + 1)
    for cell in cells:
        grid.InsertNextCell(cell_type, len(cell), list(map(int, cell)))
    write_grid(path, grid, on_cells)
