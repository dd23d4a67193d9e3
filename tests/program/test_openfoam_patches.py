"""The patches, the zones and the spellings of OpenFOAM's files."""
import gzip
import re
import unittest

from foam_support import AGE, SQUARES, TYPES, FoamTest, duct, extruded, plug, rectangles

CELLS = extruded(SQUARES, [0, 0.1])
CYCLIC = {"left": "cyclic; neighbourPatch right", "right": "cyclic; neighbourPatch left"}


class Patches(FoamTest):
    def edit(self, name, change):
        path = self.here / "flow" / name
        path.write_bytes(change(path.read_bytes()))

    def test_zones_may_overlap_and_lack_their_type(self):
        """The cells 0 to 2 have the volumes 0.0125, 0.01875 and 0.01875."""
        for form in ("", "binary"):
            self.make(CELLS, form=form).write(
                "constant/polyMesh/cellZones", "regIOobject",
                b"3(row { cellLabels 3(0 1 2); } probe { cellLabels (1); } "
                b"none { cellLabels 0(); })")
            for formula, mass in [("region == row", 0.05), ("2 == region", 0.01875),
                                  ("region != 1", 0.15), ("region", 0.06875)]:
                self.run_case({"Equation/Initial condition": formula, "Time/Maximum steps": 1})
                self.assertAlmostEqual(self.summary()["initial_mass"], mass, 13)

    def test_a_flux_through_a_wall_counts(self):
        self.make(CELLS, lambda c, n: "membrane" if c[1] == 0 else duct(c, n),
                  TYPES | {"membrane": "wall"}, lambda x, y, z: (4 + x, 1 - y, 0))
        self.run_case({"Boundary/Inflow at membrane": 1, "Time/Mode": "steady",
                       "Boundary/Inflow": 0})
        self.assertAlmostEqual(self.last("membrane", "flow"), -0.2, 13)
        self.assertAlmostEqual(self.last("outlet", "u_out"), 1 / 3, 12)

    def test_a_cyclic_pair_joins_its_own_faces_to_its_tolerance(self):
        def lanes(centre, normal):
            name = duct(centre, normal)
            renamed = {"inlet": "left", "outlet": "right"}.get(name, name)
            return renamed if centre[1] > 0.25 else name

        self.make(CELLS, lanes, TYPES | CYCLIC)
        self.edit("constant/polyMesh/points",
                  lambda text: text.replace(b"(2.0 1.0", b"(2.0 1.00002"))
        self.run_case({"Boundary/Inflow": 1, "Equation/Initial condition": "3*(y > 0.25)",
                       "Time/End time": 2}, ranks=2)
        self.assertAlmostEqual(self.last("inlet", "flow"), -0.1, 12)
        self.assertAlmostEqual(self.summary()["mass"], 0.05 + 3 * 0.15, 4)

    def test_what_flows_back_at_an_outlet_is_what_leaves_there(self):
        """Below y = 1/4 the flow runs backwards, and leaves by a drain."""
        self.make(extruded(rectangles([0, 1, 2], [0, 0.25, 0.5, 1]), [0, 0.1]),
                  lambda c, n: "drain" if c[0] == 0 and c[1] < 0.25 else duct(c, n),
                  TYPES | {"drain": "patch"}, lambda x, y, z: (4 * y - 1, 0, 0))
        settings = {"Boundary/Inflow at inlet": "y < 0.5 ? 10 : 1", "Time/Mode": "steady"}
        self.run_case(settings, ranks=2)
        self.assertAlmostEqual(self.last("drain", "u_out"), 2, 11)
        self.assertEqual(self.summary()["warnings"], [])
        self.run_case(settings | {"Boundary/Inflow at outlet": 5})
        self.assertAlmostEqual(self.last("drain", "u_out"), 5, 11)

    def test_spellings_that_openfoam_accepts(self):
        def without_counts(text):
            return re.sub(rb"(?<![\w.])\d+\(", b"(", text)

        for name, change in [
                ("100/phi", lambda text: text.replace(b"FoamFile", b"FoamFile//comment")),
                ("100/phi", lambda text: re.sub(rb"([( ])0\.", rb"\1+0.", text)),
                ("100/phi", lambda text: text.replace(b"List<scalar>", b"")),
                ("100/phi", lambda text: text.replace(b"0 3 -1 0 0 0 0", b"m^3 s^-1")),
                ("100/phi", lambda text: gzip.compress(text[:99]) + gzip.compress(text[99:])),
                ("100/phi", without_counts),
                *((f"constant/polyMesh/{name}", without_counts)
                  for name in ("points", "faces", "owner", "boundary"))]:
            self.make(CELLS)
            self.edit(name, change)
            self.assert_exact(AGE, 2)

        for name in ("100/phi", "constant/polyMesh/boundary"):
            self.edit(name, lambda text: text.replace(b"outlet", "Ausla\u00df".encode("latin-1")))
        self.run_case(AGE)
        self.assertAlmostEqual(self.last("Ausla\u00df", "u_out"), 0.5, 12)

    def test_other_dimensions_and_couplings_are_refused(self):
        self.make(CELLS).write_phi(100, plug, "0 4 -1 0 0 0 0")
        self.assert_one_error(self.run_case({}, status=2), "[0 4 -1 0 0 0 0]")
        self.make(CELLS, types=TYPES | {"coupling": "nonConformalCyclic"})
        self.assert_one_error(self.run_case({}, status=2), "'coupling'")
        self.make(CELLS)
        self.edit("100/phi", lambda text: gzip.compress(text)[:-20])
        self.assert_one_error(self.run_case({}, status=2), "cannot be unpacked")


if __name__ == "__main__":
    unittest.main()
