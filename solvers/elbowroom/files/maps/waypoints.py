"""A run sheet as points on a map: GeoJSON, KML, or GPX for a GPS receiver."""

from __future__ import annotations

import json
from collections.abc import Callable
from html import escape
from typing import NamedTuple

from elbowroom.files.bench import numbering_headings
from elbowroom.files.writing import Columns
from elbowroom.files.xml_text import fit_for_xml
from elbowroom.problem.tables.located import DECIMALS, DEGREE_COLUMNS
from elbowroom.problem.tables.table import Cell, as_text, matches
from elbowroom.validated.problem import Problem

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'


class Waypoint(NamedTuple):
    """Its name and place say what the `cells` that are `known` do."""

    name: str
    longitude: str
    latitude: str
    cells: dict[str, Cell]
    known: tuple[str, ...]


def waypoints_of(problem: Problem, columns: Columns, bench: bool) -> list[Waypoint]:
    """From a sheet that has longitude and latitude. That for the bench has the runs' names."""
    assert problem.outline is not None
    when, named = numbering_headings(problem)
    sides = [x for side in problem.outline.factors for x in columns if matches(side, [x])]
    known, found = ("run", when, named, *sides), []
    for number, row in enumerate(zip(*columns.values(), strict=True), 1):
        cells = dict(zip(columns, row, strict=True))
        longitude, latitude = (f"{cells.pop(name):.{DECIMALS}f}" for name in DEGREE_COLUMNS)
        name = as_text(cells[named]) if bench and problem.kind == "exact" else str(number)
        found.append(Waypoint(name, longitude, latitude, cells, known))
    return found


def _in_xml(cell: Cell) -> str:
    return escape(fit_for_xml(cell if isinstance(cell, str) else as_text(cell)))


def _geojson(waypoints: list[Waypoint], title: str) -> str:
    def plain(cell: Cell) -> Cell:
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell

    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [float(x.longitude), float(x.latitude)]},
            "properties": {name: plain(cell) for name, cell in x.cells.items()},
        }
        for x in waypoints
    ]
    lines = ",\n".join(map(json.dumps, features))
    return (
        f'{{"type": "FeatureCollection", "name": {json.dumps(title)}, "features": [\n{lines}\n]}}\n'
    )


def _kml(waypoints: list[Waypoint], title: str) -> str:
    lines = [f'{_XML}<kml xmlns="http://www.opengis.net/kml/2.2">']
    lines.append(f"<Document><name>{_in_xml(title)}</name>")
    for x in waypoints:
        data = "".join(
            f'<Data name="{_in_xml(name)}"><value>{_in_xml(cell)}</value></Data>'
            for name, cell in x.cells.items()
        )
        lines.append(
            f"<Placemark><name>{x.name}</name><ExtendedData>{data}</ExtendedData>"
            f"<Point><coordinates>{x.longitude},{x.latitude}</coordinates></Point></Placemark>"
        )
    return "\n".join([*lines, "</Document></kml>\n"])


def _gpx(waypoints: list[Waypoint], title: str) -> str:
    lines = [
        f'{_XML}<gpx version="1.1" creator="Elbowroom" xmlns="http://www.topografix.com/GPX/1/1">',
        f"<metadata><name>{_in_xml(title)}</name></metadata>",
    ]
    for x in waypoints:
        cells = {name: cell for name, cell in x.cells.items() if cell != ""}
        about = ", ".join(f"{_in_xml(name)} = {_in_xml(cell)}" for name, cell in cells.items())
        # A receiver gets only the comment, and may cut it short. It knows the run and its place.
        names = sorted(cells, key=lambda name: name in x.known)
        comment = ", ".join(f"{_in_xml(name)} = {_in_xml(cells[name])}" for name in names)
        lines.append(
            f'<wpt lat="{x.latitude}" lon="{x.longitude}">'
            f"<name>{x.name}</name><cmt>{comment}</cmt><desc>{about}</desc></wpt>"
        )
    return "\n".join([*lines, "</gpx>\n"])


WRITERS: dict[str, Callable[[list[Waypoint], str], str]] = {
    ".geojson": _geojson,
    ".kml": _kml,
    ".gpx": _gpx,
}
"""By a file's ending. Each takes the waypoints and a title."""
