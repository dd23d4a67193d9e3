"""Equation/Held where, against exact solutions."""
import math
import unittest

from support import ProgramTest, options


class HeldCells(ProgramTest):
    def run_case(self, settings, *flags, **how):
        (self.here / "case.prm").write_text("subsection Output\nset Formats = csv\nend\n")
        return self.leeward("case.prm", "--output-dir", "out", *flags, *options(settings), **how)

    def held_mass(self, species="u"):
        return -float([row for row in self.table("boundaries.csv")
                       if row["boundary"] == "held"][-1][f"{species}_total"])

    def assert_exact(self, error):
        summary = self.summary()
        self.assertLess(summary["linf_error"], error)
        self.assertLess(abs(summary["mass_defect"]), 1e-13 * abs(summary["mass"]))

    def test_diffusion_out_of_a_held_slab_in_any_units(self):
        for length, time in [(1, 1), (1e4, 1e9), (1e-6, 1e-3)]:
            self.run_case({
                "Dimension": 1, "Mesh/Cells": 80, "Mesh/Upper corner": length,
                "Equation/Constants": f"L={length}, T={time}", "Equation/Velocity": 0,
                "Equation/Diffusivity": "0.004*L^2/T", "Time/End time": "T",
                "Equation/Held where": "x < L/5", "Equation/Held value": 3,
                "Equation/Exact solution": "3*erfc(max(x/L - 0.2, 0)/sqrt(0.016))"})
            self.assert_exact(3e-4)
            self.assertAlmostEqual(self.held_mass() / length, 6 * math.sqrt(0.004 / math.pi), 4)

    def test_a_place_that_misses_all_centres_is_refused(self):
        self.assert_one_error(self.run_case({"Equation/Held where": "x < 1e-3",
                                             "Equation/Held value": 1}, status=2, ranks=2),
                              "nothing would be held")

    def test_a_held_cell_is_a_fixed_value_to_its_neighbours(self):
        """The profile between two held strips is linear, which any degree holds exactly."""
        strips = {"Mesh/Cells": "10, 4", "Equation/Velocity": "0; 0", "Equation/Diffusivity": 2,
                  "Time/Mode": "steady", "Equation/Held where": "x < 0.2 || x > 0.7",
                  "Equation/Held value": "x < 0.5 ? 5 : 1",
                  "Equation/Exact solution": "min(5, max(1, 5 - 8*(x - 0.2)))"}
        for changes in [{"Discretization/Degree": 1}, {"Mesh/Upper corner": "1, 1e-3"},
                        {"Adaptivity/Levels": 1, "Adaptivity/Tolerance": "inf",
                         "Adaptivity/Region": "abs(x - 0.25) < 0.05 || (x > 0.7 && y < 0.5)"}]:
            self.run_case(strips | changes, ranks=2)
            self.assertLess(self.summary()["linf_error"], 1e-5)

    def test_a_flow_takes_the_value_while_the_cell_is_held(self):
        flow = {"Dimension": 1, "Mesh/Cells": 20, "Time/End time": 0.5,
                "Equation/Reaction": "x < 0.1",
                "Equation/Held where": "x < 0.1 && t < 0.3", "Equation/Held value": "2 + t"}
        self.run_case(flow | {"Time/End time": 0.3})
        self.assertAlmostEqual(self.held_mass(), 2 * 0.3 + 0.3**2 / 2 + 0.1 * 0.3, 6)
        self.assertEqual(self.summary()["reaction_total"], 0)
        self.assertEqual({row["u"] for row in self.table("solution.csv")[:8]},
                         {"2.2999999999999998"})

        self.run_case(flow | {"Checkpoint/Interval": 1, "Time/Maximum steps": 3})
        self.run_case(flow | {"Checkpoint/Interval": 1}, "--resume", ranks=2)
        self.assertAlmostEqual(self.held_mass(), 0.675, 6)
        self.assertLess(abs(self.summary()["mass_defect"]), 1e-13)

    def test_a_cell_that_is_held_later_books_its_filling(self):
        self.run_case({"Dimension": 1, "Mesh/Cells": 4, "Equation/Velocity": 0,
                       "Equation/Storage": "u + sqrt(u)", "Equation/Held value": 4,
                       "Equation/Held where": "x > 0.5 && t > 0.25"})
        self.assertAlmostEqual(self.held_mass(), 0.5 * 6, 12)

    def test_one_species_of_a_fast_network_is_held(self):
        self.run_case({"Dimension": 1, "Mesh/Cells": 4, "Equation/Velocity": 0,
                       "Equation/Species": "a, b", "Equation/Reaction": "1e8; 1e8",
                       "Equation/Source": "1e8*b; 1e8*a", "Equation/Held where": "x < 0.5",
                       "Equation/Held value": "2; none"})
        for row in self.table("solution.csv"):
            self.assertAlmostEqual(float(row["b"]), 2 * (int(row["cell"]) < 2), 6)

    def test_bad_entries_are_refused(self):
        for settings, words in [
                ({"Equation/Held where": "x < 0.5"}, "needs Equation/Held value"),
                ({"Equation/Held where": "x < t", "Equation/Held value": 1}, "cannot move"),
                ({"Equation/Held where": 1, "Equation/Held value": 2, "Limiter/Upper bound": 1},
                 "Held value: is 2")]:
            self.assert_one_error(self.run_case(settings, status=2), words)


if __name__ == "__main__":
    unittest.main()
