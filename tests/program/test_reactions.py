"""The stiff networks in tests/reactions, each with a given step and with chosen steps."""
import math
import unittest

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags
from support import ProgramTest

CHOSEN = {"Time/Time step": ""}


def second_differences(count, width, end):
    """On equal volumes. `end` is -1 for a wall, and -3 for a fixed value."""
    middle = np.r_[end, np.full(count - 2, -2.), end]
    return diags([1, middle, 1], [-1, 0, 1], (count, count), format="csr") / width**2


class Reactions(ProgramTest):
    def species(self, name, settings=None, **how):
        """By name, the summaries of a run that has kept its bounds and its mass."""
        self.solve(f"../tests/reactions/{name}", {"Output/Formats": "csv"} | (settings or {}),
                   **how)
        summary = self.summary()
        found = {one["name"]: one for one in summary.get("components", [summary | {"name": "u"}])}
        for one in found.values():
            self.assertGreaterEqual(one["run_min"], -8 if one["name"] == "w" else 0)
            turnover = sum(abs(one[key]) for key in ("mass", "source_total", "boundary_total"))
            self.assertLessEqual(abs(one["mass_defect"]), 1e-12 * turnover)
        self.assertEqual(summary["out_of_bounds_cells"], 0)
        return found

    def in_both_ways(self, name, step):
        return (self.species(name, steps) for steps in (CHOSEN, {"Time/Time step": step}))

    def column(self, name):
        return np.array([float(row[name]) for row in self.table("solution.csv")])

    def test_fast_reactants_make_what_diffusion_mixes(self):
        # The 16 cells have about 3 nodes across the zone in which the two mix.
        for found in self.in_both_ways("fast-mixing", 0.02):
            self.assertAlmostEqual(found["c"]["mass"], 2 * math.sqrt(1e-3 / math.pi), delta=2e-3)
            self.assertAlmostEqual(found["c"]["source_total"], found["a"]["reaction_total"], 13)

    def test_a_front_grows_no_faster_than_it_spreads(self):
        width = 0.1
        laplacian = second_differences(2500, width, -1)
        start = (np.arange(2500) * width < 9.95).astype(float)
        end = solve_ivp(lambda _, u: laplacian @ u + u * (1 - u), (0, 80), start, t_eval=[80],
                        rtol=1e-6, atol=1e-40).y
        for found in self.in_both_ways("fisher-front", 0.5):
            self.assertAlmostEqual(found["u"]["mass"] / (width * end.sum()), 1, delta=0.01)
            self.assertLess(self.column("u")[-1], 1e-100)
        finer = self.species("fisher-front", {"Time/Time step": 0.1, "Mesh/Cells": 400})
        self.assertAlmostEqual(finer["u"]["mass"] / (width * end.sum()), 1, delta=1e-3)

    def test_nothing_grows_from_nothing(self):
        for found in self.in_both_ways("growth-from-nothing", 1):
            self.assertEqual(abs(self.column("X")[self.column("x") < 0.499]).max(), 0)
            self.assertAlmostEqual(found["X"]["mass"], 10, delta=0.1)

    def test_the_error_follows_the_tolerance(self):
        for name, field in (("loose-tolerance", "c"), ("zero-order-tolerance", "u")):
            for steps in ({}, CHOSEN | {"Time/Tolerance": 1e-2}):
                fields = {}
                for tolerance in (1e-12, 1e-9, 1e-6, 1e-4):
                    self.species(name, steps | {"Solver/Tolerance": tolerance})
                    fields[tolerance] = self.column(field)
                    self.assertLess(abs(fields[tolerance] - fields[1e-12]).max(), 10 * tolerance,
                                    (name, steps))

    def test_a_sink_stops_however_it_is_written(self):
        for source in ("-2*sign(u)", "-2*(u != 0)", "-2*(u >= 0)", "if(u < 0, 0, -2)",
                       "if(u, -2, 0)", "-2*ceil(u/3)"):
            for steps in (CHOSEN, {"Time/Time step": 0.1}):
                found = self.species("sign-sink", steps | {"Equation/Source": source})
                self.assertAlmostEqual(found["u"]["mass"], 0.25, 3, source)

    def test_a_sink_stops_at_a_threshold(self):
        for source in ("-2*(u > 0.2)", "-2*(1e-20*u >= 2e-21)", "-2*floor(u + 0.8)"):
            for changes in (CHOSEN, {"Time/Time step": 0.1}, {"Time/Mode": "steady"}):
                self.species("threshold-sink", changes | {"Equation/Source": source})
                exact = np.maximum(0.2, 1 - 2 * self.column("x"))
                self.assertLess(abs(self.column("u") - exact).max(), 1e-3, (source, changes))

    def test_a_biomass_lives_in_the_steady_state(self):
        for inoculum in (0.1, 1e-12):
            found = self.species("steady-biomass", {"Equation/Initial condition": f"1; {inoculum}"})
            self.assertAlmostEqual(self.column("S")[-1], 1 / 3, 6)
            self.assertAlmostEqual(found["X"]["mass"], 1 / 3, 6)
        self.assertEqual(
            self.species("steady-biomass", {"Equation/Initial condition": "1; 0"})["X"]["max"], 0)

    def test_a_species_that_piles_up_has_no_steady_state(self):
        process = self.solve("../tests/reactions/steady-biomass",
                             {"Equation/Reaction": "S; 0", "Equation/Source": "0; S^2"}, status=3)
        self.assertIn("do not come to rest", process.stdout + process.stderr)

    def test_a_steady_fringe_is_where_the_reactants_balance(self):
        self.species("steady-fringe", ranks=2)
        probes = self.table("probes.csv")
        self.assertAlmostEqual(float(probes[1]["a"]), 4.02, delta=0.03)
        for row in probes:
            self.assertAlmostEqual(float(row["a"]), float(row["w"]), 4)

    def test_the_plume_of_the_cookbook_has_its_length(self):
        self.solve("cookbook/fringe-2d", {"Output/Probes": "60, 6; 121, 6; 125, 6"})
        fuel = [float(row["fuel"]) for row in self.table("probes.csv")]
        self.assertAlmostEqual(fuel[0], 12 * math.erf(0.5 / math.sqrt(0.04 * 60)) - 3, delta=0.02)
        self.assertGreater(fuel[1], 0.01)
        self.assertLess(fuel[2], 0.001)

    def test_a_steep_isotherm_keeps_its_mass(self):
        for found in self.in_both_ways("steep-freundlich", 0.05):
            self.assertAlmostEqual(found["u"]["mass"] + found["u"]["boundary_total"], 0, 12)

    def test_a_trace_is_solved_against_its_own_size(self):
        for found in self.in_both_ways("trace-exchange", 0.05):
            for name in ("Cs", "q"):
                self.assertAlmostEqual(found[name]["mass"] / 5e-13, 1, delta=2e-3)

    def test_traps_in_si_units(self):
        k, sites, release, count = 2.57e-18, 6.338e25, 2.5, 200
        self.species("traps-steady")
        mobile = 3e18 * (1 - self.column("x") / 1e-3)
        self.assertLess(abs(self.column("m") - mobile).max(), 1e-7 * 3e18)
        self.assertLess(abs(self.column("tr") / sites - mobile / (mobile + release / k)).max(),
                        1e-6)

        # The traps are in equilibrium within a microsecond.
        width = 1e-3 / count
        laplacian = 1.865e-8 * second_differences(count, width, -3)
        inlet = np.r_[2 * 1.865e-8 * 3e18 / width**2, np.zeros(count - 1)]
        end = solve_ivp(
            lambda _, m: (laplacian @ m + inlet) / (1 + sites * k * release / (k * m + release)**2),
            (0, 1.5e8), np.zeros(count), "BDF", rtol=1e-6, atol=1e9,
            jac_sparsity=laplacian).y[:, -1]
        for found in self.in_both_ways("traps-transient", 3e6):
            self.assertAlmostEqual(found["m"]["mass"] / (width * end.sum()), 1, delta=2e-3)
            trapped = width * (sites * end / (end + release / k)).sum()
            self.assertAlmostEqual(found["tr"]["mass"] / trapped, 1, delta=2e-3)

    def test_a_ring_of_species_decays_as_one(self):
        count = 300
        ring = {"Equation/Species": ",".join(f"s{k}" for k in range(count)),
                "Equation/Source": ";".join(f"s{(k - 1) % count} + 0.5*s{(k + 1) % count}"
                                            for k in range(count)),
                "Equation/Reaction": 2, "Mesh/Cells": 8, "Time/End time": 0.1,
                "Output/Formats": "none"}
        for steps in (CHOSEN, {"Time/Time step": 0.1}):
            for one in self.species("sign-sink", ring | steps).values():
                self.assertAlmostEqual(one["mass"], 2 * (1 - math.exp(-0.05)), 6)

    def test_a_network_resumes_on_other_ranks(self):
        settings = {"Equation/Storage": "u + (1 + x/600)*u/(1 + a + b); u + u/(1 + a + b); u",
                    "Mesh/Cells": "6, 4", "Adaptivity/Levels": 1, "Checkpoint/Interval": 100,
                    "Solver/Tolerance": 1e-11}
        whole = self.species("loose-tolerance", settings)
        self.species("loose-tolerance", settings | {"Time/Maximum steps": 3}, ranks=3)
        self.solve("../tests/reactions/loose-tolerance", settings, "--resume", ranks=2)
        for one in self.summary()["components"]:
            self.assertAlmostEqual(one["mass"] / whole[one["name"]]["mass"], 1, 8)
            self.assertLess(abs(one["mass_defect"]), 1e-12 * one["mass"])


if __name__ == "__main__":
    unittest.main()
