"""The part of the benchmark that holds adaptive meshes against uniform ones."""
import tempfile
import time
from pathlib import Path

from .measuring import header, row
from .runs import Settings, run


def _ball(dim: int) -> Settings:
    """It crosses a periodic box along the diagonal."""
    inside = " + ".join(f"({axis}-0.5)^2" for axis in "xyz"[:dim]) + " < 0.2^2"
    return {"Dimension": dim, "Equation/Velocity": "; ".join("1" * dim),
            "Mesh/Periodic": ", ".join("xyz"[:dim]), "Equation/Initial condition": inside,
            "Equation/Exact solution": inside}


def adaptivity() -> None:
    header("case", "share of the DoFs", "L1 error", "uniform", "seconds", "uniform")
    cases: list[tuple[str, int, int, Settings]] = [
        ("disc, finest 256 x 256, 64 steps", 16, 4, {**_ball(2), "Time/Time step": "1/64"}),
        ("three bodies, finest 512 x 512, 768 steps", 16, 5, {"Time/Time step": "1/768"}),
        ("ball, finest 64 x 64 x 64, 32 steps", 8, 3, {**_ball(3), "Time/Time step": "1/32"})]
    for name, cells, levels, settings in cases:
        summaries, seconds = [], []
        for entry in ("Adaptivity/Levels", "Mesh/Refinements"):
            with tempfile.TemporaryDirectory() as work:
                start = time.perf_counter()
                summaries.append(run("cookbook/three-bodies-2d", Path(work), {
                    **settings, "Mesh/Cells": cells, entry: levels, "Output/Formats": "none",
                    "Discretization/Time degree": 3}).summary)
                seconds.append(time.perf_counter() - start)
        row(name, summaries[0]["mean_dofs"] / summaries[1]["dofs"],
            *(summary["l1_error"] for summary in summaries), *seconds)
