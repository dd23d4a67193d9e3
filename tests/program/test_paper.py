import tempfile
import unittest
from dataclasses import replace
from pathlib import Path

from leeward_figures import paper_tables
from leeward_testing.runs import run


class Paper(unittest.TestCase):
    def test_a_part_of_every_table(self):
        entries = [entry for entry in paper_tables.read_entries()
                   if entry.experiment.degree in ("2", "5")
                   and entry.experiment.cells in ("20", "101")]
        self.assertEqual(len({entry.table for entry in entries}), 8)
        runs = paper_tables.run_experiments(entries)
        for entry in entries:
            result = runs[entry.experiment]
            self.assertTrue(entry.is_met_by(result), f"{entry}: {result.summary[entry.quantity]}")
            if entry.status == "agrees" and abs(float(entry.published)) > 1e-9:
                wrong = replace(entry, published=str(1.03 * float(entry.published)))
                self.assertFalse(wrong.is_met_by(result))

    def test_the_pipeline_on_three_ranks_agrees_with_the_sweep_on_one(self):
        small = {"Mesh/Cells": "8, 8, 8"}
        with tempfile.TemporaryDirectory() as directory:
            gmres = run("paper/pipeline-3d", Path(directory, "gmres"), small, ranks=3).summary
            sweep = run("paper/pipeline-3d", Path(directory, "sweep"),
                        {**small, "Solver/Method": "auto"}).summary
        self.assertGreater(gmres["fct_steps"], 0)
        self.assertEqual(gmres["fct_steps"], sweep["fct_steps"])
        self.assertTrue(-1e-12 <= gmres["run_min"] and gmres["run_max"] <= 1 + 1e-12)
        for quantity in ("mass", "max"):
            self.assertAlmostEqual(gmres[quantity], sweep[quantity], delta=1e-9)

    def test_the_experimental_lambda_min(self):
        self.assertEqual(paper_tables.experimental_lambda_min(3), 0.17)


if __name__ == "__main__":
    unittest.main()
