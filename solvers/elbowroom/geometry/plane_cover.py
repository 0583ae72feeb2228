"""The covering radius of runs in a convex polygon, smoothed, and its gradient.

The radius is the distance from some vertex of a Voronoi cell to the cell's run. Each vertex is
fixed by two sides, which are bisectors or edges of the polygon, so it moves smoothly with the runs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel


class VoronoiCells(NamedTuple):
    """The `polygon`'s corners in order, and work space.

    `outline` (2, k, 2) holds one cell as it is cut, and `sides` what lies beyond the side that
    starts at each of its corners: a run, or -1 - e for edge e. `vertices` has a row (x, y, squared
    distance) for each corner of every cell, and `owners` its run and its two sides.
    """

    polygon: Floats
    outline: Floats
    sides: Ints
    vertices: Floats
    owners: Ints


def new_cells(corners: Floats, runs: int) -> VoronoiCells:
    offsets = corners - corners.mean(axis=0)
    polygon = corners[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
    one, every = 2 * (runs + len(corners)), 12 * runs + 2 * len(corners)
    outline, sides = np.zeros((2, one, 2)), np.zeros((2, one), np.int64)
    return VoronoiCells(
        polygon, outline, sides, np.zeros((every, 3)), np.zeros((every, 3), np.int64)
    )


@lean_kernel
def soft_radius(
    cells: VoronoiCells, runs: Floats, power: float, slopes: Floats
) -> tuple[float, float, int]:
    """The logarithm of the `power`-norm of the vertices' distances, with its gradient in `slopes`.

    Also returns their mean logarithm as the norm weighs them, which at a minimum is about the least
    that the radius can come to nearby, and the row of the furthest vertex.
    """
    vertices, owners, count, furthest = cells.vertices, cells.owners, 0, 0
    for i in range(len(runs)):
        slopes[i, 0] = slopes[i, 1] = 0.0
        count = _add_cell(cells, runs, i, count)
    for v in range(count):
        furthest = v if vertices[v, 2] > vertices[furthest, 2] else furthest
    top, total, mean = math.log(vertices[furthest, 2]) / 2, 0.0, 0.0
    for v in range(count):
        height = math.log(vertices[v, 2] + 1e-300) / 2 - top
        if power * height > -30:
            # A vertex is listed once for each run that it is nearest to.
            weight = math.exp(power * height) / (1 + (owners[v, 1] >= 0) + (owners[v, 2] >= 0))
            total, mean = total + weight, mean + weight * height
            _add_slope(cells, runs, v, weight / vertices[v, 2], slopes)
    for i in range(len(runs)):
        for k in range(2):
            slopes[i, k] /= total
    return top + math.log(total) / power, top + mean / total, furthest


@inner_kernel
def _add_cell(cells: VoronoiCells, runs: Floats, i: int, count: int) -> int:
    """Cut the polygon by each bisector, with run i as the origin. Returns the new `count`."""
    outline, sides, size, now, reach = cells.outline, cells.sides, len(cells.polygon), 0, math.inf
    for c in range(size):
        sides[0, c] = -1 - c
        for k in range(2):
            outline[0, c, k] = cells.polygon[c, k] - runs[i, k]
    for j in range(len(runs)):
        x, y = runs[j, 0] - runs[i, 0], runs[j, 1] - runs[i, 1]
        half = (x * x + y * y) / 2
        if half == 0 or half > 2 * reach:
            continue
        kept, reach, later = 0, 0.0, 1 - now
        for c in range(size):
            after = c + 1 if c + 1 < size else 0
            ax, ay = outline[now, c, 0], outline[now, c, 1]
            bx, by = outline[now, after, 0], outline[now, after, 1]
            a, b = ax * x + ay * y - half, bx * x + by * y - half
            if a <= 0:
                outline[later, kept, 0], outline[later, kept, 1] = ax, ay
                sides[later, kept] = sides[now, c]
                kept, reach = kept + 1, max(reach, ax * ax + ay * ay)
            if (a <= 0) != (b <= 0):
                ax, ay = ax + (bx - ax) * a / (a - b), ay + (by - ay) * a / (a - b)
                outline[later, kept, 0], outline[later, kept, 1] = ax, ay
                sides[later, kept] = j if a <= 0 else sides[now, c]
                kept, reach = kept + 1, max(reach, ax * ax + ay * ay)
        size, now = kept, later
    vertices, owners = cells.vertices, cells.owners
    for c in range(min(size, len(vertices) - count)):
        x, y = outline[now, c, 0], outline[now, c, 1]
        vertices[count, 0], vertices[count, 1] = runs[i, 0] + x, runs[i, 1] + y
        vertices[count, 2], owners[count, 0] = x * x + y * y, i
        owners[count, 1], owners[count, 2] = sides[now, c], sides[now, c - 1 if c else size - 1]
        count += 1
    return count


@inner_kernel
def _add_slope(cells: VoronoiCells, runs: Floats, v: int, weight: float, slopes: Floats) -> None:
    """Of half the squared distance. Each run pulls by its barycentric share of the vertex."""
    i, first, second = cells.owners[v, 0], cells.owners[v, 1], cells.owners[v, 2]
    x, y = cells.vertices[v, 0] - runs[i, 0], cells.vertices[v, 1] - runs[i, 1]
    ax, ay = _normal(cells.polygon, runs, i, first)
    bx, by = _normal(cells.polygon, runs, i, second)
    area, own = ax * by - ay * bx, 1.0
    if abs(area) > 1e-14:
        for j, share in ((first, (x * by - y * bx) / area), (second, (ax * y - ay * x) / area)):
            if j >= 0:
                own -= share
                for k in range(2):
                    slopes[j, k] += weight * share * (runs[j, k] - cells.vertices[v, k])
    slopes[i, 0] -= weight * own * x
    slopes[i, 1] -= weight * own * y


@inner_kernel
def _normal(polygon: Floats, runs: Floats, i: int, side: int) -> tuple[float, float]:
    if side >= 0:
        return runs[side, 0] - runs[i, 0], runs[side, 1] - runs[i, 1]
    start, end = -1 - side, -side % len(polygon)
    return polygon[end, 1] - polygon[start, 1], polygon[start, 0] - polygon[end, 0]
