"""Reproduces the tables and the figures of Milani, Renac and Ruel. Exits 1 if an entry is off."""
import argparse
import sys
import tempfile
from collections import Counter
from itertools import groupby
from pathlib import Path

from leeward_testing.runs import Run

from . import paper_figures, paper_tables
from .paper_tables import Entry, Experiment


def print_entries(entries: list[Entry], runs: dict[Experiment, Run]) -> None:
    for table, rows in groupby(entries, lambda entry: (entry.table, entry.experiment.case)):
        print("\nTable {}, prm/paper/{}.prm".format(*table))
        print("degree cells       CFL  limiter  quantity        published         ours")
        for entry in rows:
            setup, result = entry.experiment, runs[entry.experiment]
            remark = {"agrees": "", "cycles": "cycles, and exits 3",
                      "differs": f"differs; independent value {entry.reference:.4e}"}[entry.status]
            print(f"{setup.degree:>6} {setup.cells:>5} {setup.cfl:>9}  {setup.limiter:<8} "
                  f"{entry.quantity:<13} {entry.published:>11} "
                  f"{result.summary[entry.quantity]:12.4e}  "
                  f"{remark if entry.is_met_by(result) else 'MISMATCH'}".rstrip())


def print_thresholds() -> None:
    degrees = range(1, 7)
    bisected = paper_tables.in_parallel(paper_tables.experimental_lambda_min, degrees)
    print("\n                lambda_min    by bisection            d_min")
    print("degree  published     ours   published  ours   published    ours")
    for i, degree in enumerate(degrees):
        ours = paper_tables.analyze(degree)
        print(f"{degree:6} {paper_tables.LAMBDA_MIN[i]:10.6f} {ours['lambda_min']:8.6f} "
              f"{paper_tables.EXPERIMENTAL_LAMBDA_MIN[i]:11.2f} {bisected[i]:5.2f} "
              f"{paper_tables.D_MIN[i]:11.1f} {ours['d_min']:7.2f}")


def main() -> None:
    parser = argparse.ArgumentParser("scripts/paper", description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path("output/paper"), metavar="DIRECTORY",
                        help="where the figures go; default: %(default)s")
    figures = parser.parse_args().figures

    entries = paper_tables.read_entries()
    print(f"Running the experiments for {len(entries)} entries ...", flush=True)
    runs = paper_tables.run_experiments(entries)
    print_entries(entries, runs)
    print_thresholds()

    print()
    with tempfile.TemporaryDirectory() as work:
        paper_figures.reaction_1d(Path(work), figures / "paper-reaction-1d.png")
        paper_figures.jump_2d(Path(work), figures / "paper-jump-2d.png")
        paper_figures.reaction_2d(Path(work), figures / "paper-reaction-2d.png")
    paper_figures.convergence(entries, runs, figures / "paper-convergence.png")

    counts = Counter(entry.status if entry.is_met_by(runs[entry.experiment]) else "mismatch"
                     for entry in entries)
    print(f"\n{counts['agrees']} entries match the paper, {counts['differs']} match the "
          f"independent value, {counts['cycles']} cycle, and {counts['mismatch']} are off.")
    sys.exit(1 if counts["mismatch"] else 0)


if __name__ == "__main__":
    main()
