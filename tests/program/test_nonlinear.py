"""Nonlinear laws and species that react, against independent solutions."""
import unittest

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags
from support import ProgramTest

WATERFLOOD = "cookbook/waterflood-2d"
CHAIN = "cookbook/solvent-chain-2d"


def column_by_finite_volumes(storage, rate=0.):
    """Problem 2 of MT3DMS at x = 8 and every 5 s, on 400 central finite volumes."""
    cells, porosity, solid = 400, 0.37, 1.587 * 0.933
    width, table = 16 / cells, np.linspace(0, 1, 20001)**3 * 0.06
    stored = storage(table)

    def change(_, state, inflow):
        u, sorbed = np.interp(state[::2], stored, table), state[1::2]
        fluxes = 0.1 * np.r_[inflow, (u[1:] + u[:-1]) / 2 - np.diff(u) / width, u[-1]]
        exchange = rate * (u - sorbed)
        return np.c_[-np.diff(fluxes) / width - exchange / porosity, exchange / solid].ravel()

    state, curve = np.zeros(2 * cells), []
    for start, end, inflow in [(0, 160, 0.05), (160, 1500, 0)]:
        states = solve_ivp(change, (start, end), state, "BDF", np.arange(start + 5, end + 1, 5),
                           args=(inflow,), rtol=1e-5, atol=1e-8,
                           jac_sparsity=diags([1.] * 5, range(-2, 3), (2 * cells,) * 2)).y
        state = states[:, -1]
        curve += list(np.interp(states[cells - 2:cells + 1:2], stored, table).mean(0))
    return np.array(curve)


class Nonlinear(ProgramTest):
    def test_problem_2_of_mt3dms(self):
        self.solve("mt3dms/problem-2", {})
        rows = [row for row in self.table("probes.csv") if float(row["time"]) > 0]
        for name, reference in {
                "freundlich": column_by_finite_volumes(lambda u: u + 1.587 / 0.37 * 0.3 * u**0.7),
                "langmuir": column_by_finite_volumes(
                    lambda u: u + 1.587 / 0.37 * 0.3 * u / (1 + 100 * u)),
                "kinetic": column_by_finite_volumes(lambda u: u, 0.01)}.items():
            curve = np.array([float(row[name]) for row in rows])
            self.assertLess(abs(curve - reference).sum() / reference.sum(), 0.005, name)
        self.assertEqual(self.summary()["run_min"], 0)

    def test_the_water_breaks_through_on_time(self):
        # A tracer arrives after 0.7178 pore volumes (Muskat), and the shock is 1.366 times as fast.
        self.solve(WATERFLOOD, {"Time/End time": 600})
        cuts = [(float(row["time"]), float(row["u_out"])) for row in self.table("boundaries.csv")
                if row["boundary"] == "producer"]
        arrival = min(time for time, cut in cuts if cut > 0.02)
        self.assertAlmostEqual(arrival, 1000 * 0.7178 / 1.366, delta=15)
        self.assertLess(abs(self.summary()["mass_defect"]), 1e-12 * self.summary()["mass"])

    def test_a_run_resumes_on_other_ranks(self):
        for name, settings in [
                (WATERFLOOD, {"Mesh/Cells": 6, "Adaptivity/Levels": 1}),
                (CHAIN, {"Mesh/Cells": "10, 5", "Solver/Tolerance": 1e-13})]:
            with self.subTest(name):
                settings |= {"Checkpoint/Interval": 100, "Output/Formats": "csv",
                             "Time/Maximum steps": 8}
                self.solve(name, settings, out="unbroken")
                self.solve(name, settings | {"Time/Maximum steps": 3}, ranks=3)
                self.solve(name, settings, "--resume", ranks=2)
                tables = (np.loadtxt(self.here / out / "solution.csv", delimiter=",", skiprows=1)
                          for out in ("out", "unbroken"))
                ours, theirs = (rows[np.argsort(rows[:, 0], kind="stable")] for rows in tables)
                self.assertLess(abs(ours - theirs).max(), 1e-8)
                self.assertAlmostEqual(self.summary()["mass"] / self.summary("unbroken")["mass"],
                                       1, 10)

    def test_the_storage_cannot_change_when_a_run_resumes(self):
        settings = {"Mesh/Cells": 4, "Checkpoint/Interval": 1, "Time/Maximum steps": 1}
        self.solve(WATERFLOOD, settings)
        process = self.solve(WATERFLOOD, settings | {"Equation/Storage": "u + u^2"}, "--resume",
                             status=2)
        self.assert_one_error(process, "Equation/Storage: differs from the checkpoint")


if __name__ == "__main__":
    unittest.main()
