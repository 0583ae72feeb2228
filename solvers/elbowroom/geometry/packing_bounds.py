"""Upper bounds on how many points of a polytope can be a given distance apart."""

from __future__ import annotations

import math

import numpy as np
import scipy

from elbowroom.arrays import Floats
from elbowroom.geometry.polytope import Flat, intersection

# Upper bounds on the density of ball packings: Hales in 3 dimensions, and Cohn and Elkies's,
# rounded up, in 4 to 8.
_DENSITY = {3: 0.7405, 4: 0.65, 5: 0.53, 6: 0.42, 7: 0.33, 8: 0.26}
_MOST = 1e18


def most_points(flat: Flat, sides: Floats, delta: float) -> int:
    """No more points fit in `flat`, which lies in a box with these `sides`."""
    sides = sides[sides > 1e-12 * delta]
    k, squared_diagonal = flat.dimension, float(sides @ sides)
    if k == 0 or delta**2 > squared_diagonal:
        return 1
    bounds = [_MOST, _by_cells(sides, delta)]
    # Reflections of the box tile space, so balls in it are no denser than a packing of space.
    log_room = np.log(sides + delta).sum() - _log_ball(len(sides), delta / 2)
    bounds.append(_DENSITY.get(len(sides), 1) * math.exp(min(log_room, 50)))
    # The mean squared distance of N points is at most N / (2 (N - 1)) of the squared diagonal.
    if 2 * delta**2 > squared_diagonal:
        bounds.append(2 * delta**2 / (2 * delta**2 - squared_diagonal))
    if k == 1:
        bounds.append(float(np.ptp(flat.vertices())) / delta + 1)
    elif k == 2:
        # Oler's inequality. In the plane Qhull's volume is the area, and its area the rim.
        hull = scipy.spatial.ConvexHull(flat.vertices(), qhull_options="QJ")
        bounds.append(2 * hull.volume / (math.sqrt(3) * delta**2) + hull.area / (2 * delta) + 1)
    elif k <= 5:
        padded = intersection(flat.normals, flat.offsets + delta / 2, np.zeros(k))
        volume = scipy.spatial.ConvexHull(padded, qhull_options="QJ").volume
        bounds.append(volume / math.exp(_log_ball(k, delta / 2)))
    return math.floor(min(bounds) * (1 + 1e-8))


def _by_cells(sides: Floats, delta: float) -> float:
    """A cell whose diagonal is shorter than delta holds one point at most."""
    counts = np.maximum(np.floor(sides / delta), 1)
    while ((sides / counts) ** 2).sum() >= delta**2:
        widest = (sides / counts).argmax()
        counts[widest] += 1 + counts[widest] // 50
    return math.exp(min(np.log(counts).sum(), 50))


def _log_ball(dimension: int, radius: float) -> float:
    return dimension * math.log(math.sqrt(math.pi) * radius) - math.lgamma(dimension / 2 + 1)
