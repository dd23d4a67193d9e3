"""Runs the program."""
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LEEWARD_BUILD_DIR", ROOT / "build"))

Settings = Mapping[str, object]


def launcher(ranks: int) -> list[str]:
    """The words that start a command on so many ranks, with Open MPI."""
    if ranks == 1:
        return []
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", *as_root, "--oversubscribe", "--quiet", "-n", str(ranks)]


def command(case: Path, directory: Path, settings: Settings, ranks: int = 1) -> list[str]:
    overrides = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    program = [*launcher(ranks), str(BUILD / "leeward")]
    return [*program, str(case), "--output-dir", str(directory), *overrides]


@dataclass
class Run:
    directory: Path
    summary: dict[str, Any]
    converged: bool
    messages: str


def run(case: str, directory: Path, settings: Settings, ranks: int = 1) -> Run:
    """Runs prm/<case>.prm. A run that does not converge is a result too."""
    words = command(ROOT / "prm" / f"{case}.prm", directory, settings, ranks)
    process = subprocess.run(words, capture_output=True, text=True, check=False)
    if process.returncode not in (0, 3):
        raise RuntimeError(f"{case} failed: {process.stderr}")
    summary = json.loads((directory / "summary.json").read_text())
    return Run(directory, summary, process.returncode == 0, process.stderr)
