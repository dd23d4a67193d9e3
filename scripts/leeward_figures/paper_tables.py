"""The entries of the paper's tables, and our values for them."""
import csv
import json
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterable, TypeVar

from leeward_testing.runs import BUILD, ROOT, Run, run

# The paper's tables lower_bounds_CFL and exp_lower_bounds_CFL, and its d_min, for degrees 1 to 6.
LAMBDA_MIN = [0, 0.25, 0.195137, 0.150346, 0.147568, 0.109977]
EXPERIMENTAL_LAMBDA_MIN = [0, 0.25, 0.17, 0.16, 0.13, 0.11]
D_MIN = [1, 3, 9.708, 24.8, 53.6, 102.6]

Item = TypeVar("Item")
Value = TypeVar("Value")


def in_parallel(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, items))


@dataclass(frozen=True)
class Experiment:
    case: str
    degree: str
    cells: str
    cfl: str
    limiter: str
    maximum_steps: str

    def run(self) -> Run:
        settings = {"Discretization/Degree": self.degree, "Mesh/Cells": self.cells,
                    "Time/CFL": self.cfl, "Limiter/Type": self.limiter, "Output/Formats": "none"}
        if self.maximum_steps:
            settings["Time/Maximum steps"] = self.maximum_steps
        with tempfile.TemporaryDirectory() as directory:
            return run(f"paper/{self.case}", Path(directory), settings)


@dataclass
class Entry:
    """A row of prm/paper/tables.csv, whose columns doc/validation.md explains."""

    table: str
    experiment: Experiment
    quantity: str
    published: str
    reference: float
    status: str

    def is_met_by(self, result: Run) -> bool:
        if self.status == "cycles":
            return not result.converged and "cycle" in result.messages
        ours = float(result.summary[self.quantity])
        expected = float(self.published) if self.status == "agrees" else self.reference
        if self.status == "agrees" and expected == 0:
            return result.converged and abs(ours) < 1e-9
        return result.converged and abs(ours - expected) <= max(0.01 * abs(expected), 1e-12)


def read_entries() -> list[Entry]:
    with open(ROOT / "prm/paper/tables.csv", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [Entry(row[0], Experiment(*row[1:7]), row[7], row[8], float(row[9]), row[10])
            for row in rows]


def run_experiments(entries: list[Entry]) -> dict[Experiment, Run]:
    experiments = list(dict.fromkeys(entry.experiment for entry in entries))
    return dict(zip(experiments, in_parallel(Experiment.run, experiments)))


def analyze(degree: int) -> dict[str, float]:
    output = subprocess.check_output([str(BUILD / "leeward"), "--analyze", str(degree)])
    return dict(json.loads(output))


def experimental_lambda_min(degree: int) -> float:
    """Bisects, in hundredths, for the least CFL number that keeps the four shapes' means bounded.

    Like the paper, it tries 100 and 101 cells, up to t = 0.01.
    """
    def is_bounded(hundredths: int, cells: int) -> bool:
        steps = -(-cells // hundredths)
        summary = Experiment("four-shapes-1d", str(degree), str(cells), str(hundredths / 100),
                             "scaling", str(steps)).run().summary
        return bool(summary["run_mean_min"] > -1e-12 and summary["run_mean_max"] < 1 + 1e-12)

    failing, bounded = 0, 32
    while bounded - failing > 1:
        middle = (failing + bounded) // 2
        if is_bounded(middle, 100) and is_bounded(middle, 101):
            bounded = middle
        else:
            failing = middle
    return bounded / 100 if failing > 0 else 0.0
