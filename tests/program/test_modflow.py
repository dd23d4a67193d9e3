"""MODFLOW 6 models: their cells, their steps and their flows."""
import math
import unittest

import numpy as np
from modflow_support import Model, ModflowTest, along_row, pair

STEADY = {"Time/Mode": "steady", "Equation/Porosity": 0.25, "Equation/Source": 0.25}


class Modflow(ModflowTest):
    def test_ages_in_a_rotated_row_with_a_water_table(self):
        """Water ages by 20/8 in the well's cell, and by 10/8 in each half-full one."""
        self.row(XORIGIN=5e5, YORIGIN=4e6, ANGROT=90.).add_step(1, along_row(8), pair(8) | {
            "DATA-SAT": [(cell, 0, 0.5 if cell else 1) for cell in range(5)]})
        for settings in ({}, {"Mesh/Refinements": 2}):
            self.run_case(STEADY | settings | {"Output/Probes": "5e5 - 2, 4e6 + 35"}, ranks=2)
            self.assertEqual(self.summary()["warnings"], [])
            self.assertAlmostEqual(float(self.table("probes.csv")[-1]["u"]), 2.5 + 2.5 * 1.25, 8)
            self.assertAlmostEqual(self.column("CHD-1", "u_out")[-1], 60 / 8, 8)

    def test_steps_end_with_the_stress_periods(self):
        model = self.row()
        for time, rate, value in [(3, 8, 2), (4.5, 2, 5), (7, -4, 9)]:
            model.add_step(time, along_row(rate), pair(rate, value))
        settings = {"Data/Fields": "CONC", "Boundary/Inflow at WEL-1": "CONC", "Time/Time step": 2,
                    "Discretization/Time degree": 2, "Checkpoint/Interval": 1}
        self.run_case(settings | {"Time/Maximum steps": 2})
        self.run_case(settings, "--resume", ranks=2)
        self.assertEqual(self.column("WEL-1", "time"), [2, 3, 4.5, 6.5, 7])
        self.assertAlmostEqual(self.column("WEL-1", "u_total")[2], -48 - 15, 11)
        self.assertEqual((self.summary()["run_min"], self.summary()["upper_bound"]), (0, 5))
        self.assert_one_error(self.run_case(settings | {"Time/End time": 8}, status=2), "beyond")

    def test_a_push_pull_test_recovers_its_tracer_by_default(self):
        """The front stays within the model, and without dispersion all of it comes back."""
        model = self.row()
        for time, rate in [(10, 8), (25, -8)]:
            model.add_step(time, along_row(rate), pair(rate, 1))
        self.run_case({"Boundary/Inflow at WEL-1": 1, "Boundary/Inflow at CHD-1": 0,
                       "Mesh/Refinements": 2})
        self.assertAlmostEqual(min(self.column("WEL-1", "u_total")), -80, 9)
        # The well's mixed cell fills to 1 - 1/e, gets back what it passed on, and is flushed.
        self.assertAlmostEqual(self.summary()["mass"] / 80, math.exp(-0.5) * (1 - math.exp(-2)) / 2,
                               delta=1e-3)

    def test_a_thin_cell_does_not_set_the_step(self):
        self.row(BOTM=[1., 1., 2.9999, 1., 1.]).add_step(20, along_row(8), pair(8))
        self.run_case({"Boundary/Inflow at WEL-1": 1})
        self.assertEqual(self.summary()["time"], 20)
        self.assertLess(self.summary()["steps"], 60)

    def test_a_flow_that_almost_rests_reaches_the_end_of_each_period(self):
        model = self.row()
        for time in (10, 20, 30):
            model.add_step(time, along_row(1e-15), pair(1e-15))
        self.run_case({"Time/CFL": 1, "Equation/Source": 1})
        self.assertEqual(self.column("WEL-1", "time"), [10, 20, 30])
        self.assertAlmostEqual(self.summary()["max"], 30, 9)

    def test_a_steady_period_without_a_length_is_flushed_three_times(self):
        self.row().add_step(1, along_row(8), pair(8))
        self.run_case({"Equation/Porosity": 0.25})
        self.assertEqual(self.summary()["time"], 3 * 100 / 8)

    def test_a_period_of_rest_and_two_wells_in_one_cell(self):
        model = self.row()
        model.add_step(1, along_row(0), {"WEL-1": [(2, 1, 0), (2, -1, 0)]})
        model.add_step(2, along_row(1e-9), {"WEL-1": [(2, 1e-10, 0)]})
        for trims in ("false", "true"):
            self.run_case({"Boundary/Inflow at WEL-1": 5, "Discretization/Time degree": 3,
                           "Time/Time step": 1, "Mesh/Trim": trims}
                          | ({"Mesh/Cells": "5, 1"} if trims == "true" else {}))
            self.assertAlmostEqual(self.summary()["mass"], 400 * -np.expm1(-1 / 80), 11)
            self.assertEqual(self.summary()["warnings"], [])

    def test_storage_keeps_a_constant_and_evaporation_concentrates_on_request(self):
        model = self.row()
        for time, saturation in [(1, 1), (2, 0.8)]:
            model.add_step(time, {(cell, cell + 1): cell + 1 for cell in range(4)},
                           {"WEL-1": [(4, -5, 0)], "DATA-SAT": [(0, 0, saturation)]},
                           {"STO-SY": [1] * 5})
        self.run_case({"Equation/Initial condition": 3, "Limiter/Type": "none"})
        self.assertAlmostEqual(self.summary()["run_min"], 3, 12)
        self.assertAlmostEqual(self.summary()["run_max"], 3, 12)
        self.assertEqual(self.summary()["warnings"], [])

        self.row().add_step(1, along_row(8) | {(2, 3): 2, (3, 4): 2}, {
            "WEL-1": [(0, 8, 0)], "EVT-1": [(2, -6, 0)], "CHD-1": [(4, -2, 0)]})
        for names, value in [("", 1), ("evt-1", 4), ("evapotranspiration", 4)]:
            self.run_case({"Time/Mode": "steady", "Boundary/Inflow": 1, "Wells/Evaporating": names})
            self.assertAlmostEqual(self.column("CHD-1", "u_out")[-1], value, 11)
            self.assertEqual(self.summary()["warnings"], [])

    def test_stepped_layers_with_a_gap_an_inactive_and_a_dry_cell(self):
        """The flow goes along the top layer, and down through the gap."""
        flows = {(0, 1): 0, (1, 2): 3, (2, 8): 3, (7, 8): -3}
        Model(self.here, "DIS", {
            "NLAY": 3, "NROW": 1, "NCOL": 3, "DELR": [10.] * 3, "DELC": [1.], "TOP": [9., 9, 12],
            "BOTM": [6., 6, 8, -99, 4, 8, -99, 0, 3], "IDOMAIN": [1, 1, 1, 0, 0, -1, 0, 1, 1]
        }, 9, flows).add_step(1, flows, {
            "WEL-1": [(1, 3, 0)], "CHD-1": [(7, -3, 0)], "DATA-SAT": [(0, 0, 0)]})
        self.run_case(STEADY)
        self.assertEqual((self.summary()["dimension"], self.summary()["cells"]), (3, 4))
        self.assertAlmostEqual(self.summary()["volume"], 30 + 40 + 40 + 50, 10)
        self.assertAlmostEqual(self.column("CHD-1", "u_out")[-1], 160 / 4 / 3, 8)

    def test_a_quadtree_keeps_a_uniform_flow(self):
        vertices = [(x, y) for x in (0., 1, 3, 4) for y in (0, 1, 2)]
        outlines = [[1, 2, 5, 4], [2, 3, 6, 5], [4, 5, 6, 9, 8, 7], [7, 8, 11, 10], [8, 9, 12, 11]]
        for n_layers in (1, 2):
            firsts = range(0, 5 * n_layers, 5)
            flows = {(first + a, first + b): 1 for first in firsts
                     for a, b in [(0, 2), (1, 2), (2, 3), (2, 4)]}
            Model(self.here, "DISV", {
                "NLAY": n_layers, "NCPL": 5, "NVERT": 12, "NJAVERT": 27, "VERTICES": vertices,
                "IAVERT": [1, 6, 11, 18, 23, 28], "TOP": [0.] * 5,
                "JAVERT": [vertex for one in outlines for vertex in one + one[:1]],
                "BOTM": np.repeat([-1., -2][:n_layers], 5)}, 5 * n_layers, flows).add_step(
                    1, flows, {"CHD-1": [(first + cell, rate, 0) for first in firsts
                                         for cell, rate in [(0, 1), (1, 1), (3, -1), (4, -1)]]})
            self.run_case({"Time/Mode": "steady", "Equation/Source": "x > 1",
                           "Solver/Tolerance": 1e-13,
                           "Output/Probes": "2.7, 0.6" + ", -1.3" * (n_layers - 1)})
            self.assertAlmostEqual(float(self.table("probes.csv")[-1]["u"]), 1.7, 10)

    def test_inactive_cells_may_hold_nan(self):
        nan = math.nan
        Model(self.here, "DIS", {
            "NLAY": 1, "NROW": 1, "NCOL": 6, "DELR": [10.] * 6, "DELC": [4.],
            "TOP": [3.] * 5 + [nan], "BOTM": [1.] * 5 + [nan], "IDOMAIN": [1] * 5 + [0]
        }, 6, along_row(0)).add_step(1, along_row(8), pair(8), {"STO-SS": [0] * 5 + [nan]})
        self.run_case(STEADY)
        self.assertAlmostEqual(self.column("CHD-1", "u_out")[-1], 100 / 8, 9)
        self.row(TOP=[3., 3, nan, 3, 3]).add_step(1, along_row(8), pair(8))
        self.assert_one_error(self.run_case(STEADY, status=2), "cell 3 is active")

    def test_a_period_of_zero_length_moves_nothing(self):
        model = self.row()
        for period, (time, length, rate) in enumerate([(2, 2, 8), (2, 0, 5), (4, 2, 3), (4, 0, 1)]):
            model.add_step(time, along_row(rate), pair(rate), in_period=length, period=period + 1)
        self.run_case({"Boundary/Inflow": 1})
        self.assertAlmostEqual(self.column("WEL-1", "u_total")[-1], -22, 11)
        self.run_case(STEADY)
        self.assertAlmostEqual(self.column("CHD-1", "flow")[-1], 1, 12)

    def test_one_saved_step_serves_a_steady_period(self):
        model = self.row()
        model.add_step(1, along_row(8), pair(8))
        model.add_step(7, along_row(2), pair(2), in_period=3, period=2, number=3)
        self.run_case({"Boundary/Inflow": 1})
        self.assertAlmostEqual(self.column("WEL-1", "u_total")[-1], -4 * 8 - 3 * 2, 11)

    def test_an_incomplete_model_is_refused_with_the_setting_to_change(self):
        def assert_refused(words):
            self.assert_one_error(self.run_case({}, status=2), words)

        self.row().add_step(9, along_row(8), pair(8), in_period=4, period=2)
        assert_refused("SAVE BUDGET ALL")
        self.run_case({"Data/Time": "latest"})
        self.row().add_step(9, along_row(8), {"WEL-1": [(4, -8, 0)]}, {"STO-SS": [8, 0, 0, 0, 0]},
                            number=10)
        assert_refused("SAVE BUDGET ALL")

        # MODFLOW's own residual of 1e-3 is no fault, and a missing well of 1e-6 is.
        flows = along_row(8) | {(3, 4): 8 - 1e-3, (3, 3): 1e-3}
        packages = {"WEL-1": [(0, 8, 0)], "CHD-1": [(4, 1e-3 - 8, 0)]}
        self.row().add_step(1, flows, packages)
        self.run_case({})
        self.row().add_step(1, flows | {(3, 3): 1e-3 - 1e-6}, packages)
        assert_refused("cell 4 are out of balance by 1e-06")

        self.row().add_step(1, along_row(8), pair(8) | {"FLOW-JA-FACE": []})
        assert_refused("GWF6-GWF6")
        self.row(ICELLTYPE=[0, 1, 0, 0, 0]).add_step(1, along_row(8), pair(8))
        assert_refused("SAVE_SATURATION")

        # Under THICKSTRT the grid calls its cells confined.
        self.row().add_step(1, along_row(8), pair(8))
        (self.here / "flow.npf").write_text("BEGIN options\n  ThickStrt\nEND options\n")
        assert_refused("SAVE_SATURATION")
        (self.here / "flow.npf").unlink()
        assert_refused("SAVE_SATURATION")

    def test_a_model_needs_its_porosity_unless_it_resumes(self):
        self.row().add_step(9, along_row(8), pair(8))
        self.run_case({"Checkpoint/Interval": 1, "Time/Maximum steps": 1})
        (self.here / "case.prm").write_text("subsection Mesh\nset File = flow.dis.grb\nend\n")
        self.assert_one_error(self.run_case({}, status=2), "give Equation/Porosity")
        self.run_case({}, "--resume")
        self.assertEqual(self.summary()["time"], 9)

    def test_refusals_name_their_cause_on_all_ranks(self):
        def assert_refused(words, settings={}):
            self.assert_one_error(self.run_case(settings, status=2, ranks=2), words)

        model = self.row()
        assert_refused("it is empty")
        model.add_step(1, along_row(8), {"WEL-1": [(0, 8, 0)]})
        assert_refused("lacks SAVE_FLOWS")
        model = self.row()
        model.add_step(1, along_row(8), pair(8))
        assert_refused("no auxiliary variable 'C'", {"Data/Fields": "C"})
        assert_refused("not the budget file", {"Data/File": "flow.dis.grb"})
        model.add_step(2, along_row(8), pair(8), {"STO-SS": [0] * 6})
        assert_refused("belongs to another model")
        budget = self.here / "flow.cbc"
        budget.write_bytes(budget.read_bytes()[:100])
        assert_refused("truncated")
        budget.unlink()
        assert_refused("no .cbc file")
        Model(self.here, "DISU", {}, 1, {})
        assert_refused("only DIS and DISV")


if __name__ == "__main__":
    unittest.main()
