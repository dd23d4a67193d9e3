"""Problems 3 to 7 of MT3DMS, against exact solutions and a fine radial model."""
import math
import unittest

import numpy as np
from leeward_plot import results
from support import ProgramTest

erf = np.vectorize(math.erf)


def shares(edges, centre, width, variance):
    """Of a slab of this centre and width that has diffused, the part in each interval."""
    def twice_integrated(x):
        scaled = x / np.sqrt(2 * variance)
        return x * erf(scaled) / 2 + np.sqrt(variance / (2 * np.pi)) * np.exp(-scaled**2)
    return np.diff(twice_integrated(edges - centre + width / 2)
                   - twice_integrated(edges - centre - width / 2)) / width


def plume_along_x(cells, leak, rate, porosity, duration):
    """The cell means from a leak that fills one cell of 10 m, with a pore velocity of 1/3 and
    dispersivities of 10 and 3. An image of the leak keeps the tracer above z = 0."""
    ages = (np.arange(400) + 0.5) / 400 * duration
    total = 0
    for age in ages:
        edges = [10. * np.arange(count + 1) for count in cells]
        masses = np.outer(shares(edges[0], leak[0] + age / 3, 10, 20 * age / 3),
                          shares(edges[1], leak[1], 10, 2 * age))
        if len(cells) == 3:
            masses = masses[..., None] * sum(shares(edges[2], side * leak[2], 10, 2 * age)
                                             for side in (1, -1))
        total = total + masses
    return total * rate * duration / len(ages) / porosity / 10**len(cells)


def diagonal_plume():
    """The cell means of problem 4, by Fourier's series on a periodic square of 1000 m."""
    k = 2 * np.pi * np.fft.fftfreq(1000)
    kx, ky = np.meshgrid(k, k, indexing="ij")
    along, across = (kx + ky) / np.sqrt(2), (kx - ky) / np.sqrt(2)
    decay = 1j * along + 2 * along**2 + 0.2 * across**2 + 1e-30
    over_cell = np.sinc(5 * kx / np.pi) * np.sinc(5 * ky / np.pi)
    modes = 10 / 0.14 * over_cell**2 * -np.expm1(-365 * decay) / decay
    return np.roll(np.fft.ifft2(modes).real[::10, ::10], (20, 20), (0, 1))


def radial_model(radius, porosity, dispersivity, periods):
    """Finite volumes around a well, exact in time. A period has a rate, an injected value and
    durations. Returns the centres of the rings, and their values after each duration."""
    edges = np.linspace(0, radius, 401)
    volumes = porosity * np.pi * np.diff(edges**2)
    step = np.eye(400, k=1)[:-1] - np.eye(400)[:-1]
    values, history = np.zeros(400), []
    for rate, injected, durations in periods:
        fluxes = rate * abs(step) / 2 - abs(rate) * dispersivity / edges[1] * step
        matrix = step.T @ fluxes
        matrix[(0, 0) if rate < 0 else (-1, -1)] -= abs(rate)
        propagator = np.linalg.solve(np.diag(volumes) - durations[0] / 2**20 * matrix,
                                     np.diag(volumes))
        propagator = np.linalg.matrix_power(propagator, 2**20)
        for _ in durations:
            values = injected + propagator @ (values - injected)
            history.append(values)
    return (edges[1:] + edges[:-1]) / 2, history


class Mt3dms(ProgramTest):
    def run_problem(self, number, settings=None, upper=np.inf):
        self.solve(f"mt3dms/problem-{number}", settings)
        summary = self.summary()
        self.assertEqual(summary["warnings"], [])
        self.assertGreaterEqual(summary["run_min"], 0)
        self.assertLessEqual(summary["run_max"], upper)

    def cell_means(self):
        result = results.read(self.out)
        weights = {2: np.array([1, 4, 1]) / 6, 3: np.array([1, 5, 5, 1]) / 12}[result.degree]
        means = result.fields["u"]
        for _ in result.axes:
            means = np.moveaxis(means.reshape(*means.shape[:-1], -1, len(weights)) @ weights, -1, 0)
        return means

    def assert_l1_error_below(self, limit, exact):
        error = abs(self.cell_means() - exact).sum() / exact.sum()
        self.assertLess(error, limit)

    def test_problem_3(self):
        """The exact solution leaves out the well's own flow, which is 0.3% of the aquifer's."""
        exact = plume_along_x((46, 31), (105, 155), 100, 0.3, 365)
        self.run_problem(3, upper=1000)
        self.assert_l1_error_below(0.02, exact)
        self.run_problem(3, {"Wells/Rate of leak": 0, "Wells/Mass rate of leak": 100,
                             "Boundary/Inflow at leak": "", "Discretization/Degree": 3,
                             "Discretization/Time degree": 2})
        self.assert_l1_error_below(0.002, exact)

    def test_problem_4(self):
        self.run_problem(4)
        self.assert_l1_error_below(0.1, diagonal_plume())

    def test_problem_5(self):
        self.run_problem(5, upper=1)
        radii, history = radial_model(155, 0.3, 10, [(100, 1, [27])])
        x = np.arange(-154.5, 155)
        exact = np.interp(np.hypot(x[:, None], x), radii, history[-1])
        self.assert_l1_error_below(0.02, exact.reshape(31, 10, 31, 10).mean((1, 3)))

    def test_problem_6(self):
        self.run_problem(6, upper=100)
        _, history = radial_model(5000, 0.35, 100, [(4320, 100, [91.25] * 10),
                                                    (-4320, 0, [91.25 / 10] * 300)])
        exact = np.array([values[0] for values in history[9:]])
        exact = ((exact[1:] + exact[:-1]) / 2).reshape(30, 10).mean(1)
        pumped = [float(row["u_out"]) for row in self.table("boundaries.csv")
                  if row["boundary"] == "well" and row["u_out"]]
        error = abs(pumped - exact).max()
        self.assertLess(error, 2)

    def test_problem_7(self):
        self.run_problem(7, upper=100)
        self.assert_l1_error_below(0.05, plume_along_x((21, 15, 8), (25, 75, 15), 50, 0.2, 100))


if __name__ == "__main__":
    unittest.main()
