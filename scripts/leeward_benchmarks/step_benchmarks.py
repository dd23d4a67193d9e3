"""What the defaults cost: chosen steps against the best fixed ones, and local bounds."""
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from leeward_testing.runs import ROOT, Settings, run

from .measuring import LOOSE, measure
from .tables import header, row

NO_SCHEME: Settings = {"Time/Time step": "", "Time/CFL": "", "Discretization/Time degree": "auto",
                       "Solver/Tolerance": "auto", "Output/Interval": 0}


@dataclass
class Outcome:
    case: str
    settings: Settings
    summary: dict[str, Any]
    values: np.ndarray  # indexed [point, species]
    volumes: np.ndarray

    def error(self, reference: "Outcome") -> float:
        """In L1, for the worst species and relative to it."""
        distances = reference.volumes @ abs(self.values - reference.values)
        return float(max(distances / (reference.volumes @ abs(reference.values))))


def _lobatto(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes on [-1, 1], by Rodrigues' formula, and their Lagrange polynomials as columns."""
    inner = np.roots(np.polyder(np.poly([-1, 1] * degree), degree + 1))
    nodes = np.r_[-1, np.sort(inner), 1]
    return nodes, np.linalg.inv(np.vander(nodes, increasing=True))


def _node_volumes(points: np.ndarray, degree: int) -> np.ndarray:
    """`points` is indexed [cell, node, axis]."""
    dim = points.shape[-1]
    nodes, lagrange = _lobatto(degree)
    powers = np.arange(degree + 1)
    slopes = np.vander(nodes, degree, increasing=True) @ (powers[:, None] * lagrange)[1:]
    grid = points.reshape(-1, *[degree + 1] * dim, dim)
    tangents = [np.moveaxis(np.tensordot(slopes, grid, (1, axis)), 0, axis)
                for axis in range(1, dim + 1)]
    weights = np.prod(np.meshgrid(*[(2 / (powers + 1))[::2] @ lagrange[::2]] * dim), 0)
    return np.ravel(abs(np.linalg.det(np.stack(tangents, -1))) * weights)


def _on_unit_square(cells: np.ndarray, degree: int, size: int = 512) -> np.ndarray:
    """The polynomials of an adaptive mesh at the centres of a raster."""
    raster = np.zeros((size, size))
    lagrange = _lobatto(degree)[1]
    for cell in cells:
        (left, bottom), (right, top) = np.rint(size * cell[[0, -1], :2]).astype(int)
        count = right - left
        centres = (2 * np.arange(count) + 1) / count - 1
        basis = np.vander(centres, degree + 1, increasing=True) @ lagrange
        raster[bottom:top, left:right] = basis @ cell[:, 2].reshape(degree + 1, -1) @ basis.T
    return raster.reshape(-1, 1)


def _solve(case: str, settings: Settings) -> Outcome:
    with tempfile.TemporaryDirectory() as name:
        summary = run(case, Path(name), {**NO_SCHEME, **settings, "Output/Formats": "csv"}).summary
        table = np.loadtxt(Path(name, "solution.csv"), delimiter=",", skiprows=1)
    dim, degree = summary["dimension"], summary["degree"]
    cells = table[np.argsort(table[:, 0], kind="stable"), 1:].reshape(summary["cells"], -1,
                                                                      table.shape[1] - 1)
    if summary["mean_dofs"] != summary["dofs"]:
        raster = _on_unit_square(cells, degree)
        return Outcome(case, settings, summary, raster, np.ones(len(raster)))
    return Outcome(case, settings, summary, cells[..., dim:].reshape(summary["dofs"], -1),
                   _node_volumes(cells[..., :dim], degree))


def _error_in_space(case: str, reference: Outcome) -> float:
    """Against the exact solution, or else against a mesh that is refined once."""
    size = float(np.sum(reference.volumes @ abs(reference.values)))
    if "l1_error" in reference.summary:
        scale = reference.summary["volume"] / reference.volumes.sum()
        return float(reference.summary["l1_error"] / (scale * size))
    with tempfile.TemporaryDirectory() as name:
        step = reference.summary["time"] / reference.summary["steps"]
        study = run(case, Path(name), {**NO_SCHEME, **LOOSE, "Time/Time step": step,
                                       "Convergence/Refinements": 1, "Output/Formats": "none"})
    return float(study.summary["convergence"][0]["l1_difference"] / size)


def _seconds(outcome: Outcome) -> float:
    """Of the steps alone, as the best of three runs."""
    again = (_solve(outcome.case, outcome.settings) for _ in range(2))
    return float(min(one.summary["seconds"]["stepping"] for one in (outcome, *again)))


def _best_fixed(case: str, chosen_run: Outcome, reference: Outcome) -> Outcome:
    """The fewest equal steps, on a ladder of sqrt(2), that are as accurate as the chosen ones."""
    def with_steps(count: float) -> Outcome:
        return _solve(case, {"Time/Time step": chosen_run.summary["time"] / round(count),
                             "Solver/Tolerance": 1e-6})

    aim, count = chosen_run.error(reference), float(chosen_run.summary["steps"])
    best = with_steps(count)
    if best.error(reference) > aim:
        while best.error(reference) > aim and count < 3 * chosen_run.summary["steps"]:
            best = with_steps(count := count * 2**0.5)
        return best
    while count > 2 and (fewer := with_steps(count := count / 2**0.5)).error(reference) <= aim:
        best = fewer
    return best


def chosen_row(case: str) -> None:
    chosen_run = _solve(case, {})
    reference = _solve(case, {"Time/Tolerance": 1e-6})
    fixed = _best_fixed(case, chosen_run, reference)
    summary = chosen_run.summary
    in_time, seconds = chosen_run.error(reference), _seconds(chosen_run)
    row(case.removeprefix("cookbook/"), f"{summary['steps']} + {summary['refused_steps']}",
        100 * in_time, 100 * summary["time_error"],
        100 * _error_in_space(case, reference) if in_time > 0.005 else float("nan"),
        seconds, fixed.summary["steps"], seconds / _seconds(fixed))


def chosen() -> None:
    header("case", "steps + refused", "error in time, %", "`time_error`, %", "error in space, %",
           "seconds", "best fixed steps", "time over theirs")
    for folder in ("cookbook", "mt3dms"):
        for path in sorted((ROOT / "prm" / folder).glob("*.prm")):
            if "= steady" not in path.read_text():
                chosen_row(f"{folder}/{path.stem}")


def local_bounds() -> None:
    header("case at CFL 0.5 and time degree 2", "a step with local bounds, over one without")
    default: Settings = {"Discretization/Time degree": 2, "Time/CFL": 0.5}
    sweeps: Settings = {**default, "Solver/Tolerance": 1e-7}
    cases: list[tuple[str, str, Settings]] = [
        ("2D, constant velocity", "plain-2d", {**sweeps, "Mesh/Cells": 512}),
        ("the same with a reaction", "plain-2d",
         {**sweeps, "Mesh/Cells": 512, "Equation/Reaction": 1}),
        ("3D, constant velocity", "plain-3d", {**sweeps, "Mesh/Cells": 32}),
        ("rotation", "rotation", sweeps), ("one disc in the rotation", "disc", sweeps),
        ("swirl", "swirl", sweeps), ("helix", "helix", sweeps),
        ("rotation with diffusion", "mixing", {**default, **LOOSE, "Time/Maximum steps": 100})]
    for name, case, settings in cases:
        # The fronts lie well inside these bounds, so that only the local ones act.
        wide: Settings = {**settings, "Limiter/Lower bound": -1, "Limiter/Upper bound": 2}
        local, plain = (measure(case, 8, {**wide, "Limiter/Local bounds": flag}, repeats=3)
                        for flag in ("true", "false"))
        row(name, local["step_seconds"] / plain["step_seconds"])
