"""Usage: render FRAME.vtu PICTURE.png. Draws two isosurfaces with VTK, which needs an X display."""
import sys

import vtk


def actor_of(source: vtk.vtkAlgorithm, colour: tuple[float, ...], opacity: float) -> vtk.vtkActor:
    mapper = vtk.vtkPolyDataMapper()
    mapper.SetInputConnection(source.GetOutputPort())
    mapper.ScalarVisibilityOff()
    actor = vtk.vtkActor()
    actor.SetMapper(mapper)
    actor.GetProperty().SetColor(*colour)
    actor.GetProperty().SetOpacity(opacity)
    return actor


def main(frame: str, picture: str) -> None:
    reader = vtk.vtkXMLGenericDataObjectReader()
    reader.SetFileName(frame)
    reader.Update()
    renderer = vtk.vtkRenderer()
    renderer.SetBackground(1, 1, 1)

    box = vtk.vtkOutlineSource()
    box.SetBounds(reader.GetOutput().GetBounds())
    renderer.AddActor(actor_of(box, (0.3, 0.3, 0.3), 1))
    for level, colour, opacity in [(0.75, (0.99, 0.8, 0.14), 1), (0.2, (0.16, 0.5, 0.7), 0.3)]:
        surface = vtk.vtkContourFilter()
        surface.SetInputData(reader.GetOutput())
        surface.SetValue(0, level)
        renderer.AddActor(actor_of(surface, colour, opacity))

    camera = renderer.GetActiveCamera()
    camera.SetPosition(3, -5, 2)
    camera.SetViewUp(0, 0, 1)
    renderer.ResetCamera()
    window = vtk.vtkRenderWindow()
    window.SetSize(520, 560)
    window.AddRenderer(renderer)
    window.Render()

    screenshot = vtk.vtkWindowToImageFilter()
    screenshot.SetInput(window)
    writer = vtk.vtkPNGWriter()
    writer.SetInputConnection(screenshot.GetOutputPort())
    writer.SetFileName(picture)
    writer.Write()


if __name__ == "__main__":
    main(*sys.argv[1:])
