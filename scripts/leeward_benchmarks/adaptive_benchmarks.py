"""The part of the benchmark that holds adaptive meshes against uniform ones."""
import tempfile
import time
from pathlib import Path

from leeward_testing.runs import Settings, run

from .measuring import PLAIN
from .tables import header, row


def _ball(dim: int) -> Settings:
    """It crosses a periodic box along the diagonal."""
    inside = " + ".join(f"({axis}-0.5)^2" for axis in "xyz"[:dim]) + " < 0.2^2"
    return {"Dimension": dim, "Equation/Velocity": "; ".join("1" * dim),
            "Mesh/Periodic": ", ".join("xyz"[:dim]), "Equation/Initial condition": inside,
            "Equation/Exact solution": inside}


def adaptivity() -> None:
    header("case", "share of the DoFs", "L1 error", "the same, uniform", "seconds",
           "the same, uniform")
    cases: list[tuple[str, int, int, Settings]] = [
        ("a disc crosses a periodic box: 16 x 16 cells, 4 levels, 64 steps", 16, 4,
         {**_ball(2), "Time/Time step": "1/64"}),
        ("three bodies: 16 x 16 cells, 5 levels, 768 steps", 16, 5, {"Time/Time step": "1/768"}),
        ("a ball crosses a periodic box: 8 x 8 x 8 cells, 3 levels, 32 steps", 8, 3,
         {**_ball(3), "Time/Time step": "1/32"})]
    for name, cells, levels, settings in cases:
        summaries, seconds = [], []
        for entry in ("Adaptivity/Levels", "Mesh/Refinements"):
            with tempfile.TemporaryDirectory() as work:
                start = time.perf_counter()
                summaries.append(run("cookbook/three-bodies-2d", Path(work), {
                    **PLAIN, **settings, "Mesh/Cells": cells, entry: levels,
                    "Output/Formats": "none", "Discretization/Time degree": 3}).summary)
                seconds.append(time.perf_counter() - start)
        row(name, summaries[0]["mean_dofs"] / summaries[1]["dofs"],
            *(summary["l1_error"] for summary in summaries), *seconds)
