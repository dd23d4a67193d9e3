"""No run overwrites what the user has written, and input past a limit is refused at once."""
import os
import resource
import signal
import subprocess
import time
import unittest

from foam_support import SQUARES, TYPES, FoamCase, duct, extruded, plug
from leeward_testing.runs import BUILD
from support import ProgramTest, options

CASE = """set Dimension = 1
subsection Boundary
  set Inflow = 1
end
subsection Output
  set Formats   = vtu, csv
  set Directory = out
end
"""
HALF = {"Time/Time step": 0.125, "Output/Interval": 0.25, "Checkpoint/Interval": 2,
        "Time/End time": 0.5}


class OwnFiles(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.here / "case.prm").write_text(CASE)

    def run_case(self, settings, *flags, **how):
        return self.leeward("case.prm", *flags, *options(settings), **how)

    def sheltered(self):
        return {path.name: path.read_bytes() for path in self.out.glob("earlier-run-*/*")}

    def test_a_resumed_run_keeps_every_edit(self):
        self.run_case(HALF)
        edited = {}
        for name in ("parameters.prm", "summary.json", "solution.csv", "boundaries.csv",
                     "history.csv", "solution.pvd", "checkpoint-00000002.chk"):
            edited[name] = (self.out / name).read_bytes() + b"mine\n"
            (self.out / name).write_bytes(edited[name])
            os.utime(self.out / name, (0, 0))
        edited["solution-00003.0.vtu"] = b"mine"
        (self.out / "solution-00003.0.vtu").write_bytes(b"mine")
        self.run_case(HALF | {"Time/End time": 1}, "--resume", ranks=2)
        self.assertEqual(self.sheltered(), edited)
        self.assertEqual([time for time, _ in self.frames()], [0, 0.25, 0.5, 0.75, 1])
        self.assertEqual(len(self.table("history.csv")), 8)

    def test_edited_rows_do_not_enter_a_resumed_table(self):
        self.run_case(HALF)
        table = self.out / "history.csv"
        table.write_text(table.read_text().replace(",", ";"))
        self.run_case(HALF | {"Time/End time": 1}, "--resume")
        self.assertEqual([row["step"] for row in self.table("history.csv")], list("5678"))
        self.assertEqual(list(self.sheltered()), ["history.csv"])

    def test_dates_do_not_matter(self):
        self.run_case({})
        for path in self.out.glob("[a-z]*"):
            os.utime(path, (4e9, 4e9))
        mine = (self.out / "solution.csv").read_bytes().replace(b"cell", b"CELL")
        (self.out / "solution.csv").write_bytes(mine)
        os.utime(self.out / "solution.csv", (0, 0))
        self.run_case({})
        self.assertEqual(self.sheltered(), {"solution.csv": mine})

    def test_a_second_run_in_one_directory_is_refused(self):
        with subprocess.Popen([BUILD / "leeward", "case.prm", "--set", "Time/Time step=1e-9"],
                              cwd=self.here, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as first:
            try:
                while first.poll() is None and not (self.out / "history.csv").exists():
                    time.sleep(0.05)
                self.assert_one_error(self.run_case({}, status=2, ranks=2),
                                      "another run is writing")
            finally:
                first.send_signal(signal.SIGKILL)
        self.run_case({})

    def test_a_checkpoint_does_not_grow_with_the_frames(self):
        sizes = []
        for end in (1, 100):
            self.run_case(HALF | {"Time/End time": end, "Checkpoint/Interval": 1000})
            sizes.append(max(self.out.glob("*.chk")).stat().st_size)
        self.assertLess(sizes[1] - sizes[0], 500)

    def test_limits_hold_under_a_cap_on_memory(self):
        FoamCase(self.here / "flow", extruded(SQUARES, [0, 0.1]), duct, TYPES).write_phi(1, plug)
        for entries, words in [
                ("Equation\nset Species = " + ",".join(f"s{i}" for i in range(100000)),
                 "limit of 10000"),
                ("Equation\nset Source = " + "x+" * 1000000 + "x", "limit of 19999"),
                ("Output\nset Interval = 1e-9", "limit of 1000000"),
                ("Mesh\nset File = flow\nset Trim = true\nset Cells = 3000", "of memory")]:
            (self.here / "case.prm").write_text(f"subsection {entries}\nend\n")
            process = subprocess.run(
                [BUILD / "leeward", "case.prm"], cwd=self.here, capture_output=True, text=True,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30)))
            self.assertEqual(process.returncode, 2, process.stderr)
            self.assert_one_error(process, words)


if __name__ == "__main__":
    unittest.main()
