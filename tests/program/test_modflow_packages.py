"""What the packages of a MODFLOW 6 model bring."""
import shutil
import unittest

from leeward_testing.runs import ROOT
from modflow_support import ModflowTest, along_row, pair

CONC = {"Data/Fields": "CONC"}


class Packages(ModflowTest):
    def total(self, name):
        return self.column(name, "u_total")[-1]

    def test_an_auxiliary_variable_belongs_to_its_package(self):
        self.row().add_step(10, along_row(7), {
            "WEL-1": [(0, 1, 5)], "WEL-2": [(0, 2, 3)], "RCH-1": [(0, 4)], "CHD-1": [(4, -7, 0)]})
        for mesh in ({}, {"Mesh/Trim": "true", "Mesh/Cells": "2, 1"}):
            self.run_case(CONC | mesh | {"Boundary/Inflow": "CONC"}, ranks=2)
            for name, mass in [("WEL-1", 50), ("WEL-2", 60), ("RCH-1", 0)]:
                self.assertAlmostEqual(self.total(name), -mass, 10)
        self.run_case({"Data/Fields": "CONC; other = WEL-2 CONC",
                       "Boundary/Inflow at WEL-1": "CONC", "Boundary/Inflow at RCH-1": "other"})
        self.assertAlmostEqual(self.summary()["mass"] + self.total("CHD-1"), 50 + 120, 10)

    def test_a_package_at_rest_keeps_its_values(self):
        self.row().add_step(1, along_row(0), {"WEL-1": [(cell, 0, cell) for cell in range(5)]})
        self.run_case(CONC | {"Equation/Initial condition": "CONC"})
        self.assertAlmostEqual(self.summary()["initial_mass"], 80 * 10, 10)

    def test_each_multi_aquifer_well_returns_its_own_water(self):
        """Two wells each bridge a pair of cells, between which nothing else flows."""
        flows = {(0, 1): 0, (1, 2): 0, (2, 3): 0, (3, 4): 0}
        self.row().add_step(40, flows, {
            "CHD-1": [(0, 2, 7), (1, -2, 0), (3, 1, 4), (4, -2, 0)],
            "MAW-1": [((0, 1), -2), ((1, 1), 2), ((3, 2), -1), ((4, 2), 2)]})
        settings = CONC | {"Boundary/Inflow at CHD-1": "CONC", "Output/Probes": "15, 2; 45, 2"}
        for outside, mean in [(0, 2), (10, 7)]:
            self.run_case(settings | {"Time/Mode": "steady", "Boundary/Inflow": outside,
                                      "Equation/Reaction": "abs(x - 25) < 5"}, ranks=2)
            for row, value in zip(self.table("probes.csv"), (7, mean), strict=True):
                self.assertAlmostEqual(float(row["u"]), value, 10)

        settings |= {"Checkpoint/Interval": 2}
        self.run_case(settings | {"Time/Maximum steps": 2})
        self.run_case(settings, "--resume", ranks=2)
        self.assertAlmostEqual(self.total("MAW-1"), 0, 10)
        # Two mixed cells in a row, each of which is flushed once.
        self.assertAlmostEqual(float(self.table("probes.csv")[-2]["u"]), 7 * (1 - 2 / 2.718281828),
                               3)

    def test_wells_in_one_cell_inject_their_own_values_beside_their_mixtures(self):
        """The first well also lets 2 at the value 7 cross from cell 0."""
        self.row().add_step(1, along_row(5) | {(0, 1): 0}, {
            "CHD-1": [(0, 2, 7), (4, -5, 0)],
            "MAW-1": [((0, 1), -2, 10), ((1, 1), 3, 10), ((1, 2), 2, 1)]})
        for inflows in ({"Boundary/Inflow": "CONC"},
                        {"Boundary/Inflow at CHD-1": 7, "Boundary/Inflow at MAW-1": "CONC"}):
            self.run_case(CONC | inflows | {"Time/Mode": "steady"})
            self.assertAlmostEqual(self.total("MAW-1 1"), -10, 10)
            self.assertAlmostEqual(self.total("MAW-1 2"), -2, 10)
            self.assertAlmostEqual(self.column("CHD-1", "u_out")[-1], 26 / 5, 10)

    def test_a_stream_that_gains_and_loses_needs_its_value(self):
        self.row().add_step(1, along_row(8) | {(1, 2): 5}, pair(8, 2) | {
            "SFR-1": [(1, -3), (2, 3)]})
        for settings in ({}, {"Boundary/Inflow": 1}, CONC | {"Boundary/Inflow": "CONC"}):
            self.assert_one_error(self.run_case(settings, status=2), "Inflow at SFR-1")
        self.run_case({"Boundary/Inflow at WEL-1": 2, "Boundary/Inflow at SFR-1": "mixed(SFR-1)",
                       "Time/Mode": "steady"})
        self.assertAlmostEqual(self.column("CHD-1", "u_out")[-1], 2, 11)

    def model_of_release_1_2(self):
        """The stored run took one step of 1 with this model, and with u = 1 all over."""
        self.row().add_step(3, along_row(2) | {(0, 1): 4}, {
            "WEL-1": [(0, 4)], "EVT-1": [(1, -2)], "MAW-1": [((4, 1), -1), ((4, 2), -1)]})
        (self.here / "case.prm").write_text("subsection Mesh\nset File = flow.dis.grb\nend\n")
        return {"Equation/Initial condition": 1, "Boundary/Inflow": 1, "Time/Time step": 1,
                "Discretization/Degree": 1, "Checkpoint/Interval": 1}

    def test_a_run_of_release_1_2_keeps_its_totals_and_its_evapotranspiration(self):
        settings = self.model_of_release_1_2()
        shutil.copytree(ROOT / "tests/data/checkpoint-modflow-1.2", self.out)
        self.run_case(settings, "--resume")
        self.assertEqual(self.total("EVT-1"), 0)
        self.assertAlmostEqual(self.summary()["mass"] + self.total("MAW-1"), 400 + 12, 10)

    def test_a_name_in_latin_1_becomes_utf_8(self):
        self.row().add_step(1, along_row(8), {"WEL-1": [(0, 8)], "S\u00dcD": [(4, -8)]})
        self.run_case({})
        self.assertAlmostEqual(self.column("S\u00dcD", "flow")[-1], 8, 12)


if __name__ == "__main__":
    unittest.main()
