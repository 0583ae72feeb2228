"""Planes that part the region from the rest of a box."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from elbowroom.arrays import SLACK, Floats
from elbowroom.bounds.enclosures.affine import planes
from elbowroom.problem.region.boxes import met_edges
from elbowroom.problem.region.region import Region
from elbowroom.problem.region.shape import UsableField


def cuts(region: Region, low: Floats, high: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Rates (n, d) and rooms (n,): in the region, ``rates @ t <= room`` in each box.

    t runs over [-1, 1] across the box. A room is infinite where that cut says nothing. Cuts only
    tilt a bound, so a run that uses the tolerance passes it by no more than `ceilings.ROUNDING`.
    """
    middle, half = (low + high) / 2, (high - low) / 2
    slack = SLACK + 4 * region.axes.resolution.max()
    for normal, offset in zip(*region.inequalities, strict=True):
        yield half * normal, offset + slack - middle @ normal
    shape = region.shape
    if shape is not None and shape.conditions:
        centre, slopes, error = planes(shape.program, low, high)
        slacks = shape.slacks[: len(centre), None]
        yield from zip(slopes.transpose(1, 2, 0), slacks + error - centre, strict=True)
    if shape is not None and shape.field is not None:
        normals, offsets = _lone_edges(shape.field.outer, low, high)
        yield half * normals, offsets + slack - (middle * normals).sum(axis=1)


def _lone_edges(field: UsableField, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """A box that meets only one edge has the field on one side of that edge's line."""
    boxes, edges = met_edges(field, low, high)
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
