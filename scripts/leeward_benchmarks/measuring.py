"""What the parts of the benchmark share."""
import json
import subprocess
import time
from pathlib import Path

from leeward_testing.runs import BUILD, ROOT, Settings, command, launcher

Figures = dict[str, float]

# The tolerance that the manual recommends.
LOOSE: Settings = {"Solver/Tolerance": 1e-6}

# For a case that does not include benchmarks/plain-scheme.prm.
PLAIN: Settings = {"Limiter/Local bounds": "false", "Discretization/Sampling": "one-sided"}


def measure(case: str, steps: int, settings: Settings, ranks: int = 1, repeats: int = 1) -> Figures:
    """What benchmarks/step_cost.cc reports, with the best times of `repeats` processes."""
    words = [*launcher(ranks), str(BUILD / "benchmarks/step_cost"),
             str(ROOT / "benchmarks" / f"{case}.prm"), str(steps),
             *(f"{key}={value}" for key, value in settings.items())]
    runs = [json.loads(subprocess.check_output(words)) for _ in range(repeats)]
    best = {key: min(run[key] for run in runs) for key in runs[0]}
    return {**best, "passes": best["step_seconds"] / best["pass_seconds"]}


def time_case(directory: Path, settings: Settings) -> float:
    """The wall time of the whole process, for a case that has only these entries and PLAIN."""
    start = time.perf_counter()
    subprocess.run(command(Path("/dev/stdin"), directory, {**PLAIN, **settings}), check=True,
                   text=True, capture_output=True,
                   input="subsection Output\nset Interval = 0\nend\n")
    return time.perf_counter() - start


def rate(figures: Figures) -> float:
    return figures["dofs"] / figures["step_seconds"] / 1e6
