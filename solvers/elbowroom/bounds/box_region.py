"""The part of a box that lies in the region."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.bounds.affine import planes
from elbowroom.problem.intervals import enclose
from elbowroom.problem.region import SLACK, Region
from elbowroom.problem.shape import CHECKED, Field
from elbowroom.problem.shaped import shape_of


def cuts(region: Region, low: Floats, high: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Rates (n, d) and rooms (n,): in the region, ``rates @ t <= room`` in each box.

    t runs over [-1, 1] across the box. A room is infinite where that cut says nothing.
    """
    middle, half = (low + high) / 2, (high - low) / 2
    slack = SLACK + 4 * region.axes.resolution.max()
    for normal, offset in zip(*region.inequalities, strict=True):
        yield half * normal, offset + slack - middle @ normal
    shape = shape_of(region)
    if shape is not None and shape.conditions:
        centre, slopes, error = planes(shape.program, low, high)
        yield from zip(slopes.transpose(1, 2, 0), CHECKED + error - centre, strict=True)
    if shape is not None and shape.field is not None:
        normals, offsets = _lone_edges(shape.field, low, high)
        yield half * normals, offsets + slack - (middle * normals).sum(axis=1)


def _met_edges(field: Field, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """Pairs of a box and an edge of the outline that comes within the tolerance of it."""
    corners = np.hstack([low[:, field.pair] - TOLERANCE, high[:, field.pair] + TOLERANCE])
    boxes, edges = field.tree.query(shapely.box(*corners.T), predicate="intersects")
    return boxes, edges


def _lone_edges(field: Field, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """A box that meets only one edge has the field on one side of that edge's line."""
    boxes, edges = _met_edges(field, low, high)
    is_lone = np.bincount(boxes, minlength=len(low))[boxes] == 1
    boxes, (start, end) = boxes[is_lone], field.edges[edges[is_lone]].transpose(1, 0, 2)
    across = (end - start)[:, ::-1] * [1, -1]
    across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-300)
    lower, upper = low[boxes][:, field.pair], high[boxes][:, field.pair]
    normals, offsets = np.zeros(low.shape), np.full(len(low), np.inf)
    for outward in (across, -across):
        corner, level = np.where(outward > 0, upper, lower), (outward * start).sum(axis=1)
        is_out = ((outward * corner).sum(axis=1) > level + 1e-13) & ~field.is_inside(corner)
        normals[np.ix_(boxes[is_out], field.pair)] = outward[is_out]
        offsets[boxes[is_out]] = level[is_out]
    return normals, offsets


def trimmed(region: Region, low: Floats, high: Floats) -> tuple[Floats, Floats, Bools]:
    """The boxes without what each constraint, and the levels, rule out; and which are not empty."""
    low, high = low.copy(), high.copy()
    slack = 2 * TOLERANCE + 4 * float(region.axes.resolution.max())
    is_left = np.ones(len(low), bool)
    for normal, offset in zip(*region.inequalities, strict=True):
        room = offset + slack - np.minimum(low * normal, high * normal).sum(axis=1)
        is_left &= room >= 0
        for k in np.flatnonzero(normal).tolist():
            if normal[k] > 0:
                high[:, k] = np.minimum(high[:, k], low[:, k] + room / normal[k])
            else:
                low[:, k] = np.maximum(low[:, k], high[:, k] + room / normal[k])
    for k, levels in enumerate(region.axes.levels):
        if levels is not None:
            first = np.searchsorted(levels, low[:, k] - 1e-12)
            last = np.searchsorted(levels, high[:, k] + 1e-12) - 1
            is_left &= first <= last
            low[:, k], high[:, k] = levels[np.minimum(first, len(levels) - 1)], levels[last]
    shape = shape_of(region)
    if shape is not None and shape.conditions:
        left = np.flatnonzero(is_left)
        is_left[left] = (enclose(shape.program, low[left], high[left])[0] <= CHECKED).all(axis=1)
    if shape is not None and shape.field is not None:
        outside = np.flatnonzero(is_left & ~shape.field.is_inside(low[:, shape.field.pair]))
        is_left[outside] = False
        is_left[outside[_met_edges(shape.field, low[outside], high[outside])[0]]] = True
    return low, high, is_left
