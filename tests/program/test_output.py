import math
import os
import subprocess
import sys
import unittest

from leeward_plot import results
from support import ProgramTest, case, options
from vtk_support import measure, read_with_vtk


class Output(ProgramTest):
    def test_vtk_reads_values_within_the_bounds(self):
        # Neither bound is a single-precision number.
        settings = {"Equation/Initial condition": "x > 0.3 && x < 0.6 ? 0.3 : 0.1", "Mesh/Cells": 6,
                    "Boundary/Inflow": 0.1, "Time/CFL": 0.1, "Time/End time": 0.05}
        for dimension in (1, 2, 3):
            (self.here / "box.prm").write_text(f"set Dimension = {dimension}")
            for ranks in (1, 2):
                self.leeward("box.prm", "--output-dir", "out", *options(settings), ranks=ranks)
                grid = read_with_vtk(self.frames()[-1][1])
                summary = self.summary()
                self.assertEqual(grid.GetNumberOfPoints(), summary["dofs"])
                lowest, highest = grid.GetPointData().GetArray("u").GetRange()
                self.assertEqual((lowest, highest), (summary["min"], summary["max"]))
                self.assertTrue(0.1 <= lowest < 0.25 < highest <= 0.3)
                self.assertEqual(grid.GetCellData().GetArray("limited").GetRange(), (0, 1))
                volume, mass = measure(grid, dimension)
                self.assertAlmostEqual(volume, 1, 10)
                self.assertAlmostEqual(mass, summary["mass"], 10)

    def test_compressed_frames_are_small_and_within_the_bounds(self):
        (self.here / "box.prm").write_text("subsection Output\nset Formats = vtu, csv\nend")
        # The second lies at map coordinates, and its values differ by less than a float can show.
        for low, high, corner, kind in [(0.1, 0.3, 0, "float"), (1, 1 + 1e-9, 5e6, "double")]:
            settings = {"Equation/Initial condition": f"x > {corner} + 0.43 ? {high} : {low}",
                        "Boundary/Inflow": low, "Mesh/Cells": 64, "Time/End time": 0.05,
                        "Mesh/Lower corner": corner, "Mesh/Upper corner": corner + 1}
            self.leeward("box.prm", "--output-dir", "raw", *options(settings))
            self.leeward("box.prm", "--output-dir", "out",
                         *options(settings | {"Output/Compress": "true"}), ranks=2)
            grid = read_with_vtk(self.frames()[-1][1])
            values = grid.GetPointData().GetArray("u")
            self.assertEqual(values.GetDataTypeAsString(), kind)
            self.assertTrue(low <= values.GetRange()[0] < values.GetRange()[1] <= high)
            self.assertAlmostEqual(measure(grid, 2)[1], self.summary()["mass"], 6)
            difference = (results.read(self.out).fields["u"]
                          - results.read(self.here / "raw").fields["u"])
            self.assertLess(abs(difference).max(), 1e-3 * (high - low))
            self.assertLess(sum(path.stat().st_size for path in self.out.glob("*00001*")),
                            self.frames("raw")[-1][1].stat().st_size / 4)

    def test_ranks_without_cells_write_no_piece(self):
        self.solve("sweep/smooth-steady-2d", {"Mesh/Cells": 1}, ranks=3)
        self.assertEqual(read_with_vtk(self.frames()[0][1]).GetNumberOfPoints(), 16)

    def test_the_csv_numbers_cells_with_x_fastest(self):
        self.solve("sweep/smooth-steady-2d", {"Mesh/Cells": "8, 4", "Output/Formats": "csv"},
                   ranks=3)
        rows = self.table("solution.csv")
        self.assertEqual(len(rows), 8 * 4 * 16)
        for row in rows:
            j, i = divmod(int(row["cell"]), 8)
            x, y = float(row["x"]), float(row["y"])
            self.assertTrue(i <= 8 * x <= i + 1 and j <= 4 * y <= j + 1)
            self.assertAlmostEqual(float(row["u"]), math.sin(2 * math.pi * (x - y)), delta=0.1)

    def test_the_interval_adds_frames_but_changes_no_step(self):
        settings = {"Time/Time step": 0.1, "Time/End time": 0.95,
                    "Discretization/Sampling": "one-sided"}
        self.solve("sweep/beam-3d", settings, out="plain")
        self.solve("sweep/beam-3d", settings | {"Output/Interval": 0.25})
        self.assertEqual([round(time, 9) for time, _ in self.frames()], [0, 0.3, 0.5, 0.8, 0.95])
        self.assertEqual(self.table("history.csv"), self.table("history.csv", "plain"))

    def test_the_written_parameters_repeat_the_run(self):
        self.solve("sweep/beam-3d", {"Mesh/Cells": 3}, out="a #1")
        self.leeward("a #1/parameters.prm", "--output-dir", "out")
        self.assertEqual(self.table("history.csv"), self.table("history.csv", "a #1"))

    def test_a_system_has_one_field_for_each_component(self):
        self.solve("cookbook/acoustics-1d", {"Output/Formats": "vtu, csv"})
        self.assertEqual(list(self.table("solution.csv")[0]), ["cell", "x", "u0", "u1"])
        velocity = read_with_vtk(self.frames()[-1][1]).GetPointData().GetArray("u1").GetRange()
        self.assertAlmostEqual(velocity[1], 0.25, 3)
        self.assertLessEqual(velocity[1], 0.25 + 1e-15)
        self.assertEqual([wave["speed"] for wave in self.summary()["characteristics"]], [-2, 2])

    def test_a_convergence_study(self):
        settings = {"Convergence/Refinements": 2, "Convergence/Degrees": "1, 3"}
        self.assertIn("L2 error", self.solve("paper/steady-source-1d", settings, ranks=2).stdout)
        rows = self.table("convergence.csv")
        self.assertEqual([row["cells"] for row in rows], ["20", "40", "80"] * 2)
        self.assertEqual(rows[3]["l2_order"], "")
        for row in rows[2::3]:
            self.assertAlmostEqual(float(row["l2_order"]), int(row["degree"]) + 1, delta=0.1)

    def test_awkward_file_names(self):
        name = "l'été \"a\" & b"
        (self.here / f"{name}.prm").write_bytes(case("sweep/beam-3d").read_bytes())
        self.leeward(f"{name}.prm", ranks=2)
        self.assertEqual(self.summary(f"output/{name}")["case"], f"{name}.prm")
        self.assertGreater(read_with_vtk(self.frames(f"output/{name}")[1][1]).GetNumberOfCells(), 0)

    def test_a_new_run_removes_only_its_own_files(self):
        self.solve("sweep/beam-3d", {"Output/Interval": 0.2, "Output/Formats": "vtu,csv"}, ranks=2)
        mine = {"notes.txt": "a", "solution-00099.vtu": "b", "parameters.prm": "edited"}
        for name, text in mine.items():
            (self.out / name).write_text(text)
        later = (self.out / "parameters.prm").stat().st_mtime + 1
        os.utime(self.out / "parameters.prm", (later, later))

        self.solve("sweep/beam-3d")
        self.assertEqual(sorted(self.out.glob("solution[-.]*[uv]")), [f for _, f in self.frames()])
        kept = [self.out / "notes.txt", *(self.out / "earlier-run-1").iterdir()]
        self.assertEqual({path.name: path.read_text() for path in kept}, mine)

    def test_a_directory_that_cannot_be_made_is_found_first(self):
        (self.here / "file").touch()
        process = self.solve("sweep/beam-3d", out="file/out", ranks=2, status=1)
        self.assert_one_error(process, "cannot write 'file/out'")
        self.assertEqual(process.stdout, "")

    def test_a_full_disk_on_one_rank_stops_all(self):
        settings = {"Checkpoint/Interval": 1, "Time/Maximum steps": 1}
        self.solve("sweep/beam-3d", settings, ranks=2)
        (self.out / "solution-00002.1.vtu").symlink_to("/dev/full")
        process = self.solve("sweep/beam-3d", {}, "--resume", ranks=2, status=1)
        self.assert_one_error(process, "No space left on device")

    def test_the_plot_script(self):
        for name, formats in [("cookbook/acoustics-1d", "vtu"), ("cookbook/shadow-2d", "csv"),
                              ("sweep/beam-3d", "vtu")]:
            self.solve(name, {"Output/Formats": formats}, ranks=2)
            subprocess.run([sys.executable, "-m", "leeward_plot.plot", self.out], check=True)
            self.assertEqual((self.out / "solution.png").read_bytes()[:4], b"\x89PNG")
            highest = max(field.max() for field in results.read(self.out).fields.values())
            self.assertEqual(highest, self.summary()["max"])


if __name__ == "__main__":
    unittest.main()
