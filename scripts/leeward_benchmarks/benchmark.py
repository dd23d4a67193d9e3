"""Measures the tables of doc/performance.md, and prints them in Markdown. Use an idle machine."""
import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Sequence

import numpy as np

from leeward_testing.flow_files import lattice_points, write_lattice
from leeward_testing.runs import BUILD, ROOT, Settings, command, run

from . import (adaptive_benchmarks, cell_benchmarks, count_benchmarks, diffusion_benchmarks,
               dual_porosity_peer, flow_benchmarks, modflow_peer, nonlinear_benchmarks, openfoam,
               rank_benchmarks, residence_peer, room_peer, site_peer, step_benchmarks)
from .measuring import measure, rate
from .tables import PRINTED, header, row, with_tables

TRILINOS = {"Solver/Method": "trilinos", "Limiter/Type": "none"}


def _first_line(*words: str) -> str:
    return subprocess.check_output(words, text=True).splitlines()[0]


def machine() -> None:
    header("machine", "")
    description = Path("/proc/cpuinfo").read_text()
    name, family, model = (re.findall(rf"^{key}\s*: (.*)", description + f"{key}: unknown",
                                      re.MULTILINE)[0]
                           for key in ("model name", "cpu family", "model"))
    figures = measure("rotation", 1, {})
    row("processor", f"{name}, family {family}, model {model}, {os.cpu_count()} cores")
    row("kernels", {8: "AVX-512", 4: "AVX2"}.get(int(figures["lanes"]), "portable"))
    row("compiler", _first_line("c++", "--version"))
    row("program", _first_line(str(BUILD / "leeward"), "--version"))
    row("a pass, ns for each double", 1e9 * figures["pass_seconds"] / figures["dofs"])
    starts = []
    for _ in range(5):
        start = time.perf_counter()
        _first_line(str(BUILD / "leeward"), "--version")
        starts.append(time.perf_counter() - start)
    row("the start of the process, seconds", min(starts))


def steps() -> None:
    header("step", "passes", "M DoF/s", "ms", "bytes/DoF", "set-up, µs/DoF")
    degree_5 = {"Discretization/Degree": 5, "Mesh/Cells": "40, 40, 48"}
    cases: list[tuple[str, str, Settings]] = [
        ("2D, degree 3", "plain-2d", {}),
        ("2D, degree 3, no limiter", "plain-2d", {"Limiter/Type": "none"}),
        ("3D, degree 3", "plain-3d", {}), ("3D, degree 5", "plain-3d", degree_5)]
    for name, case, settings in cases:
        result = measure(case, 6, settings, repeats=3)
        row(name, result["passes"], rate(result), 1e3 * result["step_seconds"],
            result["bytes_per_dof"], result["setup_microseconds_per_dof"])


def variants() -> None:
    header("variant", "cost in plain steps", "sweeps or iterations")
    cases: list[tuple[str, Settings, int, int]] = [
        ("graded mesh", {"Mesh/Grading": "(x+x^2)/2; (y+y^2)/2"}, 6, 1),
        ("periodic on both axes", {"Mesh/Periodic": "x, y"}, 6, 1),
        ("time degree 2", {"Discretization/Time degree": 2}, 3, 1),
        ("FCT, which acts in each step", {"Limiter/Type": "fct"}, 3, 1),
        ("2 ranks", {}, 20, 2),
        ("2 ranks, periodic", {"Mesh/Periodic": "x, y"}, 10, 2),
        ("denormal values", {"Equation/Initial condition": "1e-310*(1+x)",
                             "Boundary/Inflow": "1e-310"}, 6, 1),
        ("inflow `sin(20*(x+y-t))^2`", {"Boundary/Inflow": "sin(20*(x+y-t))^2"}, 6, 1),
        ("source `sin(x)*cos(y)`", {"Equation/Source": "sin(x)*cos(y)"}, 6, 1),
        ("source `exp(-x*y)*sin(t)`", {"Equation/Source": "exp(-x*y)*sin(t)"}, 3, 1),
        ("source `sin(x-t)*cos(y+t)`", {"Equation/Source": "sin(x-t)*cos(y+t)"}, 3, 1),
        ("source `sin(x+y-t)`", {"Equation/Source": "sin(x+y-t)"}, 1, 1),
        ("Trilinos, no limiter, 512 x 512, per DoF", {**TRILINOS, "Mesh/Cells": 512}, 2, 1)]
    for name, settings, count, ranks in cases:
        plain = measure("plain-2d", 10, {})  # afresh, since a shared machine's speed drifts
        result = measure("plain-2d", count, settings, ranks)
        row(name, rate(plain) / rate(result), result["iterations_per_step"])


def output() -> None:
    header("output", "seconds", "cost in plain steps", "bytes/DoF")
    cases: list[tuple[str, Settings, int]] = [
        ("a VTU frame", {"Output/Formats": "vtu"}, 2),
        ("a compressed frame", {"Output/Formats": "vtu", "Output/Compress": "true"}, 2),
        ("a checkpoint", {"Checkpoint/Interval": 100}, 1)]
    for name, settings, count in cases:
        with tempfile.TemporaryDirectory() as directory:
            subprocess.run(command(ROOT / "benchmarks/plain-2d.prm", Path(directory),
                                   {"Time/Maximum steps": 40, **settings}),
                           check=True, capture_output=True)
            summary = json.loads(Path(directory, "summary.json").read_text())
            seconds = summary["seconds"]
            size = sum(path.stat().st_size for path in Path(directory).iterdir())
        each = seconds["output"] / count
        row(name, each, each / (seconds["stepping"] / 40), size / count / summary["dofs"])


def sizes() -> None:
    header("cells", "M DoFs", "ns/DoF in a step", "set-up, µs/DoF", "bytes/DoF")
    for cells in ("512, 512", "1024, 1024", "1664, 1664", "1021, 1021", "64, 64, 64", "61, 61, 61"):
        result = measure(f"plain-{cells.count(',') + 1}d", 6, {"Mesh/Cells": cells})
        row(cells.replace(",", " x"), result["dofs"] / 1e6, 1e3 / rate(result),
            result["setup_microseconds_per_dof"], result["bytes_per_dof"])


def files() -> None:
    """Curved cells of order 2, in the ASCII files that Gmsh writes by default."""
    header("file", "cells", "ns/DoF in a step", "set-up, µs/DoF", "bytes/DoF")
    cases = [(2, "channel", "h", (0.011, 0.0034)), (3, "column", "density", (7.5, 16))]
    for dim, geometry, knob, values in cases:
        for value in values:
            with tempfile.TemporaryDirectory() as directory:
                mesh = Path(directory, "mesh.msh")
                subprocess.run(["gmsh", f"-{dim}", "-v", "1", "-order", "2", "-setnumber", knob,
                                str(value), ROOT / f"tests/data/geometry/{geometry}.geo", "-o",
                                mesh], check=True)
                result = measure("file", 2, {"Dimension": dim, "Mesh/File": str(mesh)}, repeats=3)
            row(f"{dim}D {geometry}", result["dofs"] / 4**dim, 1e3 / rate(result),
                result["setup_microseconds_per_dof"], result["bytes_per_dof"])


def data() -> None:
    """The set-up with each further stage. The file has as many cells as the mesh, but others."""
    header("cells", "M DoFs", "without data, µs/DoF", "with a file", "with a projection too")
    for dim, cells in [(2, 256), (2, 512), (3, 26), (3, 40)]:
        points = lattice_points(*[np.linspace(0, 1, cells + 2)] * dim)
        points += 0.2 * np.prod(points * (1 - points), -1, keepdims=True)
        with tempfile.TemporaryDirectory() as directory:
            write_lattice(Path(directory, "flow.vtu"), points,
                          {"U": 1 + 0.3 * np.sin(5 * points.sum(-1, keepdims=True) + range(dim))})
            settings: dict[str, object] = {"Dimension": dim, "Mesh/Cells": cells}
            stages = []
            for change in ({"Equation/Velocity": "; ".join(["1 + x*y/9"] * dim)},
                           {"Data/File": f"{directory}/flow.vtu", "Data/Fields": "U",
                            "Equation/Velocity": "U"}, {"Equation/Incompressible": "true"}):
                settings.update(change)
                stages.append(measure("file", 1, settings, repeats=3))
        row(" x ".join([str(cells)] * dim), stages[0]["dofs"] / 1e6,
            *(stage["setup_microseconds_per_dof"] for stage in stages))


def huge() -> None:
    header("CFL", "degree", "time degree", "sweeps")
    for cfl, degree, time_degree in [(100, 3, 0), (10000, 3, 0), (10000, 3, 2), (10000, 6, 0)]:
        with tempfile.TemporaryDirectory() as directory:
            summary = run("sweep/square-space-time-2d", Path(directory), {
                "Mesh/Cells": 20, "Time/CFL": cfl, "Time/End time": 1e9, "Time/Maximum steps": 1,
                "Discretization/Degree": degree, "Discretization/Time degree": time_degree}).summary
        row(cfl, degree, time_degree, summary["iterations"])


def pipeline() -> None:
    header("solver", "limiter", "ms a step", "on two ranks", "iterations", "on two")
    for method, limiter in [("gmres", "fct"), ("auto", "fct"), ("auto", "sweep")]:
        summaries = []
        for ranks in (1, 2):
            with tempfile.TemporaryDirectory() as directory:
                summaries.append(run("paper/pipeline-3d", Path(directory), {
                    "Solver/Method": method, "Limiter/Type": limiter}, ranks).summary)
        row(f"`{method}`", f"`{limiter}`",
            *(1e3 * summary["seconds"]["stepping"] / summary["steps"] for summary in summaries),
            *(summary["iterations"] / summary["steps"] for summary in summaries))


def blocks() -> None:
    report = subprocess.run([str(BUILD / "benchmarks/block_inverses"), "--benchmark_format=json",
                             "--benchmark_min_time=0.1"], capture_output=True, check=True).stdout
    nanoseconds = {entry["name"].split("/", 1)[1]: 1e9 / entry["items_per_second"]
                   for entry in json.loads(report)["benchmarks"] if "items_per_second" in entry}
    methods = {"LU each time": "inviscid_each_time", "LU cached": "inviscid_cached",
               "shared dense": "inviscid_dense", "diagonalization": "inviscid_diagonalization",
               "viscous: diagonalization": "viscous_diagonalization",
               "viscous: Woodbury": "viscous_woodbury"}
    header("ns for a cell", *methods)
    for dim in (2, 3):
        for degree in range(1, 9):
            row(f"{dim}D, degree {degree}", *(nanoseconds.get(f"{m}/{dim}/{degree}", float("nan"))
                                              for m in methods.values()))


def main() -> None:
    parts: Sequence[Callable[[], None]] = (
        machine, room_peer.room, site_peer.site, cell_benchmarks.cells,
        cell_benchmarks.voronoi_site, modflow_peer.modflow, openfoam.peer,
        residence_peer.residence,
        step_benchmarks.chosen, step_benchmarks.local_bounds,
        flow_benchmarks.flows, flow_benchmarks.ratios, flow_benchmarks.tolerance,
        adaptive_benchmarks.adaptivity, diffusion_benchmarks.diffusion,
        nonlinear_benchmarks.laws, nonlinear_benchmarks.networks, dual_porosity_peer.dual_porosity,
        nonlinear_benchmarks.five_spot,
        steps, variants, output, sizes, files, data, count_benchmarks.counts, huge,
        rank_benchmarks.ranks, rank_benchmarks.cycles, rank_benchmarks.model, pipeline, blocks)
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help=f"any of {', '.join(by_name)}; default: all")
    parser.add_argument("--update", action="store_true",
                        help="writes the tables into the page")
    arguments = parser.parse_args()
    names = arguments.parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"unknown part {unknown.pop()}")
    for name in names:
        by_name[name]()
    if arguments.update:
        page = ROOT / "doc/performance.md"
        page.write_text(with_tables(page.read_text(), PRINTED))


if __name__ == "__main__":
    main()
