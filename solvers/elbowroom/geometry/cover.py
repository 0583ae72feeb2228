"""How far a point of the region can be from every run."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree, QhullError

from elbowroom.arrays import Floats
from elbowroom.geometry.ascent import climb
from elbowroom.geometry.polytope import Flat, corners, intersection
from elbowroom.job import complete
from elbowroom.problem.region import Region

EXACT_DIMENSION = 5
_MOST_GRID_POINTS = 300_000


def witnesses(region: Region, count: int, rng: np.random.Generator) -> Floats:
    """About `count` scaled points that stand for the region, its boundary included."""
    if region.grid_size <= count:
        return region.probes
    inner = region.sample(count, rng)
    normals, offsets = region.halfspaces
    heading = inner[: len(inner) // 4] - region.centre
    reach = (heading @ normals.T / np.maximum(offsets - normals @ region.centre, 1e-12)).max(axis=1)
    rim = np.clip(region.centre + heading / np.maximum(reach, 1e-12)[:, None], 0, 1)
    if region.is_box:  # Edges and low faces, which rays from the centre seldom meet.
        rim = np.where(rng.random(rim.shape) < 0.3, rim.round(), rim)
    edge = region.onto_levels(np.vstack([rim, corners(region, rng, count // 4)]))
    return np.unique(np.vstack([inner[len(rim) :], edge[region.contains(edge)]]), axis=0)


def is_cover_exact(region: Region) -> bool:
    if region.axes.is_discrete.any():
        return region.grid_size <= _MOST_GRID_POINTS
    return region.directions.shape[1] <= EXACT_DIMENSION


def remotest_points(region: Region, runs: Floats) -> Floats:
    """Scaled points among which is the one furthest from all `runs`, if `is_cover_exact`.

    Distance to a run is convex, so over its Voronoi cell it peaks at a vertex. Where cells are too
    costly, the points are local peaks climbed from a sample.
    """
    if is_cover_exact(region):
        if region.axes.is_discrete.any():
            grid = region.lattice([x for x in region.axes.levels if x is not None], 10**7)
            assert grid is not None
            return grid
        try:
            return np.vstack(voronoi_cells(Flat.of(region), np.unique(runs.round(12), axis=0)))
        except QhullError:
            pass  # A run outside the region has a cell that may miss it.
    tree = KDTree(runs)
    sample = witnesses(region, 8000, np.random.default_rng(0))
    starts = sample[np.argsort(-tree.query(sample)[0])[:150]]
    return complete(climb(region, lambda x: np.asarray(tree.query(x)[0]), starts, 1e-6))


def voronoi_cells(flat: Flat, runs: Floats) -> list[Floats]:
    """The vertices of each of some distinct runs' cells in the polytope."""
    sites, found = flat.local(runs), []
    tree = KDTree(sites) if flat.dimension else None
    for k, site in enumerate(sites):
        others = np.delete(sites, k, axis=0)
        normals = np.vstack([flat.normals, others - site])
        offsets = np.concatenate([flat.offsets, ((others**2).sum(axis=1) - site @ site) / 2])
        nearest = min(tree.query(site, 2)[0][1], 1.0) if tree else 0.0
        inside = site * (1 - nearest / 4 / max(float(np.linalg.norm(site)), nearest, 1e-12))
        found.append(intersection(normals, offsets, inside))
    return [flat.embed(cell) for cell in found]
