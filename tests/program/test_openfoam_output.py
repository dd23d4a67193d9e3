"""The output directory as an OpenFOAM case."""
import unittest

import numpy as np
import vtk
from foam_support import AGE, SQUARES, FoamTest, extruded
from support import options
from vtk.util.numpy_support import vtk_to_numpy

STEPS = {"Boundary/Inflow": 1, "Time/Time step": 0.125, "Time/End time": 0.5,
         "Output/Interval": 0.125}


class Output(FoamTest):
    def setUp(self):
        super().setUp()
        self.make(extruded(SQUARES, [0, 0.1]))

    def contents(self, name):
        return {path: path.read_bytes() for path in (self.here / name).rglob("*") if path.is_file()}

    def times(self):
        return sorted(path.name for path in (self.here / "out").glob("[0-9]*"))

    def test_paraview_reads_each_species_on_the_users_cells(self):
        self.run_case(AGE | {"Equation/Species": "age, twice the age", "Equation/Source": "1; 2",
                             "Mesh/Refinements": 1}, ranks=2)
        reader = vtk.vtkOpenFOAMReader()
        reader.SetFileName(str(self.here / "out/solution.foam"))
        reader.Update()

        cells = reader.GetOutput().GetBlock(0).GetCellData()
        np.testing.assert_allclose(vtk_to_numpy(cells.GetArray("twice_the_age")),
                                   np.array([0.25, 0.875, 1.625] * 2) / 2, 1e-6)

    def test_a_new_run_and_a_resume_leave_only_their_own_times(self):
        self.run_case(STEPS | {"Time/End time": 0.75})
        (self.here / "out/0.75/notes").write_text("mine")
        self.run_case(STEPS | {"Checkpoint/Interval": 3})
        self.assertEqual(self.times(), ["0", "0.125", "0.25", "0.375", "0.5", "0.75"])
        self.assertEqual([path.name for path in (self.here / "out/0.75").iterdir()], ["notes"])

        (self.here / "out/checkpoint-00000004.chk").unlink()
        self.leeward("case.prm", "--output-dir", "out", "--resume",
                     *options(STEPS | {"Time/End time": 0.4}))
        self.assertEqual(self.times(), ["0", "0.125", "0.25", "0.375", "0.4", "0.75"])

    def test_the_users_case_is_never_written_to(self):
        before = self.contents("flow")
        self.leeward("case.prm", "--output-dir", "flow", *options(AGE))
        self.assertFalse((self.here / "flow/1").exists())
        self.assert_one_error(self.leeward("case.prm", "--output-dir", "flow", "--set",
                                           "Output/Formats=foam", status=2), "would write into")

        self.run_case(AGE)
        (self.here / "out/constant").rename(self.here / "copy")
        (self.here / "out/constant").symlink_to(self.here / "flow/constant")
        self.run_case(AGE)
        self.assertLessEqual(before.items(), self.contents("flow").items())
        self.assertFalse((self.here / "out/constant").is_symlink())


if __name__ == "__main__":
    unittest.main()
