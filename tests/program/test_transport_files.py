"""The forms of MODFLOW's input, what is refused in it, and the files that go back."""
import shutil
import struct
import unittest

import numpy as np
from leeward_testing.runs import ROOT
from transport_support import ROW, TransportTest, blocks, constants, layer_record, read_layers

SAMPLE = ROOT / "tests/data/flows/modflow-transport"


class Input(TransportTest):
    def test_each_form_of_an_array_gives_the_same_cells(self):
        self.flow(0)
        values = [1.5, 1.5, 0.002, 0, 30]
        self.put({"a b.txt": "\ufeff# a comment\r\n3,3,4d-3\r\n0 60\r\n",
                  "a.bin": layer_record(values),
                  "b.bin": layer_record(values * 3)[:-80]})
        for form in ["strt\nINTERNAL\n2*1.5 2.0-3 ! two lines\n\n+0. 3E1",
                     "STRT LAYERED\n\tinternal factor 0.5 iprn 3\n3 3 .004 0 60",
                     "strt\nOPEN/CLOSE 'a b.txt' FACTOR 0.5", "strt\nopen/close .\\a.bin (binary)",
                     "strt\nOPEN/CLOSE b.bin (BINARY)"]:
            self.write(ic=blocks(griddata=form))
            self.run_model()
            np.testing.assert_allclose(self.concentrations()[-1], values, rtol=1e-14)

    def test_a_list_may_stand_in_another_file(self):
        self.flow(0)
        self.put({"l.txt": "1 1 2 7\n", "l.bin": struct.pack("<iiid", 1, 1, 2, 7)})
        for form in ["OPEN/CLOSE l.txt", "OPEN/CLOSE l.bin (BINARY)"]:
            self.write(cnc=blocks(period_1=form))
            self.run_model()
            self.assertEqual(list(self.concentrations()[0]), [0, 7, 0, 0, 0])

    def test_vertices_give_the_same_flow_as_rows(self):
        self.flow(2, 6)
        source = blocks(sources="WEL-1 AUX CONC")
        self.write(ssm=source)
        self.run_model()
        in_rows = self.concentrations()
        self.write(ssm=source, dis=None, disv=blocks(
            dimensions="NLAY 1\nNCPL 5\nNVERT 12", griddata=constants(top=3, botm=1),
            vertices="\n".join(f"{i + 1} {10 * (i % 6)} {4 * (i // 6)}" for i in range(12)),
            cell2d="\n".join(f"{i} 0 0 4 {i} {i + 6} {i + 7} {i + 1}" for i in range(1, 6))))
        self.run_model()
        np.testing.assert_allclose(self.concentrations(), in_rows, atol=1e-9)

    def test_what_cannot_be_honoured_is_refused_by_name_and_line(self):
        self.flow(1, 5)
        for packages, words in [
                ({"lkt": ""}, "gwt.nam:8: Leeward cannot honour the package 'LKT'"),
                ({"src": blocks(options="HIGHEST_SATURATED")}, "gwt.src:2: Leeward cannot honour"),
                ({"ic": blocks(griddata="strt NETCDF")},
                 "gwt.ic:2: Leeward cannot honour 'NETCDF'"),
                ({"obs": blocks(continuous_FILEOUT_o="q flow-ja-face 1 1 1 1 1 2")},
                 "FLOW-JA-FACE"),
                ({"ssm": blocks(sources="RIV-1 AUX CONC")}, "gwt.ssm:2: the flow's budget has no"),
                ({"ssm": blocks(sources="WEL-1 AUX SALT")}, "no auxiliary variable 'SALT'"),
                ({"ic": blocks(griddata="strt\nINTERNAL\n1 2 3 4")},
                 "gwt.ic:3: the array has only 4"),
                ({"ic": blocks(griddata="strt\nINTERNAL\n1,5 2 3 4 5")},
                 "gwt.ic:4: the array has more"),
                ({"ic": "BEGIN griddata\nstrt\n"}, "gwt.ic:1: the block GRIDDATA never ends"),
                ({"ic": blocks(griddata="strt\nOPEN/CLOSE gone")}, "gwt.ic:3: gone: cannot open"),
                ({"cnc": blocks(period_1="1 1 6 1")}, "gwt.cnc:2: the cell (1, 1, 6) lies outside"),
                ({"cnc": blocks(period_1="1 1 1 l.0")}, "neither a number nor a time series"),
                ({"mst": blocks(options="SORPTION", griddata=constants(porosity=1))}, "lacks BULK"),
                ({"mst": blocks(griddata=constants(porosity=0))}, "gwt.mst:2: POROSITY"),
                ({"dis": ROW.replace("NCOL 5", "NCOL 6")}, "belongs to another model"),
                ({"dis": ROW.replace("NROW 1", "NROW 2000000000")}, "beyond the limit"),
                ({"fmi": blocks(packagedata="GWFBUDGET FILEIN gone")}, "run MODFLOW"),
                ({"oc": blocks(options="CONCENTRATION FILEOUT summary.json")}, "another name")]:
            self.write(**packages)
            self.assert_one_error(self.run_model(status=2), words)


class Results(TransportTest):
    def test_the_output_control_chooses_the_times(self):
        self.flow(0)
        self.write("7 3 2\n40 4 1\n4 4 1\n1 2 1", oc=blocks(
            options="CONCENTRATION FILEOUT gwt.ucn", period_1="SAVE CONCENTRATION STEPS 2 9",
            period_2="SAVE CONCENTRATION FIRST\nSAVE CONCENTRATION FREQUENCY 4",
            period_4="PRINT CONCENTRATION ALL\nSAVE CONCENTRATION LAST"))
        self.run_model()
        np.testing.assert_allclose([record[:3] for record in read_layers(self.out / "gwt.ucn")], [
            (2, 1, 3), (1, 2, 17), (4, 2, 47), (1, 3, 48), (4, 3, 51), (2, 4, 52)])

    def test_observations_and_the_budget_have_a_row_for_each_step(self):
        """The first cell is mixed by its well, which flushes it every 10 days."""
        self.flow(2, 6)
        self.write("40 80 1", ssm=blocks(sources="WEL-1 AUX CONC"), obs=(
            "BEGIN continuous FILEOUT o.csv\nfirst concentration 1 1 1\nEND continuous\n"
            "BEGIN continuous FILEOUT o.bin BINARY\nfirst concentration 1 1 1\nEND continuous\n"))
        self.run_model()
        self.assertLess(self.summary()["steps"], 40)
        times = np.arange(1, 81) / 2
        rows = np.array([[row["time"], row["FIRST"]] for row in self.table("o.csv")], float)
        np.testing.assert_allclose(rows.T, [times, 6 * (1 - np.exp(-times / 10))], atol=2e-3)
        self.assertEqual((self.out / "o.bin").read_bytes()[144:], rows.tobytes())

        budget = self.table("budget.csv")
        total = {name: sum(float(row[name]) / 2 for row in budget) for name in budget[0]}
        self.assertAlmostEqual(total["WEL(SSM_WEL-1)_IN"], 480, 9)
        self.assertAlmostEqual(total["CHD(SSM_CHD-1)_OUT"], self.total("CHD-1"), 9)
        self.assertAlmostEqual(total["STORAGE-AQUEOUS(MST)_OUT"], self.summary()["mass"], 9)


class Sample(TransportTest):
    """The sample has a flow model of its own, which MODFLOW 6.8.1 has run."""

    def setUp(self):
        super().setUp()
        shutil.copytree(SAMPLE, self.here, dirs_exist_ok=True)

    def test_wells_have_their_names_and_cells_their_marks(self):
        self.run_model(ranks=2)
        self.assertAlmostEqual(self.total("Spill"), -2 * 50 * 30, 8)
        self.assertEqual(self.column("Spill", "flow")[-1], 0)
        self.assertAlmostEqual(self.column("supply well", "flow")[-1], 6, 7)
        self.assertAlmostEqual(self.total("WEL"), sum(
            self.total(name) for name in ("Spill", "supply well", "WEL unnamed")), 9)
        last = self.concentrations()[-2:]
        self.assertEqual(last[1, 0], 1e30)
        self.assertEqual(last[0, 13], 4)

    def test_the_heads_give_the_saturations(self):
        heads = read_layers(self.here / "flow.hds")[0][3]
        self.run_model({"Time/End time": 1})
        self.assertAlmostEqual(self.summary()["volume"], 100 * (sum(heads - 5) + 14 * 5), 8)

    def test_a_resumed_run_writes_each_record_once(self):
        self.run_model()
        whole = {name: (self.out / name).read_bytes() for name in ("gwt.ucn", "gwt.obs.csv")}
        self.run_model({"Checkpoint/Interval": 2, "Time/Maximum steps": 7})
        max(self.out.glob("*.chk")).unlink()
        self.run_model({"Checkpoint/Interval": 2}, "--resume")
        self.assertEqual(len((self.out / "gwt.ucn").read_bytes()), len(whole["gwt.ucn"]))
        np.testing.assert_allclose(
            np.loadtxt(self.out / "gwt.obs.csv", delimiter=",", skiprows=1),
            np.loadtxt(whole["gwt.obs.csv"].decode().splitlines(), delimiter=",", skiprows=1),
            atol=1e-4)

    def test_the_model_keeps_its_files(self):
        self.put({"gwt.ucn": "MODFLOW's own result"})
        before = {path: path.read_bytes() for path in self.here.iterdir()}
        self.leeward("mfsim.nam", "--output-dir", ".")
        before[self.here / "earlier-run-1/gwt.ucn"] = before.pop(self.here / "gwt.ucn")
        for path, contents in before.items():
            self.assertEqual(path.read_bytes(), contents)


if __name__ == "__main__":
    unittest.main()
