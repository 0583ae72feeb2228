"""The polygons in GeoJSON, KML and WKT."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError, refusal
from elbowroom.files.maps.drawing import DEGREES, Drawing, Rings, no_polygon, system_of_code

WKT_SHAPE = re.compile(
    r"\b((?:MULTI|CURVE)?POLYGON|(?:MULTI)?(?:POINT|LINESTRING))\s*(?:ZM|Z|M)?\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_OTHERS = {"Point": "points", "LineString": "lines"}
_AGAIN = "Export the file again."


def read_geojson(text: str, place: str) -> Drawing:
    rings, parts, others = Rings(place), list[list[Floats]](), list[str]()
    try:
        whole = json.loads(text)
        for shape in _geometries(whole):
            kind = str(shape.get("type"))
            if kind.removeprefix("Multi") in _OTHERS:
                others.append(_OTHERS[kind.removeprefix("Multi")])
            elif kind in ("Polygon", "MultiPolygon"):
                polygons = [shape["coordinates"]] if kind == "Polygon" else shape["coordinates"]
                parts += [[rings.of(ring) for ring in polygon] for polygon in polygons if polygon]
    except ProblemError:
        raise
    except (ValueError, RecursionError) as error:
        raise refusal(place, f"it is not valid JSON: {error}", _AGAIN) from None
    except (TypeError, KeyError):
        raise refusal(place, "a polygon's coordinates are not lists of rings", _AGAIN) from None
    if not parts:
        raise no_polygon(place, others)
    # The standard has only degrees, but programs still write other systems, and may name them.
    named = str(whole.get("crs", "")) if isinstance(whole, dict) else ""
    code = re.search(r"EPSG\D+(?:[\d.]+[:/])?(\d{4,6})", named, re.IGNORECASE)
    if any(abs(ring).max(initial=0) > 360 for part in parts for ring in part):
        system = system_of_code(int(code[1]), place) if code else ""
        return Drawing(parts, "" if system == DEGREES else system)
    return Drawing(parts, system_of_code(int(code[1]), place) if code else DEGREES)


def _geometries(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, list):
        for item in value:
            yield from _geometries(item)
    elif isinstance(value, dict):
        yield value
        for key in ("features", "geometry", "geometries"):
            yield from _geometries(value.get(key))


def read_kml(text: str, place: str) -> Drawing:
    rings, parts, others = Rings(place), list[list[Floats]](), list[str]()
    path, words = list[str](), list[str]()

    def start(name: str, _: object) -> None:
        path.append(name.rpartition(":")[2])
        words.clear()
        if path[-1] == "Polygon":
            parts.append([])
        elif path[-1] in _OTHERS:
            others.append(_OTHERS[path[-1]])

    def end(_: str) -> None:
        if path.pop() == "coordinates" and path[-3:-2] == ["Polygon"]:
            corners = ",".join(map(str.strip, "".join(words).split(","))).split()
            at = 0 if path[-2] == "outerBoundaryIs" else len(parts[-1])
            parts[-1].insert(at, rings.of([corner.split(",") for corner in corners]))

    def refuse_entities(*_: object) -> None:
        raise refusal(place, "it declares XML entities, which are never expanded", _AGAIN)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = words.append, refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise refusal(place, f"it is not valid XML: {error}", _AGAIN) from None
    if not any(parts):
        raise no_polygon(place, others)
    return Drawing([part for part in parts if part], DEGREES)


def read_wkt(text: str, place: str) -> Drawing:
    """Every polygon in the text, so that a table with a column of WKT will do too."""
    rings, parts, others = Rings(place), list[list[Floats]](), list[str]()
    for found in WKT_SHAPE.finditer(text):
        kind = found[1].upper().removeprefix("MULTI")
        if kind == "CURVEPOLYGON":
            raise refusal(place, "it has arcs", "Turn them into straight edges.")
        if kind != "POLYGON":
            others.append("points" if kind == "POINT" else "lines")
        elif found[2] == "(":
            depth = 2 if found[1].upper() == kind else 3
            parts += _bracketed(text, found.start(2), depth, rings)
    if not parts:
        raise no_polygon(place, others)
    code = re.search(r"SRID=(\d{1,6})", text, re.IGNORECASE)
    return Drawing(parts, system_of_code(int(code[1]), place) if code else "")


def _bracketed(text: str, start: int, ring_depth: int, rings: Rings) -> list[list[Floats]]:
    """The polygons from the bracket at `start` to the one that closes it."""
    parts, depth, opened = list[list[Floats]](), 0, start
    for bracket in re.compile(r"[()]").finditer(text, start):
        if bracket[0] == "(":
            depth, opened = depth + 1, bracket.end()
            if depth == ring_depth - 1:
                parts.append([])
            if depth > ring_depth:
                break
            continue
        if depth == ring_depth:
            corners = text[opened : bracket.start()].split(",")
            parts[-1].append(rings.of([corner.split() for corner in corners]))
        depth -= 1
        if depth == 0:
            if parts and all(parts):
                return parts
            break
    cure = "Write POLYGON ((x y, x y, x y))."
    raise refusal(rings.place, "a polygon's brackets do not match", cure)
