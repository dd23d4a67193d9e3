"""Names of species, boundaries, regions and files stay text, wherever they are written."""
import json
import os
import unittest

from support import ProgramTest

MESH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "{inlet}"
1 2 "{outlet}"
2 3 "grès"
$EndPhysicalNames
$Nodes
4
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
$EndNodes
$Elements
3
1 1 2 1 1 1 4
2 1 2 2 2 2 3
3 3 2 3 3 1 2 3 4
$EndElements
"""


class Names(ProgramTest):
    def case(self, inlet, outlet="outlet", folder=".", encoding="utf-8", **equation):
        """A steady flow of 1 carries the value 2 from the inlet to the outlet."""
        (self.here / folder).mkdir(exist_ok=True)
        (self.here / folder / "mesh.msh").write_text(MESH.format(inlet=inlet, outlet=outlet),
                                                     encoding)
        (self.here / folder / "case.json").write_text(json.dumps({
            "Mesh": {"File": "mesh.msh"}, "Time": {"Mode": "steady"}, "Output": {"Formats": "csv"},
            "Equation": {"Velocity": "1;\n0"} | equation, "Boundary": {f"Inflow at {inlet}": 2}}))
        return self.here / folder / "case.json"

    def test_no_field_of_a_table_starts_a_formula(self):
        self.leeward(self.case("=1+1", "-x, @y", Species="+a, @b, é"), "--output-dir", "out",
                     "--set", "Output/Probes=0.5, 0.5")
        rows = self.table("boundaries.csv")
        self.assertEqual([row["boundary"] for row in rows[:2]], ["'=1+1", "'-x, @y"])
        self.assertAlmostEqual(float(rows[1]["'+a_out"]), 2, 12)
        for name in ("solution.csv", "probes.csv"):
            self.assertEqual(list(self.table(name)[0])[-3:], ["'+a", "'@b", "é"])

    def test_a_name_cannot_split_a_line(self):
        self.assert_one_error(self.leeward(self.case("in", Species="a, b\nc"), status=2),
                              "not a valid name")

    def test_the_written_parameters_run_again(self):
        latin1 = os.fsdecode("données".encode("latin-1"))
        for inlet, folder in [("T=300", "."), ("in / out #2", "a#b"), ("Entrée", "données"),
                              ("a\\=b", "."), ("inlet", latin1 + "2")]:
            with self.subTest(inlet):
                self.leeward(self.case(inlet, folder=folder), "--output-dir", f"{folder}/out")
                written = self.here / folder / "out"
                (self.here / "again.prm").write_bytes((written / "parameters.prm").read_bytes())
                (written / "summary.json").unlink()
                self.leeward("again.prm")
                self.assertAlmostEqual(self.summary(written)["mass"], 2, 12)

    def test_accents_are_kept(self):
        for encoding, name in [("utf-8", "grès"), ("latin-1", "grès")]:
            process = self.leeward(
                self.case("entrée", encoding=encoding, Source=f"débit*(region == {name})",
                          Constants="débit=4"), "--output-dir", "out")
            self.assertIn("regions  grès (3)", process.stdout)
            self.assertEqual(self.table("boundaries.csv")[0]["boundary"], "entrée")
            self.assertAlmostEqual(self.summary()["mass"], 4, 12)


if __name__ == "__main__":
    unittest.main()
