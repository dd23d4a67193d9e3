"""Writes the input of small GWT models, and reads MODFLOW's files of results."""
import struct

import numpy as np
from modflow_support import ModflowTest, along_row, pair
from support import options


def blocks(**lines):
    """A block `period_2` is PERIOD 2."""
    return "".join(f"BEGIN {name.replace('_', ' ')}\n{text}\nEND {name.split('_')[0]}\n\n"
                   for name, text in lines.items())


def constants(**arrays):
    return "\n".join(f"{name}\n  CONSTANT {value}" for name, value in arrays.items())


def layer_record(values, kind="<f8"):
    return (struct.pack("<iidd16siii", 1, 1, 1, 1, b"ARRAY".ljust(16), len(values), 1, 1)
            + np.array(values, kind).tobytes())


def read_layers(path):
    """The step, the period, the time and the values of each record."""
    data, records = path.read_bytes(), []
    while data:
        step, period, _, time, _, columns, rows, _ = struct.unpack("<iidd16siii", data[:52])
        end = 52 + 8 * columns * rows
        records.append((step, period, time, np.frombuffer(data[52:end])))
        data = data[end:]
    return records


ROW = blocks(dimensions="NLAY 1\nNROW 1\nNCOL 5",
             griddata=constants(delr=10, delc=4, top=3, botm=1))


class TransportTest(ModflowTest):
    """Five cells of 10 x 4 x 2 in a row, with the porosity 0.25, for 10 days and then 30."""

    def write(self, periods="10 2 1\n30 3 1", **packages):
        """A package of None is left out. A second one of a type is called as in `cnc_2`."""
        packages = {"dis": ROW, "ic": blocks(griddata=constants(strt=0)), "adv": "",
                    "mst": blocks(griddata=constants(porosity=0.25)),
                    "fmi": blocks(packagedata="GWFBUDGET FILEIN flow.cbc"),
                    "oc": blocks(options="CONCENTRATION FILEOUT gwt.ucn",
                                 period_1="SAVE CONCENTRATION ALL")} | packages
        names = [name for name, text in packages.items() if text is not None]
        self.put({"mfsim.nam": blocks(timing="TDIS6 sim.tdis", models="GWT6 gwt.nam gwt"),
                  "sim.tdis": blocks(dimensions=f"NPER {len(periods.splitlines())}",
                                     perioddata=periods),
                  "gwt.nam": blocks(packages="\n".join(f"{name.split('_')[0]}6 gwt.{name}"
                                                       for name in names))}
                 | {f"gwt.{name}": packages[name] for name in names})

    def put(self, files):
        for name, contents in files.items():
            (self.here / name).write_bytes(contents.encode() if isinstance(contents, str)
                                           else contents)

    def flow(self, rate, value=0, packages=None):
        self.row().add_step(1, along_row(rate), (packages or pair(rate, value))
                            | {"DATA-SAT": [(cell, 0, 1) for cell in range(5)]})

    def run_model(self, settings=None, *flags, **how):
        return self.leeward("mfsim.nam", "--output-dir", "out", *flags, *options(settings or {}),
                            **how)

    def concentrations(self, name="gwt.ucn"):
        return np.array([record[3] for record in read_layers(self.out / name)])

    def total(self, name, species="u"):
        return self.column(name, f"{species}_total")[-1]
