"""Usage: compare.py NUMDIFF NAME[.mpirun=N].output RANKS

Runs NAME.prm and compares its summary with the .output file, whose lines are "key value". The
values come from independent_solver.py, not from Leeward.
"""
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from leeward_testing.runs import command

numdiff, expected, ranks = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
case = expected.with_name(expected.name.split(".")[0] + ".prm")
with tempfile.TemporaryDirectory() as name:
    directory = Path(name)
    subprocess.run(command(case, directory, {}, ranks), check=True)
    summary = json.loads((directory / "summary.json").read_text())
    keys = [line.split()[0] for line in expected.read_text().splitlines()]
    (directory / "output").write_text("".join(f"{key} {summary[key]}\n" for key in keys))
    tolerances = ["--absolute-tolerance=1e-12", "--relative-tolerance=1e-10"]
    sys.exit(subprocess.run([numdiff, *tolerances, expected, directory / "output"]).returncode)
