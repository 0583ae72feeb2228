"""How well runs cover a region: points that stand for it, Voronoi cells, and the largest hole."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
import scipy
import shapely

from elbowroom.arrays import Floats, padded
from elbowroom.geometry.ascent import climb
from elbowroom.geometry.farthest_point import farthest_distance
from elbowroom.geometry.metric import Metric, embedded
from elbowroom.geometry.polytope import MAX_DIMENSION, Flat, corners, edge_middles, intersection
from elbowroom.job import complete
from elbowroom.problem.region.region import Region
from elbowroom.problem.region.shape import UsableField

MOST_GRID_POINTS = 300_000
_MOST_CELLS = {1: 1000, 2: 1000, 3: 300, 4: 200}  # By dimension: some half a second of Qhull.
_BRANCHING_DIMENSION = 10
_BRANCHING_WORK = 1e8


def witnesses(region: Region, count: int, rng: np.random.Generator) -> Floats:
    """About `count` scaled points that stand for the region, its boundary included."""
    if (grid := region.listed(count)) is not None:
        return grid
    inner = region.sample(count, rng)
    if region.shape is not None:
        return np.unique(
            np.vstack([inner[count // 3 :], region.edge_points(count // 3, rng)]), axis=0
        )
    normals, offsets = region.halfspaces
    heading = inner[: len(inner) // 4] - region.centre
    reach = (heading @ normals.T / np.maximum(offsets - normals @ region.centre, 1e-12)).max(axis=1)
    rim = np.clip(region.centre + heading / np.maximum(reach, 1e-12)[:, None], 0, 1)
    vertices = corners(region, rng, count // 4)
    if region.is_box:  # Edges and low faces, which rays from the centre seldom meet.
        rim = np.where(rng.random(rim.shape) < 0.3, rim.round(), rim)
    else:
        vertices = np.vstack([vertices, edge_middles(vertices, count // 16, rng)])
    edge = np.vstack([rim, vertices])
    labels = inner[rng.integers(len(inner), size=len(edge))]
    edge = region.rounded(np.where(region.axes.is_category, labels, edge))
    return np.unique(np.vstack([inner[len(rim) :], edge]), axis=0)


def even_points(region: Region, count: int) -> Floats:
    """About `count` scaled points for averaging over the region: Sobol's, where enough hit it."""
    from scipy.stats import qmc  # Slow to import, and seldom needed.

    if (grid := region.listed(count)) is not None:
        return grid
    power, is_table = math.ceil(math.log2(count)), region.table is not None
    # A continuous setting is never exactly 0 by chance, as a limit on ingredients needs it to be.
    sparsities = [] if (shape := region.shape) is None else shape.sparsities
    has_faces = any(not region.axes.is_discrete[x.factors].all() for x in sparsities)
    for size in () if len(region.equations) or is_table or has_faces else (power, power + 3):
        points = qmc.Sobol(len(region.axes), seed=0).random_base2(size)
        for column, levels in zip(points.T, region.axes.levels, strict=True):
            if levels is not None:
                column[:] = levels[(column * len(levels)).astype(int)]
        if len(points := points[region.contains(points)]) >= count / 2:
            return points[: 2**power]
    return region.sample(count, np.random.default_rng(0))


def has_cells(region: Region, runs: int) -> bool:
    """Whether the Voronoi cells of so many runs are quick to find."""
    most = _MOST_CELLS.get(region.directions.shape[1], 0)
    return runs <= most and not region.axes.is_discrete.any() and region.shape is None


def voronoi_cells(flat: Flat, runs: Floats) -> list[Floats]:
    """The vertices of each of some distinct runs' cells in the polytope. Raises QhullError."""
    sites, found = flat.local(runs), []
    tree = scipy.spatial.KDTree(sites) if flat.dimension else None
    for k, site in enumerate(sites):
        others = np.delete(sites, k, axis=0)
        normals = np.vstack([flat.normals, others - site])
        offsets = np.concatenate([flat.offsets, ((others**2).sum(axis=1) - site @ site) / 2])
        nearest = min(tree.query(site, 2)[0][1], 1.0) if tree else 0.0
        inside = site * (1 - nearest / 4 / max(float(np.linalg.norm(site)), nearest, 1e-12))
        found.append(intersection(normals, offsets, inside))
    return [flat.embed(cell) for cell in found]


def covering_radius(region: Region, metric: Metric, runs: Floats) -> tuple[float, bool]:
    """The largest distance from a point of the region to its nearest run, and whether it is exact.

    Distance to a run is convex, so over its Voronoi cell it peaks at a vertex. Where cells are too
    costly, branch and bound takes over, and where that is too, the highest peak that is climbed.
    """
    tree = scipy.spatial.KDTree(embedded(metric, region.axes, runs))

    def distances(points: Floats) -> Floats:
        return np.asarray(tree.query(embedded(metric, region.axes, points))[0])

    grid = region.every_point(MOST_GRID_POINTS)
    if grid is not None:
        return float(distances(grid).max()), True
    if has_cells(region, len(runs)) and region.contains(runs).all():
        with suppress(scipy.spatial.QhullError):
            distinct = np.unique(runs.round(12), axis=0) * metric.stretch
            cells = voronoi_cells(Flat.of(region, metric.stretch), distinct)
            return float(distances(np.vstack(cells) / metric.stretch).max()), True
    if (field := region.field) is not None:
        return float(distances(_cell_corners(field, metric.stretch, runs)).max()), True
    sample = witnesses(region, 4000, np.random.default_rng(0))
    heights = distances(sample)
    radius, is_exact = _by_branching(region, metric, runs, float(heights.max()))
    if not is_exact:
        starts = sample[np.argsort(-heights)[: max(10, min(150, 3_000_000 // runs.size // 20))]]
        peaks = complete(climb(region, distances, starts, 1e-5))
        radius = max(radius, float(distances(peaks).max()))
    return radius, is_exact


def _cell_corners(field: UsableField, stretch: Floats, runs: Floats) -> Floats:
    """The corners of the runs' Voronoi cells within an outline."""
    sides = stretch[field.pair] / stretch.max()
    ground = shapely.transform(field.polygon, lambda x: x * sides)
    sites = shapely.multipoints(np.unique(runs[:, field.pair].round(12), axis=0) * sides)
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=shapely.box(-1, -1, 2, 2)))
    corners = shapely.get_coordinates(
        [ground, *shapely.intersection(shapely.make_valid(cells), ground)]
    )
    return np.asarray((corners / sides)[:, np.argsort(field.pair)])


def _by_branching(
    region: Region, metric: Metric, runs: Floats, radius: float
) -> tuple[float, bool]:
    if region.shape is not None:
        return radius, False
    axes, stretch, dimension = region.axes, metric.stretch, region.directions.shape[1]
    levels = [
        np.empty(0) if x is None else x * s for x, s in zip(axes.levels, stretch, strict=True)
    ]
    sites, heights, is_category = runs * stretch, np.zeros(len(runs)), metric.is_category
    if not len(region.equations) and dimension <= _BRANCHING_DIMENSION:
        ends = [x[[0, -1]] if len(x) else (0, s) for x, s in zip(levels, stretch, strict=True)]
        box, normals, offsets = np.array(ends, float).T, region.normals / stretch, region.offsets
    elif not axes.is_discrete.any() and 1 <= dimension <= MAX_DIMENSION:
        flat = Flat.of(region, stretch)
        vertices, local = flat.vertices(), flat.local(sites)
        sites, heights = local, ((sites - flat.embed(local)) ** 2).sum(axis=1)
        box = np.array([vertices.min(axis=0), vertices.max(axis=0)])
        normals, offsets = flat.normals, flat.offsets
        levels, is_category = levels[:dimension], is_category[:dimension]
    else:
        return radius, False
    sites, heights, box, normals, offsets = map(
        np.ascontiguousarray, (sites, heights, box, normals, offsets)
    )
    work = _BRANCHING_WORK / max(dimension, 3)
    squared, is_exact = farthest_distance(
        sites, heights, box, normals, offsets, *padded(levels), is_category, radius**2, work
    )
    return math.sqrt(squared), is_exact
