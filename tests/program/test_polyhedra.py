"""A flow solver's own cells: their order, their numbers and their pictures."""
import shutil
import unittest

import numpy as np
import vtk
from foam_support import AGE, TYPES, FoamTest, duct, extruded, rectangles
from leeward_plot.results import read_triangles
from leeward_testing.polygons import scattered, voronoi, write_prisms
from leeward_testing.runs import ROOT
from support import options
from vtk.util.numpy_support import vtk_to_numpy
from vtk_support import measure, read_with_vtk, write_cells

SOLID = TYPES | {"ends": "wall"}
EXACT = AGE | {"Solver/Tolerance": 1e-14}


def voronoi_cells(n):
    return voronoi(scattered(2 * n, n, 2, 1), 2, 1)


def triangles(n):
    """With one pentagon, since prisms alone are split into hexahedra."""
    squares = rectangles(np.linspace(0, 2, 2 * n + 1), np.linspace(0, 1, n + 1))
    first = [(0, 0), (0.5 / n, 0), *squares[0][1:]]
    return [first] + [half for a, b, c, d in squares[1:] for half in ([a, b, c], [a, c, d])]


def split_faces(n):
    """Bricks, as a quadtree has them where its levels meet."""
    x = np.linspace(0, 2, 4 * n + 1)
    outlines = []
    for row in range(n):
        ends = sorted({0, 4 * n, *range(row % 2, 4 * n, 2)})
        outlines += [[(at, row / n) for at in x[a:b + 1]]
                     + [(at, (row + 1) / n) for at in x[a:b + 1][::-1]]
                     for a, b in zip(ends, ends[1:])]
    return outlines


def area(outline):
    x, y = np.array(outline).T
    return np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2


class Polyhedra(FoamTest):
    def test_smooth_solutions_have_second_order_in_the_maximum_norm(self):
        u = "sin(2*x + y)*cos(2*y)"
        source = "8*cos(2*x + y)*cos(2*y) + kappa*(9*" + u + " + 4*cos(2*x + y)*sin(2*y))"
        for cells in (voronoi_cells, triangles, split_faces):
            errors = {}
            for n in (6, 24):
                self.make(extruded(cells(n), [0, 1]))
                for kappa, degree in [(0.5, 1), (0.5, 2), (0, 2)]:
                    self.run_case({
                        "Time/Mode": "steady", "Discretization/Degree": degree,
                        "Equation/Constants": f"kappa = {kappa}", "Equation/Diffusivity": kappa,
                        "Equation/Source": source, "Equation/Exact solution": u,
                        "Boundary/Value" if kappa else "Boundary/Inflow": u})
                    self.assertEqual(self.summary()["cells"], len(cells(n)))
                    errors.setdefault((kappa, degree), []).append(self.summary()["linf_error"])
            for scheme, (coarse, fine) in errors.items():
                with self.subTest(cells=cells.__name__, scheme=scheme):
                    self.assertGreater(np.log2(coarse / fine) / 2, 1.8)

    def test_results_carry_the_numbers_and_the_volumes_of_the_cells(self):
        outlines = voronoi_cells(3)
        volumes = [height * area(one) for height in (0.3, 0.7) for one in outlines]
        self.make(extruded(outlines, [0, 0.3, 1]), types=SOLID)
        for ranks in (1, 3):
            self.assert_exact(EXACT | {"Output/Formats": "vtu, cells"}, 3, ranks=ranks)
            rows = self.table("cells.csv")[-len(volumes):]
            self.assertEqual([int(row["cell"]) for row in rows], list(range(len(volumes))))
            np.testing.assert_allclose([float(row["volume"]) for row in rows], volumes, 1e-12)

            grid = read_with_vtk(self.frames()[-1][1])
            numbers = vtk_to_numpy(grid.GetCellData().GetArray("cell")).astype(int)
            self.assertEqual(sorted(numbers), list(range(len(volumes))))
            np.testing.assert_allclose(vtk_to_numpy(grid.GetCellData().GetArray("u_mean")),
                                       [float(rows[number]["u"]) for number in numbers], 1e-6)
            np.testing.assert_allclose(measure(grid, 3), (2, 0.5), 1e-6)
            np.testing.assert_allclose(vtk_to_numpy(grid.GetPointData().GetArray("u")),
                                       vtk_to_numpy(grid.GetPoints().GetData())[:, 0] / 4, 0, 1e-6)

    def test_a_front_is_drawn_within_its_bounds_and_resumes_on_other_ranks(self):
        self.make(extruded(voronoi_cells(5), [0, 1]))
        front = {"Boundary/Inflow": "y > 0.4", "Time/End time": 0.3, "Output/Formats": "vtu, cells",
                 "Equation/Diffusivity": 1e-3, "Time/Time step": 0.05, "Solver/Tolerance": 1e-13}
        self.run_case(front)
        whole = [float(row["u"]) for row in self.table("cells.csv")]
        drawn = vtk_to_numpy(read_with_vtk(self.frames()[-1][1]).GetPointData().GetArray("u"))
        self.assertEqual((drawn.min(), drawn.max()), (0, 1))
        self.assertAlmostEqual(self.summary()["mass"], 4 * 0.6 * 0.3, delta=1e-3)

        self.run_case(front | {"Time/Maximum steps": 2, "Checkpoint/Interval": 1}, ranks=2)
        self.leeward("out/parameters.prm", "--output-dir", "out", "--resume",
                     "--set", "Time/Maximum steps=6", ranks=3)
        np.testing.assert_allclose([float(row["u"]) for row in self.table("cells.csv")][-50:],
                                   whole[-50:], 0, 1e-3)

    def test_a_thin_partition_and_a_small_patch_keep_their_areas(self):
        """No trimmed box of a sensible size would see either of them."""
        def patch_of(centre, normal):
            return "heater" if centre[1] == 0 and centre[0] < 0.01 else duct(centre, normal)

        lower = [[(0, 0), (0.004, 0), (1, 0), (1, 0.5), (0, 0.5)], *rectangles([1, 2], [0, 0.5])]
        self.make(extruded(lower + rectangles([0, 1, 2], [0.5, 1]), [0, 0.4, 1]), patch_of,
                  SOLID | {"heater": "wall"}, is_baffle=lambda centre: centre[1] == 0.5)
        self.run_case({"Time/Mode": "steady", "Equation/Diffusivity": 10,
                       "Boundary/Flux at heater": 3, "Output/Formats": "cells"})
        self.assertAlmostEqual(self.last("heater", "u_rate"), -3 * 0.004, 14)
        means = np.array([float(row["u"]) for row in self.table("cells.csv")][-8:])
        np.testing.assert_allclose(means[[2, 3, 6, 7]], 0, 0, 1e-12)
        np.testing.assert_allclose(means[[1, 5]], 3 * 0.004 / 2, 0.05)

    def run_of_release_1_2(self, kind):
        self.make(extruded([[(0, 0), (1.2, 0), (1, 1), (0, 1)], [(1.2, 0), (2, 0), (2, 0.5)],
                            [(1.2, 0), (2, 0.5), (2, 1), (1, 1)]], [0, 1]))
        return {"Discretization/Degree": 1, "Time/Time step": 0.1, "Time/End time": 0.3,
                "Equation/Source": 1, "Boundary/Inflow": "t"} | (
                    {"Mesh/Trim": "true", "Mesh/Cells": "3, 2"} if kind == "trimmed" else {})

    def test_checkpoints_of_release_1_2_resume_on_their_own_cells(self):
        """They hold u = t after one step."""
        for kind, n_cells in [("split", 11), ("trimmed", 6)]:
            shutil.rmtree(self.out, ignore_errors=True)
            shutil.copytree(ROOT / f"tests/data/checkpoint-{kind}-1.2", self.out)
            self.leeward("case.prm", "--output-dir", "out", "--resume",
                         *options(self.run_of_release_1_2(kind)), ranks=2)
            self.assertEqual((self.summary()["cells"], self.summary()["steps"]), (n_cells, 3))
            np.testing.assert_allclose([self.summary()["min"], self.summary()["max"]], 0.3, 1e-9)

    def test_the_plot_of_a_slice_covers_the_cells(self):
        self.make(extruded(voronoi_cells(3), [0, 0.3, 1]), types=SOLID)
        self.run_case(EXACT, ranks=2)
        triangles = read_triangles(self.out, normal="z")
        sides = triangles.points[:, 1:] - triangles.points[:, :1]
        self.assertAlmostEqual(abs(np.linalg.det(sides)).sum() / 2, 2, 9)
        np.testing.assert_allclose(triangles.fields["u"], triangles.points[..., 0] / 4, 0, 1e-9)

    def test_a_vtk_file_of_polyhedra_needs_no_dimension(self):
        outlines = voronoi_cells(3)
        write_prisms(self.here / "cells.vtu", outlines, [0, 0.3, 1])
        self.run_case(EXACT | {"Mesh/File": "cells.vtu", "Equation/Velocity": "4; 0; 0"})
        self.assertEqual((self.summary()["dimension"], self.summary()["cells"]), (3, 36))
        self.assertLess(self.summary()["linf_error"], 1e-11)

    def test_a_flux_brings_its_whole_mass_into_pores_that_change(self):
        self.make(extruded(voronoi_cells(2), [0, 1]), velocity=lambda *_: (0, 0, 0))
        self.run_case({"Equation/Porosity": "1 + t", "Boundary/Flux at walls": 3,
                       "Equation/Incompressible": "false", "Equation/Diffusivity": 1,
                       "Time/Time step": 0.5, "Time/End time": 1})
        self.assertAlmostEqual(self.summary()["mass"], 3 * 4, 10)

    def test_bad_cells_are_refused_by_their_numbers(self):
        case = self.make(extruded(voronoi_cells(2), [0, 0.5, 1]), types=SOLID)
        owner = self.here / "flow/constant/polyMesh/owner"
        head, last = owner.read_text().rstrip(")\n").rsplit(" ", 1)
        case.write("constant/polyMesh/owner", "labelList",
                   f"{head.split('* //')[1]} 0)\n".encode())
        self.assertNotEqual(last, "0")
        self.assert_one_error(self.run_case(AGE, status=2), "cell 0 is not closed")

        points = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0), (0.5, 0.5, 0)]
        write_cells(self.here / "folded.vtu", points, [range(5), (0, 1, 5)], vtk.VTK_POLYGON)
        self.assert_one_error(self.run_case({"Mesh/File": "folded.vtu"}, status=2),
                              "cell 1 is inverted")
        write_cells(self.here / "bow.vtu", points, [(0, 2, 4, 3, 5)], vtk.VTK_POLYGON)
        self.assert_one_error(self.run_case({"Mesh/File": "bow.vtu"}, status=2), "edges cross")


if __name__ == "__main__":
    unittest.main()
