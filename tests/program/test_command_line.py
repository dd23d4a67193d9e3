import json
import unittest

from support import ROOT, ProgramTest, case


class CommandLine(ProgramTest):
    def test_help_and_version(self):
        self.assertIn("--resume", self.leeward("--help").stdout)
        self.assertRegex(self.leeward("--version", ranks=2).stdout, r"\Aleeward [\d.]+\n\Z")

    def test_bad_usage(self):
        for words, cause in [((), "no case file"), (("--frobnicate",), "--frobnicate"),
                             (("--analyze", "9"), "--analyze"), (("absent.prm",), "absent.prm"),
                             ((".",), "is a directory"),
                             ((case("sweep/beam-3d"), "--set", "CFL"), "Section/Key=value")]:
            self.assert_one_error(self.leeward(*words, status=2), cause)

    def test_an_error_on_one_rank_is_printed_once(self):
        process = self.solve("sweep/smooth-steady-2d", {"Equation/Source": "1/(2-x-y)"},
                             ranks=3, status=2)
        self.assert_one_error(process, "Equation/Source: is not finite at x = 1, y = 1")

    def test_the_printed_defaults_run_into_the_default_directory(self):
        (self.here / "plain.prm").write_text(self.leeward("--print-parameters").stdout)
        process = self.leeward("plain.prm")
        self.assertEqual(process.stderr, "")
        self.assertNotIn("\r", process.stdout)
        self.assertEqual(self.summary("output/plain")["dofs"], 16 * 16 * 16)

    def test_the_parameter_reference_is_current(self):
        self.assertEqual(self.leeward("--print-reference").stdout,
                         (ROOT / "doc/parameters.md").read_text(),
                         "run: build/leeward --print-reference > doc/parameters.md")

    def test_check_accepts_every_shipped_case_and_writes_nothing(self):
        for path in (ROOT / "prm").glob("*/*.prm"):
            self.assertIn("valid", self.leeward(path, "--check").stdout)
        self.assertEqual(list(self.here.iterdir()), [])

    def test_the_last_set_wins(self):
        self.leeward("--set", "Mesh/Cells=3", "--set", "mesh/cells = 5",
                     case("sweep/smooth-steady-2d"), "--output-dir", "out")
        self.assertEqual(self.summary()["cells"], 25)

    def test_includes_resolve_beside_the_including_file(self):
        (self.here / "a/b").mkdir(parents=True)
        (self.here / "a/main.prm").write_text("include b/first.prm\nset Dimension = 1\n")
        (self.here / "a/b/first.prm").write_text("set Dimension = 3\ninclude second file.prm")
        second = self.here / "a/b/second file.prm"
        second.write_text("subsection Mesh\nset Cells = 7\nend\n")
        self.assertEqual(self.leeward("a/main.prm", "--output-dir", "out").stderr, "")
        self.assertEqual(self.summary()["cells"], 7)
        second.write_text("include ../main.prm")
        self.assert_one_error(self.leeward("a/main.prm", status=2), "cycle")

    def test_a_case_may_be_piped_in(self):
        for ranks in (1, 2):
            self.leeward("/dev/stdin", "--output-dir", "out", ranks=ranks,
                         piped=case("sweep/smooth-steady-2d").read_text())
            self.assertLess(self.summary()["l2_error"], 1e-3)

    def test_a_case_in_json_with_timings(self):
        settings = {"Mesh": {"Cells": 5}, "Time": {"Time step": "1/4"}, "Adaptivity": {"Levels": 1}}
        (self.here / "case.json").write_text(json.dumps(settings))
        self.assertNotIn("Solve and limit", self.leeward("case.json").stdout)
        self.assertEqual(self.summary("output/case")["steps"], 4)
        for ranks in (1, 2):
            table = self.leeward("case.json", "--timings", ranks=ranks).stdout
            self.assertRegex(table, r"Solve and limit +\| +4 \|")
            for section in ("Input", "Set-up", "Flow and plan", "Adapt the mesh", "Output"):
                self.assertIn(f"| {section} ", table)

    def test_analyze(self):
        analysis = json.loads(self.leeward("--analyze", "2").stdout)
        self.assertAlmostEqual(analysis["lambda_min"], 0.25, 12)
        self.assertAlmostEqual(analysis["d_min"], 3, 12)
        self.assertEqual(len(analysis["eigenvalues"]), 3)

    def test_a_run_that_does_not_converge_exits_3_with_its_state(self):
        for name, settings, cause in [
                ("paper/steady-jump-2d", {"Discretization/Degree": 2}, "cycle of 7 steps"),
                ("paper/steady-jump-2d", {"Time/Maximum steps": 3}, "Time/Maximum steps"),
                ("sweep/square-space-time-2d", {"Solver/Maximum iterations": 2}, "not converge")]:
            self.assert_one_error(self.solve(name, settings, status=3), cause)
            self.assertFalse(self.summary()["converged"])
            self.assertLess(self.summary()["steps"], 150)
            self.assertEqual(len(self.frames()), 2)

    def test_data_that_fail_later_leave_the_last_good_state(self):
        settings = {"Boundary/Inflow at x min": "sqrt(0.45-t)", "Time/Time step": 0.1}
        self.assert_one_error(self.solve("sweep/beam-3d", settings, status=2, ranks=2), "t = 0.5")
        self.assertAlmostEqual(self.frames()[-1][0], 0.4)
        self.assertEqual(self.summary()["steps"], 4)

    def test_overflow_says_where_it_arose(self):
        settings = {"Equation/Initial condition": "if(x > 0.9, 1e308, 0)", "Time/CFL": 1e-3}
        process = self.solve("sweep/beam-3d", settings | {"Time/End time": 0.01}, status=1)
        self.assert_one_error(process, "the solution is not finite at x = ")
        self.assertIn("in step 1,", process.stderr)


if __name__ == "__main__":
    unittest.main()
