"""The shapes in GeoJSON and WKT."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from typing import Any

from elbowroom.errors import ProblemError, refusal
from elbowroom.files.maps.drawing import AGAIN, Cells, Drawing
from elbowroom.files.maps.other_formats import not_read
from elbowroom.files.tables import table_from_text
from elbowroom.problem.region.systems import WGS_84

WKT_SHAPE = re.compile(
    r"(?:SRID=(?P<code>\d{1,9})\s*;\s*)?"
    r"\b(?P<kind>(?:MULTI|CURVE)?POLYGON|(?:MULTI)?(?:POINT|LINESTRING))"
    r"\s*(?:ZM|Z|M)?\s*(?P<opening>\(|EMPTY)",
    re.IGNORECASE,
)
_BRACKET = re.compile(r"[()]")
_DEEPEST = 3  # The brackets of a multipolygon.
_STAND_IN = re.compile(r"@shape(\d+)@")


def read_geojson(text: str, drawing: Drawing) -> None:
    try:
        _walk(json.loads(text), {}, WGS_84, drawing)
    except ProblemError:
        raise
    except (ValueError, RecursionError) as error:
        raise refusal(drawing.place, f"it is not valid JSON: {error}", AGAIN) from None
    except (TypeError, KeyError):
        message = "a polygon's coordinates are not lists of rings"
        raise refusal(drawing.place, message, AGAIN) from None


def _walk(value: Any, cells: Cells, system: str, drawing: Drawing) -> None:
    """A feature's properties, and a `crs` at any depth, hold for all that lies within."""
    if isinstance(value, list):
        for item in value:
            _walk(item, cells, system, drawing)
    if not isinstance(value, dict):
        return
    kind, system = str(value.get("type")), _system_in(value.get("crs")) or system
    if kind == "Topology" or ("spatialReference" in value and "type" not in value):
        raise not_read(drawing.place, "TopoJSON" if kind == "Topology" else "Esri JSON")
    if isinstance(value.get("properties"), dict) and kind != "FeatureCollection":
        cells = value["properties"]
    if kind == "Feature" and "id" in value:
        cells = {**cells, "id": cells.get("id", value["id"])}
    if kind.removeprefix("Multi") in ("Polygon", "Point"):
        add = drawing.add_polygon if kind.endswith("Polygon") else drawing.add_point
        coordinates = value.get("coordinates") or []
        for shape in coordinates if kind.startswith("Multi") else [coordinates]:
            if shape or kind.endswith("Polygon"):  # An empty polygon gets a notice.
                add(shape or [], cells, system)
    elif kind.endswith("LineString"):
        drawing.others.add("lines")
    for key in ("features", "geometry", "geometries"):
        _walk(value.get(key), cells, system, drawing)


def _system_in(crs: Any) -> str:
    """The standard has only WGS 84 now, but programs still write the `crs` of its drafts."""
    if not isinstance(crs, dict):
        return str(crs or "")
    if not isinstance(said := crs.get("properties"), dict):
        return json.dumps(crs) if crs else ""  # It may be PROJJSON.
    if "code" in said:
        return f"{crs.get('type', 'EPSG')}:{said['code']}"
    return str(said.get("name") or said.get("urn") or said.get("href") or "")


def read_wkt(text: str, drawing: Drawing) -> None:
    """Every shape in the text, so that a table with a column of WKT will do too."""
    shapes, rest, end = list[tuple[re.Match[str], Any]](), list[str](), 0
    while found := WKT_SHAPE.search(text, end):
        if found["kind"].upper() == "CURVEPOLYGON":
            raise drawing.has_arcs()
        rest += [text[end : found.start()], f"@shape{len(shapes)}@"]
        lists, end = list[Any](), found.end()
        if found["opening"] == "(":
            lists, end = _bracketed(text, found.start("opening"), drawing.place)
        shapes.append((found, lists))
    rows = _cells_beside("".join([*rest, text[end:]]))
    anywhere = re.search(r"SRID=(\d{1,9})", text, re.IGNORECASE)
    for k, (found, lists) in enumerate(shapes):
        code = int(found["code"] or (anywhere[1] if anywhere else 0))
        kind, cells, system = found["kind"].upper(), rows.get(k, {}), f"EPSG:{code}" if code else ""
        if kind.endswith("POLYGON"):
            for rings in lists if kind.startswith("MULTI") else [lists]:
                if not isinstance(rings, list) or not all(isinstance(x, str) for x in rings):
                    raise _unmatched(drawing.place)
                drawing.add_polygon([_corners(ring) for ring in rings], cells, system)
        elif kind.endswith("POINT") and lists:
            for point in _corners(lists if isinstance(lists, str) else ",".join(map(str, lists))):
                drawing.add_point(point, cells, system)
        elif lists:
            drawing.others.add("lines")


def _corners(text: str) -> list[list[str]]:
    return [corner.split() for corner in text.split(",")]


def _bracketed(text: str, start: int, place: str) -> tuple[Any, int]:
    """Nested lists of the texts in the innermost brackets, and where the first bracket closes."""
    open_lists, opened = list[list[Any]](), start
    for bracket in _BRACKET.finditer(text, start):
        if bracket[0] == "(":
            open_lists.append([])
            opened = bracket.end()
            if len(open_lists) > _DEEPEST:
                break
            continue
        closed = open_lists.pop() or text[opened : bracket.start()]
        if not open_lists:
            return closed, bracket.end()
        open_lists[-1].append(closed)
    raise _unmatched(place)


def _unmatched(place: str) -> ProblemError:
    return refusal(place, "a shape's brackets do not match", "Write POLYGON ((x y, x y, x y)).")


def _cells_beside(text: str) -> dict[int, Cells]:
    """The other cells in each shape's row, if the text is a table with stand-ins for its shapes."""
    found = dict[int, Cells]()
    with suppress(ProblemError):
        table = table_from_text(text)
        if not _STAND_IN.search(" ".join(table.header)):
            for row in zip(*table.columns, strict=True):
                pairs = zip(table.header, row, strict=True)
                cells = {name: x for name, x in pairs if not _STAND_IN.search(str(x))}
                found |= {int(k): cells for k in _STAND_IN.findall(str(row))}
    return found
