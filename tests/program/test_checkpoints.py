import shutil
import signal
import subprocess
import time
import unittest

from leeward_plot import results
from leeward_testing.runs import command
from support import OLD_DEFAULTS, ROOT, ProgramTest, case, options

BEAM = "sweep/beam-3d"
SAVING = {"Checkpoint/Interval": 2, "Output/Interval": 0.2, "Time/Time step": 0.1,
          "Discretization/Sampling": "one-sided"}


class Checkpoints(ProgramTest):
    def assert_same_run(self, out="out", expected="unbroken"):
        ours, theirs = self.summary(out), self.summary(expected)
        for key in ("steps", "time", "min", "max", "run_min", "run_max", "run_mean_max", "mass",
                    "mass_defect", "lower_bound", "upper_bound", "out_of_bounds_cells"):
            self.assertAlmostEqual(ours[key], theirs[key], 11, key)
        self.assertEqual([row["time"] for row in self.table("history.csv", out)],
                         [row["time"] for row in self.table("history.csv", expected)])
        fields = results.read(self.here / out).fields
        for name, values in results.read(self.here / expected).fields.items():
            self.assertLess(abs(fields[name] - values).max(), 1e-11)
        times = [moment for moment, path in self.frames(out) if path.exists()]
        self.assertEqual(times, sorted({moment for moment, _ in self.frames(out)}))

    def checkpoints(self):
        return sorted(self.out.glob("*.chk"))

    def test_resuming_on_other_ranks_gives_the_unbroken_run(self):
        for name, before, after in [(BEAM, 3, 2), ("cookbook/swirl-2d", 1, 3),
                                    ("cookbook/acoustics-1d", 2, 3), ("paper/reaction-2d", 2, 1),
                                    ("../tests/hard-input/injection", 1, 2)]:
            with self.subTest(name):
                settings = {"Checkpoint/Interval": 2, "Solver/Tolerance": 1e-13}
                self.solve(name, settings, out="unbroken")
                self.solve(name, settings | {"Time/Maximum steps": 3}, ranks=before,
                           status=3 if "reaction" in name else 0)
                self.solve(name, settings, "--resume", ranks=after)
                self.assert_same_run()

    def test_the_end_time_may_be_raised(self):
        self.solve(BEAM, SAVING, out="unbroken")
        self.solve(BEAM, SAVING | {"Time/End time": 0.2})
        self.solve(BEAM, SAVING, "--resume")
        self.assertEqual(len(self.frames()), len(self.frames("unbroken")))
        self.assertEqual(self.summary()["iterations"], self.summary("unbroken")["iterations"])
        self.solve(BEAM, SAVING, "--resume")
        self.assertEqual(len(self.frames()), len(self.frames("unbroken")))
        self.assertEqual(len(self.checkpoints()), 2)

    def test_a_changed_mesh_or_degree_is_refused(self):
        self.solve(BEAM, SAVING)
        for key, value in [("Mesh/Cells", "5, 6, 5"), ("Discretization/Degree", 3),
                           ("Mesh/Grading", "x^2; y; z"), ("Mesh/Upper corner", 2)]:
            process = self.solve(BEAM, SAVING | {key: value}, "--resume", status=2, ranks=2)
            self.assert_one_error(process, f"{key}: differs from the checkpoint")

    def test_a_damaged_checkpoint_gives_way_to_the_one_before(self):
        def flip(position):
            return lambda data: data[:position] + bytes([data[position] ^ 1]) + data[position + 1:]

        self.solve(BEAM, SAVING, out="unbroken")
        for damage in (flip(3), flip(23), flip(200), flip(-9), lambda data: data[:-1]):
            self.solve(BEAM, SAVING | {"Time/Maximum steps": 6})
            newest = self.checkpoints()[-1]
            newest.write_bytes(damage(newest.read_bytes()))
            process = self.solve(BEAM, SAVING, "--resume", ranks=2)
            self.assertIn("resuming from checkpoint-00000004.chk", process.stderr)
            self.assert_same_run()

        for path in self.checkpoints():
            path.write_bytes(b"")
        self.assert_one_error(self.solve(BEAM, SAVING, "--resume", status=2), "no usable")

    def test_a_new_run_keeps_the_checkpoints_of_the_last(self):
        self.solve(BEAM, SAVING, out="unbroken")
        self.solve(BEAM, SAVING | {"Time/Maximum steps": 4})
        self.assertIn("earlier-run-1", self.solve("cookbook/shadow-2d").stderr)
        self.assert_one_error(self.solve(BEAM, SAVING, "--resume", status=2), "no checkpoint")
        self.solve(BEAM, SAVING, "--resume", out="out/earlier-run-1")
        self.assert_same_run("out/earlier-run-1")

    def interrupt(self, settings, sent):
        """Signals an endless run once it has made some steps, and finishes it a little later."""
        settings = settings | {"Time/End time": 1e6, "Time/CFL": 0.01}
        process = subprocess.Popen(command(case(BEAM), self.out, settings),
                                   stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        self.addCleanup(process.kill)
        history = self.out / "history.csv"
        while process.poll() is None and not (history.exists() and history.stat().st_size > 2000):
            time.sleep(0.01)
        process.send_signal(sent)
        messages = process.communicate(timeout=60)[1]

        settings |= {"Time/Maximum steps": int(self.checkpoints()[-1].stem.split("-")[1]) + 3}
        self.solve(BEAM, settings, "--resume", ranks=2)
        self.solve(BEAM, settings | {"Checkpoint/Interval": 0}, out="unbroken")
        self.assert_same_run()
        return messages

    def test_sigterm_writes_a_checkpoint(self):
        self.assertIn("--resume continues", self.interrupt({}, signal.SIGTERM))

    def test_a_hang_up_writes_a_checkpoint(self):
        self.assertIn("--resume continues", self.interrupt({}, signal.SIGHUP))

    def test_nohup_survives_hang_ups_from_start_to_end(self):
        def ignore_hang_ups():
            signal.signal(signal.SIGHUP, signal.SIG_IGN)

        process = subprocess.Popen(command(case(BEAM), self.out, {"Time/CFL": 0.01}),
                                   stdout=subprocess.DEVNULL, preexec_fn=ignore_hang_ups)
        self.addCleanup(process.kill)
        while process.poll() is None:
            process.send_signal(signal.SIGHUP)
            time.sleep(0.002)
        self.assertEqual(process.returncode, 0)
        self.assertTrue(self.summary()["converged"])

    def test_steps_that_follow_the_flow_resume_alike(self):
        settings = {"Checkpoint/Interval": 2, "Time/Follow CFL": "true", "Time/CFL": 0.7,
                    "Limiter/Local bounds": "false"}
        self.solve("cookbook/swirl-2d", settings, out="unbroken")
        self.solve("cookbook/swirl-2d", settings | {"Time/Maximum steps": 3})
        self.solve("cookbook/swirl-2d", settings, "--resume", ranks=2)
        self.assert_same_run()

    def test_a_checkpoint_that_does_not_read_back_replaces_none(self):
        self.solve(BEAM, SAVING | {"Time/Maximum steps": 4})
        earlier = self.checkpoints()

        # A draft that swallows all it is given.
        draft = self.out / "checkpoint-00000006.chk.tmp"
        draft.symlink_to("/dev/null")
        process = self.solve(BEAM, SAVING, "--resume", status=1, ranks=2)
        self.assert_one_error(process, "does not read back")
        self.assertEqual(self.checkpoints(), earlier)

    def test_a_kill_leaves_a_usable_checkpoint(self):
        self.interrupt({"Checkpoint/Interval": 1, "Output/Interval": 0.004}, signal.SIGKILL)

    def test_format_version_1_still_opens(self):
        stored = ROOT / "tests/data/checkpoint-format-1"
        self.out.mkdir()
        shutil.copy(stored / "checkpoint-00000003.chk", self.out)
        self.leeward(stored / "case.prm", "--output-dir", "unbroken",
                     *options(OLD_DEFAULTS | {"Discretization/Time degree": 0}))
        self.leeward(stored / "case.prm", "--output-dir", "out", "--resume")
        self.assertEqual(self.table("history.csv")[0]["step"], "4")
        for key in ("steps", "iterations", "mass", "mass_defect", "run_max", "upper_bound"):
            self.assertAlmostEqual(self.summary()[key], self.summary("unbroken")[key], 12, key)


if __name__ == "__main__":
    unittest.main()
