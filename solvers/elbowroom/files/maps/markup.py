"""The shapes in KML and GPX, which are always in WGS 84."""

from __future__ import annotations

from typing import Any
from xml.parsers import expat

from elbowroom.errors import refusal
from elbowroom.files.maps.drawing import AGAIN, Drawing
from elbowroom.files.maps.other_formats import not_read, xml_format
from elbowroom.problem.region.systems import WGS_84

_FEATURES = ("Placemark", "wpt")
_LINES = ("LineString", "Track", "trk", "rte")


def read_markup(text: str, drawing: Drawing) -> None:
    def refuse_entities(*_: object) -> None:
        raise refusal(drawing.place, "it declares XML entities, which are never expanded", AGAIN)

    parser, reader = expat.ParserCreate(), _Reader(drawing)
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.words.append, refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise refusal(drawing.place, f"it is not valid XML: {error}", AGAIN) from None


class _Reader:
    """A feature's shapes share its `_cells`, which go on filling until the feature ends."""

    def __init__(self, drawing: Drawing) -> None:
        self.words, self._drawing, self._path = list[str](), drawing, list[str]()
        self._cells, self._rings, self._heading = dict[str, Any](), list[Any](), ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._path.append(tag)
        if other := xml_format(self._path[0], attributes):
            raise not_read(self._drawing.place, other)
        self.words.clear()
        if tag in _FEATURES:
            self._cells = {}
        if tag == "wpt":
            point = [attributes.get("lon"), attributes.get("lat")]
            self._drawing.add_point(point, self._cells, WGS_84)
        elif tag == "Polygon":
            self._rings = []
        elif tag in ("Data", "SimpleData"):
            self._heading = attributes.get("name", "")
        elif tag in _LINES:
            self._drawing.others.add("lines")
        elif tag == "NetworkLink":
            self._drawing.others.add("links to other files")

    def end(self, _: str) -> None:
        tag, text = self._path.pop(), "".join(self.words).strip()
        parent = self._path[-1] if self._path else ""
        self.words.clear()
        if tag == "name" and parent in _FEATURES:
            self._cells["name"] = text
        elif tag == "SimpleData" or (tag, parent) == ("value", "Data"):
            self._cells.setdefault(self._heading, text)
        elif tag == "coordinates" and self._path[-3:-2] == ["Polygon"]:
            at = 0 if self._path[-2] == "outerBoundaryIs" else len(self._rings)
            self._rings.insert(at, _corners(text))
        elif tag == "coordinates" and parent == "Point":
            for point in _corners(text)[:1]:
                self._drawing.add_point(point, self._cells, WGS_84)
        elif tag == "Polygon":
            self._drawing.add_polygon(self._rings, self._cells, WGS_84)
        elif tag in _FEATURES:
            self._cells = {}


def _corners(text: str) -> list[list[str]]:
    """Corners are parted by spaces, but some programs put spaces after commas too."""
    return [corner.split(",") for corner in ",".join(map(str.strip, text.split(","))).split()]
