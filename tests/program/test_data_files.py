"""Files as VTK itself writes them, as data and as meshes."""
import itertools
import math
import unittest

import numpy as np
import vtk
from leeward_testing.flow_files import lattice_points, write_lattice, write_series
from support import ProgramTest, options
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtk_support import read_with_vtk

TERMS = ["1", "2*x", "(-3*y)", "z/2"]


def linear(points):
    return 1 + points @ np.array([2, -3, 0.5])[:points.shape[-1]]


def with_array(grid, name, values):
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    grid.GetPointData().AddArray(array)
    return grid


def unit_box_of(cell_type, order=2, has_middles=False):
    """Two cells along each axis, or their pieces, with the linear field T."""
    source = vtk.vtkCellTypeSource()
    source.SetCellType(cell_type)
    source.SetCellOrder(order)
    source.SetCompleteQuadraticSimplicialElements(has_middles)
    source.SetBlocksDimensions(2, 2, 2)
    source.SetOutputPrecision(vtk.vtkAlgorithm.DOUBLE_PRECISION)
    source.Update()
    grid = source.GetOutput()
    points = vtk_to_numpy(grid.GetPoints().GetData())
    points /= 2
    return with_array(grid, "T", linear(points))


def as_polyhedra(grid):
    result = vtk.vtkUnstructuredGrid()
    result.SetPoints(grid.GetPoints())
    result.GetPointData().ShallowCopy(grid.GetPointData())
    for cell in map(grid.GetCell, range(grid.GetNumberOfCells())):
        stream = vtk.vtkIdList()
        stream.InsertNextId(cell.GetNumberOfFaces())
        for face in map(cell.GetFace, range(cell.GetNumberOfFaces())):
            stream.InsertNextId(face.GetNumberOfPoints())
            for i in range(face.GetNumberOfPoints()):
                stream.InsertNextId(face.GetPointId(i))
        result.InsertNextCell(vtk.VTK_POLYHEDRON, stream)
    return result


class DataFiles(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.here / "case.prm").write_text(
            "subsection Mesh\nset Cells = 3\nend\nsubsection Output\nset Formats = csv\nend\n")

    def write(self, grid, name="flow.vtu", writer=None):
        writer = writer or vtk.vtkXMLUnstructuredGridWriter()
        writer.SetInputData(grid)
        writer.SetFileName(str(self.here / name))
        writer.Write()
        return name

    def square(self, name="flow.vtu", cells=5, **functions):
        points = lattice_points(*[np.linspace(0, 1, cells + 1)] * 2)
        points += 0.9 * np.prod(points * (1 - points), -1, keepdims=True)
        write_lattice(self.here / name, points, {key: f(points) for key, f in functions.items()})
        return name

    def run_case(self, settings, out="out", **how):
        return self.leeward("case.prm", "--output-dir", out, *options(settings), **how)

    def values(self, out="out"):
        rows = self.table("solution.csv", out)
        return np.array([float(row["u"]) for row in sorted(rows, key=lambda row: int(row["cell"]))])

    def error_of_field(self, dimension, settings, exact=None, **how):
        """Nothing flows, so the state stays the field T."""
        self.run_case({"Dimension": dimension, "Data/Fields": "T",
                       "Equation/Initial condition": "T",
                       "Equation/Velocity": ";".join("0" * dimension), "Time/Time step": 1,
                       "Equation/Exact solution": exact or " + ".join(TERMS[:dimension + 1])}
                      | settings, **how)
        return self.summary()["linf_error"]

    def assert_refused(self, settings, words, ranks=1):
        self.assert_one_error(self.run_case(settings, status=2, ranks=ranks), words)

    def test_every_cell_holds_a_linear_field_and_most_make_a_mesh(self):
        meshes = ["LINE", "TRIANGLE", "QUAD", "TETRA", "HEXAHEDRON", "WEDGE", "QUADRATIC_TRIANGLE",
                  "QUADRATIC_QUAD", "QUADRATIC_TETRA", "QUADRATIC_HEXAHEDRON", "QUADRATIC_WEDGE",
                  "LAGRANGE_CURVE", "LAGRANGE_TRIANGLE", "LAGRANGE_QUADRILATERAL",
                  "LAGRANGE_TETRAHEDRON", "LAGRANGE_HEXAHEDRON", "CUBIC_LINE"]
        meshes += ["PYRAMID", "HEXAGONAL_PRISM", "POLYHEDRON"]
        others = ["PENTAGONAL_PRISM", "LAGRANGE_WEDGE", "BEZIER_HEXAHEDRON"]
        grids = {name: unit_box_of(getattr(vtk, f"VTK_{name}"), 3) for name in meshes + others}
        grids["POLYHEDRON"] = as_polyhedra(grids["WEDGE"])
        for name, grid in grids.items():
            with self.subTest(name):
                dimension, file = grid.GetCell(0).GetCellDimension(), self.write(grid)
                inside = {"Mesh/Lower corner": 0.3, "Mesh/Upper corner": 0.5}
                self.assertLess(self.error_of_field(
                    dimension, {"Data/File": file} | (inside if "PRISM" in name else {})), 1e-12)
                if name in meshes:
                    self.assertLess(self.error_of_field(dimension, {"Mesh/File": file}), 1e-12)
                    self.assertAlmostEqual(self.summary()["volume"], 1, 12)
                else:
                    self.assert_refused({"Dimension": 3, "Mesh/File": file},
                                        "without sharing" if "PRISM" in name else "cannot serve")

    def test_lagrange_simplices_with_points_in_their_middles(self):
        for cell_type, dimension, n_points in [(vtk.VTK_LAGRANGE_TRIANGLE, 2, 7),
                                               (vtk.VTK_LAGRANGE_TETRAHEDRON, 3, 15)]:
            grid = unit_box_of(cell_type, has_middles=True)
            self.assertEqual(grid.GetCell(0).GetNumberOfPoints(), n_points)
            x = vtk_to_numpy(grid.GetPoints().GetData())[:, 0]
            file = self.write(with_array(grid, "T", x * x))
            for entry in ("Data/File", "Mesh/File"):
                self.assertLess(self.error_of_field(dimension, {entry: file}, "x^2"), 1e-12)

    def test_pixels_and_voxels_can_be_trimmed(self):
        for dimension in (2, 3):
            image = vtk.vtkImageData()
            image.SetDimensions(5, 4, 2 * dimension - 3)
            self.run_case({"Dimension": dimension, "Mesh/Trim": "true", "Time/Maximum steps": 1,
                           "Mesh/File": self.write(image, "flow.vti", vtk.vtkXMLImageDataWriter())})
            self.assertAlmostEqual(self.summary()["volume"], 12 * (dimension - 1), 11)

    def test_pyramids_can_be_trimmed(self):
        grid = unit_box_of(vtk.VTK_PYRAMID)
        grid = with_array(grid, "T", linear(vtk_to_numpy(grid.GetPoints().GetData())))
        self.run_case({"Dimension": 3, "Mesh/Trim": "true", "Time/Maximum steps": 1,
                       "Mesh/File": self.write(grid), "Data/Fields": "T",
                       "Equation/Initial condition": "T"})
        self.assertAlmostEqual(self.summary()["volume"], 1, 11)

    def test_curved_cells_hold_a_linear_field(self):
        grid = unit_box_of(vtk.VTK_LAGRANGE_HEXAHEDRON, 3)
        points = vtk_to_numpy(grid.GetPoints().GetData())
        points += 4 * np.prod(points * (1 - points), -1, keepdims=True)
        file = self.write(with_array(grid, "T", linear(points)))
        for entry in ("Data/File", "Mesh/File"):
            self.assertLess(self.error_of_field(3, {entry: file}), 1e-12)

    def test_every_encoding_whole_and_truncated(self):
        grid, writers = unit_box_of(vtk.VTK_HEXAHEDRON), []
        for mode, compressor in [("Ascii", "None"), ("Binary", "None"), ("Binary", "ZLib"),
                                 ("Appended", "None"), ("Appended", "LZ4"), ("Appended", "LZMA")]:
            writer = vtk.vtkXMLUnstructuredGridWriter()
            getattr(writer, f"SetDataModeTo{mode}")()
            getattr(writer, f"SetCompressorTypeTo{compressor}")()
            writer.SetEncodeAppendedData(compressor == "LZ4")
            writers.append(("flow.vtu", writer))
        for mode, version in itertools.product((vtk.VTK_ASCII, vtk.VTK_BINARY), (42, 51)):
            writer = vtk.vtkUnstructuredGridWriter()
            writer.SetFileType(mode)
            writer.SetFileVersion(version)
            writers.append(("flow.vtk", writer))
        grid.GetPointData().RemoveArray("DistanceToCenter")
        grid.GetPointData().RemoveArray("Polynomial")
        for name, writer in writers:
            self.assertLess(self.error_of_field(3, {"Data/File": self.write(grid, name, writer)}),
                            1e-12)
            whole = (self.here / name).read_bytes()
            for share in (0.5, 0.9):
                (self.here / name).write_bytes(whole[:int(share * len(whole))])
                self.assert_refused({"Dimension": 3, "Data/File": name, "Data/Fields": "T"},
                                    "truncated")

    def test_a_legacy_file_that_miscounts_its_cells_is_refused(self):
        for counts, words in [("1 3", "different counts"), ("2 4", "4 numbers, but has 6")]:
            (self.here / "flow.vtk").write_text(
                "# vtk DataFile Version 3.0\nflow\nASCII\nDATASET UNSTRUCTURED_GRID\n"
                f"POINTS 3 float\n0 0 0 1 0 0 2 0 0\nCELLS {counts}\n2 0 1\n2 1 2\n"
                "CELL_TYPES 2\n3 3\n")
            self.assert_refused({"Dimension": 1, "Mesh/File": "flow.vtk"}, words)

    def test_our_own_pieces_repeat_their_points_and_serve_as_mesh_and_data(self):
        self.error_of_field(2, {"Data/File": self.square(T=linear), "Output/Formats": "vtu",
                                "Mesh/Cells": 4}, ranks=3, out="out")
        (self.here / "out").rename(self.here / "first")
        settings = {"Mesh/File": "first/solution-00001.pvtu", "Data/Fields": "T = u"}
        self.assertLess(self.error_of_field(2, settings, ranks=2), 1e-12)
        self.assertEqual(self.summary()["cells"], 144)
        self.assertEqual({row["boundary"] for row in self.table("boundaries.csv")},
                         {"x min", "x max", "y min", "y max"})
        (self.here / "first/solution-00001.1.vtu").unlink()
        self.assert_refused(settings, "solution-00001.1.vtu: cannot open")

    def test_a_layer_of_hexahedra_or_wedges_is_read_as_2d(self):
        for cell_type, cells in [(vtk.VTK_HEXAHEDRON, 6), (vtk.VTK_WEDGE, 36)]:
            source = vtk.vtkCellTypeSource()
            source.SetCellType(cell_type)
            source.SetBlocksDimensions(3, 2, 1)
            source.Update()
            points = vtk_to_numpy(source.GetOutput().GetPoints().GetData())
            file = self.write(with_array(source.GetOutput(), "T", linear(points[:, :2])))
            self.assertLess(self.error_of_field(2, {"Mesh/File": file}), 1e-12)
            self.assertEqual(self.summary()["cells"], cells)
        self.assert_refused({"Dimension": 2,
                             "Mesh/File": self.write(unit_box_of(vtk.VTK_HEXAHEDRON))},
                            "more than one cell thick")

    def test_hanging_nodes_are_refused_in_a_mesh(self):
        both = vtk.vtkAppendFilter()
        for start, cells in [(0, 1), (1, 2)]:
            write_lattice(self.here / "half.vtu", lattice_points(
                np.linspace(start, start + 1, cells + 1), np.linspace(0, 1, cells + 1)), {})
            both.AddInputData(read_with_vtk(self.here / "half.vtu"))
        both.Update()
        self.assert_refused({"Mesh/File": self.write(both.GetOutput())}, "hanging nodes")

    def test_cell_data_jump_on_the_faces(self):
        write_lattice(self.here / "flow.vtu", lattice_points(*[np.linspace(0, 1, 4)] * 2)
                      .astype(np.float32), {"T": np.arange(9.).reshape(3, 3)})
        self.assertLess(self.error_of_field(2, {"Data/File": "flow.vtu"},
                                            "3*floor(3*x) + floor(3*y)"), 1e-13)

    def test_a_node_just_outside_takes_the_nearest_value(self):
        write_lattice(self.here / "flow.vtu", points := lattice_points(*[np.linspace(0, 1, 6)] * 2),
                      {"T": linear(points)})
        settings = {"Data/File": "flow.vtu", "Mesh/Upper corner": 1.02}
        self.assertLess(self.error_of_field(2, settings, "1 + 2*min(x, 1) - 3*min(y, 1)"), 1e-12)
        self.assert_refused(settings | {"Data/Fields": "T", "Mesh/Upper corner": 1.3},
                            "the mesh lies outside the data", ranks=3)

    def test_a_linear_velocity_gives_the_result_of_its_formula(self):
        file = self.square(U=lambda p: np.stack([1 + p[..., 1], 0.3 - p[..., 0]], -1), T=linear)
        common = {"Mesh/Cells": 7, "Discretization/Time degree": 1, "Time/CFL": 3,
                  "Discretization/Sampling": "one-sided", "Time/End time": 1}
        self.run_case(common | {"Equation/Velocity": "2*(1 + y); 2*(0.3 - x)",
                                "Boundary/Inflow": "1 + 2*x - 3*y > 0.01",
                                "Equation/Reaction": "(1 + y)/2", "Equation/Source": "t*(1 + y)",
                                "Equation/Porosity": "0.2 + (1 + y)/9"}, out="formula")
        self.run_case(common | {"Data/File": file, "Data/Fields": "T; c = U",
                                "Equation/Velocity": "2*c", "Boundary/Inflow": "T > 0.01",
                                "Equation/Reaction": "c_x/2", "Equation/Source": "t*c_x",
                                "Equation/Porosity": "0.2 + c_x/9"}, ranks=3)
        self.assertLess(abs(self.values() - self.values("formula")).max(), 1e-11)

    def series(self):
        """Frames on meshes of their own, of a velocity that is linear in space and time."""
        write_series(self.here / "flow.pvd", {t: self.square(
            f"flow-{i}.vtu", 3 + i,
            U=lambda p: np.stack([1 - t * p[..., 1], t + 0 * p[..., 0]], -1))
            for i, t in enumerate([0, 0.3, 0.35, 1])})
        return {"Data/File": "flow.pvd", "Data/Fields": "U", "Equation/Velocity": "U"}

    def test_a_series_is_interpolated_in_time(self):
        common = {"Boundary/Inflow": "sin(5*x + y)", "Time/Time step": 0.11,
                  "Discretization/Time degree": 2, "Equation/Incompressible": "true"}
        self.run_case(common | {"Equation/Velocity": "1 - t*y; t"}, out="formula")
        for velocity in ("U", "U_x; sqrt(U_y^2)"):
            self.run_case(common | self.series() | {"Equation/Velocity": velocity}, ranks=2)
            self.assertLess(abs(self.values() - self.values("formula")).max(), 1e-11)

    def test_a_series_that_ends_or_turns_bad(self):
        settings = self.series() | {"Time/Time step": 0.25}
        self.assert_refused(settings | {"Time/End time": 1.5}, "t = 1.5, beyond the series")
        self.assertFalse(self.out.exists())
        self.square("flow-3.vtu", U=lambda p: np.where(p > 0.9, math.nan, 1))
        self.assert_refused(settings, "the frame of t = 1: the array 'U' is not finite", ranks=3)
        self.assertEqual(self.summary()["time"], 0.3)

    def test_wrong_names_are_explained(self):
        settings = {"Data/File": self.square(T=linear, U=lambda p: p)}
        for changes, words in [
                ({"Data/Fields": "V"}, "no array 'V' for Data/Fields; the file has 'T', 'U' on"),
                ({}, "the file has 'T', 'U' on points"),
                ({"Data/Fields": "T, U"}, "separate arrays by ';'"),
                ({"Data/Fields": "t = T"}, "'t' is taken already"),
                ({"Data/Fields": "U", "Equation/Source": "2*U"}, "as in '2*U_x'"),
                ({"Data/Fields": "T", "Mesh/Grading": "T; y"}, "cannot be used here"),
                ({"Data/Fields": "T", "Equation/Porosity": "T"}, "must be positive"),
                ({"Data/Fields": "T", "Data/File": ""}, "needs Data/File"),
                ({"Data/Fields": "T", "Data/File": "case.prm"}, "not a VTK file")]:
            self.assert_refused(settings | changes, words)


if __name__ == "__main__":
    unittest.main()
