"""MODFLOW's own cells: stepped layers, cells that are passed through, and a water table."""
import shutil
import unittest

import numpy as np
import vtk
from leeward_testing.runs import ROOT
from modflow_support import Model, ModflowTest, along_row, pair
from vtk.util.numpy_support import vtk_to_numpy
from vtk_support import read_with_vtk, write_cells

TRACER = {"Data/Fields": "CONC", "Boundary/Inflow at WEL-1": "CONC", "Output/Formats": "vtu, cells"}


class ModflowCells(ModflowTest):
    def section(self, bottoms, tops, flows, **changes):
        """One row of cells of 10 x 1. `bottoms` is indexed [layer, column]."""
        layers, columns = np.shape(bottoms)
        return Model(self.here, "DIS", {
            "NLAY": layers, "NROW": 1, "NCOL": columns, "DELR": [10.] * columns, "DELC": [1.],
            "TOP": np.array(tops, float), "BOTM": np.ravel(bottoms).astype(float)} | changes,
            layers * columns, flows)

    def by_cell(self, column="u"):
        return {int(row["cell"]): float(row[column]) for row in self.table("cells.csv")}

    def test_arrays_and_probes_find_their_layer_where_the_layers_step(self):
        tops = np.array([6., 11, 4])
        flows = dict.fromkeys([(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)], 0)
        self.section([tops - 2, tops - 3], tops, flows).add_step(1, flows, {"WEL-1": [(0, 0, 0)]})
        corners = [(10 * (cell % 3 + x), y, tops[cell % 3] - [2 - 2 * z, 3 - z][cell // 3])
                   for cell in range(6) for z in (0, 1) for y in (0, 1) for x in (0, 1)]
        write_cells(self.here / "start.vtu", corners, np.arange(48).reshape(6, 8), vtk.VTK_VOXEL,
                    {"C": np.repeat([0., 100], 3)})
        self.run_case({"Data/File": "start.vtu", "Data/Fields": "C", "Time/Time step": 1,
                       "Equation/Initial condition": "C", "Output/Formats": "cells",
                       "Output/Probes": "11, 0.5, 8.9; 11, 0.5, 9.1; 21, 0.5, 1.1"})
        self.assertAlmostEqual(self.summary()["mass"], 3000, 9)
        np.testing.assert_allclose(list(self.by_cell().values()), [0] * 3 + [100] * 3, 0, 1e-9)
        np.testing.assert_allclose([float(row["u"]) for row in self.table("probes.csv")[-3:]],
                                   [100, 0, 100], 0, 1e-9)

    def assert_exchange(self, rate, depth):
        """The water is two slabs of this depth, whose first mode decays at this rate."""
        self.run_case({"Equation/Diffusivity": 0.01, "Time/End time": 1 / rate,
                       "Equation/Initial condition": "region == 1", "Output/Formats": "cells",
                       "Discretization/Degree": 3})
        odd = np.arange(1, 20, 2)
        self.assertAlmostEqual(self.by_cell("volume")[1], 10 * depth, 9)
        self.assertAlmostEqual(self.by_cell()[1],
                               0.5 + np.sum(4 / (np.pi * odd)**2 * np.exp(-odd**2)), delta=2e-3)

    def test_diffusion_crosses_a_cell_that_is_passed_through(self):
        flows = {(0, 2): 0}
        self.section([[8], [3], [1]], [10], flows, IDOMAIN=[1, -1, 1]).add_step(
            1, flows, {"WEL-1": [(0, 0, 0)]})
        self.assert_exchange(0.01 * (np.pi / 4)**2, 2)
        self.assertEqual(list(self.by_cell()), [1, 3])

    def test_diffusion_sees_the_saturated_thickness(self):
        flows = {(0, 1): 0}
        self.section([[1], [0]], [11], flows).add_step(
            1, flows, {"WEL-1": [(0, 0, 0)], "DATA-SAT": [(0, 0, 0.1)]})
        self.assert_exchange(0.01 * (np.pi / 2)**2, 1)

    def test_a_period_after_the_end_changes_nothing(self):
        masses = []
        for later in (1, 0.2):
            model = self.row()
            for time, saturation in [(30, 1), (500, later)]:
                model.add_step(time, along_row(8), pair(8, 1) | {
                    "DATA-SAT": [(cell, 0, saturation) for cell in range(5)]})
            self.run_case(TRACER | {"Time/End time": 30})
            masses.append(list(self.by_cell().values()))
        np.testing.assert_allclose(*masses, 0, 1e-12)
        self.run_case(TRACER | {"Time/End time": 30, "Checkpoint/Interval": 9, "Dimension": 3})
        self.run_case(TRACER | {"Dimension": 3}, "--resume")
        self.assertAlmostEqual(self.summary()["mass"], 80, 6)

    def seasons(self, values=(2, 2, 8)):
        """A well in the lower cell of 20 drains the upper one of 40, and fills it again."""
        model = self.section([[2], [0]], [6], {(0, 1): 0})
        for time, (upper, lower), (last_upper, last_lower), value in zip(
                (1, 2, 3), [(0, 1), (0, 0.5), (0.75, 1)], [(0.5, 1), (0, 1), (0, 0.5)], values):
            released = [40 * (last_upper - upper), 20 * (last_lower - lower)]
            model.add_step(time, {(0, 1): released[0]}, {
                "WEL-1": [(1, -sum(released), value)], "DATA-SAT": [(0, 0, upper), (1, 0, lower)]},
                {"STO-SY": released})

    def test_a_constant_survives_falling_dry(self):
        self.seasons((2, 2, 2))
        for terms in ({}, {"Equation/Longitudinal dispersivity": 1}, {"Mesh/Refinements": 1}):
            self.run_case(TRACER | terms | {"Equation/Initial condition": 2,
                                            "Limiter/Type": "none"})
            np.testing.assert_allclose([self.summary()[key] for key in ("run_min", "run_max")],
                                       2, 1e-7)

    def test_the_mass_follows_the_water_through_a_checkpoint(self):
        """Of 40 with the value 2, 10 stay, and then 40 come with the value 8."""
        self.seasons()
        settings = TRACER | {"Equation/Initial condition": 2, "Checkpoint/Interval": 1}
        self.run_case(settings | {"Time/End time": 1.5})
        self.assertAlmostEqual(self.summary()["mass"], 2 * 15, 6)
        self.run_case(settings, "--resume", ranks=2)
        self.assertAlmostEqual(self.summary()["mass"], 20 + 320, 6)
        self.assertAlmostEqual(self.column("WEL-1", "u_total")[-1], 60 - 320, 6)
        self.assertAlmostEqual(self.summary()["run_min"], 2, 7)
        self.assertLessEqual(self.summary()["run_max"], 8)
        np.testing.assert_allclose(list(self.by_cell("volume").values()), [30, 20], 1e-8)

        grid = read_with_vtk(self.frames()[-1][1])
        self.assertAlmostEqual(grid.GetBounds()[5], 5, 6)
        self.assertEqual(sorted(set(vtk_to_numpy(grid.GetCellData().GetArray("saturation")))),
                         [0.75, 1])

    def test_a_dry_cell_that_fills_from_below_disturbs_no_other(self):
        """The well flushes the lower cell at the rate 1, and what it displaces stays above."""
        model = self.section([[2], [0]], [6], {(0, 1): 0})
        for time, rate in [(1, 0), (2, 20)]:
            model.add_step(time, {(0, 1): -rate}, {
                "WEL-1": [(1, rate, 1)], "DATA-SAT": [(0, 0, rate / 40), (1, 0, 1)]},
                {"STO-SY": [-rate, 0]})
        for ranks in (1, 2):
            self.run_case(TRACER, ranks=ranks)
            np.testing.assert_allclose(list(self.by_cell().values()),
                                       [np.exp(-1), -np.expm1(-1)], 0, 2e-3)
            self.assertLess(self.summary()["mass_repaired"], 1e-4)

    def test_a_run_of_release_1_2_goes_on_with_the_true_water(self):
        """That release gave each cell its mean volume. It stored u = 2 at t = 1."""
        self.seasons()
        shutil.copytree(ROOT / "tests/data/checkpoint-water-table-1.2", self.out)
        self.run_case(TRACER | {"Equation/Initial condition": 2, "Time/Time step": 1,
                                "Discretization/Degree": 1}, "--resume")
        self.assertAlmostEqual(self.summary()["mass"], 20 + 320, 6)
        self.assertAlmostEqual(self.summary()["mass_defect"], 0, 9)


if __name__ == "__main__":
    unittest.main()
