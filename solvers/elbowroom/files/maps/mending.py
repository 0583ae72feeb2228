"""Mends the slips of a hand that draws a ring, and tells them from a real crossing."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.problem.region.outline import edges_of

_LARGEST_LOOPS = 1e-3  # Together, as a share of the ring's area.
_MOST_CONTACTS = 2000  # Between edges that are not neighbours. More are no slip, and slow to sort.
_EDGES_AT_ONCE = 100


def has_area(ring: Floats) -> bool:
    return len(ring) > 2 and bool(np.linalg.matrix_rank(ring - ring[0]) == 2)


def mended(ring: Floats) -> Any:
    """The area within a ring that touches itself or has tiny loops, or None if it really crosses.

    The ring cuts the plane into faces, and winds a whole number of times round each. A sound ring
    winds once round all of its area, in one direction. Any other winding is a loop.
    """
    drawn = shapely.remove_repeated_points(shapely.Polygon(ring))
    edges = edges_of(drawn)
    if _is_a_tangle(shapely.linestrings(edges)):
        return None
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([drawn.exterior])]))
    within = shapely.get_coordinates(shapely.point_on_surface(faces))
    windings = np.array([_winding(edges - point) for point in within])
    areas = shapely.area(faces)
    windings = windings * np.sign(windings @ areas)
    sound, loops = areas[windings == 1].sum(), areas[(windings < 0) | (windings > 1)].sum()
    if sound == 0 or loops > _LARGEST_LOOPS * sound:
        return None
    return shapely.union_all(faces[windings > 0])


def _is_a_tangle(lines: Any) -> bool:
    tree, contacts = shapely.STRtree(lines), 0
    for start in range(0, len(lines), _EDGES_AT_ONCE):
        some = lines[start : start + _EDGES_AT_ONCE]
        # Each edge meets itself and its two neighbours.
        contacts += tree.query(some, "intersects").shape[1] - 3 * len(some)
        if contacts > _MOST_CONTACTS:
            return True
    return False


def _winding(edges: Floats) -> int:
    """How often these edges (n, 2, 2) go round the origin, anticlockwise."""
    (ax, ay), (bx, by) = edges[:, 0].T, edges[:, 1].T
    return round(float(np.arctan2(ax * by - ay * bx, ax * bx + ay * by).sum() / (2 * np.pi)))
