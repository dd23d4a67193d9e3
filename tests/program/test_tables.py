import unittest

from leeward_benchmarks.tables import with_tables

PAGE = "Text.\n\n| a | b |\n|---|---|\n| 1 | 2 |\n| 3 | 4 |\n\nMore | text.\n\n| c |\n|---|\n"


class Tables(unittest.TestCase):
    def test_each_table_is_replaced_by_the_one_with_its_header(self):
        tables = [["| c |", "|---|", "| 7 |"], ["| a | b |", "|---|---|", "| 5 | 6 |"]]
        self.assertEqual(with_tables(PAGE, tables),
                         "Text.\n\n| a | b |\n|---|---|\n| 5 | 6 |\n\nMore | text.\n\n"
                         "| c |\n|---|\n| 7 |\n")

    def test_a_table_that_was_not_measured_stays(self):
        self.assertEqual(with_tables(PAGE, [["| c |", "|---|", "| 7 |"]]), PAGE + "| 7 |\n")

    def test_a_table_that_the_page_lacks_is_an_error(self):
        with self.assertRaisesRegex(ValueError, r"\| d \|"):
            with_tables(PAGE, [["| d |", "|---|"]])


if __name__ == "__main__":
    unittest.main()
