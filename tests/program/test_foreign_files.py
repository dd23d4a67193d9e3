"""The habits and the faults of the programs that write VTK files."""
import itertools
import json
import resource
import subprocess
import unittest

import numpy as np
import vtk
from leeward_testing.flow_files import lattice_points, write_lattice
from leeward_testing.runs import BUILD
from scipy import sparse
from scipy.sparse.linalg import spsolve
from support import ProgramTest, options
from vtk_support import read_with_vtk, write_cells, write_grid

QUAD, HEXAHEDRON = 9, 12
AT_REST = {"Equation/Velocity": "0; 0", "Time/Time step": 1}
STATE_IS_T = AT_REST | {"Data/Fields": "T", "Equation/Initial condition": "T"}
HEAD = "# vtk DataFile Version 3.0\nBINARY mixture\nASCII\n"
SQUARE = (HEAD + "DATASET UNSTRUCTURED_GRID\nPOINTS 4 double\n0 0 0 1 0 0 1 1 0 0 1 0\n"
          "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n9\nPOINT_DATA 4\n"
          "SCALARS T float\nLOOKUP_TABLE default\n1 3 3 1\n")


def squares(nx, ny):
    """The points and the cells of a lattice of unit squares, with x running fastest."""
    points = [(i, j, 0) for j in range(ny + 1) for i in range(nx + 1)]
    firsts = [i + (nx + 1) * j for j in range(ny) for i in range(nx)]
    return points, [[k, k + 1, k + nx + 2, k + nx + 1] for k in firsts]


def with_wall(points, cells, x, heights):
    """Gives the cells to the right of `x` their own copies of the points at these heights."""
    copies = {points.index((x, y, 0)): len(points) + i for i, y in enumerate(heights)}
    return (points + [(x, y, 0) for y in heights],
            [[copies.get(k, k) for k in cell] if points[cell[0]][0] >= x else cell
             for cell in cells])


def flux_beside_half_a_wall(n):
    """Finite volumes on n x 2n cells, with 1 on the left and 1/2 on the upper half of the right."""
    def line(size):
        difference = sparse.eye(size - 1, size, 1) - sparse.eye(size - 1, size)
        return difference.T @ difference

    left, gap = np.zeros((2, n, 2 * n))
    left[0], gap[-1, n:] = 2, 2
    u = spsolve((sparse.kronsum(line(2 * n), line(n)) + sparse.diags((left + gap).ravel())).tocsc(),
                (left + gap / 2).ravel())
    return left.ravel() @ (1 - u)


def darcy_flux_on_cells(conductivity):
    """Two-point fluxes on a square, driven along x, and averaged over each cell's faces."""
    n = len(conductivity)
    along = sparse.eye(n + 1, n) - sparse.eye(n + 1, n, -1)
    gradient = sparse.vstack([sparse.kron(along, sparse.eye(n)), sparse.kron(sparse.eye(n), along)])
    faces = 2 / (abs(gradient) @ (1 / conductivity.ravel()))
    faces[n * (n + 1):].reshape(n, n + 1)[:, [0, n]] = 0
    drive = np.zeros(len(faces))
    drive[:n] = n
    head = spsolve((gradient.T @ sparse.diags(faces) @ gradient).tocsc(),
                   gradient.T @ (faces * drive))
    across_x, across_y = np.split(faces * (drive - gradient @ head), 2)
    across_x, across_y = across_x.reshape(n + 1, n), across_y.reshape(n, n + 1)
    return np.stack([across_x[1:] + across_x[:-1], across_y[:, 1:] + across_y[:, :-1]], -1) / 2


class ForeignFiles(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.here / "case.prm").write_text("set Dimension = 2\n")

    def run_case(self, settings, **how):
        return self.leeward("case.prm", "--output-dir", "out", *options(settings), **how)

    def assert_refused(self, settings, words, **how):
        self.assert_one_error(self.run_case(settings, status=2, **how), words)

    def warnings(self):
        return " ".join(self.summary()["warnings"])

    def boundary(self, name, column):
        return float([row for row in self.table("boundaries.csv") if row["boundary"] == name][-1]
                     [column])

    def test_ghosts_and_hidden_cells_are_left_out(self):
        points, cells = squares(3, 2)
        for name, flag in [("vtkGhostType", 1), ("vtkGhostType", 8), ("vtkGhostType", 32),
                           ("avtGhostZones", 2)]:
            write_cells(self.here / "flow.vtu", points, cells, QUAD,
                        {"T": np.array([2., 2, 2, 2, 2, -9999]),
                         name: np.array([0, 0, 0, 0, 0, flag], np.uint8)})
            self.run_case(STATE_IS_T | {"Mesh/File": "flow.vtu"})
            self.assertEqual(self.summary()["cells"], 5)
            self.assertAlmostEqual(self.summary()["mass"], 10, 12)

        image = vtk.vtkImageData()
        image.SetDimensions(4, 3, 1)
        write_grid(self.here / "flow.vti", image, {"T": np.full(6, 2.)},
                   {"vtkGhostType": np.array([2] + 11 * [0], np.uint8)})
        self.run_case(STATE_IS_T | {"Mesh/File": "flow.vti"})
        self.assertAlmostEqual(self.summary()["mass"], 10, 12)

    def test_pieces_may_be_empty_and_their_ghosts_stale(self):
        points, cells = squares(2, 1)
        for rank in (0, 1):
            is_ghost = np.arange(2) != rank
            write_cells(self.here / f"{rank}.vtu", points, cells, QUAD,
                        {"T": np.where(is_ghost, 7., 1.),
                         "vtkGhostType": is_ghost.astype(np.uint8)})
        (self.here / "2.vtu").write_text(
            '<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>'
            '<Piece NumberOfPoints="0" NumberOfCells="0"><Cells>'
            '<DataArray type="UInt8" Name="types"/></Cells></Piece></UnstructuredGrid></VTKFile>')
        (self.here / "flow.pvtu").write_text(
            '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>'
            + "".join(f'<Piece Source="{rank}.vtu"/>' for rank in (2, 0, 1))
            + "</PUnstructuredGrid></VTKFile>")
        for entry in ("Mesh/File", "Data/File"):
            self.run_case(STATE_IS_T | {entry: "flow.pvtu", "Equation/Exact solution": 1})
            self.assertLess(self.summary()["linf_error"], 1e-14)

    def test_old_lagrange_hexahedra_in_several_pieces(self):
        """Before file version 2.1, the midpoints of the last two upright edges were swapped."""
        cell = vtk.vtkTriQuadraticHexahedron()
        unit = np.reshape([cell.GetParametricCoords()[i] for i in range(81)], (27, 3))
        unit[[18, 19]] = unit[[19, 18]]

        def array(name, values, kind="Float64", width=1):
            return (f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{width}" '
                    f'format="ascii">{" ".join(map(str, np.ravel(values)))}</DataArray>')

        pieces = "".join(
            f'<Piece NumberOfPoints="27" NumberOfCells="1"><Points>{array("p", at, width=3)}'
            f'</Points><Cells>{array("connectivity", range(27), "Int32")}'
            f'{array("offsets", 27, "Int32")}{array("types", 72, "UInt8")}</Cells>'
            f'<PointData>{array("T", at[:, 0] ** 2 - at[:, 1] * at[:, 2])}</PointData></Piece>'
            for at in (unit + (i, 0, 0) for i in range(3)))
        (self.here / "flow.vtu").write_text(
            f'<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>{pieces}'
            "</UnstructuredGrid></VTKFile>")
        self.run_case(STATE_IS_T | {"Dimension": 3, "Equation/Velocity": 0, "Mesh/File": "flow.vtu",
                                    "Equation/Exact solution": "x^2 - y*z"})
        self.assertLess(self.summary()["linf_error"], 1e-12)

    def conduction(self, file, settings=None, **how):
        """The heat that passes from x min to x max."""
        self.run_case({"Mesh/File": file, "Equation/Velocity": 0, "Equation/Diffusivity": 1,
                       "Time/Mode": "steady", "Boundary/Value at x min": 1,
                       "Boundary/Value at x max": 0} | (settings or {}), **how)
        return self.boundary("x max", "u_rate")

    def test_a_wall_across_the_domain(self):
        write_cells(self.here / "flow.vtu", *with_wall(*squares(4, 2), 2, range(3)), QUAD)
        self.assertAlmostEqual(self.conduction("flow.vtu"), 0.5, 6)
        self.assertIn("set Mesh/Repeated points", self.warnings())
        self.assertAlmostEqual(self.conduction("flow.vtu", {"Mesh/Repeated points": "merge"}),
                               0.5, 6)
        self.assertEqual(self.warnings(), "")
        self.assertAlmostEqual(self.conduction("flow.vtu", {"Mesh/Repeated points": "walls"}), 0, 7)

        text = (self.here / "flow.vtu").read_text()
        (self.here / "foam.vtu").write_text(text.replace("<VTKFile", "<!-- case='a' --><VTKFile"))
        self.assertAlmostEqual(self.conduction("foam.vtu", ranks=2), 0, 7)

    def test_a_wall_that_ends_within_the_domain(self):
        """By symmetry the gap has the value 1/2, so a fine solve of one half gives the flux."""
        write_cells(self.here / "flow.vtu", *with_wall(*squares(4, 4), 2, range(2)), QUAD)
        flux = self.conduction("flow.vtu", {"Mesh/Refinements": 3})
        self.assertIn("nothing passes between them", self.warnings())
        self.assertAlmostEqual(flux, flux_beside_half_a_wall(200), delta=0.005)

    def blocks(self, patches):
        """A layer of 4 x 2 hexahedra, and patches of upright faces, as foamToVTK lists them."""
        points, cells = squares(4, 2)
        write_cells(self.here / "internal.vtu", points + [(x, y, 1) for x, y, _ in points],
                    [cell + [k + len(points) for k in cell] for cell in cells], HEXAHEDRON)
        for name, edges in patches.items():
            corners = [(*end, z) for a, b in edges for end, z in [(a, 0), (b, 0), (b, 1), (a, 1)]]
            write_cells(self.here / f"{name}.vtp", corners,
                        np.arange(len(corners)).reshape(-1, 4), QUAD)
        (self.here / "flow.vtm").write_text(
            "<VTKFile type='vtkMultiBlockDataSet' version='1.0'><vtkMultiBlockDataSet>"
            "<DataSet name='internal' file='internal.vtu'/><Block name='boundary'>"
            + "".join(f"<DataSet name='{name}' file='{name}.vtp'/>" for name in patches)
            + "</Block></vtkMultiBlockDataSet></VTKFile>")
        return "flow.vtm"

    def test_patches_become_boundaries(self):
        file = self.blocks({"inlet": [((0, 1), (0, 0))], "side inlet": [((0, 2), (0, 1))],
                            "outlet": [((4, 0), (4, 1)), ((4, 1), (4, 2))], "empty": []})
        (self.here / "flow.vtm.series").write_text(
            json.dumps({"files": [{"name": file, "time": 3}]}))
        for dimension, name in [(2, file), (3, "flow.vtm.series")]:
            process = self.run_case({
                "Dimension": dimension, "Mesh/File": name, "Time/Mode": "steady",
                "Equation/Velocity": "2; 0; 0"[:3 * dimension - 2], "Boundary/Inflow at inlet": 1,
                "Boundary/Inflow at side inlet": 5}, ranks=dimension - 1)
            self.assertAlmostEqual(self.boundary("inlet", "u_rate"), -2, 12)
            self.assertAlmostEqual(self.boundary("outlet", "u_out"), 3, 12)
            for line in ("inlet: 2 in\n", "outlet: 4 out\n", "y min, y max"):
                self.assertIn(line, process.stdout)

    def test_patches_on_both_sides_of_faces_make_a_wall(self):
        left = [((2, 0), (2, 1)), ((2, 1), (2, 2))]
        file = self.blocks({"left": left, "right": [(b, a) for a, b in left]})
        self.assertAlmostEqual(self.conduction(file), 0, 7)
        self.assertEqual(self.warnings(), "")
        self.assertAlmostEqual(self.conduction(file, {"Boundary/Value at right": 4}), 4, 6)
        self.assertAlmostEqual(self.conduction(self.blocks({"a cut": left})), 0.5, 6)

    def test_cells_that_touch_on_parts_of_their_faces_draw_a_warning(self):
        box = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
        box += [(x, y, 1) for x, y, _ in box]
        for shift, is_warned in [((1, 0, 0.1), True), ((1, 0.6, 0.7), True), ((1, 1, 0.5), False),
                                 ((1.01, 0, 0.1), False)]:
            write_cells(self.here / "flow.vtu", [*box, *np.add(box, shift)],
                        np.arange(16).reshape(2, 8), HEXAHEDRON)
            self.run_case({"Dimension": 3, "Mesh/File": "flow.vtu"})
            self.assertEqual("nothing passes" in self.warnings(), is_warned, shift)

    def test_legacy_files_as_people_write_them(self):
        settings = STATE_IS_T | {"Data/File": "flow.vtk", "Equation/Exact solution": "1 + 2*x"}
        unused = "SCALARS other double 1\nLOOKUP_TABLE default\n1 nan -NaN Inf\n"
        field = ("FIELD more 3\nnotes 1 4 string\nPOINTS\n\nnan\na%20b\n\n"
                 "a 1 4 float\n1 2 nan 4\nMETADATA\nINFORMATION 0\n\nb 1 4 int\n1 2 3 4\n")
        for text in [SQUARE, SQUARE.replace("\nCELLS", "\n  CELLS"), SQUARE.replace("5\n4", "5 4"),
                     SQUARE.replace("\n", "\r\n"), SQUARE + unused, SQUARE + field,
                     SQUARE.replace("CELLS", "cells").replace("POINT_DATA", "point_data")]:
            (self.here / "flow.vtk").write_bytes(text.encode())
            self.run_case(settings)
            self.assertLess(self.summary()["linf_error"], 1e-13)

        lattice = (HEAD + "DATASET RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 2 float\n0 1\n"
                   "Y_COORDINATES 2 float\n0 1\nZ_COORDINATES 1 float\n0\n")
        for text, words in [(SQUARE.replace("1 3 3", "1 nan 3"), "'T' is not finite"),
                            (SQUARE.replace("0 0 0 1", "nan 0 0 1"), "a point is not finite"),
                            (SQUARE.replace("LOOKUP_TABLE default\n", ""), "lacks its line"),
                            (lattice, "DIMENSIONS needs 3")]:
            (self.here / "flow.vtk").write_text(text)
            self.assert_refused(settings, words)

    def test_strings_in_a_binary_legacy_file(self):
        start = (HEAD.replace("ASCII", "BINARY") + "DATASET STRUCTURED_POINTS\nFIELD about 1\n"
                 "notes 1 2 string\n").encode() + b"\xc2ab\x80\x46" + b"POINTS\n" * 10
        rest = (b"\nDIMENSIONS 2 2 1\nSPACING 1 1 1\nORIGIN 0 0 0\nCELL_DATA 1\nFIELD data 1\n"
                b"T 1 1 double\n" + np.array([3], ">f8").tobytes() + b"\n")
        (self.here / "flow.vtk").write_bytes(start + rest)
        self.run_case(STATE_IS_T | {"Data/File": "flow.vtk"})
        self.assertAlmostEqual(self.summary()["mass"], 3, 12)
        (self.here / "flow.vtk").write_bytes(start[:-1])
        self.assert_refused(STATE_IS_T | {"Data/File": "flow.vtk"}, "ends within a string")

    def test_nan_is_refused_only_where_a_node_needs_it(self):
        write_cells(self.here / "flow.vtu", *squares(2, 1), QUAD, {"T": np.array([3, np.nan])})
        settings = STATE_IS_T | {"Data/File": "flow.vtu"}
        self.run_case(settings)
        self.assertAlmostEqual(self.summary()["mass"], 3, 12)
        self.assert_refused(settings | {"Mesh/Upper corner": "2, 1"}, "inactive cell", ranks=2)

    def test_files_that_cannot_be_read_name_a_way_out(self):
        (self.here / "flow.vtkhdf").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99))
        self.assert_refused({"Mesh/File": "flow.vtkhdf"}, "save it as .vtu")
        (self.here / "flow.vtm").write_text(
            "<VTKFile type='vtkMultiBlockDataSet'><A><DataSet file='flow.vtm'/></A></VTKFile>")
        self.assert_refused({"Mesh/File": "flow.vtm"}, "lists itself")

    def test_polyhedra_of_file_version_2_3_are_read_or_the_cause_is_named(self):
        arrays = {"connectivity": "0 1 2 3", "offsets": "4", "types": "42",
                  "face_connectivity": "0 2 1 0 1 3 0 3 2 1 2 3", "face_offsets": "3 6 9 12",
                  "polyhedron_to_faces": "0 1 2 3", "polyhedron_offsets": "4"}
        (self.here / "flow.vtu").write_text(
            '<VTKFile type="UnstructuredGrid" version="2.3"><UnstructuredGrid>'
            '<Piece NumberOfPoints="4" NumberOfCells="1"><Points><DataArray type="Float64" '
            'NumberOfComponents="3" format="ascii">0 0 0 9 0 0 0 9 0 0 0 9</DataArray></Points>'
            '<CellData><DataArray type="Float64" Name="T" format="ascii">2</DataArray></CellData>'
            "<Cells>" + "".join(f'<DataArray type="Int64" Name="{name}" format="ascii">{text}'
                                "</DataArray>" for name, text in arrays.items())
            + "</Cells></Piece></UnstructuredGrid></VTKFile>")
        process = subprocess.run(
            [BUILD / "leeward", "case.prm", "--output-dir", "out", *options(
                STATE_IS_T | {"Dimension": 3, "Equation/Velocity": 0, "Mesh/Cells": 1,
                              "Data/File": "flow.vtu"})],
            cwd=self.here, capture_output=True, text=True)
        if process.returncode == 0:
            self.assertAlmostEqual(self.summary()["mass"], 2, 12)
        else:
            self.assert_one_error(process, "too old for the polyhedra of file version 2.3; save")

    def run_in_little_memory(self, settings):
        process = subprocess.run(
            [BUILD / "leeward", "case.prm", "--output-dir", "out", *options(settings)],
            cwd=self.here, capture_output=True, text=True, timeout=60,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30)))
        self.assertEqual(process.returncode, 2, process.stderr)
        return process

    def test_counts_beyond_the_file_are_refused_in_little_memory(self):
        write_cells(self.here / "good.vtu", *squares(1, 1), QUAD, {"T": np.ones(1)})
        good, huge = (self.here / "good.vtu").read_text(), "2000000000"
        offsets = good.index(">", good.index('Name="offsets"'))
        files = {"points.vtu": good.replace('Points="4"', f'Points="{huge}"'),
                 "cells.vtu": good.replace('Cells="1"', f'Cells="{huge}"'),
                 "width.vtu": good.replace('Name="T"', f'Name="T" NumberOfComponents="{huge}"'),
                 "offsets.vtu": good[:offsets] + good[offsets:].replace("4", huge, 1),
                 "image.vti": '<VTKFile type="ImageData">'
                              '<ImageData WholeExtent="0 999 0 999 0 999">'
                              '<Piece Extent="0 999 0 999 0 999"/></ImageData></VTKFile>',
                 "points.vtk": SQUARE.replace("POINTS 4", f"POINTS {huge}"),
                 "cells.vtk": SQUARE.replace("CELLS 1 5", f"CELLS 1 {huge}"),
                 "data.vtk": SQUARE.replace("DATA 4", f"DATA {huge}"),
                 "field.vtk": SQUARE + f"FIELD more {huge}\n"}
        for name, text in files.items():
            with self.subTest(name):
                (self.here / name).write_text(text)
                self.assert_one_error(self.run_in_little_memory(STATE_IS_T | {"Data/File": name}),
                                      f"{name}: the file is damaged")

        (self.here / "flow.series").write_text(json.dumps({"files": [
            {"name": name, "time": time}
            for time, name in enumerate(["good.vtu", "good.vtu", "offsets.vtu"])]}))
        self.assert_one_error(self.run_in_little_memory(AT_REST | {
            "Data/File": "flow.series", "Data/Fields": "T", "Equation/Source": "T",
            "Time/End time": 2}), "offsets.vtu")
        self.assertEqual(self.summary()["steps"], 1)
        self.assertAlmostEqual(self.summary()["mass"], 1, 12)
        self.assertEqual(read_with_vtk(self.frames()[-1][1]).GetPointData().GetArray("u")
                         .GetRange(), (1, 1))

    def test_inflows_on_points_and_on_cells_that_differ_need_a_choice(self):
        """A plug flow of 1 through 8 cells, which is slower at the outermost points."""
        points = lattice_points(*[np.linspace(0, 1, 9)] * 2)
        for at_wall, field in itertools.product((0, 0.75, 1), ("U", "U on cells", "U on points")):
            on_points = np.zeros((9, 9, 2))
            on_points[..., 0] = [at_wall] + 7 * [1] + [at_wall]
            write_lattice(self.here / "flow.vtu", points, {"U": on_points})
            write_grid(self.here / "flow.vtu", read_with_vtk(self.here / "flow.vtu"),
                       {"U": np.tile([1., 0, 0], (64, 1))})
            settings = {"Mesh/File": "flow.vtu", "Data/Fields": field, "Equation/Velocity": "U"}
            if field == "U" and at_wall == 0:
                self.assert_refused(settings, "inflows of 0.875 and 1;", ranks=2)
                continue
            self.run_case(settings)
            self.assertAlmostEqual(self.boundary("x min", "flow"),
                                   -1 if "cells" in field else -(7 + at_wall) / 8, 12)
            self.assertEqual("'U on cells'" in self.warnings(), field == "U" and at_wall < 1)

    def steady_flow_on_cells(self, velocity):
        write_lattice(self.here / "flow.vtu", lattice_points(*[np.linspace(0, 1, 17)] * 2),
                      {"U": velocity})
        return {"Mesh/File": "flow.vtu", "Data/Fields": "U", "Equation/Velocity": "U",
                "Boundary/Walls": "y min, y max", "Boundary/Inflow": 1, "Time/Mode": "steady"}

    def test_a_darcy_flow_on_cells_has_no_eddies_but_a_vortex_has(self):
        projected = {"Equation/Incompressible": "true", "Equation/Exact solution": 1}
        for seed in range(4):
            conductivity = np.exp(np.random.default_rng(seed).normal(0, 1.5, (16, 16)))
            conductivity[5:11, 4:12] *= 1e-4
            settings = self.steady_flow_on_cells(darcy_flux_on_cells(conductivity))
            self.run_case(settings | projected, ranks=1 + seed % 2)
            self.assertLess(self.summary()["linf_error"], 1e-9)
        self.assert_refused(settings, "set Equation/Incompressible")

        x, y = np.moveaxis(lattice_points(*[(np.arange(16) - 7.5) / 16] * 2), -1, 0)
        swirl = 40 * np.exp(-30 * (x * x + y * y))
        self.assert_refused(
            self.steady_flow_on_cells(np.stack([1 - y * swirl, x * swirl], -1)) | projected,
            "closed streamlines")


if __name__ == "__main__":
    unittest.main()
