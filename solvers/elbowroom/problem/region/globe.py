"""The plane that touches the globe at an origin, and where a map's factors lie on the globe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.region.systems import Link, System

MAX_REACH = 280_000.0
"""Metres from the origin, within which distances on the plane are true to 0.1%."""
WIDE_REACH = 600_000.0
"""The same for 0.5%, which is what is asked of a named system."""

_SEMI_AXES = 6_378_137.0 * np.array([1, 1, 1 - 1 / 298.257223563])


@dataclass(frozen=True)
class TangentPlane:
    """East and north of the point at this `longitude` and `latitude`."""

    longitude: float
    latitude: float

    @classmethod
    def amid(cls, degrees: Floats) -> TangentPlane:
        """Near the middle of these (longitude, latitude) rows, also across the date line."""
        east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180 + degrees[0, 0]
        middle = [(x.min() + x.max()) / 2 for x in (east, degrees[:, 1])]
        return cls(*(round(float(x), 4) for x in middle))

    def to_metres(self, degrees: Floats) -> Floats:
        return np.asarray(self.from_origin(degrees) @ self._frame[:2].T)

    def from_origin(self, degrees: Floats) -> Floats:
        """The straight way through space to each point."""
        return on_ellipsoid(degrees) - self._origin

    def to_degrees(self, metres: Floats) -> Floats:
        """Drop each point from the plane, along its normal, onto the ellipsoid."""
        start = (self._origin + metres @ self._frame[:2]) / _SEMI_AXES
        up = self._frame[2] / _SEMI_AXES
        along, excess = start @ up, (start * start).sum(axis=1) - 1
        height = -excess / (along + np.sqrt(along**2 - excess * (up @ up)))
        x, y, z = ((start + height[:, None] * up) / _SEMI_AXES).T
        return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))

    @cached_property
    def _origin(self) -> Floats:
        return np.asarray(on_ellipsoid(np.array([[self.longitude, self.latitude]]))[0])

    @cached_property
    def _frame(self) -> Floats:
        """Unit vectors to the east, to the north and up."""
        up = _normals(np.array([[self.longitude, self.latitude]]))[0]
        angle = np.radians(self.longitude)
        east = np.array([-np.sin(angle), np.cos(angle), 0])
        return np.array([east, np.cross(up, east), up])


@dataclass(frozen=True)
class MapFrame:
    """How the two factors of an outline relate to its stated corners, and to WGS 84.

    Corners in degrees are laid on the `plane`, and any others are kept. Either are then multiplied
    by `scale`, to be in the factors' unit. With no `system`, degrees are those of WGS 84.
    """

    plane: TangentPlane | None = None
    scale: float = 1.0
    system: System | None = None
    link: Link | None = None

    @property
    def is_on_globe(self) -> bool:
        """Whether its points have a longitude and a latitude."""
        return self.plane is not None or self.link is not None

    def from_stated(self, corners: Floats) -> Floats:
        return (corners if self.plane is None else self.plane.to_metres(corners)) * self.scale

    def to_stated(self, points: Floats) -> Floats:
        points = points / self.scale
        return points if self.plane is None else self.plane.to_degrees(points)

    def to_degrees(self, points: Floats) -> Floats:
        stated = self.to_stated(points)
        if self.system is None or self.link is None:
            return stated
        return self.link.to_wgs_84(self.system.from_own_degrees(stated) if self.plane else stated)

    def from_degrees(self, degrees: Floats) -> Floats:
        if self.system is None or self.link is None:
            return self.from_stated(degrees)
        own = self.link.from_wgs_84(degrees)
        return self.from_stated(self.system.to_own_degrees(own) if self.plane else own)


def plane_for(degrees: Floats, origin: Sequence[float] | None, most: float) -> TangentPlane:
    """Raises ProblemError if an outline's corners reach over `most` metres from the origin."""
    if (np.abs(degrees) > [360, 90]).any():
        message = "the corners are not longitudes and latitudes"
        cure = "Give longitude first, or set degrees = false."
        raise refusal("region.outline.degrees", message, cure)
    plane = TangentPlane.amid(degrees) if origin is None else TangentPlane(*origin)
    if (reach := np.linalg.norm(plane.from_origin(degrees), axis=1).max()) > most:
        share = "0.1%" if most == MAX_REACH else "0.5%"
        message = f"it reaches {reach / 1000:,.0f} km from its middle, so no flat map is true to"
        cure = "Use a part of it, or set degrees = false to take its coordinates as they stand."
        raise refusal("region.outline", f"{message} {share}", cure)
    return plane


def unwrapped(degrees: Floats, longitude: float) -> Floats:
    """With longitudes within half a turn of this one, so that none jumps at the date line."""
    turns = np.round((degrees[:, 0] - longitude) / 360)
    return degrees - np.outer(turns, [360, 0])


def _normals(degrees: Floats) -> Floats:
    east, north = np.radians(degrees).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def on_ellipsoid(degrees: Floats) -> Floats:
    """Points in space, in metres from the middle of the Earth."""
    stretched = _normals(degrees) * _SEMI_AXES
    return np.asarray(stretched * _SEMI_AXES / np.linalg.norm(stretched, axis=1, keepdims=True))
