import subprocess
import unittest

from support import BUILD, ProgramTest


class Install(ProgramTest):
    def call(self, *words):
        process = subprocess.run(words, cwd=self.here, capture_output=True, text=True)
        self.assertEqual(process.returncode, 0, process.stdout + process.stderr)
        return process.stdout

    def assert_runs_an_example(self, prefix):
        program = prefix / "bin/leeward"
        self.assertNotIn(str(BUILD), self.call("ldd", program))
        self.call(program, prefix / "share/leeward/prm/cookbook/shadow-2d.prm")
        self.assertTrue(self.summary("output/shadow-2d")["converged"])

    def test_the_installed_program_and_library(self):
        prefix = self.here / "prefix"
        self.call("cmake", "--install", BUILD, "--prefix", prefix)
        self.assert_runs_an_example(prefix)
        self.call("cmake", "-S", prefix / "share/leeward/examples/library", "-B", "example",
                  "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
        self.call("cmake", "--build", "example")
        # The inflow brings mass at the rate 2.
        self.assertEqual(self.call(self.here / "example/breakthrough"),
                         "half full at t = 0.25, with u in [0, 1]\n")

    def test_the_debian_package(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.here)
        package, = self.here.glob("*.deb")
        for dependency in ("libdeal.ii-9", "libmuparser", "libtrilinos-ifpack", "openmpi-bin"):
            self.assertIn(dependency, self.call("dpkg-deb", "--field", package, "Depends"))
        self.call("dpkg-deb", "--extract", package, "root")
        self.assert_runs_an_example(self.here / "root/usr")


if __name__ == "__main__":
    unittest.main()
