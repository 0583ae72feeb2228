"""Curved limits, forbidden combinations and outlines for kernels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.interpreter import execute
from elbowroom.problem.expressions.program import Program, assemble
from elbowroom.problem.region.shape import RegionShape, UsableField

# Where in its cell each cell's known point lies. No edge that a user draws is likely to meet it.
_SPOT = (0.4812736451, 0.5237461893)


class Border(NamedTuple):
    """An outline on the factors in `pair`, with a square grid of cells to find its edges quickly.

    The rows `starts[c]` to `starts[c + 1]` of `edges` are the edges that may be the nearest in cell
    c; far from the outline, just one. A row is an edge's two ends and its distance from the cell's
    spot, by which they are sorted. `is_inside[c]` is for the spot.
    """

    pair: Ints
    side: int
    starts: Ints
    is_inside: Ints
    edges: Floats


class Curves(NamedTuple):
    """`program` gives the excess of each condition. `registers` is work space."""

    program: Program
    registers: Floats
    border: Border
    tolerance: float

    def own(self) -> Curves:
        return self._replace(registers=self.registers.copy())


def curves_of(shape: RegionShape | None) -> Curves:
    program, nothing = assemble([], ()) if shape is None else shape.program, np.zeros(0, np.int64)
    border = Border(nothing, 0, nothing, nothing, np.zeros((0, 5)))
    if shape is not None and shape.field is not None:
        border = _border(shape.field)
    tolerance = 0.0 if shape is None else shape.axes.tolerance
    return Curves(program, np.zeros(len(program.constants)), border, tolerance)


def _border(field: UsableField) -> Border:
    side = int(np.clip(3 * math.sqrt(len(field.edges)), 24, 112))
    places = (np.indices((side, side)).reshape(2, -1).T + _SPOT) / side
    spots, diagonal = shapely.points(places), math.sqrt(2) / side
    (_, nearest), distances = field.tree.query_nearest(
        spots, return_distance=True, all_matches=False
    )
    near, far = np.flatnonzero(distances <= diagonal), np.flatnonzero(distances > diagonal)
    cells, edges = field.tree.query(spots[near], "dwithin", distances[near] + 1.1 * diagonal)
    cells, edges = np.append(near[cells], far), np.append(edges, nearest[far])
    gaps = shapely.distance(spots[cells], field.tree.geometries[edges])
    order = np.lexsort((gaps, cells))
    starts = np.searchsorted(cells[order], np.arange(side * side + 1)).astype(np.int64)
    is_inside = field.is_inside(places).astype(np.int64)
    return Border(
        np.array(field.pair, np.int64),
        side,
        starts,
        is_inside,
        np.column_stack([field.edges[edges].reshape(-1, 4), gaps])[order],
    )


@inner_kernel
def offset(border: Border, x: float, y: float) -> tuple[float, float]:
    """The way to (x, y) from the nearest point within the outline, or (0, 0).

    A point is on the side of its cell's spot unless an odd number of edges lies between them.
    """
    column = min(max(x * border.side, 0.0), border.side - 1.0)
    row = min(max(y * border.side, 0.0), border.side - 1.0)
    cell = int(column) * border.side + int(row)
    u, v = (int(column) + _SPOT[0]) / border.side, (int(row) + _SPOT[1]) / border.side
    is_inside, least, east, north = border.is_inside[cell] == 1, math.inf, 0.0, 0.0
    from_spot = math.sqrt((x - u) * (x - u) + (y - v) * (y - v))
    for e in range(border.starts[cell], border.starts[cell + 1]):
        clearance = border.edges[e, 4] - from_spot - 1e-12
        if clearance > 0 and clearance * clearance > least:
            break  # The rest are neither nearer, nor on the way to the spot.
        ax = border.edges[e, 0]
        ay = border.edges[e, 1]
        bx = border.edges[e, 2]
        by = border.edges[e, 3]
        dx, dy = bx - ax, by - ay
        parts_ends = (dx * (y - ay) > dy * (x - ax)) != (dx * (v - ay) > dy * (u - ax))
        if parts_ends and ((x - u) * (ay - v) > (y - v) * (ax - u)) != (
            (x - u) * (by - v) > (y - v) * (bx - u)
        ):
            is_inside = not is_inside
        share = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
        across, up = x - ax - share * dx, y - ay - share * dy
        if across * across + up * up < least:
            least, east, north = across * across + up * up, across, up
    if is_inside and min(x, y) >= 0 and max(x, y) <= 1:
        return 0.0, 0.0
    return east, north


@inner_kernel
def beyond(curves: Curves, point: Floats) -> float:
    """How far `point` breaks the conditions and the outline in all; 0 if it keeps them."""
    total = 0.0
    execute(curves.program, point, curves.registers)
    for output in curves.program.outputs:
        excess = curves.registers[output]
        if not excess <= curves.tolerance:
            total += excess if excess < 1 else 1.0
    if curves.border.side:
        east, north = offset(
            curves.border, point[curves.border.pair[0]], point[curves.border.pair[1]]
        )
        distance = math.sqrt(east * east + north * north)
        total += distance if distance > curves.tolerance else 0.0
    return total


@inner_kernel
def outline_penalty(
    border: Border, shifts: Floats, x: Floats, out: Floats, stiffness: float, learn: bool
) -> tuple[float, float]:
    """The polish's penalty on the runs `x`, and their worst breach. `out` gains its gradient.

    A run's multiplier is a vector, so that it can come to rest in a corner.
    """
    first, second, value, worst = border.pair[0], border.pair[1], 0.0, 0.0
    for i in range(len(x)):
        east, north = offset(border, x[i, first], x[i, second])
        worst = max(worst, math.sqrt(east * east + north * north))
        if shifts[i, 0] != 0 or shifts[i, 1] != 0:
            east, north = offset(border, x[i, first] + shifts[i, 0], x[i, second] + shifts[i, 1])
        value += stiffness / 2 * (east * east + north * north)
        out[i, first] += stiffness * east
        out[i, second] += stiffness * north
        if learn:
            shifts[i, 0], shifts[i, 1] = east, north
    return value, worst
