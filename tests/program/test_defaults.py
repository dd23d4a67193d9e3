"""Frames at exact times, the summary's figures of accuracy, studies without an exact solution."""
import math
import shutil
import unittest

from support import ProgramTest

GAUSSIAN = "../tests/defaults/gaussian"


class Defaults(ProgramTest):
    def test_frames_lie_at_their_times(self):
        for settings, times in [
                ({"Output/Times": "0.5, 1/30, 7"}, [0, 1 / 30, 0.5, 0.6]),
                ({"Output/Times": "0.01, 0.02", "Time/Time step": 0.25}, [0, 0.01, 0.02, 0.6]),
                ({"Output/Times": "0.3", "Output/Interval": 0.25}, [0, 0.25, 0.3, 0.5, 0.6])]:
            self.solve(GAUSSIAN, settings)
            self.assertEqual([time for time, _ in self.frames()], times)

    def test_the_summary_says_how_good_the_answer_is(self):
        norm = (0.03 * math.sqrt(math.pi))**0.5
        self.solve(GAUSSIAN, {"Mesh/Cells": 192, "Time/Time step": 0.03, "Limiter/Type": "none"})
        summary = self.summary()
        self.assertAlmostEqual(summary["time_error"] / (summary["l2_error"] / norm), 1, delta=0.5)
        for key in ("refused_steps", "rescued_steps", "first_order_cells", "mass_repaired"):
            self.assertEqual(summary[key], 0, key)

        self.solve(GAUSSIAN, {"Time/CFL": 1, "Discretization/Time degree": 0})
        self.assertIsNone(self.summary()["time_error"])
        self.solve("cookbook/swirl-2d", {"Solver/Tolerance": 1e-3})
        self.assertLess(1e3 * abs(self.summary()["mass_defect"]), self.summary()["mass_repaired"])
        self.solve("sweep/square-space-time-2d", {"Time/CFL": 1e4, "Time/End time": 1e9,
                                                  "Time/Maximum steps": 1})
        self.assertEqual(self.summary()["rescued_steps"], 1)

    def test_a_study_needs_no_exact_solution(self):
        study = {"Convergence/Refinements": 3, "Mesh/Cells": 24, "Output/Probes": 0.51,
                 "Time/End time": 0.8}
        self.solve(GAUSSIAN, study)
        exact = self.table("convergence.csv")
        self.solve(GAUSSIAN, study | {"Equation/Exact solution": ""}, ranks=2)
        rows = self.table("convergence.csv")
        for row, twin in zip(rows[:-1], exact):
            self.assertAlmostEqual(float(row["l2_difference"]) / float(twin["l2_error"]), 1,
                                   delta=0.5)
        self.assertEqual([row["l1_order"] for row in rows[:2]], ["", ""])
        self.assertGreater(float(rows[-1]["l1_order"]), 3.5)
        for column in ("outflow_difference", "probe_difference"):
            self.assertGreater(float(rows[0][column]), 5 * float(rows[1][column]))
            self.assertEqual(float(rows[-1][column]), 0)

    def test_a_table_is_found_from_any_directory(self):
        folder = self.here / "site; 2, north"
        folder.mkdir()
        (folder / "inlet.csv").write_text("t;c\n0;2\n0,125;0\n")
        (folder / "case.prm").write_text(
            "set Dimension = 1\nsubsection Data\nset Tables = inlet.csv\nend\n"
            "subsection Boundary\nset Inflow = c\nend\nsubsection Time\nset End time = 0.5\nend\n")
        self.leeward(folder / "case.prm", "--output-dir", "out", ranks=2)
        shutil.copy(self.out / "parameters.prm", self.here)
        self.leeward("parameters.prm", "--output-dir", "again")
        for out in ("out", "again"):
            self.assertAlmostEqual(self.summary(out)["mass"], 0.25, 9)
        self.assertEqual(self.summary("again")["steps"], self.summary()["steps"])


if __name__ == "__main__":
    unittest.main()
