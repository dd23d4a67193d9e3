"""Meshes of polygons, as lists of outlines that run anticlockwise."""
import numpy as np
from scipy.spatial import Voronoi

Outline = list[tuple[float, float]]


def voronoi(seeds: np.ndarray, width: float, height: float) -> list[Outline]:
    """The cells of seeds within a rectangle. Their mirror images put its sides among the edges."""
    mirrored = [seeds] + [seeds * sign + shift for sign, shift in [
        ((-1, 1), 0), ((1, -1), 0), ((-1, 1), (2 * width, 0)), ((1, -1), (0, 2 * height))]]
    diagram = Voronoi(np.concatenate(mirrored))
    corners = np.round(diagram.vertices / (width, height), 10) * (width, height) + 0.
    outlines = []
    for seed, region in zip(seeds, diagram.point_region):
        points = np.unique(corners[diagram.regions[region]], axis=0)
        order = np.argsort(np.arctan2(*(points - seed).T[::-1]))
        outlines.append([(float(x), float(y)) for x, y in points[order]])
    return outlines


def scattered(nx: int, ny: int, width: float, height: float) -> np.ndarray:
    """One seed at a random place near the middle of each cell of a lattice."""
    places = np.stack(np.meshgrid(range(nx), range(ny)), -1).reshape(-1, 2)
    shifts = np.random.RandomState(nx).uniform(0.15, 0.85, places.shape)
    return np.asarray((places + shifts) * (width / nx, height / ny))
