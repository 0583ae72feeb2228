"""Polygons in a known system, made into one field whose distances are true on the ground."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.region.globe import WIDE_REACH, on_ellipsoid, plane_for, unwrapped
from elbowroom.problem.region.systems import System

PLACE = "region.outline"

Parts = list[list[Floats]]
"""Each part is a ring (n, 2) and then its holes."""

# Distances are promised to 0.5%. The rest of that allows for another datum's ellipsoid.
_MOST_STRETCH = 0.0048
_PROBES, _PROBE_METRES = 200, 20.0

# In metres. Rounding to six decimals of a degree opens cracks of this width between parcels, and
# two edges that are followed to `_MOST_BOW` must not open a wider one.
_CRACK, _MOST_BOW = 0.1, 0.04
_CRACK_SHARE = 1e-6  # Of the outline's size, where its unit is not known.
_SHORTEST_CRACK = 10  # In widths.
_FOLLOWING_ROUNDS = 4
_MITRE_LIMIT = 100


class Settled(NamedTuple):
    """The `parts` are in the system's own `degrees`, or else in its projection, in this `unit`."""

    parts: Parts
    degrees: bool
    unit: str
    notices: list[str]


def settled(parts: Parts, system: System | None, degrees: bool | None) -> Settled:
    """A faithful projection is kept, and any other is undone. Raises ProblemError.

    `degrees` overrules that choice. Corners that have no system, and are degrees, are WGS 84's.
    If nothing had to change, the result has the very same `parts`.
    """
    corners, notices = np.vstack([ring for rings in parts for ring in rings]), list[str]()
    if system is None and not degrees:
        parts, notices = _joined(parts, _CRACK_SHARE * np.ptp(corners, axis=0).max())
        return Settled(parts, False, "", notices)
    if system is not None and system.is_geographic and degrees is False:
        message = f"it is false, and {system.name} is in longitude and latitude"
        raise refusal(f"{PLACE}.degrees", message, "Remove degrees or crs.")
    if system is not None and not system.is_geographic and not degrees:
        stretch = stretch_of(corners, system)
        said = f"The projection {system.name} is off by up to {stretch:.1%} in distances here"
        if stretch <= _MOST_STRETCH or degrees is False:
            parts, notices = _joined(parts, _CRACK / system.metres)
            if stretch > _MOST_STRETCH:
                notices.append(f"{said}, and degrees = false takes it as it stands.")
            return Settled(parts, False, system.unit, notices)
        notices.append(
            f"{said}, so the factors are measured on the ground from the field's middle."
        )

    def in_degrees(points: Floats) -> Floats:
        return points if system is None else system.to_own_degrees(points)

    plane = plane_for(in_degrees(corners), None, WIDE_REACH)
    middle = float(in_degrees(corners[:1])[0, 0])

    def followed(ring: Floats) -> Floats:
        if system is None or system.is_geographic:
            ring = unwrapped(ring, corners[0, 0])
        ring = _followed(ring, lambda points: plane.to_metres(in_degrees(points)))
        return unwrapped(in_degrees(ring), middle)

    parts = [[followed(ring) for ring in rings] for rings in parts]
    flat = [[plane.to_metres(ring) for ring in rings] for rings in parts]
    joined, said_too = _joined(flat, _CRACK)
    if joined is not flat:
        parts = [[unwrapped(plane.to_degrees(x), middle) for x in rings] for rings in joined]
    return Settled(parts, True, "", notices + said_too)


def stretch_of(corners: Floats, system: System) -> float:
    """The most that the projection's scale differs from 1, in any direction.

    These are the axes of Tissot's indicatrix, at some corners and on the way to their middle.
    """
    points = corners[:: len(corners) // _PROBES + 1]
    middle = points.mean(axis=0)
    points = np.vstack([points, (points + middle) / 2, middle])
    here = on_ellipsoid(system.to_own_degrees(points))
    # Steps go inwards, since a corner may lie at the very edge of the projection.
    signs = np.where(points > middle, -1, 1) * _PROBE_METRES / system.metres
    steps = [on_ellipsoid(system.to_own_degrees(points + signs * x)) - here for x in np.eye(2)]
    scales = np.linalg.svd(np.stack(steps, axis=2) / _PROBE_METRES, compute_uv=False)
    return float(np.abs(1 / np.maximum(scales, 1e-9) - 1).max())


def bows(ring: Floats, to_metres: Callable[[Floats], Floats]) -> Floats:
    """How far each edge, which is straight as it is stated, strays from a line on the plane."""
    ways, starts = np.roll(ring, -1, axis=0) - ring, to_metres(ring)
    chords = np.roll(starts, -1, axis=0) - starts
    normals = chords[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*chords.T), 1e-9)[:, None]
    # An edge across the equator bends both ways, and its middle is on the line.
    offsets = [to_metres(ring + share * ways) - starts for share in (0.25, 0.5, 0.75)]
    return np.abs((np.array(offsets) * normals).sum(axis=2)).max(axis=0)


def _followed(ring: Floats, to_metres: Callable[[Floats], Floats]) -> Floats:
    """With more corners along each edge that bows. A bow shrinks with the square of the length."""
    for _ in range(_FOLLOWING_ROUNDS):
        pieces = np.ceil(np.sqrt(bows(ring, to_metres) / _MOST_BOW)).clip(1).astype(int)
        if pieces.max() == 1:
            break
        edges = np.repeat(np.arange(len(ring)), pieces)
        shares = np.concatenate([np.arange(count) / count for count in pieces])
        ring = ring[edges] + shares[:, None] * (np.roll(ring, -1, axis=0) - ring)[edges]
    return ring


def _joined(parts: Parts, width: float) -> tuple[Parts, list[str]]:
    """With cracks of this `width` between them closed. A margin would clear a strip along each."""
    if len(parts) == 1:
        return parts, []
    polygons = np.array([polygon_of(rings) for rings in parts])
    one, other = shapely.STRtree(polygons).query(polygons, "dwithin", width)
    touching = np.unique(one[one != other])
    whole = shapely.union_all(polygons[touching])
    sharp: dict[str, Any] = {"join_style": "mitre", "mitre_limit": _MITRE_LIMIT}
    closed = whole.buffer(width / 2, **sharp).buffer(-width / 2, **sharp)
    if closed.length > whole.length - _SHORTEST_CRACK * width:
        return parts, []
    apart = [rings for k, rings in enumerate(parts) if k not in touching]
    return parts_of(closed) + apart, ["Hairline gaps between parcels that touch were closed."]


def parts_of(shape: Any) -> Parts:
    """The polygons in a shape. No ring repeats its first corner."""
    return [
        [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(polygon)]
        for polygon in shapely.get_parts(shapely.get_parts(shape))
        if polygon.area > 0
    ]


def polygon_of(rings: list[Floats]) -> Any:
    """A hole may reach over the edge, or over another hole. Raises ProblemError."""
    pieces = [shapely.Polygon(ring) for ring in rings]
    for k, piece in enumerate(pieces):
        if not piece.is_valid:
            message = f"{'a hole' if k else 'the outline'} crosses itself{where_invalid(piece)}"
            raise refusal(PLACE, message, "List the corners in order around the edge.")
        if k and pieces[0].disjoint(piece):
            message = f"the hole at ({rings[k][0, 0]:.8g}, {rings[k][0, 1]:.8g}) is outside it"
            raise refusal(f"{PLACE}.holes", message, "Move the hole, or remove it.")
    left = pieces[0].difference(shapely.union_all(pieces[1:])) if pieces[1:] else pieces[0]
    if left.area == 0:
        raise refusal(f"{PLACE}.holes", "they cover the whole outline", "Make them smaller.")
    return left


def where_invalid(polygon: Any) -> str:
    """The words " at (x, y)", if GEOS names a place."""
    found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    return f" at ({float(found[1]):.8g}, {float(found[2]):.8g})" if found else ""
