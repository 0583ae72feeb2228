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


def located(table: Table, place: str, ground: Ground | None, region: Region) -> Table:
    """With columns for the outline's factors, if it gives places otherwise. Raises ProblemError.

    A table that has both keeps the factors, which have more digits, in the rows where they agree.
    """
    return table if ground is None else _located(table, place, ground, region.axes.names, region)


def located_candidates(
    table: Table, ground: Ground, factors: list[Factor]
) -> tuple[Table, list[Factor]]:
    """As `located`. The outline's factors take its unit, if their columns had to be worked out."""
    found = _located(table, "region.candidates", ground, [str(x.name) for x in factors], None)
    if found.columns == table.columns:
        return found, factors
    return found, [
        replace(x, unit=x.unit or ground.unit) if x.name in ground.factors else x for x in factors
    ]


def _located(
    table: Table, place: str, ground: Ground, names: Sequence[str], region: Region | None
) -> Table:
    """`names` are those of all factors. Candidates have no `region` yet."""
    if not len(table):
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


def _are_degrees(table: Table, place: str, pair: Sequence[str], ground: Ground) -> bool:
    """Whether most rows of these columns, read as degrees, lie near the outline."""
    cells = [table.columns[matches(x, table.header)[0]][:: len(table) // 200 + 1] for x in pair]
    numbers = np.column_stack([table.numbers_or_nan(column) for column in cells])
    if (_distances(numbers, ground) < _NEARBY).mean() > 0.5:
        # A field at longitude and latitude 0 is near its own middle in either reading.
        return bool(numbers.any())
    if (_distances(numbers[:, ::-1], ground) < _NEARBY).mean() > 0.5:
        raise refusal(place, f"{pair[0]} seems to be latitude, and {pair[1]} longitude", _SWAPPED)
    return False


def _distances(degrees: Floats, ground: Ground) -> Floats:
    """Metres beyond a circle round the outline. Infinite for numbers that are no degrees."""
    box = np.reshape(ground.whole.bounds, (2, 2))
    middle = ground.frame.to_degrees(box.mean(axis=0, keepdims=True))
    radius = np.linalg.norm(box[1] - box[0]) / 2 / ground.metre
    are_degrees = (np.abs(degrees[:, 0]) <= 360) & (np.abs(degrees[:, 1]) <= 90)
    ways = on_ellipsoid(np.where(are_degrees[:, None], degrees, 0)) - on_ellipsoid(middle)
    return np.where(are_degrees, np.linalg.norm(ways, axis=1) - radius, np.inf)


def _from_degrees(
    table: Table,
    place: str,
    headings: Sequence[str],
    has_sides: bool,
    ground: Ground,
    region: Region | None,
) -> Table:
    both = " and ".join(ground.factors)
    if has_sides and _keeps_its_sides(table, place, ground, region):
        return _compared(table, place, headings, ground)
    degrees = np.column_stack([table.numbers(place, name) for name in headings])
    # The far side of the globe has the same shadow on the plane.
    if (is_far := _distances(degrees, ground) > _FARTHEST).any():
        where = table.cell_place(place, int(is_far.argmax()), headings[0])
        raise refusal(where, "the run is over 1,000 km from the outline", _SWAPPED)
    points, reach = ground.frame.from_degrees(degrees), _reach(table, place, headings, ground)
    most = _MOST_MOVED * ground.metre
    if not has_sides:
        points = _as_meant(points, np.minimum(reach, most), ground, region)
        notice = f"{both} were worked out from longitude and latitude."
        if not degree_columns(table, ()):
            notice = f"{' and '.join(headings)} are degrees, so {notice}"
        return _with_sides(table, place, ground, points.T.tolist(), notice)
    own = _numbers(table, place, ground.factors)
    agrees = np.linalg.norm(own - points, axis=1) <= reach + most
    if agrees.all():
        return table
    notice = (
        f"in {(~agrees).sum():,} of the rows, {both} do not match longitude and latitude, "
        "which were used. Remove those two columns if the metres are right."
    )
    return _with_sides(table, place, ground, np.where(agrees, own.T, points.T).tolist(), notice)


def _keeps_its_sides(table: Table, place: str, ground: Ground, region: Region | None) -> bool:
    """Whether its factors' columns count for more than its degrees.

    Runs keep their places on the ground if the origin of a plane has moved. A projection's own
    coordinates have no such origin, and candidates are what the problem states.
    """
    own = _numbers(table, place, ground.factors)
    if not np.isfinite(own).all():
        return False
    is_candidate = region is None and shapely.intersects_xy(ground.whole, own).any()
    return ground.frame.plane is None or bool(is_candidate)


def _compared(table: Table, place: str, headings: Sequence[str], ground: Ground) -> Table:
    """The same table, with a notice if its degrees are not where its factors are."""
    degrees, both = _numbers(table, place, headings), " and ".join(ground.factors)
    if not np.isfinite(degrees).all():
        return table
    meant = ground.frame.to_degrees(_numbers(table, place, ground.factors))
    apart = np.linalg.norm(on_ellipsoid(meant) - on_ellipsoid(degrees), axis=1)
    count = (apart > _reach(table, place, headings, ground) / ground.metre + _MOST_MOVED).sum()
    if not count:
        return table
    notice = (
        f"{table.name or place}: in {count:,} of the rows, longitude and latitude do not match "
        f"{both}, which were used. Remove those two columns if the degrees are right."
    )
    return table.with_columns(table.header, table.columns, notice)


def _numbers(table: Table, place: str, names: Sequence[str]) -> Floats:
    return np.column_stack([table.numbers_or_nan(table.cells(place, name)) for name in names])


def _reach(table: Table, place: str, headings: Sequence[str], ground: Ground) -> Floats:
    """How far the rounding of its degrees can have moved each row, in the factors' unit."""
    errors = [
        rounding_errors(table.cells(place, name), table.numbers(place, name), table.decimal)
        for name in headings
    ]
    return ground.metre * _METRES_IN_A_DEGREE * np.maximum(np.hypot(*errors), 10.0**-DECIMALS)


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
