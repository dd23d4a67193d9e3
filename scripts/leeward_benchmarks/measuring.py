"""What the parts of the benchmark share."""
import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Mapping, Optional, Protocol, Sequence, TypeVar

from leeward_testing.runs import BUILD, ROOT, Settings, command, launcher

Figures = dict[str, float]

# The tolerance that the manual recommends.
LOOSE: Settings = {"Solver/Tolerance": 1e-6}

# For a case that does not include benchmarks/plain-scheme.prm.
PLAIN: Settings = {"Limiter/Local bounds": "false", "Discretization/Sampling": "one-sided"}


# A shorter run is repeated, since a moment's load on the machine would show in it.
SHORT_RUN_SECONDS = 10


class Timed(Protocol):
    seconds: float


Result = TypeVar("Result", bound=Timed)


@dataclass
class Cost:
    """Of a whole process: its wall time and its peak memory."""
    seconds: float
    peak_bytes: int


def run_process(words: Sequence[str], directory: Path,
                environment: Optional[Mapping[str, str]] = None) -> Cost:
    """The output goes to a file `log` in the directory. GNU time starts the program, since a child
    of this process would count all of this process in its peak."""
    with open(directory / "log", "w") as log:
        start = time.perf_counter()
        status = subprocess.call(["time", "-f", "%M", *words], cwd=directory, stdout=log,
                                 stderr=log, env={**os.environ, **(environment or {})})
        seconds = time.perf_counter() - start
    text = (directory / "log").read_text()
    if status != 0:
        raise RuntimeError(f"{words[0]} has failed:\n{text[-2000:]}")
    return Cost(seconds, 1024 * int(text.split()[-1]))


def fastest(run: Callable[[], Result]) -> Result:
    first = run()
    repeats = [run() for _ in range(2 if first.seconds < SHORT_RUN_SECONDS else 0)]
    return min([first, *repeats], key=lambda one: one.seconds)


def run_leeward(directory: Path, settings: Settings, ranks: int = 1) -> Cost:
    """For a case that has only these entries. Its results are in the directory."""
    directory.mkdir(exist_ok=True)
    (directory / "case.prm").write_text("subsection Output\nset Interval = 0\nend\n")
    return run_process(command(directory / "case.prm", directory, settings, ranks), directory)


def measure(case: str, steps: int, settings: Settings, ranks: int = 1, repeats: int = 1) -> Figures:
    """What benchmarks/step_cost.cc reports, with the best times of `repeats` processes."""
    words = [*launcher(ranks), str(BUILD / "benchmarks/step_cost"),
             str(ROOT / "benchmarks" / f"{case}.prm"), str(steps),
             *(f"{key}={value}" for key, value in settings.items())]
    runs = [json.loads(subprocess.check_output(words)) for _ in range(repeats)]
    best = {key: min(run[key] for run in runs) for key in runs[0]}
    return {**best, "passes": best["step_seconds"] / best["pass_seconds"]}


def rate(figures: Figures) -> float:
    return figures["dofs"] / figures["step_seconds"] / 1e6
