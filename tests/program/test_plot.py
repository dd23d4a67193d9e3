"""The scales of scripts/plot."""
import subprocess
import sys
import unittest

import numpy as np
from leeward_plot.scales import Scale
from support import ProgramTest

X = np.linspace(0, 1, 1001)
EVEN = np.ones(X.shape)


class Plot(ProgramTest):
    def test_a_spike_does_not_take_the_scale(self):
        low, high = Scale().limits_for(np.where(X > 0.998, 500, X), EVEN)
        self.assertEqual(low, 0)
        self.assertAlmostEqual(high, 0.95, delta=0.002)

    def test_a_small_plume_is_no_spike(self):
        for plume in (np.exp(-(500 * (X - 0.5))**2), 1.0 * (X < 0.003), 7 * EVEN):
            self.assertEqual(Scale().limits_for(plume, EVEN), (plume.min(), plume.max()))

    def test_a_logarithmic_scale_starts_above_zero(self):
        self.assertEqual(Scale(is_log=True).limits_for(100 * X, EVEN), (1e-4, 100))
        self.assertEqual(Scale(is_log=True).limits_for(1 + X, EVEN), (1, 2))
        self.assertRaises(ValueError, Scale(is_log=True).limits_for, -X, EVEN)

    def test_the_options_change_the_picture_or_are_refused(self):
        for name in ("cookbook/shadow-2d", "cookbook/compression-1d"):
            self.solve(name)
            plot = [sys.executable, "-m", "leeward_plot.plot", self.out]
            pictures = set()
            for words in ([], ["--range", "0.1", "0.4"], ["--log"]):
                self.call(*plot, *words)
                pictures.add((self.out / "solution.png").read_bytes())
            self.assertEqual(len(pictures), 3)
        for words in (["--range", "1", "0"], ["--range", "0", "nan"],
                      ["--log", "--range", "0", "1"]):
            refused = subprocess.run([*plot, *words], capture_output=True, text=True)
            self.assertEqual(refused.returncode, 2)
            self.assertIn("--range", refused.stderr.splitlines()[-1])


if __name__ == "__main__":
    unittest.main()
