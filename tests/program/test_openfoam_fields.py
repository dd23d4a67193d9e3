"""Mass fluxes, values on patches, and wall functions."""
import unittest

from foam_support import AGE, SQUARES, TRIANGLES, FoamTest, extruded, plug, rectangles

MASSES = "1 0 -1 0 0 0 0"


class Densities(FoamTest):
    def with_mass_flux(self, outlines=SQUARES):
        case = self.make(extruded(outlines, [0, 0.1]))
        case.write_phi(100, plug, MASSES)
        return case

    def test_the_age_follows_the_mass_of_the_fluid(self):
        age = AGE | {"Equation/Exact solution": "x < 0.5 ? x/2 : (0.5 + x)/4"}
        for outlines in (SQUARES, TRIANGLES):
            case = self.with_mass_flux(outlines)
            case.write_field("100/T", lambda x, y, z: 300 if x < 0.5 else 600)
            self.assert_exact(age | {"Data/Fields": "T", "Equation/Density": "600/T"}, 2, 1e-7)
            case.write_field("100/rho", lambda x, y, z: 2 if x < 0.5 else 1)
            self.assert_exact(age, 2, 1e-7, ranks=2)
            self.assertAlmostEqual(self.summary()["volume_over_flow"], 0.625, 12)

    def test_diffusivity_and_reaction_keep_their_meaning(self):
        """With the velocity 2, exp(-x) solves 2 u' - u'' + 3 u = 0."""
        self.with_mass_flux()
        self.assert_exact({"Equation/Density": 2, "Equation/Diffusivity": 1, "Time/Mode": "steady",
                           "Equation/Reaction": 3, "Equation/Exact solution": "exp(-x)",
                           "Boundary/Value at inlet": 1, "Boundary/Value at outlet": "exp(-2)",
                           "Mesh/Refinements": 2}, 2, 1e-5)

    def test_a_gas_that_expands_keeps_its_bounds_and_its_mass(self):
        """The density falls from 2 to 1, so the age at rest is t, and all of the gas leaves."""
        case = self.make(extruded(SQUARES, [0, 0.1]))
        for time, density in ((100, 2), (101, 1.5), (102, 1)):
            case.write_phi(time, lambda x, y, z: (x / 2, 0, 0), MASSES)
            case.write_field(f"{time}/rho", lambda *_, density=density: density)
        self.assert_exact({"Data/Time": "series", "Data/Time offset": "first",
                           "Equation/Initial condition": "x", "Boundary/Inflow": 0,
                           "Equation/Exact solution": "x*(1 - t/4)"}, 2, 1e-4)
        self.assertAlmostEqual(self.summary()["mass"], 0.1, 4)
        self.assertAlmostEqual(self.summary()["mass"] + self.last("outlet", "u_total"), 0.4, 12)

    def test_a_closed_vessel_keeps_its_mass_whatever_the_formula(self):
        """The gas moves to the left, where the density doubles relative to the right."""
        case = self.make(extruded(rectangles([0, 1, 2], [0, 1]), [0, 0.1]), lambda c, n:
                         "ends" if abs(n[2]) > 0.9 else "walls", {"walls": "wall", "ends": "empty"})
        for time, left in ((100, 1), (101, 2)):
            case.write_phi(time, lambda x, y, z: (-x * (2 - x) / 3, 0, 0), MASSES)
            case.write_field(f"{time}/rho", lambda x, y, z, left=left: left if x < 1 else 1)
        self.run_case({"Data/Time": "series", "Data/Time offset": "first",
                       "Equation/Initial condition": "1 + (x > 1)", "Output/Formats": "cells"})
        self.assertAlmostEqual(self.summary()["mass"], 0.3, 12)
        self.assertEqual(self.summary()["upper_bound"], 2)
        self.assertAlmostEqual(float(self.table("cells.csv")[-2]["u"]), 1.25, 4)

    def test_a_velocity_is_multiplied_and_a_flux_of_volume_is_refused(self):
        self.make(extruded(SQUARES, [0, 0.1]))
        self.assert_exact(AGE | {"Equation/Density": 3, "Equation/Velocity": "4; 0"}, 2)
        self.assertAlmostEqual(self.last("outlet", "flow"), 1.2, 12)
        self.assert_one_error(self.run_case({"Equation/Density": 3}, status=2), "needs a mass flux")


class PatchValues(FoamTest):
    def test_a_boundary_takes_the_values_of_its_patch(self):
        for outlines, settings, ranks in [
                (SQUARES, {}, 2), (SQUARES, {"Mesh/Refinements": 1}, 1),
                (TRIANGLES, {}, 2), (TRIANGLES, {"Mesh/Split": "true"}, 2)]:
            self.make(extruded(outlines, [0, 0.1])).write_field(
                "100/T", lambda *_: 7, inlet=("fixedValue", lambda x, y, z: 1 if y < 0.25 else 5))
            self.run_case(settings | {"Data/Fields": "T", "Boundary/Inflow": "T",
                                      "Time/Mode": "steady"}, ranks=ranks)
            self.assertAlmostEqual(self.last("inlet", "u_rate"), -0.4 * 4, 12)

    def test_a_wall_function_sets_the_resistance_up_to_the_centre_of_its_cell(self):
        """Between the walls lie 0.125/(1 + 1), then 0.5/(1 + 9), then 0.375/(1 + 2)."""
        settings = {"Data/Fields": "nut", "Equation/Diffusivity": "1 + nut", "Time/Mode": "steady",
                    "Boundary/Value at walls": "y", "Output/Probes": "1, 0.125"}
        case = self.make(extruded(rectangles([0, 2], [0, 0.25, 1]), [0, 0.1]),
                         velocity=lambda *_: (0, 0, 0))
        for kind, value in (("nutkWallFunction", 0.0625 / 0.2375), ("calculated", 0.125)):
            case.write_field("100/nut", lambda *_: 9, walls=(kind, lambda x, y, z: 1 + y))
            for more in ({}, {"Mesh/Refinements": 1}):
                self.run_case(settings | more, ranks=2)
                self.assertAlmostEqual(float(self.table("probes.csv")[-1]["u"]), value, 7)

        case.write_field("100/nut", lambda *_: 9, walls=("nutkWallFunction", lambda *_: 1))
        self.assert_one_error(self.run_case(settings | {"Mesh/Trim": "true"}, status=2),
                              "has a wall function")


if __name__ == "__main__":
    unittest.main()
