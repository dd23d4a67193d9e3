import math
import unittest

from support import ProgramTest

CYLINDER = "cookbook/hot-cylinder-2d"


class Diffusion(ProgramTest):
    def test_the_cylinder_gives_off_the_heat_that_boussinesq_found(self):
        self.solve(CYLINDER, {"Adaptivity/Levels": 1}, ranks=2)
        rates = {row["boundary"]: float(row["u_rate"]) for row in self.table("boundaries.csv")}
        self.assertAlmostEqual(sum(rates.values()), 0, 9)
        self.assertEqual((self.summary()["min"], self.summary()["max"]), (10, 80))

        # In potential flow at a large Peclet number, Nu = 8 / pi * sqrt(Pe / (2 pi)).
        nusselt = -rates["cylinder"] / (math.pi * 0.01 * (80 - 10))
        expected = 8 / math.pi * math.sqrt(200 / (2 * math.pi))
        self.assertAlmostEqual(nusselt / expected, 1, delta=0.01)

    def test_a_resumed_run_keeps_its_books(self):
        settings = {"Adaptivity/Levels": 0, "Mesh/Refinements": 0, "Time/Mode": "transient",
                    "Equation/Initial condition": 10, "Time/Time step": 0.2,
                    "Checkpoint/Interval": 2, "Solver/Tolerance": 1e-13}
        self.solve(CYLINDER, settings, out="unbroken")
        self.solve(CYLINDER, settings | {"Time/Maximum steps": 2}, ranks=3)
        self.solve(CYLINDER, settings, "--resume")
        for key in ("mass", "boundary_total", "mass_defect"):
            self.assertAlmostEqual(self.summary()[key], self.summary("unbroken")[key], 8, key)
        self.assertAlmostEqual(self.summary()["mass_defect"], 0, 8)


if __name__ == "__main__":
    unittest.main()
