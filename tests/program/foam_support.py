"""Writes OpenFOAM cases from lists of polyhedra, with the face fluxes of a given velocity,
and runs them."""
import gzip
import shutil
from itertools import product

import numpy as np
from support import ProgramTest, options


def prism(outline, lower, upper):
    """The faces of a polygon that two maps place at the back and at the front."""
    back, front = [lower(*p) for p in outline], [upper(*p) for p in outline]
    sides = [[back[k - 1], back[k], front[k], front[k - 1]] for k in range(len(outline))]
    faces = [list(dict.fromkeys(face)) for face in [back, front, *sides]]
    return [face for face in faces if len(face) > 2]


def extruded(outlines, levels):
    return [prism(outline, lambda x, y: (x, y, low), lambda x, y: (x, y, high))
            for low, high in zip(levels, levels[1:]) for outline in outlines]


def rectangles(x, y):
    return [[(a, c), (b, c), (b, d), (a, d)]
            for (c, d), (a, b) in product(zip(y, y[1:]), zip(x, x[1:]))]


def area_and_flux(face, velocity):
    """By the midpoints of the edges of its triangles, which is exact for a quadratic velocity."""
    area, flux = np.zeros(3), 0.
    for k in range(2, len(face)):
        corners = np.array([face[0], face[k - 1], face[k]], float)
        part = np.cross(corners[1] - corners[0], corners[2] - corners[0]) / 2
        area += part
        flux += sum(np.dot(velocity(*(corners[i] + corners[i - 1]) / 2), part)
                    for i in range(3)) / 3
    return area, flux


class FoamCase:
    """`patch_of(centre, normal)` names a face of the boundary, and `types` has the entries of each
    patch. An inner face for which `is_baffle(centre)` holds becomes two of the boundary. `form` may
    have the words binary, org (no arch), wide (labels of 64 bits) and gzip. `order(centre)` sorts
    the faces of each patch."""

    def __init__(self, path, cells, patch_of, types, is_baffle=lambda centre: False, form="",
                 order=lambda centre: 0):
        self.path, self.form = path, form
        self.label = "<i8" if "wide" in form else "<i4"
        sides = {}
        self.centres = [np.mean([p for face in cell for p in face], 0) for cell in cells]
        for number, cell in enumerate(cells):
            for face in cell:
                first = face.index(min(face))
                face = face[first:] + face[:first]
                area = area_and_flux(face, lambda *_: (0, 0, 0))[0]
                if np.dot(area, np.mean(face, 0) - self.centres[number]) < 0:
                    face, area = face[:1] + face[:0:-1], -area
                sides.setdefault(frozenset(face), []).append((face, number, area))
        inner, self.patches = [], {name: [] for name in types}
        for both in sides.values():
            if len(both) == 2 and not is_baffle(np.mean(both[0][0], 0)):
                inner.append((*both[0][:2], both[1][1]))
                continue
            for face, owner, area in both:
                name = patch_of(np.mean(face, 0), area / np.linalg.norm(area))
                self.patches[name].append((face, owner))
        for patch in self.patches.values():
            patch.sort(key=lambda side: order(np.mean(side[0], 0)))
        self.inner = [face for face, *_ in inner]
        every = inner + [side for patch in self.patches.values() for side in patch]
        points = {p: i for i, p in enumerate({p for side in every for p in side[0]})}
        faces = [[points[p] for p in side[0]] for side in every]

        mesh = "constant/polyMesh/"
        self.write(mesh + "points", "vectorField", self.listed(list(points)))
        if "binary" in form:
            self.write(mesh + "faces", "faceCompactList",
                       self.listed(np.cumsum([0, *map(len, faces)]), self.label)
                       + self.listed(np.concatenate(faces), self.label))
        else:
            self.write(mesh + "faces", "faceList", b"%d(%s)\n" % (
                len(faces), b"".join(self.listed(face, self.label) for face in faces)))
        self.write(mesh + "owner", "labelList", self.listed([s[1] for s in every], self.label))
        self.write(mesh + "neighbour", "labelList", self.listed([s[2] for s in inner], self.label))
        starts = np.cumsum([len(inner), *map(len, self.patches.values())])
        self.write(mesh + "boundary", "polyBoundaryMesh", (f"{len(types)}\n(" + "".join(
            f"{name} {{ type {types[name]}; inGroups 1(g); nFaces {len(patch)}; startFace {at}; }}"
            for (name, patch), at in zip(self.patches.items(), starts)) + ")\n").encode())

    def listed(self, items, kind="<f8"):
        items = np.array(items, kind)
        if "binary" in self.form:
            return b"\n%d\n(%s)\n" % (len(items), items.tobytes())
        words = (str(item).replace(",", "").replace("[", "(").replace("]", ")")
                 for item in items.tolist())
        return f"{len(items)}({' '.join(words)})\n".encode()

    def write(self, name, kind, body):
        bits = 64 if "wide" in self.form else 32
        head = (f"/* ours */ FoamFile\n{{ format {'binary' if 'binary' in self.form else 'ascii'};"
                + ("" if "org" in self.form else f' arch "LSB;label={bits};scalar=64";')
                + f" class {kind}; object {name.split('/')[-1]}; }} // * * //\n").encode()
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        if "gzip" in self.form:
            (self.path / f"{name}.gz").write_bytes(gzip.compress(head + body))
        else:
            (self.path / name).write_bytes(head + body)

    def write_phi(self, time, velocity, dimensions="0 3 -1 0 0 0 0"):
        def fluxes(faces):
            return b"nonuniform List<scalar> %s;" % self.listed(
                [area_and_flux(face, velocity)[1] for face in faces])
        patches = b"".join(b"%s { type calculated; value %s }\n"
                           % (name.encode(), fluxes(side[0] for side in patch))
                           for name, patch in self.patches.items())
        self.write(f"{time}/phi", "surfaceScalarField",
                   b"dimensions [%s];\ninternalField %s\nboundaryField { %s }\n"
                   % (dimensions.encode(), fluxes(self.inner), patches))

    def write_field(self, name, value, **patches):
        """`value(x, y, z)` gives the cells, and each patch has a type and such a function."""
        def values(function, centres):
            return b"nonuniform List<scalar> %s;" % self.listed([function(*c) for c in centres])
        entries = b"".join(
            b"%s { type %s; value %s }\n" % (
                patch.encode(), kind.encode(),
                values(function, [np.mean(face, 0) for face, _ in self.patches[patch]]))
            for patch, (kind, function) in patches.items())
        self.write(name, "volScalarField", b"internalField %s\nboundaryField { %s }\n"
                   % (values(value, self.centres), entries))


SQUARES = rectangles([0, 0.5, 1.25, 2], [0, 0.25, 1])
TRIANGLES = [half for a, b, c, d in SQUARES for half in ([a, b, c], [a, c, d])]
TYPES = {"inlet": "patch", "outlet": "patch", "walls": "wall", "ends": "empty"}
AGE = {"Equation/Source": 1, "Time/Mode": "steady", "Equation/Exact solution": "x/4"}


def duct(centre, normal):
    return ("ends" if abs(normal[2]) > 0.9 else "inlet" if centre[0] == 0 else
            "outlet" if centre[0] == 2 else "walls")


def plug(x, y, z):
    return 4, 0, 0


class FoamTest(ProgramTest):
    def setUp(self):
        super().setUp()
        (self.here / "case.prm").write_text("subsection Mesh\nset File = flow\nend\n")

    def make(self, cells, patch_of=duct, types=TYPES, velocity=plug, **how):
        shutil.rmtree(self.here / "flow", ignore_errors=True)
        case = FoamCase(self.here / "flow", cells, patch_of, types, **how)
        case.write_phi(100, velocity)
        return case

    def run_case(self, settings, **how):
        return self.leeward("case.prm", "--output-dir", "out", *options(settings), **how)

    def last(self, boundary, column):
        return [float(row[column]) for row in self.table("boundaries.csv")
                if row["boundary"] == boundary][-1]

    def foam_field(self, name):
        text = (self.here / "out" / name).read_text()
        return [float(word) for word in text[text.index("(") + 1:text.index(")")].split()]

    def assert_exact(self, settings, dimension, limit=1e-11, **how):
        self.run_case(settings, **how)
        self.assertEqual(self.summary()["dimension"], dimension)
        self.assertEqual(self.summary()["warnings"], [])
        self.assertLess(self.summary()["linf_error"], limit)
        self.assertLess(self.summary()["projection_change"], 1e-12)
