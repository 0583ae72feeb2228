"""What a reader finds in a map file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError, refusal
from elbowroom.problem.faults import listing
from elbowroom.problem.region.outline import MAX_CORNERS

MAX_RINGS = 2000
AGAIN = "Export the file again."

Cells = Mapping[str, Any]
"""A feature's attributes, by their headings."""


class Feature(NamedTuple):
    """`shape` is a ring (n, 2) and then its holes, or else a point's two coordinates.

    `system` is the file's text for its coordinate system, or "" if the file does not say.
    """

    shape: Any
    cells: Cells
    system: str


class Drawing:
    """Gathers a file's polygons, or `for_points` its points, until there are too many.

    `others` are the kinds of shape that were passed over. `is_plane` and `unit` are what a table's
    headings say of corners that are in no system.
    """

    def __init__(self, place: str, *, for_points: bool = False) -> None:
        self.place, self.for_points = place, for_points
        self.features, self.others, self.notices = list[Feature](), set[str](), list[str]()
        self.is_plane, self.unit = False, ""
        self._rings = self._corners = 0

    def add_polygon(
        self, rings: Sequence[Any], cells: Cells, system: str, *, in_any_order: bool = False
    ) -> None:
        """Rings that are `in_any_order` may make several polygons."""
        if self.for_points:
            self.others.add("polygons")
            return
        arrays = [self._ring(ring) for ring in rings] or [self._ring([])]
        for part in nested(arrays) if in_any_order else [arrays]:
            self.features.append(Feature(part, cells, system))

    def add_point(self, point: Any, cells: Cells, system: str) -> None:
        if self.for_points:
            self.features.append(Feature(self._corner(point), cells, system))
        else:
            self.others.add("points")

    def check_size(self, corners: int) -> None:
        """Raises ProblemError if a ring of so many more corners would be too much."""
        if self._corners + corners - 1 > MAX_CORNERS or self._rings >= MAX_RINGS:
            raise too_many_corners(self.place)

    def has_arcs(self) -> ProblemError:
        return refusal(self.place, "it has arcs", "Turn them into straight edges in a map program.")

    def has_none(self) -> ProblemError:
        only = f", only {listing(sorted(self.others))}" if self.others else ""
        if self.for_points:
            return refusal(self.place, f"it has no points{only}", "Mark each run as a point.")
        cure = " ".join([*self.notices, "Draw the region as an area, and save it again."])
        return refusal(self.place, f"it has no polygon{only}", cure)

    def _ring(self, corners: Sequence[Any]) -> Floats:
        """Heights are dropped, and so is a last corner that repeats the first."""
        self.check_size(len(corners))
        self._rings, self._corners = self._rings + 1, self._corners + len(corners) - 1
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
        what = "point" if self.for_points else "corner"
        message = f"the {what} {str(corner)[:60]} is not a pair of numbers"
        raise refusal(self.place, message, "Mend it, or export the file again.")


def too_many_corners(place: str) -> ProblemError:
    message = f"it has more than {MAX_CORNERS:,} corners or {MAX_RINGS:,} rings"
    return refusal(place, message, "Simplify it, or keep only the field that you need.")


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
