"""Writes the binary files of small MODFLOW 6 models, and runs them."""
import struct
from collections import defaultdict

import numpy as np
from support import ProgramTest, options


class Model:
    """`flows` has what goes from one cell to another. Its keys are all the connections."""

    def __init__(self, path, kind, arrays, n_cells, flows):
        self.path, self.n_cells = path, n_cells
        rows = [[cell, *sorted(sum(pair) - cell for pair in flows if cell in pair)]
                for cell in range(n_cells)]
        self.places = [(row[0], other) for row in rows for other in row]
        arrays = {"NCELLS": n_cells, "NJA": len(self.places), "XORIGIN": 0., "YORIGIN": 0.,
                  "ANGROT": 0., "IA": np.cumsum([1, *map(len, rows)]),
                  "JA": np.concatenate(rows) + 1, "IDOMAIN": [1] * n_cells,
                  "ICELLTYPE": [0] * n_cells} | arrays
        head, definitions, data = [f"GRID {kind}", "VERSION 2", f"NTXT {len(arrays) + 1}",
                                   "LENTXT 100"], ["CRS CHARACTER NDIM 1 4"], b"EPSG"
        for name, values in arrays.items():
            values = np.array(values)
            is_real = values.dtype.kind == "f"
            definitions.append(f"{name} {'DOUBLE' if is_real else 'INTEGER'} NDIM {values.ndim} "
                               + " ".join(map(str, values.shape)))
            data += values.astype("<f8" if is_real else "<i4").tobytes()
        (path / "flow.dis.grb").write_bytes("".join(
            [f"{line:49}\n" for line in head] + [f"{line:99}\n" for line in definitions]
        ).encode() + data)
        (path / "flow.cbc").write_bytes(b"")
        (path / "flow.npf").write_text("BEGIN options\nEND options\n")

    def add_step(self, time, flows, packages, arrays={}, in_period=None, period=1, number=1):
        """A package has rows of a cell, a rate and its auxiliary variables, of which the first is
        CONC. The cell may be a pair with the number of a well. A cell's flow to itself is its
        residual."""
        def header(text, count, method):
            return struct.pack("<ii16siiiiddd", number, period, f"{text:>16}".encode(), count, 1,
                               -1, method, 0, time if in_period is None else in_period, time)

        into = defaultdict(float, {pair: -rate for pair, rate in flows.items()}
                           | {pair[::-1]: rate for pair, rate in flows.items()})
        data = b""
        for text, values in ({"FLOW-JA-FACE": [into[at] for at in self.places]} | arrays).items():
            data += header(text, len(values), 1) + np.array(values, "<f8").tobytes()
        for name, rows in packages.items():
            names = ["CONC", "B", "C"][:len(rows[0]) - 2 if rows else 1]
            data += header(name.rstrip("-0123456789"), self.n_cells, 6)
            data += f"{name:>64}".encode("latin-1") + struct.pack("<i", 1 + len(names))
            data += "".join(f"{one:16}" for one in names).encode() + struct.pack("<i", len(rows))
            for place, *numbers in rows:
                cell, well = place if isinstance(place, tuple) else (place, 1)
                data += struct.pack(f"<ii{len(numbers)}d", cell + 1, well, *numbers)
        with open(self.path / "flow.cbc", "ab") as file:
            file.write(data)


def along_row(rate, count=5):
    return {(cell, cell + 1): rate for cell in range(count - 1)}


def pair(rate, value=0, last=4):
    return {"WEL-1": [(0, rate, value)], "CHD-1": [(last, -rate, 0)]}


class ModflowTest(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.here / "case.prm").write_text("subsection Mesh\nset File = flow.dis.grb\nend\n"
                                            "subsection Equation\nset Porosity = 1\nend\n")

    def row(self, **changes):
        """Five cells of 10 x 4 x 2."""
        return Model(self.here, "DIS", {"NLAY": 1, "NROW": 1, "NCOL": 5, "DELR": [10.] * 5,
                                        "DELC": [4.], "TOP": [3.] * 5, "BOTM": [1.] * 5} | changes,
                     5, along_row(0))

    def run_case(self, settings, *flags, **how):
        return self.leeward("case.prm", "--output-dir", "out", *flags, *options(settings), **how)

    def column(self, boundary, column):
        return [float(row[column] or "nan") for row in self.table("boundaries.csv")
                if row["boundary"] == boundary]
