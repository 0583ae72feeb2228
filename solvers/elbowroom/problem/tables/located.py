"""Runs that a table gives by longitude and latitude."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.region.region import Region
from elbowroom.problem.tables.numerals import rounding_errors
from elbowroom.problem.tables.table import Table, matches

if TYPE_CHECKING:
    from elbowroom.problem.region.outline import Ground

LONGITUDES, LATITUDES = ("longitude", "lon", "long", "lng"), ("latitude", "lat")
DEGREE_COLUMNS = LONGITUDES[0], LATITUDES[0]
DECIMALS = 8
"""Of a degree in a run sheet, which is about a millimetre."""

_METRES_IN_A_DEGREE = 111_700  # At most.
_MOST_MOVED = 1.0  # Metres. A position that is coarser is taken as it stands.


def degree_columns(table: Table, taken: Sequence[str]) -> tuple[str, ...]:
    """The names of its longitude and latitude, which are none of those `taken`; or nothing."""
    found = [
        next((x for x in names if matches(x, table.header) and not matches(x, taken)), "")
        for names in (LONGITUDES, LATITUDES)
    ]
    return tuple(found) if all(found) else ()


def located(table: Table, place: str, ground: Ground | None, region: Region) -> Table:
    """With columns in metres for the outline's factors, if it has degrees. Raises ProblemError.

    A table with both keeps its metres, which have more digits, in the rows where the two agree.
    """
    if ground is None or ground.plane is None:
        return table
    if not (names := degree_columns(table, region.axes.names)) or not len(table):
        return table
    has_metres = all(matches(name, table.header) for name in ground.factors)
    if has_metres and not all(all(table.texts(place, name)) for name in names):
        return table
    degrees = np.column_stack([table.numbers(place, name) for name in names])
    errors = [
        rounding_errors(table.cells(place, name), column, table.decimal)
        for name, column in zip(names, degrees.T, strict=True)
    ]
    reach = _METRES_IN_A_DEGREE * np.maximum(np.hypot(*errors), 10.0**-DECIMALS)
    metres, both = ground.plane.to_metres(degrees), " and ".join(ground.factors)
    # The far side of the globe has the same shadow on the plane.
    if (is_far := np.linalg.norm(ground.plane.from_origin(degrees), axis=1) > 1e6).any():
        where = table.cell_place(place, int(is_far.argmax()), names[0])
        cure = "Check the signs, and that longitude and latitude are not swapped."
        raise refusal(where, "the run is over 1,000 km from the outline", cure)
    notice = f"{both} were worked out from longitude and latitude."
    if not has_metres:
        metres = _as_meant(metres, np.minimum(reach, _MOST_MOVED), ground, region)
    else:
        own = np.column_stack([table.numbers_or_nan(table.cells(place, x)) for x in ground.factors])
        agrees = np.linalg.norm(own - metres, axis=1) <= reach + _MOST_MOVED
        if agrees.all():
            return table
        metres = np.where(agrees[:, None], own, metres)
        notice = (
            f"in {(~agrees).sum():,} of the rows, {both} do not match longitude and latitude, "
            "which were used. Remove those two columns if the metres are right."
        )
    replaced = {k for name in ground.factors for k in matches(name, table.header)}
    kept = [k for k in range(len(table.header)) if k not in replaced]
    return table.with_columns(
        [*(table.header[k] for k in kept), *ground.factors],
        [*(table.columns[k] for k in kept), *metres.T.tolist()],
        f"{table.name or place}: {notice}",
    )


def _as_meant(metres: Floats, reach: Floats, ground: Ground, region: Region) -> Floats:
    """Onto the outline and the levels, where rounding the degrees explains the gap."""
    import shapely  # Slow to import, and seldom needed.

    axes, pair = region.axes, [region.axes.names.index(name) for name in ground.factors]
    ways = shapely.shortest_line(ground.usable, shapely.points(metres))
    points = np.tile(axes.low, (len(metres), 1))
    points[:, pair] = shapely.get_coordinates(ways)[::2]
    meant = axes.tidy(axes.snapped(axes.scaled(points)))[:, pair]
    return np.where((np.linalg.norm(meant - metres, axis=1) <= reach)[:, None], meant, metres)
