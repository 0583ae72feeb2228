"""Boxes of scaled points: how to cut them in two, and what of them can lie in the region."""

from __future__ import annotations

import numpy as np
import shapely

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.region.region import Region
from elbowroom.problem.region.shape import UsableField


def whole_box(region: Region) -> Floats:
    """The lower and the upper corner. With a `step`, levels may stop short of a range's ends."""
    return np.array([(0, 1) if x is None else x[[0, -1]] for x in region.axes.levels], float).T


def halved(region: Region, boxes: Floats, factors: Ints) -> Floats:
    """Each box (2, d) cut in two along its factor. A discrete one is cut between two levels."""
    lower, upper = boxes.copy(), boxes.copy()
    for k in np.unique(factors):
        own, levels = factors == k, region.axes.levels[k]
        below = above = boxes[own, :, k].mean(axis=1)
        if levels is not None:
            place = np.searchsorted(levels, below, side="right")
            below, above = levels[place - 1], levels[place]
        lower[own, 1, k], upper[own, 0, k] = below, above
    return np.concatenate([lower, upper])


def met_edges(field: UsableField, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """Pairs of a box and an edge of the outline that comes within the tolerance of it."""
    corners = np.hstack([low[:, field.pair] - TOLERANCE, high[:, field.pair] + TOLERANCE])
    boxes, edges = field.tree.query(shapely.box(*corners.T), predicate="intersects")
    return boxes, edges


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
    shape = region.shape
    if shape is not None and shape.conditions:
        left = np.flatnonzero(is_left)
        least = enclose(shape.program, low[left], high[left])[0]
        is_left[left] = (least <= region.axes.tolerance).all(axis=1)
    if shape is not None and shape.field is not None:
        field = shape.field.outer
        outside = np.flatnonzero(is_left & ~field.is_inside(low[:, field.pair]))
        is_left[outside] = False
        is_left[outside[met_edges(field, low[outside], high[outside])[0]]] = True
    return low, high, is_left
