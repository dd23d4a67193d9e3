"""Usage: independent_solver.py [--check] [NAME.output]...

Computes the expected summaries of the cases beside this file, and rewrites their .output files or,
with --check, compares with them. It shares no code with Leeward: it assembles the scheme of
doc/method.md cell by cell and solves with SciPy. It takes scalar cases and species on boxes,
samples data at the nodes, and assumes that automatic bounds meet no divergence. Its diffusivity is
a number, which it solves without a limiter. A comment "# On a box: set KEY = VALUE" gives it the
box that a mesh file or an adaptive mesh is equal to.
"""
import copy
import itertools
import math
import re
import sys
from pathlib import Path

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import factorized

DEFAULTS = {"Dimension": "2", "Reaction": "0", "Source": "0", "Initial condition": "0",
            "Inflow": "0", "Lower corner": "0", "Upper corner": "1", "Cells": "16", "Degree": "3",
            "Time degree": "0", "Mode": "transient", "CFL": "1", "End time": "1", "Type": "sweep",
            "Maximum steps": "100000", "Lower bound": "auto", "Upper bound": "auto",
            "Diffusivity": "0"}
BY_SPECIES = ("Reaction", "Source", "Initial condition", "Inflow", "Diffusivity")


class Case:
    """The entries of a .prm file, by their names without the section."""

    def __init__(self, path):
        self.entries = dict(DEFAULTS)
        self.read(path)
        self.names = vars(math) | {"choose": lambda condition, a, b: a if condition else b}
        for definition in self.items("Constants"):
            name, value = definition.split("=")
            self.names[name.strip()] = eval(value, self.names)

    def read(self, path):
        text = path.read_text().replace("# On a box:", "")
        for line in re.sub("#.*", "", text).replace("\\\n", "").splitlines():
            word, _, rest = line.strip().partition(" ")
            if word == "include":
                self.read(path.parent / rest)
            elif word == "set":
                key, value = rest.split("=", 1)
                self.entries[key.strip()] = value.strip()

    def species(self):
        """One case for each."""
        for number, _ in enumerate(self.items("Species") or "u"):
            one = copy.copy(self)
            one.entries = self.entries | {key: self.items(key, ";")[number] for key in BY_SPECIES
                                          if ";" in self[key]}
            yield one

    def __getitem__(self, key):
        return self.entries.get(key, "")

    def items(self, key, separator=","):
        return [item.strip() for item in self[key].split(separator) if item.strip()]

    def values(self, text, points, time=0.0):
        """`points` has the coordinates on its last axis."""
        for theirs, ours in {"^": "**", "&&": " and ", "||": " or ", "if(": "choose("}.items():
            text = text.replace(theirs, ours)
        function = eval(f"lambda t, x, y=0, z=0: {text}", self.names)
        flat = points.reshape(-1, points.shape[-1]).tolist()
        return np.array([function(time, *x) for x in flat], float).reshape(points.shape[:-1])


def lobatto_rule(degree):
    """Nodes, weights and derivative matrix on [0, 1]. Degree 0 is backward Euler's one node."""
    if degree == 0:
        return np.ones(1), np.ones(1), np.zeros((1, 1))
    inner = special.roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else []
    nodes = np.array([-1, *inner, 1])
    vandermonde = np.polynomial.legendre.legvander(nodes, degree)
    slopes = np.polynomial.legendre.legval(nodes, np.polynomial.legendre.legder(np.eye(degree + 1)))
    weights = np.linalg.solve(vandermonde.T, np.eye(degree + 1)[0])
    return (nodes + 1) / 2, weights, 2 * slopes.T @ np.linalg.inv(vandermonde)


class Box:
    """Arrays are indexed by cell and node."""

    def __init__(self, case):
        dim = self.dim = int(case["Dimension"])
        nodes, self.rule, derivative = lobatto_rule(int(case["Degree"]))
        counts, lower, upper = (np.resize([float(item) for item in case.items(key)], dim)
                                for key in ("Cells", "Lower corner", "Upper corner"))
        cells = list(itertools.product(*(range(int(count)) for count in counts)))
        self.place = np.array(list(itertools.product(range(len(nodes)), repeat=dim)))
        self.points = np.empty((len(cells), len(self.place), dim))
        self.widths = np.empty((len(cells), dim))
        for axis, grading in enumerate(case.items("Grading", ";") or "x" * dim):
            uniform = np.linspace(0, 1, int(counts[axis]) + 1)[:, None].repeat(dim, 1)
            edges = lower[axis] + (upper[axis] - lower[axis]) * case.values(grading, uniform)
            index = np.array(cells)[:, axis]
            self.widths[:, axis] = edges[index + 1] - edges[index]
            self.points[..., axis] = (edges[index, None]
                                      + self.widths[:, axis, None] * nodes[self.place[:, axis]])
        self.mass = np.outer(self.widths.prod(1), self.rule[self.place].prod(1))
        self.derivatives = [self.along(axis, derivative) for axis in range(dim)]
        self.least_viscosity = max(-derivative[k, m] / self.rule[m] / 2 for k, m
                                   in itertools.permutations(range(len(nodes)), 2))

        # (axis, cell below, cell above), with None for the outside.
        number = {cell: i for i, cell in enumerate(cells)}
        self.faces = []
        for cell, axis in itertools.product(cells, range(dim)):
            wraps = "xyz"[axis] in case.items("Periodic")
            above = list(cell)
            above[axis] = (cell[axis] + 1) % counts[axis] if wraps else cell[axis] + 1
            self.faces.append((axis, number[cell], number.get(tuple(above))))
            if cell[axis] == 0 and not wraps:
                self.faces.append((axis, None, number[cell]))

    def along(self, axis, matrix):
        others = np.delete(self.place, axis, 1)
        same_line = (others[:, None] == others).all(2)
        return same_line * matrix[self.place[:, axis, None], self.place[:, axis]]

    def velocity(self, case, time):
        if case["Stream function"]:
            psi = case.values(case["Stream function"], self.points, time)
            return [sign * psi @ self.derivatives[axis].T / self.widths[:, axis, None]
                    for sign, axis in ((1, 1), (-1, 0))]
        return [case.values(text, self.points, time)
                for text in case.items("Velocity", ";") or "1" * self.dim]

    def means(self, u):
        return (self.mass * u).sum(1) / self.mass.sum(1)


class Layer:
    """The terms in space at one time. A crossing is (face, from, to, rate), of (cell, node)."""

    def __init__(self, case, box, time):
        velocity = box.velocity(case, time)
        self.reaction = case.values(case["Reaction"], box.points, time)
        source = case.values(case["Source"], box.points, time)
        self.given = box.mass * source
        self.data = [s / beta if beta else math.copysign(math.inf, s)
                     for s, beta in zip(source.flat, self.reaction.flat) if s or beta]
        flux = [c * box.mass / box.widths[:, axis, None] for axis, c in enumerate(velocity)]
        identity = np.eye(len(box.place))
        weak = -sum(D.T * F[:, None, :] for D, F in zip(box.derivatives, flux))
        self.blocks = (weak - weak.swapaxes(1, 2)) / 2
        self.blocks += (weak.sum(2) / 2 + box.mass * self.reaction)[..., None] * identity
        self.viscosity = sum(
            2 * box.least_viscosity * abs(F)[..., None]
            * box.along(axis, np.eye(len(box.rule)) - box.rule) for axis, F in enumerate(flux))

        self.crossings = []
        for face, (axis, below, above) in enumerate(box.faces):
            for top, bottom in zip(*(np.flatnonzero(box.place[:, axis] == end)
                                     for end in (len(box.rule) - 1, 0))):
                ends = [None if cell is None else (cell, node)
                        for cell, node in ((below, top), (above, bottom))]
                rate = np.mean([flux[axis][end] for end in ends if end]) / box.rule[0]
                if abs(rate) < 1e-13 * abs(flux[axis]).max() or rate == 0:
                    continue
                start, end = ends if rate > 0 else ends[::-1]
                if start:
                    self.blocks[start[0], start[1], start[1]] += abs(rate)
                    self.crossings.append((face, start, end, abs(rate)))
                else:
                    side = f"at {'xyz'[axis]} {'min' if rate > 0 else 'max'}"
                    text = case[f"Inflow {side}"] or case[f"Value {side}"]
                    self.data.append(case.values(text or case["Inflow"], box.points[end], time)[()])
                    self.given[end] += abs(rate) * self.data[-1]

        self.diffusion = sparse.lil_matrix((box.mass.size,) * 2)
        if float(case["Diffusivity"]):
            self.add_diffusion(case, box, time, float(case["Diffusivity"]))

    def add_diffusion(self, case, box, time, kappa):
        """The textbook form of the symmetric weighted interior penalty method."""
        n = len(box.place)
        for cell, axis in itertools.product(range(len(box.mass)), range(box.dim)):
            slopes = box.derivatives[axis] / box.widths[cell, axis]
            rows = slice(cell * n, (cell + 1) * n)
            self.diffusion[rows, rows] += kappa * slopes.T @ (box.mass[cell, :, None] * slopes)

        for axis, below, above in box.faces:
            fixed = case[f"Value at {'xyz'[axis]} {'min' if below is None else 'max'}"]
            if None in (below, above) and not fixed:
                continue
            for top, bottom in zip(*(np.flatnonzero(box.place[:, axis] == end)
                                     for end in (len(box.rule) - 1, 0))):
                sides = [side for side in ((below, top, 1), (above, bottom, -1))
                         if side[0] is not None]
                depths = [box.widths[cell, axis] * box.rule[0] for cell, _, _ in sides]
                jump, flux = np.zeros((2, box.mass.size))
                for (cell, node, sign), depth in zip(sides, depths):
                    area = box.mass[cell, node] / depth
                    jump[cell * n + node] += sign
                    flux[cell * n:(cell + 1) * n] += (depth / sum(depths) * kappa
                                                      * box.derivatives[axis][node]
                                                      / box.widths[cell, axis])
                test = area * (max(2, box.dim) * kappa / sum(depths) * jump - flux)
                used = np.flatnonzero(abs(jump) + abs(flux))
                self.diffusion[np.ix_(used, used)] += (np.outer(test[used], jump[used])
                                                       - area * np.outer(jump[used], flux[used]))
                if len(sides) == 1:
                    value = case.values(fixed, box.points[cell, node], time)
                    self.given += (sign * value * test).reshape(-1, n)


class Step:
    """The unknowns are indexed by cell, and then by layer and node together."""

    def __init__(self, case, box, time, dt):
        degree = int(case["Time degree"]) if case["Mode"] == "transient" else 0
        nodes, weights, derivative = lobatto_rule(degree)
        self.layers = [Layer(case, box, time + node * dt if dt < math.inf else 0) for node in nodes]
        self.box, self.dt = box, dt
        in_time = np.diag(nodes == 1) - derivative.T * weights
        n = len(box.place)
        self.blocks = np.array([np.kron(in_time, np.diag(mass / dt)) for mass in box.mass])
        self.given = np.hstack([w * layer.given for w, layer in zip(weights, self.layers)])
        self.inflow = sparse.lil_matrix((self.given.size,) * 2)
        for j, (weight, layer) in enumerate(zip(weights, self.layers)):
            self.blocks[:, j * n:(j + 1) * n, j * n:(j + 1) * n] += weight * layer.blocks
            for _, start, end, rate in layer.crossings:
                if end:
                    to, of = ((cell * len(nodes) + j) * n + node for cell, node in (end, start))
                    self.inflow[to, of] += weight * rate
            unknowns = np.arange(self.given.size).reshape(-1, len(nodes), n)[:, j].ravel()
            terms = layer.diffusion.tocoo()
            self.inflow -= sparse.coo_matrix(
                (weight * terms.data, (unknowns[terms.row], unknowns[terms.col])), self.inflow.shape
            )
            self.inflow = self.inflow.tolil()
        self.inflow = self.inflow.tocsr()
        self.solvers = {}

    def right_side(self, old):
        return self.given + np.pad(self.box.mass * old / self.dt,
                                   ((0, 0), (0, self.given.shape[1] - old.shape[1])))

    def solve(self, old, viscous=False):
        if viscous not in self.solvers:
            blocks = self.blocks + self.layers[0].viscosity if viscous else self.blocks
            self.solvers[viscous] = factorized((sparse.block_diag(blocks) - self.inflow).tocsc())
        solution = self.solvers[viscous](self.right_side(old).ravel())
        return solution.reshape(len(old), -1)[:, -old.shape[1]:]

    def solve_limited(self, old, lower, upper):
        """Limits all cells at once, again and again: the sweep has the same fixed point."""
        inverses, weights = np.linalg.inv(self.blocks), self.blocks.sum(1)
        weights *= weights > 1e-12 * weights.max(1)[:, None]
        u, previous = 0 * self.given, np.inf
        while abs(u - previous).max() > 1e-15 * abs(u).max():
            right = self.right_side(old) + (self.inflow @ u.ravel()).reshape(u.shape)
            unlimited = (inverses @ right[..., None])[..., 0]
            previous, u = u, unlimited.clip(lower, upper)
            for cell in np.flatnonzero((u != unlimited).any(1)):
                excess = weights[cell] @ (unlimited[cell] - u[cell])
                way = np.where(weights[cell] > 0, (upper if excess > 0 else lower) - u[cell], 0)
                if 0 < abs(weights[cell] @ way) < math.inf:
                    u[cell] += way * min(1, excess / (weights[cell] @ way))
        return u[:, -old.shape[1]:]

    def correct_fluxes(self, high, low, lower, upper):
        """Zalesak's limiter on the means, with the held-back fluxes returned to their nodes."""
        crossings = self.layers[0].crossings
        capacity = self.box.mass * (1 / self.dt + self.layers[0].reaction)
        totals = {}
        for face, start, end, rate in crossings:
            key = (face, start[0], end[0] if end else -1)
            totals[key] = totals.get(key, 0) + rate * (high[start] - low[start])
        gains, losses = np.zeros((2, len(high) + 1))
        for (_, giver, taker), total in totals.items():
            losses[giver if total > 0 else taker] += abs(total)
            gains[taker if total > 0 else giver] += abs(total)
        means = self.box.means(low)
        may_gain, may_lose = (
            [min(1, max(0, room / need)) if need else 1
             for room, need in zip(distance * capacity.sum(1), needs)] + [1]
            for distance, needs in ((upper - means, gains), (means - lower, losses)))

        u = high.copy()
        for face, start, end, rate in crossings:
            giver, taker = start[0], end[0] if end else -1
            loser, gainer = (giver, taker) if totals[face, giver, taker] > 0 else (taker, giver)
            held = (1 - min(may_lose[loser], may_gain[gainer])) * rate * (high[start] - low[start])
            u[start] += held / capacity[start]
            if end:
                u[end] -= held / capacity[end]
        return u


def scaled_into_bounds(box, u, lower, upper):
    u = u.copy()
    for values, mean in zip(u, box.means(u)):
        if values.min() < lower or values.max() > upper:
            ratios = [(bound - mean) / (value - mean) for value, bound
                      in zip(values, values.clip(lower, upper)) if value != bound and value != mean]
            values[:] = mean + (min(ratios) if lower < mean < upper else 0) * (values - mean)
    return u


def summary_of_species(case):
    box, mode, limiter = Box(case), case["Mode"], case["Type"]
    u = case.values(case["Initial condition"], box.points)
    fastest = max(abs(c / box.widths[:, a, None]).max()
                  for a, c in enumerate(box.velocity(case, 0)))
    dt = math.inf if mode == "steady" else float(case["Time step"] or float(case["CFL"]) / fastest)
    end = float(case["End time"]) if mode == "transient" else math.inf
    data = [] if mode == "steady" else [u.min(), u.max()]
    time, extremes, fct_steps, step = 0.0, [], 0, None
    for _ in range(1 if mode == "steady" else int(case["Maximum steps"])):
        length = dt if end - time > dt * (1 - 1e-9) else end - time
        if not step or mode == "transient":
            step = Step(case, box, time, length)
        data = [extreme(data + [v for layer in step.layers for v in layer.data])
                for extreme in (min, max)]
        bounds = [value if case[key] == "auto" else float(case[key])
                  for key, value in zip(("Lower bound", "Upper bound"), data)]
        old, u = u, step.solve_limited(u, *bounds) if limiter == "sweep" else step.solve(u)
        means = box.means(u)
        if limiter == "fct" and abs(means - means.clip(*bounds)).max() > 1e-12 * max(bounds):
            u = step.correct_fluxes(u, step.solve(old, viscous=True), *bounds)
            fct_steps += 1
        if limiter in ("fct", "scaling"):
            u = scaled_into_bounds(box, u, *bounds)
        extremes.append((u.min(), u.max(), box.means(u).min(), box.means(u).max()))
        time += length if mode != "steady" else 0
        if time > end - 1e-9 * dt or mode == "pseudo-time" and abs(u - old).max() < 1e-15:
            break

    summary = {"steps": len(extremes), "time": time, "fct_steps": fct_steps,
               "mass": (box.mass * u).sum()}
    for key, column in zip(("min", "max", "mean_min", "mean_max"), zip(*extremes)):
        summary |= {key: column[-1], f"run_{key}": (min if "min" in key else max)(column)}
    if case["Exact solution"]:
        error = abs(u - case.values(case["Exact solution"], box.points, time))
        summary |= {"l1_error": (box.mass * error).sum(), "linf_error": error.max(),
                    "l2_error": math.sqrt((box.mass * error**2).sum())}
    if mode == "pseudo-time":  # round-off decides the last step
        del summary["steps"], summary["time"], summary["fct_steps"]
    if case["Levels"]:  # the means depend on the cells
        summary = {key: value for key, value in summary.items() if "mean" not in key}
    return summary


def summary_of(case):
    """The extremes over all species, and the sum of their masses."""
    summaries = [summary_of_species(one) for one in case.species()]
    return {key: (sum if key == "mass" else min if "min" in key else max)(
        summary[key] for summary in summaries) for key in summaries[0]}


def main():
    is_check = "--check" in sys.argv
    outputs = [Path(word) for word in sys.argv[1:] if word != "--check"]
    summaries = {}
    for output in outputs or sorted(Path(__file__).parent.glob("*.output")):
        case = output.with_name(output.name.split(".")[0] + ".prm")
        summary = summaries[case] = summaries.get(case) or summary_of(Case(case))
        if is_check:
            for key, value in (line.split() for line in output.read_text().splitlines()):
                if not math.isclose(summary[key], float(value), rel_tol=1e-10, abs_tol=1e-12):
                    sys.exit(f"{output}: {key} is {value}, but should be {summary[key]}")
        else:
            output.write_text("".join(f"{key} {value:.13g}\n" for key, value in summary.items()))


if __name__ == "__main__":
    main()
