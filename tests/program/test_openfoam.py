"""OpenFOAM cases with their own face fluxes."""
import unittest

import numpy as np
from foam_support import (AGE, SQUARES, TRIANGLES, TYPES, FoamCase, FoamTest, duct, extruded, plug,
                          prism, rectangles)
from leeward_testing.flow_files import lattice_points, write_lattice

PENTAGONS = [[(0, 0), (1, 0), (0.8, 0.5), (0, 0.5)], [(0, 0.5), (0.8, 0.5), (1, 1), (0, 1)],
             [(1, 0), (2, 0), (2, 1), (1, 1), (0.8, 0.5)]]


class OpenFoam(FoamTest):
    def test_every_form_of_the_files_gives_the_real_flow_and_volume(self):
        for form in ("", "gzip", "binary", "binary wide", "binary org gzip", "binary org wide"):
            self.make(extruded(SQUARES, [0, 0.1]), form=form)
            self.assert_exact(AGE, 2)
            self.assertAlmostEqual(self.summary()["volume"], 0.2, 14)
            self.assertAlmostEqual(self.last("outlet", "flow"), 0.4, 14)

    def test_a_laminar_channel_gives_its_residence_times_by_default(self):
        """Each row of cells has its own mean speed, and so its own time of arrival."""
        self.make(extruded(rectangles(np.linspace(0, 2, 21), np.linspace(0, 1, 21)), [0, 0.1]),
                  velocity=lambda x, y, z: (6 * y * (1 - y), 0, 0))
        self.run_case({"Boundary/Inflow at inlet": 1})
        summary = self.summary()
        self.assertEqual((summary["degree"], summary["warnings"]), (3, []))
        self.assertAlmostEqual(summary["time"], 6, 7)
        self.assertLess(summary["steps"], 150)
        times, totals = np.array([(row["time"], row["u_total"]) for row in self.table(
            "boundaries.csv") if row["boundary"] == "outlet"], float).T
        shares = np.diff([y**2 * (3 - 2 * y) for y in np.linspace(0, 1, 21)])
        left = np.maximum(times[:, None] - 2 / (20 * shares), 0) @ shares
        self.assertLess(abs(totals / 0.1 - left).max(), 0.005 * left[-1])

    def test_a_large_mesh_gets_a_lower_degree(self):
        self.make(extruded(SQUARES, [0, 0.1]))
        for refinements, degree in [(5, 3), (6, 1)]:
            process = self.leeward("case.prm", "--check", "--set",
                                   f"Mesh/Refinements={refinements}")
            self.assertIn(f"of degree {degree}", process.stdout)

    def test_diffusion_in_3d_gets_at_most_degree_two(self):
        self.make(extruded(SQUARES, [0, 0.1, 0.2]))
        for diffusivity, degree in [(0, 3), (1, 2)]:
            process = self.leeward("case.prm", "--check", "--set", "Dimension=3", "--set",
                                   f"Equation/Diffusivity={diffusivity}")
            self.assertIn(f"of degree {degree}", process.stdout)

    def test_split_and_refined_cells_keep_a_uniform_flow(self):
        refined = {"Adaptivity/Levels": 1, "Adaptivity/Tolerance": "inf",
                   "Adaptivity/Region": "x + y < 1"}
        for outlines in (TRIANGLES, PENTAGONS):
            self.make(extruded(outlines, [0, 0.1]))
            self.assert_exact(AGE | refined | {"Mesh/Refinements": 1}, 2, ranks=2)
            self.make(extruded(outlines, [0, 0.4, 1]), types=TYPES | {"ends": "symmetry"})
            self.assert_exact(AGE | refined, 3, ranks=3)

    def test_a_layer_in_another_plane_with_fields_and_zones(self):
        cells = [prism(outline, lambda x, z: (x, 0, z), lambda x, z: (x, 3, z))
                 for outline in SQUARES]
        case = self.make(cells, lambda c, n: duct(c, n[[0, 2, 1]]))
        case.write("100/U", "volVectorField", b'#include "missing"\ninternalField uniform (4 0 7);'
                   b"boundaryField { a { code #{ exit(1); } #}; value $internalField; } }\n")
        case.write("constant/polyMesh/cellZones", "regIOobject",
                   b"1(first { type cellZone; cellLabels List<label> 2(0 3); })\n")
        self.assert_exact(AGE, 2)
        self.run_case({"Data/Fields": "U", "Equation/Initial condition": "U_y*(region == first)"})
        self.assertAlmostEqual(self.summary()["initial_mass"], 7 * 0.5 * 3, 12)

    def test_a_wedge_is_axisymmetric(self):
        cells = [prism(outline, lambda x, r: (x, r, -r / 20), lambda x, r: (x, r, r / 20))
                 for outline in SQUARES]
        self.make(cells, types=TYPES | {"ends": "wedge"})
        self.assert_exact(AGE | {"Mesh/Refinements": 1}, 2, 1e-9)
        self.assertAlmostEqual(self.summary()["volume"], 0.1, 13)
        for refinements in (0, 2):
            self.assert_exact(AGE | {"Discretization/Degree": 1, "Mesh/Refinements": refinements},
                              2)
        self.make(cells, types=TYPES | {"ends": "wedge", "walls": "patch"},
                  velocity=lambda x, y, z: (6 - 2 * x, y, z))
        self.run_case(AGE | {"Mesh/Refinements": 3, "Equation/Exact solution": "log(3/(3 - x))/2"})
        self.assertLess(self.summary()["linf_error"], 1e-5)
        self.assertLess(self.summary()["projection_change"], 1e-12)

    def test_a_baffle_passes_nothing(self):
        """The first parts the duct, and the second is one face whose ends are both in the fluid."""
        settings = {"Equation/Initial condition": "y < 0.25", "Equation/Diffusivity": 1,
                    "Time/Time step": 0.01, "Time/End time": 0.01,
                    "Output/Probes": "0.9, 0.249; 0.9, 0.251"}
        for is_baffle, limit in [(lambda c: c[1] == 0.25, 1e-12),
                                 (lambda c: c[1] == 0.25 and 0.5 < c[0] < 1.25, 0.05)]:
            self.make(extruded(SQUARES, [0, 0.1]), is_baffle=is_baffle,
                      velocity=lambda *_: (0, 0, 0))
            self.run_case(settings)
            below, above = (float(row["u"]) for row in self.table("probes.csv")[-2:])
            self.assertLess(max(1 - below, above), limit)
        self.assert_one_error(self.run_case(settings | {"Mesh/Trim": "true"}, status=2), "thinner")

    def test_cyclic_patches(self):
        cyclic = {"inlet": "cyclic; neighbourPatch outlet",
                  "outlet": "cyclic; neighbourPatch inlet"}
        self.make(extruded(SQUARES, [0, 0.1]), types=TYPES | cyclic)
        self.run_case({"Equation/Initial condition": "x < 0.5"})
        self.assertAlmostEqual(self.summary()["mass"], 0.05, 12)

        fan = {"a": "cyclic; neighbourPatch b", "b": "cyclic; neighbourPatch a"}
        self.make(extruded(SQUARES, [0, 0.1]),
                  lambda c, n: "ab"[int(n[0] < 0)] if c[0] == 0.5 else duct(c, n), TYPES | fan,
                  is_baffle=lambda c: c[0] == 0.5)
        self.assert_exact(AGE, 2)

    def test_the_latest_time_counts_unless_a_series_is_asked_for(self):
        case = self.make(extruded(SQUARES, [0, 0.1]))
        case.write_phi(99, lambda *_: (2, 0, 0))
        case.write("0/U", "volVectorField", b"internalField uniform (0 0 0);\n")
        settings = {"Boundary/Inflow": 1, "Discretization/Time degree": 1, "Time/Time step": 0.25}
        self.run_case(settings | {"Time/End time": 1})
        self.assertAlmostEqual(self.last("inlet", "u_total"), -0.4, 13)
        self.run_case(settings | {"Data/Time": "series", "Data/Time offset": "first"}, ranks=2)
        self.assertAlmostEqual(self.last("inlet", "u_total"), -0.3, 13)

    def test_other_polyhedra_run_on_a_trimmed_box(self):
        """The large cell has a split face, and the duct runs askew through the box."""
        outlines = [[(0, 0), (1, 0), (1, 0.5), (1, 1), (0, 1)], *rectangles([1, 2], [0, 0.5, 1])]
        self.make(extruded([[(x, y + x / 3) for x, y in one] for one in outlines], [0, 1]),
                  types=TYPES | {"ends": "wall"}, velocity=lambda *_: (4, 4 / 3, 0))
        self.run_case(AGE | {"Mesh/Trim": "true", "Mesh/Cells": "20, 17, 2"}, ranks=2)
        self.assertAlmostEqual(self.summary()["volume"], 2, 9)
        self.assertAlmostEqual(self.last("inlet", "flow"), -4, 12)
        self.assertAlmostEqual(self.last("outlet", "u_out"), 0.5, 9)
        self.assertLess(self.summary()["l1_error"] / 2, 0.01)

    def test_a_trimmed_box_keeps_the_areas_of_patches_or_is_refused(self):
        trim = {"Mesh/Trim": "true", "Mesh/Cells": "20, 17", "Time/End time": 1e-3}
        askew = [[(x, y + x / 3) for x, y in one] for one in SQUARES]
        area = 0.1 * 2 * np.hypot(2, 2 / 3)
        self.make(extruded(askew, [0, 0.1]), velocity=lambda *_: (4, 4 / 3, 0))
        self.run_case(trim | {"Boundary/Flux at walls": 3}, ranks=2)
        self.assertAlmostEqual(self.last("walls", "u_rate"), -3 * area, 11)
        self.run_case(trim | {"Boundary/Transfer at walls": 1e-6, "Boundary/Ambient at walls": 1})
        self.assertAlmostEqual(self.last("walls", "u_rate") / 1e-6, -area, 6)

        strips = rectangles([0, 0.98, 1, 2], [0, 1])
        self.make(extruded(strips, [0, 0.1]), lambda c, n: "heater" if c[0] == 0.99 and c[1] == 0
                  else duct(c, n), TYPES | {"heater": "wall"})
        self.assert_one_error(self.run_case(trim, status=2),
                              "'heater', so that patch would be lost")

        lanes = rectangles([0, 2], [0, 0.49]) + rectangles([0, 2], [0.51, 1])
        self.make(extruded(lanes, [0, 0.1]))
        self.assert_one_error(self.run_case(trim, status=2), "thinner than the cells")
        self.run_case(trim | {"Mesh/Cells": "4, 100"})

    def test_a_vtk_file_is_trimmed_to_where_it_is_finite(self):
        x, y = np.linspace(0, 2, 5), np.linspace(0, 1.5, 7)
        speeds = np.where(np.meshgrid(x, y, indexing="ij")[1] > 1, np.nan, 4)
        write_lattice(self.here / "flow.vtu", lattice_points(x, y), {"c": speeds})
        self.run_case(AGE | {"Mesh/File": "flow.vtu", "Mesh/Trim": "true", "Data/Fields": "c",
                             "Equation/Velocity": "c; 0"})
        self.assertAlmostEqual(self.summary()["volume"], 2, 12)
        self.assertLess(self.summary()["linf_error"], 1e-12)

    def test_refusals_name_their_cause_on_all_ranks(self):
        def assert_refused(words, settings={}):
            self.assert_one_error(self.run_case(settings, status=2, ranks=2), words)

        cells = extruded(SQUARES, [0, 0.1])
        case = self.make(cells)
        assert_refused("leave this entry out", {"Dimension": 1})
        assert_refused("there is no field 'nut'", {"Data/Fields": "nut"})
        case.write_phi("processors2/200", plug)
        assert_refused("reconstructPar")
        case.write_phi(200, plug, "1 0 -1 0 0 0 0")
        assert_refused("101325/(287*T)")
        FoamCase(self.here / "other", extruded(TRIANGLES, [0, 1]), duct, TYPES).write_phi(1, plug)
        assert_refused("belongs to another mesh", {"Data/File": "other"})
        case.write("constant/polyMesh/owner", "labelList", b"2000000000(0 0)\n")
        assert_refused("which it cannot hold")
        self.make(cells, types=TYPES | {"outlet": "cyclicACMI"})
        assert_refused("cannot join")
        assert_refused("not an OpenFOAM case", {"Mesh/File": "."})


if __name__ == "__main__":
    unittest.main()
