"""How the time of a run maps to the frames of a series."""
import json
import unittest

import numpy as np
from leeward_testing.flow_files import lattice_points, write_lattice, write_series
from support import ProgramTest, options


class Series(ProgramTest):
    """The source is the field T, which is uniform in each frame. So the mass is its integral over
    time, which a time degree of 1 gets exactly if the steps end at the frames."""

    def setUp(self):
        super().setUp()
        (self.here / "case.prm").write_text("subsection Mesh\nset Cells = 2\nend\n")
        (self.here / "frames").mkdir()
        for value in range(5):
            self.frame(f"frames/{value}.vtu", value)

    def frame(self, name, value, x=(0, 1)):
        write_lattice(self.here / name, lattice_points(np.array(x, float), np.array([0., 1])),
                      {"T": np.full((2, 2), float(value))})

    def listing(self, *entries):
        (self.here / "flow.pvd").write_text(
            '<VTKFile type="Collection"><Collection>'
            + "".join(f"<DataSet {entry}/>" for entry in entries) + "</Collection></VTKFile>")

    def series(self, values_by_time):
        write_series(self.here / "flow.pvd",
                     {time: f"frames/{value}.vtu" for time, value in values_by_time.items()})

    def run_case(self, settings=None, *flags, **how):
        return self.leeward("case.prm", "--output-dir", "out", *flags, *options({
            "Data/File": "flow.pvd", "Data/Fields": "T", "Equation/Velocity": 0,
            "Equation/Source": "T", "Time/Time step": 0.5, "Time/End time": 2,
            "Discretization/Time degree": 1} | (settings or {})), **how)

    def assert_mass(self, mass, settings=None, n_warnings=0, **how):
        self.run_case(settings, **how)
        self.assertAlmostEqual(self.summary()["mass"], mass, 11)
        self.assertEqual(len(self.summary()["warnings"]), n_warnings, self.summary()["warnings"])

    def assert_refused(self, settings, words):
        self.assert_one_error(self.run_case(settings, status=2), words)

    def test_it_may_start_at_any_time(self):
        for start in (100, -7, 1.7e9):
            self.series({start + time: time for time in range(4)})
            self.assert_mass(2, {"Data/Time offset": "first"})
            self.assert_mass(3, {"Data/Time offset": start + 0.5}, ranks=2)
        self.assert_refused({}, "set Data/Time offset = first")
        self.assert_refused({"Data/Time offset": "early"}, "not a number, nor 'first'")

    def test_it_can_be_frozen(self):
        self.series({10: 0, 11: 1, 13: 4})
        self.assert_mass(8, {"Data/Time": "latest"})
        self.assert_mass(5, {"Data/Time": 12})
        self.assert_mass(2, {"Data/Time": 11, "Data/Time offset": 3}, n_warnings=1)
        self.assert_mass(4, {"Time/Mode": "steady", "Equation/Reaction": 1})
        self.assert_refused({"Data/Time": 14}, "beyond the series, whose times go from 10 to 13")

    def test_a_resumed_run_notices_that_the_latest_or_first_frame_is_another(self):
        for entry, word in [("Data/Time", "latest"), ("Data/Time offset", "first")]:
            settings = {entry: word, "Checkpoint/Interval": 1, "Data/After the series": "hold"}
            self.series({10: 0, 11: 1, 12: 2})
            self.run_case(settings | {"Time/End time": 1})
            self.series({11: 1, 12: 2, 13: 3})
            self.run_case(settings, "--resume")
            self.assertIn(entry + ": stood for the time", "".join(self.summary()["warnings"]))

    def test_it_can_be_held_or_repeated(self):
        self.series({0: 1, 0.5: 3, 2: 1})
        self.assert_refused({"Time/End time": 5}, "set Data/After the series")
        self.assert_mass(4 + 3, {"Time/End time": 5, "Data/After the series": "hold"})
        self.assert_mass(3 * 4 + 1, {"Time/End time": 6.5, "Data/After the series": "repeat"})

    def test_the_last_of_two_entries_with_one_time_counts(self):
        entries = [f'timestep="{time}" part="0" file="frames/{value}.vtu"'
                   for time, value in [(0, 0), (1, 4), (2, 4), (1, 1), (2, 2)]]
        for restart in (entries, entries[:1] + entries):
            self.listing(*restart)
            self.assert_mass(2, n_warnings=1)
            self.assertIn("more than once", self.summary()["warnings"][0])

    def test_pieces_need_no_part_numbers(self):
        self.frame("left.vtu", 1, (0, 0.5))
        self.frame("right.vtu", 3, (0.5, 1))
        self.listing(*[f'timestep="{time}" file="{side}.vtu"'
                       for time in (0, 2) for side in ("left", "right")])
        self.assert_mass(4)

    def test_frames_need_times(self):
        self.listing('file="frames/1.vtu"', 'file="frames/2.vtu"')
        self.assert_refused({}, "without their times")
        self.listing('file="frames/1.vtu"')
        self.assert_mass(2)

    def test_lists_from_windows_and_from_paraview(self):
        self.frame("2.vtu", 2)
        self.listing(r'timestep="0" file="frames\0.vtu"', r'timestep="2" file="C:\run\2.vtu"')
        self.assert_mass(2)
        (self.here / "flow.vtu.series").write_text(json.dumps({"files": [
            {"name": f"frames/{value}.vtu", "time": value / 2} for value in (4, 0)]}))
        self.assert_mass(4, {"Data/File": "flow.vtu.series"})
        (self.here / "flow.vtu.series").write_text('{"files": [{"time": 1}]}')
        self.assert_refused({"Data/File": "flow.vtu.series"}, "is not of the form")

    def flow_that_starts(self, at_inlet):
        """At t = 0 only the inlet may move. From t = 1 on, the speed is 1 everywhere."""
        points = lattice_points(*[np.linspace(0, 1, 5)] * 2)
        rest, moving = np.zeros((2, 5, 5, 2))
        rest[0, :, 0], moving[..., 0] = at_inlet, 1
        write_lattice(self.here / "rest.vtu", points, {"U": rest})
        write_lattice(self.here / "moving.vtu", points, {"U": moving})
        write_series(self.here / "flow.pvd", {0: "rest.vtu", 1: "moving.vtu", 2: "moving.vtu"})
        return {"Data/Fields": "U", "Equation/Velocity": "U", "Equation/Source": 0,
                "Equation/Incompressible": "true", "Mesh/Cells": 4, "Time/Time step": "",
                "Time/CFL": 1, "Boundary/Inflow": 1, "Equation/Initial condition": 1}

    def test_a_flow_may_start_at_rest(self):
        for at_inlet, velocity, volume in [(1, "U", 2), (1, "abs(U)", 2), (0, "U", 1.5)]:
            self.assert_mass(1, self.flow_that_starts(at_inlet) | {"Equation/Velocity": velocity},
                             n_warnings=velocity != "U", ranks=1 + at_inlet)
            outlet = [row for row in self.table("boundaries.csv") if row["boundary"] == "x max"]
            self.assertEqual(len(outlet), 8)
            self.assertAlmostEqual(float(outlet[-1]["u_total"]), volume, 11)
        self.assert_refused(self.flow_that_starts(1) | {"Boundary/Walls": "x max"}, "no outflow")


if __name__ == "__main__":
    unittest.main()
