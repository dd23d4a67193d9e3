import unittest

import numpy as np

from leeward_testing.runs import launcher
from support import BUILD, ProgramTest

WIDTH, HEIGHT, AMPLITUDE = 0.9142, 0.2, 0.02
BUILT = BUILD / "tests/rayleigh_taylor"
COARSE = "set Finest level = 4\nset Steps on a mesh = 1\nset End time = 8\n"


def linear_theory():
    """The growth rate of a small wave on the interface, and its rms velocity.

    The vertical velocity is w(y) cos(kx), where (D^2 - k^2)^2 w is k^2 times the wave's height,
    concentrated at the interface. Both w and Dw vanish at the bottom and the top."""
    k = np.pi / WIDTH

    def modes(y, order):
        """That derivative of exp(ky), y exp(ky), exp(-ky) and y exp(-ky)."""
        return np.array([factor * np.exp(s * y) for s in (k, -k)
                         for factor in (s**order, s**order * y + order * s**(order - 1))])

    rows = [[*modes(0, order), 0, 0, 0, 0] for order in (0, 1)]
    rows += [[0, 0, 0, 0, *modes(1, order)] for order in (0, 1)]
    rows += [[*-modes(HEIGHT, order), *modes(HEIGHT, order)] for order in range(4)]
    below, above = np.split(np.linalg.solve(rows, [0] * 7 + [k * k]), 2)
    y = (np.arange(1000) + 0.5) / 1000
    w, slope = (np.where(y < HEIGHT, below @ modes(y, n), above @ modes(y, n)) for n in (0, 1))
    return below @ modes(HEIGHT, 0), AMPLITUDE * np.sqrt(np.mean(w**2 + (slope / k)**2) / 2)


class RayleighTaylor(ProgramTest):
    def run_example(self, program, ranks, entries):
        (self.here / "case.prm").write_text(entries)
        text = self.call(*launcher(ranks), program, "case.prm")
        time, _, speed, lowest, highest, mass = np.loadtxt(text.splitlines()[1:], ndmin=2).T
        np.testing.assert_allclose(mass, mass[0], rtol=1e-12)
        np.testing.assert_allclose(mass, WIDTH * HEIGHT, rtol=5e-3)
        return time, speed, lowest.min(), highest.max()

    def test_it_builds_with_an_installed_leeward_and_the_debug_library_of_deal_ii(self):
        prefix = self.here / "prefix"
        self.call("cmake", "--install", BUILD, "--prefix", prefix)
        self.call("cmake", "-S", prefix / "share/leeward/examples/rayleigh-taylor", "-B", "example",
                  "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_BUILD_TYPE=Debug",
                  "-DCMAKE_CXX_FLAGS=-g0 -fuse-ld=gold")
        self.call("cmake", "--build", "example")
        program = self.here / "example/rayleigh_taylor"
        self.assertEqual(self.call("ldd", program).count("libdeal.ii.so"), 0)
        self.assertEqual(self.run_example(program, 2, COARSE)[2:], (0, 1))

    def test_its_file_reaches_leeward(self):
        unlimited = "subsection Leeward\nsubsection Limiter\nset Type = none\nend\nend\n"
        self.assertLess(self.run_example(BUILT, 1, COARSE + unlimited)[2], -1e-4)

    def test_the_wave_grows_as_in_linear_theory_and_stays_within_its_bounds(self):
        time, speed, *extremes = self.run_example(BUILT, 2,
                                                  "set Steps on a mesh = 3\nset End time = 300")
        self.assertEqual(extremes, [0, 1])
        rate, first_speed = linear_theory()
        self.assertAlmostEqual(speed[0] / first_speed, 1, delta=0.01)
        self.assertAlmostEqual(np.log(speed[1] / speed[0]) / time[1] / rate, 1, delta=0.03)

        # The plume reaches the top, and the flow slows down again.
        self.assertTrue(0 < speed.argmax() < len(speed) - 1)


if __name__ == "__main__":
    unittest.main()
