"""Longitude and latitude on WGS 84, and metres on the plane that touches the globe at an origin."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elbowroom.arrays import Floats

MAX_REACH = 280_000.0
"""Metres from the origin, within which distances on the plane are true to 0.1%."""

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
        return _on_ellipsoid(degrees) - self._origin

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
        return np.asarray(_on_ellipsoid(np.array([[self.longitude, self.latitude]]))[0])

    @cached_property
    def _frame(self) -> Floats:
        """Unit vectors to the east, to the north and up."""
        up = _normals(np.array([[self.longitude, self.latitude]]))[0]
        angle = np.radians(self.longitude)
        east = np.array([-np.sin(angle), np.cos(angle), 0])
        return np.array([east, np.cross(up, east), up])


def _normals(degrees: Floats) -> Floats:
    east, north = np.radians(degrees).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def _on_ellipsoid(degrees: Floats) -> Floats:
    stretched = _normals(degrees) * _SEMI_AXES
    return np.asarray(stretched * _SEMI_AXES / np.linalg.norm(stretched, axis=1, keepdims=True))
