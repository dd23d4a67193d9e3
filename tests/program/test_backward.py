"""Equation/Backward: exact paths, and what a forward and a backward run must share."""
import unittest

from modflow_support import ModflowTest, along_row, pair
from support import options

BACK = {"Equation/Backward": "true"}


class Backward(ModflowTest):
    def run_box(self, settings, **how):
        (self.here / "box.prm").write_text("set Dimension = 1\n")
        return self.leeward("box.prm", "--output-dir", "out", *options(settings), **how)

    def test_time_stays_real_in_formulas_and_tables(self):
        """The flow moves a bump by 0.3 from t = 0 to 1, most of it late."""
        (self.here / "c.csv").write_text("t,held,ramp\n0,0.1,0\n0.75,0.9,0.45\n1,5,0.6\n")
        for velocity, between, way in [("0.9*t^2", "hold", "0.3*t^3"),
                                       ("held", "hold", "0.1*t + 0.8*max(t - 0.75, 0)"),
                                       ("ramp", "linear", "0.3*t^2")]:
            bump = f"exp(-200*(x - 0.35 - ({way}))^2)"
            self.run_box(BACK | {
                "Mesh/Cells": 64, "Time/End time": 1, "Data/Tables": "c.csv",
                "Data/Between rows": between, "Equation/Velocity": velocity,
                "Equation/Initial condition": bump, "Equation/Exact solution": bump})
            self.assertLess(self.summary()["linf_error"], 1e-3)
        self.assert_one_error(self.run_box(BACK | {"Equation/Velocity": "t"}, status=2),
                              "needs Time/End time")

    def test_both_directions_agree_on_what_a_well_receives(self):
        site = {"Dimension": 2, "Time/Mode": "steady", "Equation/Velocity": "1; 0",
                "Equation/Longitudinal dispersivity": 0.05, "Equation/Reaction": 0.5,
                "Equation/Transverse dispersivity": 0.02, "Boundary/Walls": "y min, y max",
                "Wells/Position of in": "0.22, 0.4", "Wells/Rate of in": 0.1,
                "Wells/Position of out": "0.78, 0.6", "Wells/Rate of out": -0.3}
        self.run_box(site | {"Boundary/Inflow at in": 1})
        received = self.column("out", "u_rate")[-1]
        process = self.run_box(site | BACK | {"Boundary/Inflow at out": 1}, ranks=2)
        self.assertNotIn("warning", process.stderr)
        self.assertAlmostEqual(self.column("in", "u_rate")[-1] / received, 1, 3)
        self.assertGreater(received, 0.01)

    def test_a_series_runs_from_its_end(self):
        """The well pumps 8 for 10 days, and then 2 for 20. Each cell holds 80."""
        model = self.row()
        model.add_step(10, along_row(8), pair(8))
        model.add_step(30, along_row(2), pair(2), period=2, in_period=20)
        self.run_case(BACK | {"Boundary/Inflow at CHD-1": "t > 5"})
        self.assertAlmostEqual(self.summary()["time"], 30)
        self.assertAlmostEqual(self.summary()["mass"] + self.column("WEL-1", "u_total")[-1], 80, 10)
        self.assertEqual(self.column("CHD-1", "flow")[0], -2)

        self.run_case(BACK | {"Boundary/Inflow at CHD-1": 1, "Data/Time offset": 15})
        self.assertAlmostEqual(self.column("CHD-1", "u_total")[-1], -90, 10)

    def test_a_water_table_goes_back_too(self):
        """A well drains a half of the water. Backward it returns that water, with its value."""
        model = self.row(ICELLTYPE=[1] * 5)
        for step, left in [(1, 0.75), (2, 0.5)]:
            model.add_step(10 * step, {(cell, cell + 1): 2 * (cell + 1) for cell in range(4)},
                           {"WEL-1": [(4, -10, 0)],
                            "DATA-SAT": [(cell, 0, left) for cell in range(5)]},
                           {"STO-SY": [2] * 5}, number=step)
        self.run_case(BACK | {"Boundary/Inflow at WEL-1": 1})
        self.assertAlmostEqual(self.summary()["mass"], 200, 6)
        self.run_case(BACK | {"Equation/Initial condition": 1, "Boundary/Inflow at WEL-1": 1})
        self.assertAlmostEqual(self.summary()["initial_mass"], 200, 6)
        self.assertAlmostEqual(self.summary()["mass"], 400, 6)

    def test_water_that_stays_above_the_table_does_not_reach_the_well(self):
        """Of the 200 that the table leaves, the well gets 100."""
        model = self.row(ICELLTYPE=[1] * 5)
        for step, left in [(1, 0.75), (2, 0.5)]:
            model.add_step(10 * step, {(cell, cell + 1): cell + 1 for cell in range(4)},
                           {"WEL-1": [(4, -5, 0)],
                            "DATA-SAT": [(cell, 0, left) for cell in range(5)]},
                           {"STO-SY": [1] * 5}, number=step)
        self.run_case(BACK | {"Boundary/Inflow at WEL-1": 1}, ranks=2)
        self.assertAlmostEqual(self.summary()["mass"], 100, 6)


if __name__ == "__main__":
    unittest.main()
