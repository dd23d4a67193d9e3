"""Meshes as Gmsh itself writes them, through the whole program."""
import math
import shutil
import subprocess
import sys
import unittest

from leeward_plot import results
from support import ROOT, ProgramTest, options
from vtk_support import measure, read_with_vtk

CHANNEL_AREA = 2.2 * 0.41 - math.pi * 0.05**2
COLUMN_VOLUME = 3 * math.pi / 4

# How far the meshes of each order are from the true area or volume. Gmsh's own integrals show that
# its tetrahedra of order 4 are no closer than those of order 3.
ERRORS = {1: 2e-2, 2: 2e-5, 3: 4e-6, 4: 4e-6}


class Meshes(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.here / "case.prm").write_text("subsection Mesh\nset File = mesh.msh\nend\n")

    def mesh(self, name, *flags, **numbers):
        words = [word for key, value in numbers.items() for word in ("-setnumber", key, str(value))]
        subprocess.run(["gmsh", "-3" if name == "column" else "-2", "-v", "1", *flags, *words,
                        ROOT / f"tests/data/geometry/{name}.geo", "-o", self.here / "mesh.msh"],
                       check=True)

    def run_case(self, settings, *flags, out="out", **how):
        return self.leeward("case.prm", "--output-dir", out, *options(settings), *flags, **how)

    def assert_filled(self, dimension, size, order, inlet):
        """A steady flow fills the mesh with the inlet's value, and with a linear solution."""
        self.run_case({"Dimension": dimension, "Discretization/Degree": 4, "Time/Mode": "steady",
                       "Equation/Velocity": "1; 0" if dimension == 2 else "0; 0; 1",
                       "Boundary/Inflow": "3 + y", f"Boundary/Inflow at {inlet}": "3 + y",
                       "Equation/Exact solution": "3 + y", "Limiter/Type": "none",
                       "Output/Formats": "none"})
        summary = self.summary()
        self.assertLess(abs(summary["volume"] / size - 1), ERRORS[order])
        self.assertLess(summary["linf_error"], 1e-10 if order == 1 else 1e-4)
        self.assertEqual([text for text in summary["warnings"] if "tilted" not in text], [])

    def test_every_format(self):
        formats = [("-format", f"msh{version}", *flags) for version in (22, 3, 41)
                   for flags in ((), ("-bin",), ("-bin", "-save_parametric"), ("-part", "3"))]
        for flags in [("-format", "msh1"), ("-format", "msh40", "-save_parametric"), *formats]:
            with self.subTest(flags):
                self.mesh("channel", "-order", "2", *flags, cells=2, groups=4)
                self.assert_filled(2, CHANNEL_AREA, 2, 1 if "msh1" in flags else "inlet")

    def test_every_element(self):
        for order in (1, 2, 3, 4):
            for is_incomplete in {0, min(order - 1, 1)}:
                flags = ("-order", str(order), "-string",
                         f"Mesh.SecondOrderIncomplete={is_incomplete};")
                with self.subTest(order=order, incomplete=is_incomplete):
                    self.mesh("channel", *flags, cells=2, turn=2)
                    self.assert_filled(2, CHANNEL_AREA, order, "inlet")
                    for cells in (0, 1, 2) if order <= 2 else (0, 1):
                        self.mesh("column", *flags, cells=cells)
                        self.assert_filled(3, COLUMN_VOLUME, order, "floor")

    def test_groups_and_planes(self):
        for numbers, inlet in [({"groups": 0}, "x min"), ({"groups": 3, "z": 4}, "inlet"),
                               ({"tilt": 0.3, "turn": 1}, "1")]:
            self.mesh("channel", "-order", "2", **numbers)
            self.assert_filled(2, CHANNEL_AREA, 2, inlet)

    def test_a_periodic_channel_keeps_its_mass(self):
        self.mesh("channel", "-order", "2", periodic=1, cells=1)
        self.run_case({"Mesh/Periodic": "x", "Boundary/Walls": "side walls, cylinder",
                       "Equation/Stream function": "y", "Equation/Initial condition": "x > 2",
                       "Time/Time step": 0.1, "Time/End time": 0.5}, ranks=3)
        masses = [float(row["mass"]) for row in self.table("history.csv")]
        self.assertLess(max(masses) - min(masses), 1e-13)
        self.assertGreaterEqual(self.summary()["run_min"], 0)
        self.assertLessEqual(self.summary()["run_max"], 1)

    def test_an_adaptive_mesh_follows_a_wave_across_an_unstructured_seam(self):
        self.mesh("periodic-square")
        wave = "exp(-8*sin(pi*(x - t - 0.8))^2 - 40*(y - 0.5)^2)"
        summaries = []
        for ranks in (1, 3):
            self.run_case({"Mesh/Periodic": "x", "Equation/Velocity": "1; 0",
                           "Equation/Initial condition": wave, "Equation/Exact solution": wave,
                           "Adaptivity/Levels": 2, "Adaptivity/Tolerance": "inf",
                           "Adaptivity/Region": f"{wave} > 0.5", "Discretization/Time degree": 2,
                           "Time/Time step": 0.025, "Time/End time": 0.4}, ranks=ranks)
            summaries.append(self.summary())
        self.assertLess(summaries[0]["l2_error"], 1e-3)
        self.assertAlmostEqual(summaries[0]["l2_error"], summaries[1]["l2_error"], delta=1e-10)

    def test_errors_reach_all_ranks_at_once(self):
        self.assert_one_error(self.run_case({}, ranks=3, status=2), "mesh.msh: cannot open")
        self.mesh("channel", groups=2)
        self.assert_one_error(self.run_case({}, ranks=3, status=2), "give the cells a group too")
        self.mesh("channel", "-bin")
        whole = (self.here / "mesh.msh").read_bytes()
        (self.here / "mesh.msh").write_bytes(whole[:len(whole) // 2])
        self.assert_one_error(self.run_case({}, ranks=3, status=2), "truncated")

        # A node inside one cell, which only that cell's rank looks at.
        self.mesh("channel", "-order", "2", "-format", "msh22")
        lines = (self.here / "mesh.msh").read_text().splitlines()
        element = lines[-2].split()
        lines[lines.index("$Nodes") + 1 + int(element[-1])] = f"{element[-1]} 0.1 0.1 0"
        (self.here / "mesh.msh").write_text("\n".join(lines) + "\n")
        self.assert_one_error(self.run_case({}, ranks=3, status=2),
                              f"element {element[0]} is inverted or degenerate at x = ")

    def test_a_script_is_never_run(self):
        script = f'SystemCall "touch {self.here}/ran";\n'
        (self.here / "mesh.msh").write_text(script)
        self.assert_one_error(self.run_case({}, status=2), "not a Gmsh mesh")
        self.mesh("channel")
        (self.here / "mesh.msh.opt").write_text(script)
        self.run_case({}, "--check")
        self.assertFalse((self.here / "ran").exists())

    def test_the_files_of_a_run(self):
        for name, dimension, size in [("cylinder-2d", 2, 55 - math.pi),
                                      ("bend-3d", 3, math.pi**2 / 4)]:
            settings = {"Time/Maximum steps": 4, "Output/Formats": "vtu, csv"}
            report = self.solve(f"cookbook/{name}", settings, ranks=2).stdout
            self.assertIn("Gmsh 4.1", report)
            self.assertIn("boundary inlet (1), outlet (2)", report)
            summary = self.summary()
            volume, mass = measure(read_with_vtk(self.frames()[-1][1]), dimension)
            self.assertAlmostEqual(volume / size, 1, delta=0.01)
            self.assertAlmostEqual(mass / summary["mass"], 1, delta=0.01)
            self.assertEqual({int(row["cell"]) for row in self.table("solution.csv")},
                             set(range(summary["cells"])))

            subprocess.run([sys.executable, "-m", "leeward_plot.plot", self.out], check=True)
            self.assertEqual((self.out / "solution.png").read_bytes()[:4], b"\x89PNG")
            self.assertAlmostEqual(results.read_triangles(self.out).fields["u"].max(), 1, delta=0.3)

            self.leeward("out/parameters.prm", "--output-dir", "again", ranks=2)
            self.assertEqual(self.table("history.csv"), self.table("history.csv", "again"))

    def test_a_checkpoint_notices_another_mesh(self):
        settings = {"Checkpoint/Interval": 2, "Time/Time step": 0.2, "Boundary/Inflow at inlet": 1}
        self.mesh("channel", cells=2)
        self.run_case(settings, out="unbroken")
        self.run_case(settings | {"Time/Maximum steps": 3}, ranks=3)
        shutil.copy(self.here / "mesh.msh", self.here / "moved.msh")

        text = (self.here / "mesh.msh").read_text()
        (self.here / "mesh.msh").write_text(text.replace("\n0.25 0.2 0\n", "\n0.250001 0.2 0\n"))
        self.assert_one_error(self.run_case(settings, "--resume", status=2, ranks=2),
                              "Mesh/File: the mesh differs from the checkpoint's")
        self.assert_one_error(self.run_case({"Mesh/File": ""}, "--resume", status=2), "Mesh/File")

        self.run_case(settings | {"Mesh/File": "moved.msh"}, "--resume", ranks=2)
        self.assertAlmostEqual(self.summary()["mass"], self.summary("unbroken")["mass"], 12)

    def test_a_convergence_study(self):
        self.mesh("channel", "-order", "2", cells=1, h=0.2)
        wave = "sin(3*(x - t) + 2*y)"
        self.run_case({"Equation/Velocity": "1; 0", "Equation/Initial condition": wave,
                       "Equation/Exact solution": wave, "Boundary/Inflow": wave,
                       "Discretization/Degree": 2, "Discretization/Time degree": 2,
                       "Limiter/Type": "none", "Time/End time": 0.1, "Time/CFL": 5,
                       "Convergence/Refinements": 2}, ranks=2)
        rows = self.table("convergence.csv")
        self.assertEqual(int(rows[2]["cells"]), 16 * int(rows[0]["cells"]))
        self.assertGreater(float(rows[2]["l2_order"]), 2.5)


if __name__ == "__main__":
    unittest.main()
