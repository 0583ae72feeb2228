"""Two-dimensional pictures of a region: its outline, and the power diagram on one of its faces.

These use Qhull rather than the incremental triangulation, so that drawing compiles nothing.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
import shapely

from elbowroom.arrays import Floats, Ints
from elbowroom.geometry.free_vertices import project
from elbowroom.geometry.polytope import Flat, corners
from elbowroom.problem.region.region import Region

_MOST_FACES = 256
_MOST_CORNERS = 60


@dataclass(frozen=True)
class FaceDiagram:
    """In the face's own coordinates. `sites` are the projected runs, `shown`, whose cells meet it.

    A site's weight is the squared radius in which its ball cuts the face's plane (3.15), and is
    negative if the ball does not reach it. `free_area` lists rings; holes run the other way.
    """

    shown: Ints
    sites: Floats
    weights: Floats
    cells: list[Floats]
    free_area: list[Floats]
    free_vertices: Floats
    blocked_vertices: Floats


def outline(region: Region, pair: list[int]) -> Floats:
    """The closed outline of the region's shadow on two scaled factors."""
    if region.is_box:
        return np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], float)
    shadow = corners(region, np.random.default_rng(0), 5000)[:, pair]
    return np.asarray(shapely.get_coordinates(shapely.MultiPoint(shadow).convex_hull))


def faces_over(region: Region, stretch: Floats, pair: list[int]) -> dict[str, Flat]:
    """The two-dimensional faces that can be drawn on two factors, named by their limits."""
    axes = region.axes
    if region.is_box:
        others = [k for k in range(len(axes)) if k not in pair]
        normals, offsets = region.halfspaces
        faces = []
        for ends in itertools.islice(itertools.product((0, 1), repeat=len(others)), _MOST_FACES):
            centre = np.full(len(axes), 0.5)
            centre[others] = ends
            faces.append(
                Flat.cut(centre * stretch, np.eye(len(axes))[:, pair], normals / stretch, offsets)
            )
    elif region.directions.shape[1] <= 5:
        flats = [face for face in Flat.of(region, stretch).faces() if face.dimension == 2]
        faces = [face for face in flats if abs(np.linalg.det(face.basis[pair])) > 1e-6]
    else:
        return {}
    return {_name(region, face.origin / stretch): face for face in faces}


def _name(region: Region, centre: Floats) -> str:
    natural, at_end = region.axes.tidy(centre[None])[0], np.abs(centre - centre.round()) < 1e-9
    words = [f"{region.axes.names[k]} = {natural[k]:g}" for k in np.flatnonzero(at_end)]
    tight = region.breaches(centre[None], -1e-9)[0]
    for constraint, is_tight in zip(region.constraints, tight, strict=True):
        if is_tight and not constraint.equal:
            side = "the top of " if constraint.coefficients.sum() > 0 else "the bottom of "
            is_chain = sum(other.text == constraint.text for other in region.constraints) > 1
            words.append(f"on {side * is_chain}{constraint.text}")
    return ", ".join(words) or "the whole region"


def face_diagram(face: Flat, centres: Floats, radii: Floats, within: Any = None) -> FaceDiagram:
    """The power diagram of these balls, clipped to `face`, or to a shapely shape `within` it."""
    sites, weights = project(face, centres, radii**2)
    hull = shapely.multipoints(face.vertices()).convex_hull
    shape = hull if within is None else shapely.make_valid(within)
    shapely.prepare(shape)
    cells = _cells(sites, weights, hull.length)
    is_cut = ~shapely.contains_properly(shape, cells) & ~shapely.is_empty(cells)
    cells[is_cut] = shapely.intersection(cells[is_cut], shape)
    shown = shapely.area(cells) > 1e-12 * shape.area
    pieces, cell_of = shapely.get_parts(cells[shown], return_index=True)
    edges, piece_of = shapely.get_rings(pieces, return_index=True)
    vertices, ring_of = shapely.get_coordinates(edges, return_index=True)
    owners = np.flatnonzero(shown)[cell_of[piece_of[ring_of]]]
    powers = ((vertices - sites[owners]) ** 2).sum(axis=1) - weights[owners]
    places = (vertices / shape.length).round(6) @ [1, 1j]  # Quicker to sort than rows.
    _, first, same = np.unique(places, return_index=True, return_inverse=True)
    if within is not None and shapely.get_num_coordinates(shape) > _MOST_CORNERS:
        # The corners of a curve would hide those at which cells meet.
        is_shared = np.bincount(same.ravel(), owners != owners[first][same.ravel()]) > 0
        first = first[is_shared]
    vertices, is_free = vertices[first], powers[first] >= -1e-7 * shape.area

    # No other disc covers more of a cell than its own does, and none is left unless a vertex is.
    roomy = np.unique(owners[powers > 0])
    reach = np.sqrt(np.maximum(weights[roomy], 0))
    discs = shapely.buffer(shapely.points(sites[roomy]), reach, quad_segs=12)
    free = shapely.get_parts(shapely.orient_polygons(shapely.difference(cells[roomy], discs)))
    return FaceDiagram(
        np.flatnonzero(shown),
        sites[shown],
        weights[shown],
        _corners(edges),
        _corners(shapely.get_rings(free)),
        vertices[is_free],
        vertices[~is_free],
    )


def _corners(rings: Any) -> list[Floats]:
    ends = np.cumsum(shapely.get_num_coordinates(rings))
    return np.split(shapely.get_coordinates(rings), ends)[:-1]


def _cells(sites: Floats, weights: Floats, size: float) -> Any:
    """Each site's cell, from the lower hull of the lifted sites. Far sentinels bound them all."""
    reach = 4 * max(size, float(np.abs(sites).max()), float(np.sqrt(np.abs(weights).max())))
    points = np.vstack([sites / reach, np.array([[-1, -1], [1, -1], [1, 1.01], [-1, 1]])])
    heights = (points**2).sum(axis=1) - np.append(weights / reach**2, np.zeros(4))
    hull = scipy.spatial.ConvexHull(np.column_stack([points, heights]))
    lower = hull.equations[:, 2] < -1e-9
    duals = -hull.equations[lower, :2] / hull.equations[lower, 2:3] / 2 * reach
    owners = hull.simplices[lower].ravel()
    order = np.argsort(owners, kind="stable")
    order = np.repeat(order, 2)  # A line is quicker to make than points are, but needs two.
    empty = np.full(len(points), shapely.LineString(), object)
    clouds = shapely.linestrings(duals[order // 3], indices=owners[order], out=empty)
    return shapely.convex_hull(clouds[: len(sites)])
