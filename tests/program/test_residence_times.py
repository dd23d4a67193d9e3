"""The summary of a step response, and sources that are given by their totals."""
import math
import unittest

from support import ProgramTest, options

PIPE = {"Mesh/Cells": 40, "Equation/Velocity": 2, "Boundary/Inflow": 1}


class ResidenceTimes(ProgramTest):
    def run_case(self, settings, *flags, **how):
        (self.here / "case.prm").write_text("set Dimension = 1\n")
        return self.leeward("case.prm", "--output-dir", "out", *options(settings), *flags, **how)

    def response(self, settings, *flags, **how):
        self.run_case(PIPE | settings, *flags, **how)
        return self.summary().get("step_response")

    def test_dispersion_in_a_closed_vessel_has_van_der_laans_variance(self):
        peclet = 10
        variance = 0.25 * (2 / peclet - 2 / peclet**2 * (1 - math.exp(-peclet)))
        for more in ({}, {"Equation/Initial condition": 300, "Boundary/Inflow": 280}):
            response = self.response(more | {"Equation/Diffusivity": 0.2, "Time/End time": 1.5})
            self.assertAlmostEqual(self.summary()["volume_over_flow"], 0.5, 12)
            self.assertAlmostEqual(response["mean"] / 0.5, 1, 3)
            self.assertAlmostEqual(response["variance"] / variance, 1, 2)

    def test_a_stirred_tank_is_continued_beyond_the_end_and_a_resume(self):
        tank = {"Equation/Diffusivity": 1e4, "Checkpoint/Interval": 100}
        early = self.response(tank | {"Time/End time": 0.5})
        self.assertEqual((early["mean"], early["t90"]), (None, None))
        response = self.response(tank | {"Time/End time": 1.5}, "--resume", ranks=2)
        for key, value in {"mean": 0.5, "variance": 0.25, "reached": 1 - math.exp(-3),
                           "t10": -math.log(0.9) / 2, "t50": math.log(2) / 2,
                           "t90": math.log(10) / 2}.items():
            self.assertAlmostEqual(response[key] / value, 1, 2, key)
        self.assertIsNone(
            self.response(tank | {"Time/End time": 2, "Boundary/Inflow": 0.5}, "--resume"))

    def test_other_runs_have_none(self):
        for more in ({"Boundary/Inflow": "t < 0.3"}, {"Equation/Reaction": 1},
                     {"Equation/Initial condition": "x"}, {"Equation/Initial condition": 1},
                     {"Equation/Diffusivity": 1, "Boundary/Value at x max": 0}):
            self.assertIsNone(self.response(more), more)

    def test_a_zone_spreads_its_total_by_volume(self):
        heater = {"Mesh/Cells": 8, "Mesh/Grading": "x^2", "Time/Mode": "steady",
                  "Wells/Zone of Heater": "x > 0.25", "Wells/Mass rate of Heater": 3,
                  "Equation/Exact solution": "1 + 2*max(x - 0.25, 0)"}
        self.run_case(PIPE | heater, ranks=2)
        self.assertLess(self.summary()["linf_error"], 1e-12)
        self.assertIn("Heater", {row["boundary"] for row in self.table("boundaries.csv")})
        for more, words in [({"Wells/Zone of Heater": "x > 2"}, "is 0 at the centres"),
                            ({"Wells/Zone of Heater": "x > t"}, "must not depend on t"),
                            ({"Wells/Position of Heater": 0.5}, "give only one")]:
            self.assert_one_error(self.run_case(PIPE | heater | more, status=2), words)


if __name__ == "__main__":
    unittest.main()
