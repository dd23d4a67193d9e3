import unittest
from dataclasses import replace

from leeward_figures import paper_tables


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

    def test_the_experimental_lambda_min(self):
        self.assertEqual(paper_tables.experimental_lambda_min(3), 0.17)


if __name__ == "__main__":
    unittest.main()
