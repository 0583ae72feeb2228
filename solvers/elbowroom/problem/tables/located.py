"""Runs and candidates that a table gives by longitude and latitude."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy
import shapely

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.parts import Factor
from elbowroom.problem.region.globe import on_ellipsoid
from elbowroom.problem.region.region import Region
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.numerals import rounding_errors
from elbowroom.problem.tables.table import Cell, Table, matches, plain

if TYPE_CHECKING:
    from elbowroom.problem.region.outline import Ground

LONGITUDES, LATITUDES = ("longitude", "lon", "long", "lng"), ("latitude", "lat")
DEGREE_COLUMNS = LONGITUDES[0], LATITUDES[0]
PAIRS = (("x", "y"), ("east", "north"), ("easting", "northing"))
DECIMALS = 8
"""Of a degree in a run sheet, which is about a millimetre."""

# As in "GPS longitude", "decimalLatitude", "lon_dd" and "Lat WGS84".
_BESIDE_DEGREES = re.compile(r"gps|decimal|wgs ?(19)?84|deg(rees?)?|dd|site|point|[\W_]")
_OF_MAP_PROGRAMS = (("point_x", "point_y"), ("xcoord", "ycoord"), ("x_coord", "y_coord"))
_METRES_IN_A_DEGREE = 111_700  # At most.
# All in metres. A position that is coarser than `_MOST_MOVED` is taken as it stands.
_MOST_MOVED, _NEARBY, _FARTHEST = 1.0, 50_000.0, 1e6
_SWAPPED = "Check the signs, and that longitude and latitude are not swapped."


def is_degree_heading(heading: str) -> bool:
    return _bare(heading) in (*LONGITUDES, *LATITUDES)


def _bare(heading: str) -> str:
    return _BESIDE_DEGREES.sub("", plain(name_and_unit(heading)[0]))


def degree_columns(table: Table, taken: Sequence[str]) -> tuple[str, ...]:
    """The names of its longitude and latitude, which are none of those `taken`; or nothing."""
    found = []
    for usual in (LONGITUDES, LATITUDES):
        names = [x for x in usual if matches(x, table.header)]
        names += [x for x in table.header if _bare(x) in usual]
        found.append(next((x for x in names if not _is_taken(x, table, taken)), ""))
    return tuple(found) if all(found) else ()


def _is_taken(name: str, table: Table, taken: Sequence[str]) -> bool:
    return any(matches(x, table.header) == matches(name, table.header) for x in taken)


def located(
    table: Table, place: str, ground: Ground | None, names: Sequence[str], region: Region | None
) -> Table:
    """With columns for the outline's factors, if it gives places otherwise. Raises ProblemError.

    `names` are those of all factors. Candidates have no `region` yet. A table that has the factors
    and the degrees keeps the factors, which have more digits, in the rows where the two agree.
    """
    if ground is None or not len(table):
        return table
    has_sides = all(matches(name, table.header) for name in ground.factors)
    others = [name for name in names if name not in ground.factors]
    pair = next(
        (
            pair
            for pair in (ground.factors, *PAIRS, *_OF_MAP_PROGRAMS)
            if all(matches(x, table.header) and not _is_taken(x, table, others) for x in pair)
        ),
        (),
    )
    headings = degree_columns(table, names)
    if not ground.frame.is_on_globe:
        if headings and not has_sides:
            message = "it has longitude and latitude, and the outline has no place on the globe"
            raise refusal(place, message, "State the outline's crs.")
        headings = ()
    elif headings and has_sides and not all(all(table.texts(place, x)) for x in headings):
        headings = ()
    if ground.frame.is_on_globe and pair and _are_degrees(table, place, pair, ground):
        headings, has_sides = headings or pair, False
    if headings:
        return _from_degrees(table, place, headings, has_sides, ground, region)
    if pair and not has_sides and ground.frame.plane is None and ground.frame.scale == 1:
        columns = [table.columns[matches(x, table.header)[0]] for x in pair]
        notice = f"{' and '.join(pair)} were taken for {' and '.join(ground.factors)}."
        return _with_sides(table, place, ground, columns, notice)
    return table


def located_candidates(
    table: Table, ground: Ground, factors: list[Factor]
) -> tuple[Table, list[Factor]]:
    """As `located`. The outline's factors take its unit, if their columns had to be worked out."""
    found = located(table, "region.candidates", ground, [str(x.name) for x in factors], None)
    if found.columns == table.columns:
        return found, factors
    return found, [
        replace(x, unit=x.unit or ground.unit) if x.name in ground.factors else x for x in factors
    ]


def _are_degrees(table: Table, place: str, pair: Sequence[str], ground: Ground) -> bool:
    """Whether most rows of these columns, read as degrees, lie near the outline."""
    cells = [table.columns[matches(x, table.header)[0]][:: len(table) // 200 + 1] for x in pair]
    numbers = np.column_stack([table.numbers_or_nan(column) for column in cells])
    reach = _NEARBY + np.ptp(np.reshape(ground.whole.bounds, (2, 2)), axis=0).max() / ground.metre
    if (_distances(numbers, ground) < reach).mean() > 0.5:
        # A field at longitude and latitude 0 is near its own middle in either reading.
        return bool(numbers.any())
    if (_distances(numbers[:, ::-1], ground) < reach).mean() > 0.5:
        raise refusal(place, f"{pair[0]} seems to be latitude, and {pair[1]} longitude", _SWAPPED)
    return False


def _distances(degrees: Floats, ground: Ground) -> Floats:
    """Metres from the outline's middle, in a straight line. Infinite if they are no degrees."""
    middle = ground.frame.to_degrees(np.array(ground.whole.centroid.coords))
    are_degrees = (np.abs(degrees[:, 0]) <= 360) & (np.abs(degrees[:, 1]) <= 90)
    ways = on_ellipsoid(np.where(are_degrees[:, None], degrees, 0)) - on_ellipsoid(middle)
    return np.where(are_degrees, np.linalg.norm(ways, axis=1), np.inf)


def _from_degrees(
    table: Table,
    place: str,
    headings: Sequence[str],
    has_sides: bool,
    ground: Ground,
    region: Region | None,
) -> Table:
    degrees = np.column_stack([table.numbers(place, name) for name in headings])
    both, keeps_own = " and ".join(ground.factors), has_sides and ground.frame.plane is None
    # The far side of the globe has the same shadow on the plane.
    is_far = _distances(degrees, ground) > _FARTHEST + ground.whole.length / ground.metre / 2
    if is_far.any() and not keeps_own:
        where = table.cell_place(place, int(is_far.argmax()), headings[0])
        raise refusal(where, "the run is over 1,000 km from the outline", _SWAPPED)
    errors = [
        rounding_errors(table.cells(place, name), column, table.decimal)
        for name, column in zip(headings, degrees.T, strict=True)
    ]
    reach = ground.metre * _METRES_IN_A_DEGREE * np.maximum(np.hypot(*errors), 10.0**-DECIMALS)
    points, most = ground.frame.from_degrees(degrees), _MOST_MOVED * ground.metre
    if not has_sides:
        points = _as_meant(points, np.minimum(reach, most), ground, region)
        notice = f"{both} were worked out from longitude and latitude."
        if not degree_columns(table, ()):
            notice = f"{' and '.join(headings)} are degrees, so {notice}"
        return _with_sides(table, place, ground, points.T.tolist(), notice)
    own = np.column_stack([table.numbers_or_nan(table.cells(place, x)) for x in ground.factors])
    agrees = np.linalg.norm(own - points, axis=1) <= reach + most
    if agrees.all():
        return table
    notice = f"in {(~agrees).sum():,} of the rows, {both} do not match longitude and latitude"
    if keeps_own and np.isfinite(own).all():  # No origin can have moved under a map's coordinates.
        notice += f". Remove {both} if the degrees are right."
        return table.with_columns(table.header, table.columns, f"{table.name or place}: {notice}")
    notice += ", which were used. Remove those two columns if the metres are right."
    return _with_sides(table, place, ground, np.where(agrees, own.T, points.T).tolist(), notice)


def _with_sides(
    table: Table, place: str, ground: Ground, columns: Sequence[Sequence[Cell]], notice: str
) -> Table:
    replaced = {k for name in ground.factors for k in matches(name, table.header)}
    kept = [k for k in range(len(table.header)) if k not in replaced]
    return table.with_columns(
        [*(table.header[k] for k in kept), *ground.factors],
        [*(table.columns[k] for k in kept), *columns],
        f"{table.name or place}: {notice}",
    )


def _as_meant(points: Floats, reach: Floats, ground: Ground, region: Region | None) -> Floats:
    """Onto the outline and the levels, or onto a candidate, if rounding explains the gap."""
    meant = shapely.get_coordinates(shapely.shortest_line(ground.usable, shapely.points(points)))
    meant = meant[::2]
    if region is not None:
        axes, pair = region.axes, [region.axes.names.index(name) for name in ground.factors]
        if region.table is not None:
            sites = axes.tidy(region.table.rows)[:, pair]
            meant = sites[scipy.spatial.KDTree(sites).query(points)[1]]
        else:
            runs = np.tile(axes.low, (len(points), 1))
            runs[:, pair] = meant
            meant = axes.tidy(axes.snapped(axes.scaled(runs)))[:, pair]
    return np.where((np.linalg.norm(meant - points, axis=1) <= reach)[:, None], meant, points)
