"""A test case with a scratch directory, in which it runs the program."""
import csv
import json
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from leeward_testing.runs import BUILD, ROOT, launcher

# For a case that gives its steps and its time degree, this is the scheme of release 1.2.
OLD_DEFAULTS = {"Limiter/Local bounds": "false", "Discretization/Sampling": "one-sided"}


def case(name):
    return ROOT / "prm" / f"{name}.prm"


def options(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.here = Path(scratch.name)
        self.out = self.here / "out"

    def leeward(self, *words, ranks=1, status=0, piped=None):
        process = subprocess.run([*launcher(ranks), BUILD / "leeward", *words], cwd=self.here,
                                 capture_output=True, text=True, errors="replace", timeout=120,
                                 input=piped)
        self.assertEqual(process.returncode, status, process.stderr)
        return process

    def call(self, *words):
        process = subprocess.run(words, cwd=self.here, capture_output=True, text=True)
        self.assertEqual(process.returncode, 0, process.stdout + process.stderr)
        return process.stdout

    def solve(self, name, settings=None, *flags, out="out", **how):
        return self.leeward(case(name), "--output-dir", out, *options(settings or {}), *flags,
                            **how)

    def assert_one_error(self, process, words):
        errors = [line for line in process.stderr.splitlines() if "leeward: error" in line]
        self.assertEqual(len(errors), 1, process.stderr)
        self.assertIn(words, errors[0])

    def summary(self, out="out"):
        return json.loads((self.here / out / "summary.json").read_text())

    def table(self, name, out="out"):
        with open(self.here / out / name, newline="") as file:
            return list(csv.DictReader(file))

    def frames(self, out="out"):
        entries = ElementTree.parse(self.here / out / "solution.pvd").findall(".//DataSet")
        return [(float(e.get("timestep")), self.here / out / e.get("file")) for e in entries]
