import re
import shutil
import unittest

from support import BUILD, ProgramTest

PUBLIC_HEADERS = ["input/prm_reader.h", "problem/prm_reader.h",
                  "run/environment.h", "run/run_case.h", "run/simulation.h"]


class Install(ProgramTest):
    def assert_runs_and_draws_cases(self, prefix):
        program = prefix / "bin/leeward"
        self.assertNotIn(str(BUILD), self.call("ldd", program))
        cases = shutil.copytree(prefix / "share/leeward/prm/cookbook", self.here / "cases")
        for name in ("cylinder-2d", "aquifer-2d"):  # a Gmsh mesh, and a VTU file
            self.call(program, cases / f"{name}.prm", "--set", "Time/Maximum steps=3")
            summary = self.summary(f"output/{name}")
            self.assertEqual((summary["steps"], summary["run_min"]), (3, 0))
            self.assertTrue(0.9 < summary["run_max"] <= 1)
        self.call("env", "-u", "PYTHONPATH", prefix / "bin/leeward-plot", "output/aquifer-2d")
        for picture in ("solution", "probes", "boundaries"):
            self.assertTrue((self.here / f"output/aquifer-2d/{picture}.png").exists())

    def test_the_installed_program_and_library(self):
        prefix = self.here / "prefix"
        self.call("cmake", "--install", BUILD, "--prefix", prefix)
        self.assert_runs_and_draws_cases(prefix)
        self.call("cmake", "-S", prefix / "share/leeward/examples/library", "-B", "example",
                  "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
        self.call("cmake", "--build", "example")
        # The inflow brings mass at the rate 2.
        self.assertEqual(self.call(self.here / "example/breakthrough"),
                         "half full at t = 0.25, with u in [0, 1]\n")

        headers = prefix / "include/leeward"
        reached, unread = set(), ["transport.h", *PUBLIC_HEADERS]
        while unread:
            reached.add(name := unread.pop())
            unread += set(re.findall(r"<leeward/(.*)>", (headers / name).read_text())) - reached
        self.assertEqual({str(path.relative_to(headers)) for path in headers.rglob("*.h")}, reached)
        for name in reached:  # no public header may need a private one
            self.assertNotIn('#include "', (headers / name).read_text())

    def test_the_debian_package(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.here)
        package, = self.here.glob("*.deb")
        for dependency in ("libdeal.ii-9", "libmuparser", "libtrilinos-ifpack", "libvtk9",
                           "openmpi-bin", "python3-matplotlib"):
            self.assertIn(dependency, self.call("dpkg-deb", "--field", package, "Depends"))
        self.call("dpkg-deb", "--extract", package, "root")
        self.assert_runs_and_draws_cases(self.here / "root/usr")


if __name__ == "__main__":
    unittest.main()
