"""What a reader finds in a map file, and what its numbers measure."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError, refusal
from elbowroom.problem.faults import listing
from elbowroom.problem.region.outline import MAX_CORNERS

MAX_RINGS = 2000
DEGREES, WEB_MERCATOR, PLANE = "degrees", "web mercator", "plane"

_WEB_MERCATOR_CODES = (3857, 3785, 900913, 102100, 102113)
_WEB_MERCATOR_NAMES = r"pseudo.?mercator|web.?mercator|mercator.auxiliary|popular.visuali|google"
_STRETCHING = r'(?:projection|method)\["(mercator|equidistant.cyl|equirect|plate.carr|miller)[^"]*'
_WORLD_MERCATOR = 3395
_REPROJECT = "Save it in longitude and latitude (WGS 84), or in UTM."


class Drawing(NamedTuple):
    """Each of `parts` is a ring (n, 2) and then its holes.

    `system` is DEGREES, WEB_MERCATOR or PLANE, or "" if the file does not say. `unit` is a plane's.
    """

    parts: list[list[Floats]]
    system: str = ""
    unit: str = ""


class Rings:
    """Turns a file's lists of corners into arrays, and stops as soon as there are too many."""

    def __init__(self, place: str) -> None:
        self.place, self._rings, self._corners = place, 0, 0

    def of(self, corners: Sequence[Sequence[Any]]) -> Floats:
        """Heights are dropped, and so is a last corner that repeats the first."""
        self._rings, self._corners = self._rings + 1, self._corners + len(corners) - 1
        if self._corners > MAX_CORNERS or self._rings > MAX_RINGS:
            raise too_many_corners(self.place)
        ring = np.array([self._corner(corner) for corner in corners]).reshape(-1, 2)
        return ring[:-1] if len(ring) > 1 and (ring[0] == ring[-1]).all() else ring

    def _corner(self, corner: Any) -> tuple[float, float]:
        try:
            if isinstance(corner, list | tuple) and 2 <= len(corner) <= 4:
                x, y = float(corner[0]), float(corner[1])
                if abs(x) < 1e100 and abs(y) < 1e100:
                    return x, y
        except (TypeError, ValueError, OverflowError):
            pass
        message = f"the corner {str(corner)[:60]} is not a pair of numbers"
        raise refusal(self.place, message, "Mend it, or export the file again.")


def too_many_corners(place: str) -> ProblemError:
    message = f"it has more than {MAX_CORNERS:,} corners or {MAX_RINGS:,} rings"
    return refusal(place, message, "Simplify it, or keep only the field that you need.")


def no_polygon(place: str, others: Iterable[str] = ()) -> ProblemError:
    """`others` are the kinds of shape that it does have."""
    kinds = sorted(set(others))
    message = "it has no polygon" + f", only {listing(kinds)}" * bool(kinds)
    return refusal(place, message, "Draw the region as an area, and save it again.")


def nested(rings: Sequence[Floats]) -> list[list[Floats]]:
    """Parts from rings in any order and winding: one directly within a part's edge is its hole."""
    pieces = shapely.make_valid([shapely.Polygon(x if len(x) > 2 else None) for x in rings])
    areas, tree = shapely.area(pieces), shapely.STRtree(pieces)
    parts: dict[int, list[Floats]] = {}
    for k in np.argsort(-areas, kind="stable").tolist():
        around = tree.query(pieces[k], predicate="within")
        around = around[areas[around] > areas[k]]
        if len(around) and (tightest := int(around[areas[around].argmin()])) in parts:
            parts[tightest].append(rings[k])
        else:
            parts[k] = [rings[k]]
    return [parts[k] for k in sorted(parts)]


def system_of_code(code: int, place: str) -> str:
    """By its number in the EPSG registry, where most geographic systems are 4000 to 4999."""
    if code == _WORLD_MERCATOR:
        raise refusal(place, "its projection, Mercator, stretches distances", _REPROJECT)
    if code in _WEB_MERCATOR_CODES:
        return WEB_MERCATOR
    return DEGREES if 4000 <= code < 5000 else ""


def system_of_text(text: str, place: str) -> tuple[str, str]:
    """The system and the unit that a .prj file describes."""
    units = re.findall(r'unit\["([^"]*)', text.lower()) or [""]
    if not re.search(r"proj(cs|crs)\[", text, re.IGNORECASE):
        if not re.search(r"geo(gcs|gcrs|dcrs)\[", text, re.IGNORECASE):
            return "", ""
        if units[-1].startswith(("grad", "gon", "rad")):
            raise refusal(place, f"its angles are in {units[-1]}, not degrees", _REPROJECT)
        return DEGREES, ""
    if re.search(_WEB_MERCATOR_NAMES, text, re.IGNORECASE):
        return WEB_MERCATOR, ""
    if found := re.search(_STRETCHING, text, re.IGNORECASE):
        name = found[0].partition('"')[2]
        raise refusal(place, f"its projection, {name}, stretches distances", _REPROJECT)
    if re.search("foot|feet", units[-1]):
        return PLANE, "ft"
    return PLANE, "m" if units[-1] in ("meter", "metre", "m") else units[-1]


def from_web_mercator(ring: Floats) -> Floats:
    """Longitude and latitude. Its metres are too long by 1 / cos(latitude)."""
    east, north = ring.T / 6_378_137
    return np.degrees(np.column_stack([east, np.arctan(np.sinh(np.clip(north, -50, 50)))]))
