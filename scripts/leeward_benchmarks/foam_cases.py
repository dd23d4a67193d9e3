"""Writes, runs and reads the OpenFOAM cases of the benchmark."""
import os
import re
from pathlib import Path
from typing import Iterable

import numpy as np

from .measuring import Cost, run_process


def installation() -> Path:
    """The prefix of conda-forge's package, which scripts/benchmark provides."""
    return Path(os.environ["OPENFOAM"])


def run_openfoam(program: str, case: Path, *words: str) -> Cost:
    prefix = installation()
    return run_process([str(prefix / "bin" / program), *words], case,
                       {"WM_PROJECT_DIR": str(prefix), "PWD": str(case)})


def write_file(case: Path, name: str, text: str | bytes, kind: str = "dictionary") -> None:
    """Bytes make a binary file."""
    (case / name).parent.mkdir(parents=True, exist_ok=True)
    head = (f"FoamFile {{ version 2.0; format {'ascii' if isinstance(text, str) else 'binary'};"
            f' arch "LSB;label=32;scalar=64"; class {kind}; object {Path(name).name}; }}\n')
    (case / name).write_bytes(head.encode() + (text.encode() if isinstance(text, str) else text))


def listed(kind: str, items: Iterable[object]) -> str:
    return f"nonuniform List<{kind}> (\n" + "\n".join(map(str, items)) + "\n)"


def packed(values: np.ndarray) -> bytes:
    return b"nonuniform List<scalar> %d(%b)" % (values.size, values.astype("<f8").tobytes())


def unpacked(path: Path, after: str, dtype: str = "<f8") -> np.ndarray:
    """The first list after a word, in a binary file."""
    data = path.read_bytes()
    found = re.compile(rb"(\d+)\s*\(").search(data, data.index(after.encode()))
    assert found
    return np.frombuffer(data, dtype, int(found[1]), found.end())


def patch_faces(case: Path, name: str) -> slice:
    entry = (case / "constant/polyMesh/boundary").read_text().partition(name)[2]
    first, count = (int(entry.partition(key)[2].partition(";")[0])
                    for key in ("startFace", "nFaces"))
    return slice(first, first + count)


def write_control(case: Path, start: int, end: float, steps: int, interval: int,
                  functions: str = "") -> None:
    write_file(case, "system/controlDict",
               f"startFrom startTime; startTime {start}; stopAt endTime; endTime {start + end!r};"
               f"deltaT {end / steps!r}; writeControl timeStep; writeInterval {interval};"
               "writeFormat binary; writePrecision 10; timePrecision 10; runTimeModifiable false;"
               f"functions {{ {functions} }}")
