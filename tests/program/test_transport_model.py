"""The packages of a GWT model, against exact solutions."""
import math
import unittest

import numpy as np
from transport_support import TransportTest, blocks, constants

TIMES = np.array([5, 10, 20, 30, 40])
START = blocks(griddata=constants(strt=2))
SOLIDS = {"porosity": 0.25, "bulk_density": 1.5, "distcoef": 0.5}


class Packages(TransportTest):
    def assert_course(self, exact, tolerance=1e-4, name="gwt.ucn"):
        np.testing.assert_allclose(self.concentrations(name)[:, 2], exact, atol=tolerance)

    def test_each_isotherm_holds_its_mass(self):
        self.flow(0)
        for name, sorbed in [("LINEAR", 1), ("freundlich", 0.5 * 2**0.7), ("Langmuir", 0.35)]:
            self.write(ic=START, mst=blocks(options=f"SORPTION {name}",
                                            griddata=constants(**SOLIDS, sp2=0.7)))
            self.run_model()
            self.assertAlmostEqual(self.summary()["mass"], 400 * (0.5 + 1.5 * sorbed), 9)

    def test_decay_of_either_order_acts_in_the_water_and_on_the_solids(self):
        """The water holds 0.25 c, and the solids 0.75 c."""
        self.flow(0)
        for order, rate, sorbed, exact in [
                ("FIRST", 0.04, 0.02, 2 * np.exp(-0.025 * TIMES)),
                ("FIRST", -0.04, 0, 2 * np.exp(0.01 * TIMES)),
                ("ZERO", 0.2, 0.02, np.maximum(2 - 0.08 * TIMES, 0)),
                ("ZERO", 0, -0.02, 2 + 0.03 * TIMES)]:
            self.write(ic=START, mst=blocks(
                options=f"SORPTION LINEAR\n{order}_ORDER_DECAY",
                griddata=constants(**SOLIDS, decay=rate, decay_sorbed=sorbed)))
            self.run_model()
            self.assert_course(exact, 1e-3)

    def test_a_nonlinear_isotherm_decays_as_a_whole(self):
        self.flow(0)
        self.write(ic=START, mst=blocks(
            options="SORPTION FREUNDLICH\nFIRST_ORDER_DECAY",
            griddata=constants(**SOLIDS, sp2=0.5, decay=0.03, decay_sorbed=0.03)))
        self.run_model()
        self.assertAlmostEqual(self.summary()["mass"] / self.summary()["initial_mass"],
                               math.exp(-1.2), 4)

    def test_an_immobile_domain_exchanges(self):
        """The pores are 0.15 and 0.2 of the volume."""
        self.flow(0)
        self.write(ic=START, ist=blocks(options="CIM FILEOUT gwt.cim", griddata=constants(
            porosity=0.5, volfrac=0.4, zetaim=0.01, cim=0.25)))
        self.run_model(ranks=2)
        left = np.exp(-0.01 * (1 / 0.15 + 1 / 0.2) * TIMES)
        self.assert_course(1 + left, 1e-3)
        self.assert_course(1 - 0.75 * left, 1e-3, "gwt.cim")

    def test_a_constant_cell_does_not_fill_its_immobile_domain(self):
        self.flow(0)
        self.write(cnc=blocks(period_1="1 1 2 7"), ist=blocks(
            options="CIM FILEOUT gwt.cim",
            griddata=constants(porosity=0.5, volfrac=0.4, zetaim=0.01)))
        self.run_model()
        self.assertAlmostEqual(self.summary()["mass"], self.summary()["initial_mass"], 9)

    def test_diffusion_and_dispersion_between_constant_cells(self):
        """The steady profile between the faces at 10 and 40 has the Peclet number 3."""
        self.flow(0.8)
        self.write(cnc=blocks(period_1="1 1 1 1\n1 1 5 0"),
                   dsp=blocks(griddata=constants(diffc=2, alh=5, ath1=1)))
        self.run_model({"Time/Mode": "steady"})
        edges = np.exp(np.arange(4.))
        exact = (edges[3] - np.diff(edges)) / (edges[3] - 1)
        np.testing.assert_allclose(self.concentrations()[0], [1, *exact, 0], atol=1e-5)

    def test_a_vertical_flow_has_its_own_dispersivity(self):
        model = self.row(NLAY=5, NCOL=1, DELR=[2.], TOP=[50.], BOTM=[40., 30., 20., 10., 0.])
        model.add_step(1, {(cell, cell + 1): 0.8 for cell in range(4)},
                       {"WEL-1": [(0, 0.8)], "CHD-1": [(4, -0.8)],
                        "DATA-SAT": [(cell, 0, 1) for cell in range(5)]})
        self.write(dis=blocks(dimensions="NLAY 5\nNROW 1\nNCOL 1", griddata=constants(
            delr=2, delc=4, top=50) + "\nbotm\nINTERNAL\n40 30 20 10 0"),
            cnc=blocks(period_1="1 1 1 1\n5 1 1 0"),
            dsp=blocks(griddata=constants(alh=99, alv=10, ath1=1, atv=7)))
        self.run_model({"Time/Mode": "steady"})
        self.assertAlmostEqual(self.concentrations()[2, 0],
                               (math.e**3 - math.e**2 + math.e) / (math.e**3 - 1), 4)

    def test_constant_cells_follow_their_periods_and_series(self):
        self.flow(0)
        self.put({"c.ts": blocks(attributes="NAMES ramp step\nMETHODS linear stepwise\nSFACS 2 1",
                                 timeseries="0 0 7\n8 3e30 9\n40 20 9")})
        self.write(cnc=blocks(options="TS6 FILEIN c.ts\nAUXILIARY f\nAUXMULTNAME f\nBOUNDNAMES",
                              period_1="1 1 1 RAMP 3 'a name'\n1 1 2 step 1",
                              period_2="1 1 3 4 0.5\n1 1 1 ramp 1"))
        self.run_model()
        np.testing.assert_allclose(self.concentrations()[:, :4].T, [
            [15, 30, 20, 30, 40], [7, 9, 9, 9, 9], [0, 0, 2, 2, 2], [0] * 5], atol=1e-4)
        self.assertAlmostEqual(self.total("held"), -20 * (40 + 9 + 2 - 7), 3)

    def test_mass_sources_have_their_own_rows(self):
        self.flow(1)
        self.write(src=blocks(period_1="1 1 2 3\n1 1 2 1", period_2=""),
                   src_2=blocks(period_2="1 1 4 0.5"))
        self.run_model(ranks=2)
        self.assertAlmostEqual(self.total("SRC-1"), -40, 10)
        self.assertAlmostEqual(self.total("SRC-2"), -15, 10)

    def test_a_package_brings_its_auxiliary_variable_or_its_own_file(self):
        self.flow(3, packages={"WEL-1": [((0, 1), 1, 5), ((0, 2), 2, 8)], "CHD-1": [(4, -3, 0)]})
        self.put({"c.ts": blocks(attributes="NAME c\nMETHOD linear", timeseries="0 0\n40 4"),
                  "list.spc": blocks(options="TS6 FILEIN c.ts", period_1="2 CONCENTRATION 3",
                                     period_2="1 concentration c"),
                  "c.tas": blocks(attributes="NAME c\nMETHOD linear\nSFAC 2", time_0="CONSTANT 0",
                                  time_40="INTERNAL\n2 9 9 9 9"),
                  "array.spc": blocks(options="READASARRAYS\nTAS6 FILEIN c.tas",
                                      period_1=constants(concentration=1),
                                      period_2="CONCENTRATION TIMEARRAYSERIES c")})
        for ssm, mass in [(blocks(sources="wel-1 AUX conc"), 21 * 40), ("", 0),
                          (blocks(fileinput="WEL-1 SPC6 FILEIN list.spc"), 240 + 75),
                          (blocks(fileinput="WEL-1 SPC6 FILEIN array.spc"), 30 + 3 * 75)]:
            self.write(ssm=ssm)
            self.assertNotIn("warning", self.run_model().stderr)
            self.assertAlmostEqual(self.total("WEL-1"), -mass, 5)

    def test_auxmixed_with_zero_leaves_the_tracer_behind(self):
        self.flow(1, 5)
        self.write(ic=START, ssm=blocks(sources="WEL-1 AUX CONC\nCHD-1 AUXMIXED CONC"))
        self.run_model()
        self.assertAlmostEqual(self.summary()["mass"], 200 + 200, 9)

    def test_a_case_adds_to_the_model(self):
        self.flow(0)
        self.write(ic=START, cnc=blocks(period_1="1 1 1 7"), mst=blocks(
            options="FIRST_ORDER_DECAY", griddata=constants(porosity=0.25, decay=0.01)))
        self.put({"more.txt": "0, 0, 0.01 2*0\n"})
        self.run_case({"Mesh/File": "mfsim.nam", "Equation/Porosity": "2*POROSITY",
                       "Data/Cell arrays": "more.txt", "Equation/Reaction": "more",
                       "Equation/Held where": "x > 40", "Equation/Held value": 3})
        np.testing.assert_allclose(self.concentrations()[-1], [
            7, 2 * math.exp(-0.4), 2 * math.exp(-1.2), 2 * math.exp(-0.4), 3], atol=1e-4)

    def test_a_run_starts_from_a_steady_result(self):
        self.flow(2, 6)
        self.write(ssm=blocks(sources="WEL-1 AUX CONC"), mst=blocks(
            options="FIRST_ORDER_DECAY", griddata=constants(porosity=0.25, decay=0.03)))
        self.run_model({"Time/Mode": "steady"})
        mass, means = self.summary()["mass"], self.concentrations()[0]
        self.out.rename(self.here / "steady")
        self.run_model({"Data/Cell arrays": "steady/gwt.ucn", "Equation/Initial condition": "gwt"})
        self.assertAlmostEqual(self.summary()["initial_mass"], mass, 10)
        self.run_model({"Data/File": "steady/solution.pvd", "Data/Fields": "steady = u",
                        "Equation/Initial condition": "steady"})
        np.testing.assert_allclose(self.concentrations()[0], means, atol=1e-8)


if __name__ == "__main__":
    unittest.main()
