"""Reads frames as ParaView does."""
import vtk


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
