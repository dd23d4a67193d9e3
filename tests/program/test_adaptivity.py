import json
import resource
import shutil
import subprocess
import unittest

import vtk
from leeward_plot import plot
from leeward_testing.runs import command
from support import OLD_DEFAULTS, ROOT, ProgramTest, options, case
from vtk.util.numpy_support import vtk_to_numpy

FRONT = "cookbook/front-2d"
SMALL = {"Adaptivity/Levels": 2, "Time/End time": 0.2, "Output/Formats": "vtu, csv"}


class Adaptivity(ProgramTest):
    def nodes(self, out):
        rows = sorted(self.table("solution.csv", out), key=lambda row: int(row["cell"]))
        return [[float(value) for value in row.values()] for row in rows]

    def assert_same_run(self, out, expected):
        for ours, theirs in zip(self.nodes(out), self.nodes(expected), strict=True):
            for a, b in zip(ours, theirs):
                self.assertAlmostEqual(a, b, 9)
        self.assertEqual([row["cells"] for row in self.table("history.csv", out)],
                         [row["cells"] for row in self.table("history.csv", expected)])
        self.assertEqual(self.summary(out)["mean_dofs"], self.summary(expected)["mean_dofs"])

    def test_a_resume_on_other_ranks_has_the_same_meshes(self):
        for name, settings in [
                (FRONT, SMALL | {"Equation/Porosity": "1 + sin(9*x*y)/2"}),
                ("cookbook/acoustics-1d", {"Adaptivity/Levels": 3, "Time/Maximum steps": 30}),
                ("cookbook/aquifer-2d", {"Adaptivity/Levels": 1, "Time/Maximum steps": 6}),
                ("cookbook/bend-3d", {"Adaptivity/Levels": 1, "Time/Maximum steps": 4,
                                      "Discretization/Degree": 2})]:
            with self.subTest(name):
                settings |= {"Checkpoint/Interval": 100, "Output/Formats": "csv",
                             "Solver/Tolerance": 1e-13}
                self.solve(name, settings, out="unbroken")
                self.solve(name, settings | {"Time/Maximum steps": 3}, ranks=3)
                self.solve(name, settings, "--resume", ranks=2)
                self.assert_same_run("out", "unbroken")

    def test_a_resume_cannot_switch_adaptivity_on_or_off(self):
        for before, after in [(2, 0), (0, 2)]:
            settings = SMALL | {"Checkpoint/Interval": 100}
            self.solve(FRONT, settings | {"Adaptivity/Levels": before})
            process = self.solve(FRONT, settings | {"Adaptivity/Levels": after}, "--resume",
                                 status=2)
            self.assert_one_error(process, "Adaptivity/Levels: differs from the checkpoint")

    def test_a_resume_may_lower_the_levels(self):
        self.solve(FRONT, SMALL | {"Checkpoint/Interval": 100})
        self.solve(FRONT, SMALL | {"Adaptivity/Levels": 1, "Time/End time": 0.3}, "--resume")
        self.assertLessEqual(self.summary()["cells"], 16 * 16)
        self.assertLess(abs(self.summary()["mass_defect"]), 1e-14)

    def test_format_versions_2_and_3_still_open(self):
        for version in (2, 3):
            sample = ROOT / f"tests/data/checkpoint-format-{version}"
            out = shutil.copytree(sample, self.here / str(version))
            self.leeward(sample / "case.prm", "--output-dir", out, "--resume", ranks=2)
            self.leeward(sample / "case.prm", "--output-dir", "unbroken",
                         *options(OLD_DEFAULTS | {"Discretization/Time degree": 0}))
            self.assertEqual(self.table("history.csv", out)[0]["step"], "4")
            for key in ("steps", "cells", "mass", "max", "mean_dofs", "boundary_total"):
                self.assertAlmostEqual(self.summary(out)[key], self.summary("unbroken")[key], 11)

    def test_the_files_show_the_mesh(self):
        self.solve(FRONT, SMALL)
        reader = vtk.vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(self.frames()[-1][1]))
        reader.Update()
        levels = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("level"))[::9]
        self.assertEqual(sum(0.25**levels), 8 * 8)
        cells = [int(row["cells"]) for row in self.table("history.csv")]
        self.assertEqual((cells[-1], self.summary()["cells"]), (len(levels), len(levels)))
        self.assertAlmostEqual(self.summary()["mean_dofs"], 16 * sum(cells) / len(cells))
        self.assertEqual(len({row["cell"] for row in self.table("solution.csv")}), len(levels))
        for frame in (0, -1):
            plot.plot(self.out, self.here / "mesh.png", frame, mesh=True)
            self.assertGreater((self.here / "mesh.png").stat().st_size, 10000)

    def test_a_run_that_would_outgrow_the_memory_stops_refining(self):
        settings = {"Adaptivity/Levels": 14, "Adaptivity/Region": 1, "Time/Maximum steps": 2,
                    "Discretization/Time degree": 0, "Output/Formats": "none"}
        process = subprocess.run(
            command(case(FRONT), self.out, settings), capture_output=True, text=True, check=False,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)))
        self.assertEqual(process.returncode, 0, process.stderr)
        self.assertIn("would outgrow the memory", process.stderr)
        self.assertGreater(json.loads((self.out / "summary.json").read_text())["cells"], 4000)


if __name__ == "__main__":
    unittest.main()
