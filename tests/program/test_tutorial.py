import os
import sys
import unittest

import numpy as np

from leeward_testing import manual
from leeward_testing.runs import launcher
from support import BUILD, ROOT, ProgramTest


class Tutorial(ProgramTest):
    def test_its_commands_lead_from_a_gmsh_script_to_the_exact_breakthrough_curve(self):
        manual.save_files("tutorial", self.here)
        os.symlink(ROOT / "prm", self.here / "prm")
        os.symlink(BUILD, self.here / "build")
        for block in manual.commands("tutorial"):
            self.call("sh", "-ec", block.replace("scripts/run", "build/leeward")
                      .replace("scripts/plot", f"{sys.executable} -m leeward_plot.plot")
                      .replace("mpirun -n 2", " ".join(launcher(2))))

        summary = self.summary("output/ring")
        self.assertEqual((summary["run_min"], summary["run_max"], summary["warnings"]), (0, 1, []))
        self.assertTrue((self.here / "output/ring/boundaries.png").exists())

        # The streamline of radius r takes pi r^2 for the bend, and log(r) of the flow is inside it.
        def share_that_has_left(time):
            entries = (np.arange(1000) + 0.5) / 1000
            return np.mean(np.log(np.clip((time - entries) / np.pi, 1, 4)) / 2)

        outlet = [row for row in self.table("boundaries.csv", "output/ring")
                  if row["boundary"] == "outlet"]
        np.testing.assert_allclose([float(row["u_total"]) for row in outlet],
                                   [share_that_has_left(float(row["time"])) for row in outlet],
                                   atol=2e-3)


if __name__ == "__main__":
    unittest.main()
