"""Decomposed cases, cyclic patches that turn, and AMI patches."""
import shutil
import unittest

import numpy as np
from foam_support import AGE, SQUARES, TYPES, FoamCase, FoamTest, duct, extruded, plug, rectangles


def coupled(kind, entries=""):
    return {"a": f"{kind}; neighbourPatch b{entries}", "b": f"{kind}; neighbourPatch a{entries}"}


class Decomposed(FoamTest):
    def decompose(self, types=TYPES, cut=lambda part, centre: None):
        """Three processors have a column each. `cut` names and types their further patches."""
        shutil.rmtree(self.here / "flow", ignore_errors=True)
        edges, parts = [0, 0.5, 1.25, 2], []
        for part in range(3):
            def patch_of(centre, normal, part=part):
                if abs(normal[0]) > 0.9 and 0 < centre[0] < 2:
                    return f"to{part + round(normal[0])}"
                return (cut(part, centre) or [duct(centre, normal)])[0]

            own = {f"to{other}": f"processor; neighbProcNo {other}"
                   for other in (part - 1, part + 1) if 0 <= other < 3}
            own |= dict(filter(None, (cut(part, [x]) for x in edges[part:part + 2])))
            case = FoamCase(self.here / f"flow/processor{part}",
                            extruded(SQUARES[part::3], [0, 0.1]), patch_of, types | own)
            case.write_phi(100, plug)
            parts.append(case)
        return parts

    def test_the_processors_are_joined_on_any_number_of_ranks(self):
        for part in self.decompose():
            part.write_field("100/q", lambda *_: 1, inlet=("fixedValue", lambda *_: 3))
        for ranks in (1, 2, 4):
            self.assert_exact(AGE | {"Data/Fields": "q", "Equation/Source": "q",
                                     "Boundary/Inflow": "q", "Equation/Exact solution": "3 + x/4"},
                              2, ranks=ranks)
        self.assertEqual({row["boundary"] for row in self.table("boundaries.csv")},
                         {"inlet", "outlet", "walls"})
        self.assertTrue((self.here / "out/processor2/1/u").exists())

        shutil.rmtree(self.here / "flow/processor2")
        self.assert_one_error(self.run_case({}, status=2), "is not there")

    def test_cells_keep_the_numbers_of_the_whole_mesh(self):
        for index, part in enumerate(self.decompose()):
            part.write("constant/polyMesh/cellProcAddressing", "labelList",
                       part.listed([index, index + 3], "<i4"))
        FoamCase(self.here / "flow", extruded(SQUARES, [0, 0.1]), duct, TYPES)
        self.run_case(AGE | {"Output/Formats": "cells, foam"}, ranks=2)
        expected = np.array([0.25, 0.875, 1.625] * 2) / 4
        np.testing.assert_allclose([float(row["u"]) for row in self.table("cells.csv")], expected)
        np.testing.assert_allclose(self.foam_field("1/u"), expected)

    def test_a_cyclic_pair_may_lie_on_two_processors(self):
        def cut(part, centre):
            name = {0: "inlet", 2: "outlet"}.get(centre[0])
            return name and (f"through_{name}",
                             f"processorCyclic; neighbProcNo {2 - part}; referPatch {name}")

        self.decompose(TYPES | {"inlet": "cyclic; neighbourPatch outlet",
                                "outlet": "cyclic; neighbourPatch inlet"}, cut)
        self.run_case({"Equation/Initial condition": "x < 0.5"})
        self.assertAlmostEqual(self.summary()["mass"], 0.05, 12)


class Couplings(FoamTest):
    def test_an_ami_passes_a_linear_solution_on(self):
        def patch_of(centre, normal):
            return "ab"[int(normal[0] < 0)] if centre[0] == 1 else duct(centre, normal)

        left, right = rectangles([0, 1], [0, 0.5, 1]), rectangles([1, 2], [0, 0.3, 0.7, 1])
        for dimension, levels in ((2, [0, 0.1]), (3, [0, 0.04, 0.1])):
            self.make(extruded(left, [0, 0.1]) + extruded(right, levels), patch_of,
                      TYPES | coupled("cyclicAMI") | ({"ends": "wall"} if dimension == 3 else {}))
            settings = AGE | {"Equation/Diffusivity": 0.3, "Equation/Exact solution": "x/4 + y",
                              "Boundary/Value at inlet": "y", "Boundary/Value at walls": "x/4 + y",
                              "Boundary/Value at outlet": "x/4 + y", "Solver/Tolerance": 1e-13}
            self.assert_exact(settings, dimension, 1e-10, ranks=2)
        self.assert_one_error(self.run_case({"Mesh/Refinements": 1}, status=2), "cannot be refined")

        self.make(extruded(left + right[:2], [0, 0.1]), patch_of, TYPES | coupled("cyclicAMI"))
        self.assert_one_error(self.run_case({}, status=2), "do not cover each other")

    def test_a_swirl_leaves_a_quadrant_and_comes_back(self):
        """The solution has the symmetry of the quadrant, and turns with the flow."""
        def patch_of(centre, normal):
            return ("ends" if abs(normal[2]) > 0.9 else "a" if centre[0] == 0 else
                    "b" if centre[1] == 0 else "outlet")

        turned = "(x*cos(t) + y*sin(t))^2*(y*cos(t) - x*sin(t))^2"
        rotation = "; transform rotational; rotationAxis (0 0 1); rotationCentre (0 0 0)"
        for types, rows, ends in [(coupled("cyclic"), 16, "empty"), (coupled("cyclic"), 16, "wall"),
                                  (coupled("cyclicAMI", rotation), 13, "empty"),
                                  (coupled("cyclicAMI", rotation), 13, "wall")]:
            self.make(extruded(rectangles(np.linspace(0, 1, 17), np.linspace(0, 1, rows + 1)),
                               [0, 0.1]), patch_of, types | {"outlet": "patch", "ends": ends},
                      lambda x, y, z: (-y, x, 0), order=np.linalg.norm)
            self.run_case({"Equation/Initial condition": turned, "Boundary/Inflow": turned,
                           "Equation/Exact solution": turned, "Time/End time": 0.8})
            self.assertLess(self.summary()["l1_error"] / self.summary()["mass"], 0.02)
            self.assertAlmostEqual(self.summary()["mass_defect"], 0, 14)


if __name__ == "__main__":
    unittest.main()
