"""The names of map formats that are not read, so that a refusal can say what a file is."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import PurePath

from elbowroom.errors import ProblemError, refusal

BY_ENDING = {
    **dict.fromkeys((".gdb", ".gdbtable"), "an Esri file geodatabase"),
    **dict.fromkeys((".mif", ".mid"), "MapInfo's format"),
    **dict.fromkeys((".qgs", ".qgz"), "a QGIS project"),
    **dict.fromkeys((".tif", ".tiff"), "a TIFF picture"),
    ".dwg": "an AutoCAD drawing",
    ".dxf": "DXF",
    ".fgb": "FlatGeobuf",
    ".gml": "GML",
    ".osm": "OpenStreetMap's XML",
    ".parquet": "GeoParquet",
    ".topojson": "TopoJSON",
}
_BY_OPENING = {
    rb"fgb\x03": BY_ENDING[".fgb"],
    rb"PAR1[\x00-\x1f]": BY_ENDING[".parquet"],
    rb"AC10\d\d\0": BY_ENDING[".dwg"],
    rb"II[*+]\0|MM\0[*+]": BY_ENDING[".tif"],
    rb"\s*(999\s[^\n]*\n\s*)?0\s+SECTION\s": BY_ENDING[".dxf"],
    rb"(?i)!table\s|version \d+\s+charset": BY_ENDING[".mif"],
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x1f\x8b": "a gzip archive",
    rb"%PDF-": "a PDF document",
}
_BY_ROOT = {
    "html": "a web page",
    "ISO11783_TaskData": "ISOXML",
    "LandXML": "LandXML",
    "osm": BY_ENDING[".osm"],
    "qgis": BY_ENDING[".qgs"],
    "svg": "an SVG drawing",
}
_OPENING_BYTES = 200


def not_read(place: str, name: str) -> ProblemError:
    cure = "Save it as GeoPackage, GeoJSON, a shapefile or KML, in a map program such as QGIS."
    if name.endswith("archive"):
        cure = "Unpack it first."
    return refusal(place, f"it is {name}, which is not read", cure)


def format_of(data: bytes) -> str | None:
    opening = data[:_OPENING_BYTES]
    return next((name for start, name in _BY_OPENING.items() if re.match(start, opening)), None)


def format_among(paths: Iterable[PurePath]) -> str | None:
    return next(filter(None, (BY_ENDING.get(path.suffix.lower()) for path in paths)), None)


def xml_format(root: str, attributes: Mapping[str, str]) -> str | None:
    """The format that an element with these `attributes` gives away, in a file with this `root`."""
    if root not in ("kml", "gpx") and any("opengis.net/gml" in x for x in attributes.values()):
        return "GML"
    return _BY_ROOT.get(root)
