"""Coordinate systems, which pyproj reads. It is slow to import, so it is loaded at its first use.

Coordinates are always in the order of map files: longitude or easting first. A system's *own
degrees* are longitude and latitude on its own datum. Distances are worked out from those, so a new
version of PROJ's database can move a waypoint a little, but never a design within its outline.
"""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WGS_84 = "EPSG:4326"
PLACE = "region.outline.crs"

_LONGEST_TEXT = 20_000
_GOOD_ENOUGH = 3.0  # Metres, which is about what a handheld receiver can tell.
_FAR_OUTSIDE = 10.0  # Degrees. A country may use one zone of UTM well beyond its bounds.
_EXPORT = "Save the map in WGS 84 or in UTM, in a map program."
_network_lock = threading.RLock()


@lru_cache(64)
def system_named(text: str) -> System | None:
    """From a code, a URN, WKT or a PROJ string. None unless it is a system for flat maps."""
    import pyproj

    text = re.sub(r"(?i)^CRS:?84$", "OGC:CRS84", text.strip())
    if not 0 < len(text) <= _LONGEST_TEXT:
        return None
    spellings = [text]
    # Programs wrap a code in more ways than PROJ knows, and write Esri's as if they were EPSG's.
    if code := re.search(r"(?i)EPSG[^\d+]{1,8}(\d+)/?$", text):
        spellings += [f"EPSG:{code[1]}", f"ESRI:{code[1]}"]
    for spelling in dict.fromkeys(spellings):
        with _offline(), suppress(pyproj.exceptions.ProjError, ValueError, RecursionError):
            crs = pyproj.CRS(f"EPSG:{spelling}" if spelling.isdigit() else spelling)
            # PROJ takes any word for the system with the nearest name: "foo" for Amersfoort.
            if not re.search(r"[:\[=]|^\d+$", text) and _letters(text) != _letters(crs.name):
                return None
            crs = crs.to_2d()
            if crs.is_geographic or crs.is_projected or crs.is_engineering:
                return System(crs, spelling)
    return None


def stated_system(text: object) -> System:
    """The one that the user names. Raises ProblemError."""
    system = system_named(text) if isinstance(text, str) else None
    if system is None or system.is_local:
        message = f"{str(text)[:60]!r} is not a known coordinate system"
        raise refusal(PLACE, message, 'Give its code in quotes, such as "EPSG:25832".')
    return system


class System:
    """It `is_geographic`, or is projected, or `is_local` to a site and has no place on the globe.

    Unless it is geographic, its `unit` is so many `metres` long.
    """

    def __init__(self, crs: CRS, text: str) -> None:
        self._crs, self._text, axis = crs, text, crs.axis_info[0]
        self.name = crs.name if crs.name != "unknown" else text[:60]
        self.is_geographic, self.is_local = crs.is_geographic, crs.is_engineering
        self.metres, unit = axis.unit_conversion_factor, axis.unit_name.lower()
        self.unit = "m" if self.metres == 1 else "ft" if re.search("foot|feet", unit) else unit

    @cached_property
    def text(self) -> str:
        """Its code if it has one, and otherwise the text that described it."""
        code = None if self._crs.is_bound else self._crs.to_authority(min_confidence=100)
        return ":".join(code) if code else self._text

    @cached_property
    def is_on_wgs_84(self) -> bool:
        is_alike = self._geodetic.equals(WGS_84, ignore_axis_order=True)
        return is_alike and not self._crs.is_bound

    def to_own_degrees(self, points: Floats) -> Floats:
        """Raises ProblemError if a point has no place on the globe."""
        angles = points if self.is_geographic else _moved(self._inverse, points)
        degrees = angles * self._degrees_in_an_angle
        if not (np.abs(degrees) <= [360, 90]).all():
            message = f"the coordinates are not those of {self.name}"
            raise refusal(PLACE, message, "Name the right system, and give east before north.")
        return degrees

    def from_own_degrees(self, degrees: Floats) -> Floats:
        angles = degrees / self._degrees_in_an_angle
        return angles if self.is_geographic else _moved(self._inverse, angles, backwards=True)

    def link_at(self, point: Floats) -> Link:
        """The best way to WGS 84 at this point that needs no download. Raises ProblemError."""
        import pyproj

        self.to_own_degrees(point[None])
        with _offline():
            ways = self._ways_to_wgs_84
            if not np.isfinite(place := _moved(ways, point[None])[0]).all():
                raise refusal(PLACE, f"{self.name} cannot be turned into WGS 84 here", _EXPORT)
            with suppress(pyproj.exceptions.ProjError):  # There is no choice among ways.
                ways = ways.get_last_used_operation()
            # One way serves the whole field. PROJ would switch at the border of each way's area.
            way = pyproj.Transformer.from_pipeline(ways.definition)
            return Link(way, self._doubt(ways, *place))

    def _doubt(self, way: Transformer, longitude: float, latitude: float) -> str:
        if area := self._crs.area_of_use or way.area_of_use:
            wide = (area.east - area.west) % 360 or 360
            across = abs((longitude - area.west - wide / 2 + 180) % 360 - 180) - wide / 2
            if max(across, area.south - latitude, latitude - area.north) > _FAR_OUTSIDE:
                return (
                    f"At longitude {longitude:.1f}, latitude {latitude:.1f}, the map is far "
                    f"outside the area of {self.name}. Check the system: waypoints may be far off."
                )
        accuracy = way.accuracy
        change = f"The change of datum from {self._geodetic.name} to WGS 84"
        if accuracy > _GOOD_ENOUGH:
            return f"{change} is accurate to about {accuracy:g} m, and so are the waypoints."
        if accuracy >= 0 or self.is_on_wgs_84:
            return ""
        if "ballpark" in way.description.lower():
            return f"{change} is not known. An old datum can put waypoints hundreds of metres off."
        return f"{change} has no stated accuracy. Check a waypoint against a landmark."

    @cached_property
    def _geodetic(self) -> CRS:
        geodetic = self._crs.geodetic_crs
        assert geodetic is not None
        return geodetic

    @cached_property
    def _degrees_in_an_angle(self) -> float:
        """Some French systems count in grads."""
        return round(math.degrees(self._geodetic.axis_info[0].unit_conversion_factor), 10)

    @cached_property
    def _inverse(self) -> Transformer:
        return self._transformer(self._geodetic)

    @cached_property
    def _ways_to_wgs_84(self) -> Transformer:
        return self._transformer(WGS_84)

    def _transformer(self, target: CRS | str) -> Transformer:
        import pyproj

        try:
            with _offline():
                return pyproj.Transformer.from_crs(self._crs, target, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise refusal(PLACE, f"{self.name} cannot be turned into WGS 84", _EXPORT) from None


class Link:
    """Between a system's coordinates and WGS 84. `doubt` is a notice if that is not accurate."""

    def __init__(self, way: Transformer, doubt: str) -> None:
        self._way, self.doubt = way, doubt

    def to_wgs_84(self, points: Floats) -> Floats:
        return _moved(self._way, points)

    def from_wgs_84(self, degrees: Floats) -> Floats:
        """PROJ's way back can miss by centimetres, so the miss is measured and taken off."""
        first = _moved(self._way, degrees, backwards=True)
        again = _moved(self._way, self.to_wgs_84(first), backwards=True)
        with np.errstate(invalid="ignore"):  # A point that the projection lacks is infinite.
            miss = again - first
        # At the date line the two can lie at opposite ends of the map.
        return first - np.where(np.abs(miss) < 10, miss, 0)


def _moved(way: Transformer, points: Floats, *, backwards: bool = False) -> Floats:
    with _offline():
        (xs, ys), direction = points.T.tolist(), "INVERSE" if backwards else "FORWARD"
        return np.column_stack(way.transform(xs, ys, direction=direction))


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ would fetch grids if PROJ_NETWORK, or a program that uses Elbowroom, had allowed it."""
    from pyproj import network

    with _network_lock:
        was_allowed = network.is_network_enabled()  # type: ignore[attr-defined]
        network.set_network_enabled(False)  # type: ignore[attr-defined]
        try:
            yield
        finally:
            network.set_network_enabled(was_allowed)  # type: ignore[attr-defined]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
