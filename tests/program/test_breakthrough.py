"""boundaries.csv and probes.csv."""
import math
import subprocess
import sys
import unittest

from support import ProgramTest
from vtk_support import read_with_vtk

AQUIFER = "cookbook/aquifer-2d"
SHORT = {"Time/Time step": 20, "Time/End time": 200, "Discretization/Degree": 1}


class Breakthrough(ProgramTest):
    def column(self, name, column, out="out", **where):
        return [float(row[column]) for row in self.table(name, out)
                if all(row[key] == value for key, value in where.items())]

    def test_a_porous_column_has_the_exact_arrival_time_and_decay(self):
        length, flux, porosity, rate = 2, 0.5, 0.3, 0.2
        arrival, remainder = length * porosity / flux, math.exp(-rate * length / flux)
        (self.here / "column.prm").write_text(
            f"""set Dimension = 1
            subsection Equation
              set Velocity = {flux}
              set Porosity = {porosity}
              set Species = stable, decaying
              set Reaction = 0; {rate}
            end
            subsection Boundary
              set Inflow = 1
            end
            subsection Mesh
              set Upper corner = {length}
              set Cells = 100
            end
            subsection Discretization
              set Time degree = 2
            end
            subsection Time
              set End time = 3
            end
            subsection Output
              set Probes = 0.73; 2
            end""")
        self.leeward("column.prm", "--output-dir", "out", ranks=2)
        outlet = {name: self.column("boundaries.csv", name, boundary="x max")
                  for name in ("time", "flow", "stable_rate", "stable_total", "decaying_rate")}
        self.assertAlmostEqual(outlet["flow"][0], flux, 14)
        self.assertAlmostEqual(outlet["stable_total"][-1], flux * (3 - arrival), 10)
        self.assertAlmostEqual(outlet["decaying_rate"][-1], flux * remainder, 10)
        first = next(t for t, rate in zip(outlet["time"], outlet["stable_rate"]) if rate > flux / 2)
        self.assertAlmostEqual(first, arrival, delta=0.015)
        self.assertAlmostEqual(self.column("probes.csv", "decaying", probe="0")[-1],
                               math.exp(-rate * 0.73 / flux), 9)
        values = self.column("probes.csv", "stable")
        self.assertEqual((min(values), max(values)), (0, 1))

    def test_the_cookbook_balances_its_books_and_is_drawn(self):
        report = self.solve(AQUIFER, SHORT, ranks=2).stdout
        self.assertRegex(report, "flow +changed by")
        summary = self.summary()
        self.assertEqual(summary["warnings"], [])
        for component in summary["components"]:
            totals = self.column("boundaries.csv", component["name"] + "_total", step="10")
            self.assertAlmostEqual(component["mass"] + component["reaction_total"], -sum(totals),
                                   10)
            self.assertEqual((component["run_min"], component["upper_bound"]), (0, 1))
            self.assertLessEqual(component["run_max"], 1)
            frame = read_with_vtk(self.frames()[-1][1])
            self.assertEqual(frame.GetPointData().GetArray(component["name"]).GetRange()[1],
                             component["max"])
        self.assertAlmostEqual(sum(self.column("boundaries.csv", "flow", step="1")), 0, 12)

        subprocess.run([sys.executable, "-m", "leeward_plot.plot", self.out], check=True)
        for name in ("solution", "boundaries", "probes"):
            self.assertEqual((self.out / f"{name}.png").read_bytes()[:4], b"\x89PNG")

    def test_a_resumed_run_has_each_row_once(self):
        settings = SHORT | {"Checkpoint/Interval": 3}
        self.solve(AQUIFER, settings, out="unbroken")
        self.solve(AQUIFER, settings | {"Time/Maximum steps": 5}, ranks=3)
        max(self.out.glob("*.chk")).unlink()
        for key, value in [("Equation/Species", "solvent, bromide"), ("Equation/Porosity", 0.3)]:
            process = self.solve(AQUIFER, settings | {key: value}, "--resume", status=2)
            self.assert_one_error(process, f"{key}: differs from the checkpoint")
        self.solve(AQUIFER, settings, "--resume", ranks=2)
        for name, column in [("boundaries.csv", "step"), ("boundaries.csv", "solvent_total"),
                             ("probes.csv", "time"), ("probes.csv", "bromide")]:
            for ours, theirs in zip(self.column(name, column),
                                    self.column(name, column, "unbroken"), strict=True):
                self.assertAlmostEqual(ours, theirs, 9)
        for key in ("reaction_total", "boundary_total", "projection_change"):
            self.assertAlmostEqual(self.summary()[key], self.summary("unbroken")[key], 9)

    def test_an_inlet_and_an_outlet_on_one_side_are_not_netted(self):
        # The flow turns about the middle of the side y = 0. It enters there with the value 2 x for
        # x > 1/2, and the circles within a radius of 1/2 leave there again.
        (self.here / "turn.prm").write_text(
            """subsection Equation
              set Velocity = -y; x - 0.5
              set Species = ramp, even
            end
            subsection Boundary
              set Inflow = 2*x; 3
            end
            subsection Time
              set Mode = steady
            end""")
        self.leeward("turn.prm", "--output-dir", "out", ranks=2)
        side, = (row for row in self.table("boundaries.csv") if row["boundary"] == "y min")
        self.assertEqual(list(side)[-3:], ["outflow", "ramp_out", "even_out"])
        self.assertAlmostEqual(float(side["flow"]), 0, 14)
        self.assertAlmostEqual(float(side["outflow"]), 1 / 8, 14)
        self.assertAlmostEqual(float(side["even_out"]), 3, 12)
        self.assertAlmostEqual(float(side["ramp_out"]), 5 / 3, delta=0.003)
        self.call(sys.executable, "-m", "leeward_plot.plot", self.out)

    def test_the_mean_outflow_leaves_out_diffusion_and_is_empty_at_an_inlet(self):
        self.solve("cookbook/hot-cylinder-2d", {"Adaptivity/Levels": 0})
        rows = {row["boundary"]: row for row in self.table("boundaries.csv")}
        self.assertEqual([rows[name]["u_out"] for name in ("inlet", "cylinder")], ["", ""])
        heat = -float(rows["cylinder"]["u_rate"])
        self.assertAlmostEqual(float(rows["outlet"]["u_out"]),
                               10 + heat / float(rows["outlet"]["outflow"]), 9)

    def test_the_mean_outflow_has_what_fct_holds_back(self):
        self.solve("cookbook/shadow-2d", {
            "Limiter/Type": "fct", "Equation/Reaction": 0, "Equation/Source": 0, "Mesh/Cells": 8,
            "Equation/Initial condition": "x > 0.8", "Time/Mode": "transient", "Time/CFL": 0.05,
            "Time/Maximum steps": 3, "Equation/Velocity": "1; 0.3"})
        self.assertGreater(self.summary()["fct_steps"], 0)
        for row in self.table("boundaries.csv"):
            if row["boundary"] == "x max":
                self.assertAlmostEqual(float(row["u_out"]) * float(row["outflow"]),
                                       float(row["u_rate"]), 14)

    def test_a_resumed_table_of_release_1_1_gets_the_new_columns(self):
        settings = SHORT | {"Checkpoint/Interval": 3}
        self.solve(AQUIFER, settings | {"Time/Maximum steps": 3})
        table = self.out / "boundaries.csv"
        table.write_text("".join(line.rsplit(",", 3)[0] + "\n"
                                 for line in table.read_text().splitlines()))
        (self.out / ".leeward-files").write_text("boundaries.csv\n")
        self.solve(AQUIFER, settings, "--resume")
        self.assertEqual([row["outflow"] == "" for row in self.table("boundaries.csv")
                          if row["boundary"] == "x max"], [True] * 3 + [False] * 7)
        self.call(sys.executable, "-m", "leeward_plot.plot", self.out)

    def test_a_probe_outside_is_refused(self):
        self.assert_one_error(self.solve(AQUIFER, {"Output/Probes": "1, 1; 101, 3"}, status=2,
                                         ranks=2), "probe 1, at x = 101, y = 3, lies outside")


if __name__ == "__main__":
    unittest.main()
