"""Counts on many ranks, which oversubscription does not change, and a model built on them."""
import tempfile
from pathlib import Path

from leeward_testing.runs import Settings

from .flow_benchmarks import mesh_square
from .measuring import LOOSE, Figures, measure
from .tables import header, row

PERIODIC: Settings = {"Mesh/Periodic": "x, y"}

# What the model assumes.
MODEL_RANKS = 1000
DOFS_OF_A_RANK = 1e6
SECONDS_PER_MESSAGE = 2e-6
BYTES_PER_SECOND = 1e10
SECONDS_BETWEEN_REDUCTIONS = 0.2


def ranks() -> None:
    header("constant velocity", "ranks", "messages", "kB", "path of 1 step", "path per step, of 20")
    for dim in (2, 3):
        for count in (2, 4, 8, 16):
            result = measure(f"plain-{dim}d", 1, {}, count)
            row(f"{dim}D", count, result["messages_per_step"], result["bytes_per_step"] / 1e3,
                result["path_of_1_step"], result["path_of_20_steps"])

    header("ranks in the periodic 2D case", "messages", "kB", "work of the busiest rank")
    for count in (1, 4, 16):
        result = measure("plain-2d", 1, PERIODIC, count)
        row(count, result["messages_per_step"], result["bytes_per_step"] / 1e3,
            result["largest_work"])


def cycles() -> None:
    header("mesh", "cells", "ranks", "sweeps", "work of the busiest rank", "sweeps at 1e-6",
           "work at 1e-6", "messages", "MB on a rank", "at the peak")
    with tempfile.TemporaryDirectory() as name:
        fine, medium, coarse = (mesh_square(Path(name), factor)[0] for factor in (1, 2.9, 4))
        adaptive = {"Mesh/File": medium, "Adaptivity/Levels": 2, "Adaptivity/Tolerance": "inf",
                    "Adaptivity/Region": "sin(9*x)*sin(7*y) > 0"}
        cases: list[tuple[str, Settings, tuple[int, ...]]] = [
            ("a file", {"Mesh/File": fine}, (1, 4, 16, 64)),
            ("a file, refined twice", {"Mesh/File": coarse, "Mesh/Refinements": 2}, (16, 64)),
            ("a file, half of it refined twice", adaptive, (1, 16, 64)), ("a box", {}, (16, 64))]
        for label, settings, counts in cases:
            for count in counts:
                exact = measure("rotation", 1, settings, count)
                loose = measure("rotation", 1, {**settings, **LOOSE}, count)
                row(label, exact["dofs"] / 16, count, exact["iterations_per_step"],
                    exact["largest_work"], loose["iterations_per_step"], loose["largest_work"],
                    exact["messages_per_step"], exact["kept_bytes_of_a_rank"] / 1e6,
                    exact["peak_bytes_of_a_rank"] / 1e6)


def _seconds_of_a_sweep(alone: Figures) -> float:
    """For the DoFs of a rank in the model."""
    return alone["step_seconds"] / alone["mean_work"] / alone["dofs"] * DOFS_OF_A_RANK


def _seconds_of_messages(counted: Figures, count: int) -> float:
    """The mean over the ranks, in a step."""
    return (counted["messages_per_step"] * SECONDS_PER_MESSAGE
            + counted["bytes_per_step"] / BYTES_PER_SECOND) / count


def model() -> None:
    """The counts are from 16 ranks that each have about as many DoFs as a rank of the model."""
    header("modelled", "a rank's sweep, ms", "its messages, ms", "path of one step", "a step, ms",
           "with a reduction after each")
    for dim, path in [(2, 1.55 * MODEL_RANKS**(1 / 2) - 0.55), (3, 2 * MODEL_RANKS**(1 / 3) - 1)]:
        sweep = _seconds_of_a_sweep(measure(f"plain-{dim}d", 6, {}))
        messages = _seconds_of_messages(measure(f"plain-{dim}d", 1, {}, 16), 16)
        alone = path * (sweep + messages)
        steps_in_a_group = 1 + (SECONDS_BETWEEN_REDUCTIONS - alone) / (sweep + messages)
        row(f"{dim}D, constant velocity", 1e3 * sweep, 1e3 * messages, path,
            1e3 * max(SECONDS_BETWEEN_REDUCTIONS, alone) / max(steps_in_a_group, 1), 1e3 * alone)

    with tempfile.TemporaryDirectory() as name:
        file: Settings = {**LOOSE, "Mesh/File": mesh_square(Path(name), 0.77)[0]}
        cases: list[tuple[str, str, Settings, Settings]] = [
            ("2D, periodic", "plain-2d", PERIODIC, {}),
            ("2D, unstructured, `rotation` at 1e-6", "rotation", file, {"Mesh/Refinements": 1})]
        for label, case, settings, larger in cases:
            sweep = _seconds_of_a_sweep(measure(case, 3, settings))
            counted = measure(case, 1, {**settings, **larger}, 16)
            messages = _seconds_of_messages(counted, 16)
            step = 1e3 * (counted["largest_work"] * sweep + messages)
            row(label, 1e3 * sweep, 1e3 * messages, counted["largest_work"], step, step)
