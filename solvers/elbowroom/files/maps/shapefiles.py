"""The shapes in a shapefile."""

from __future__ import annotations

import codecs
import io
import struct
import warnings
from collections.abc import Callable

import shapefile

from elbowroom.errors import ProblemError, refusal
from elbowroom.files.maps.drawing import Cells, Drawing

_DAMAGE = (
    *(shapefile.ShapefileException, struct.error, Warning),
    *(LookupError, ValueError, EOFError, OSError, OverflowError, MemoryError),
)


def read_shapefile(data: bytes, beside: Callable[[str], bytes], drawing: Drawing) -> None:
    """`beside` gives the bytes of the file with another ending, or none if there is no such."""
    system = beside(".prj").replace(b"\0", b"").decode("latin-1").lstrip("ï»¿ÿþ").strip()
    try:
        if 2 * int.from_bytes(data[24:28]) > len(data):
            raise EOFError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About a length in the header that is too short.
            records = _records(beside, drawing)
            for k, shape in enumerate(shapefile.Reader(shp=io.BytesIO(data)).iterShapes()):
                cells = records[k] if k < len(records) else {}
                if shape is None or not shape.points:
                    continue
                if "POLYGON" in shape.shapeTypeName:
                    ends = zip(shape.parts, [*shape.parts[1:], len(shape.points)], strict=True)
                    rings = [shape.points[start:end] for start, end in ends]
                    drawing.add_polygon(rings, cells, system, in_any_order=True)
                elif "POINT" in shape.shapeTypeName:
                    for point in shape.points:
                        drawing.add_point(point, cells, system)
                else:
                    drawing.others.add("lines")
    except ProblemError:
        raise
    except _DAMAGE:
        raise refusal(drawing.place, "it is a damaged shapefile", "Export it again.") from None


def _records(beside: Callable[[str], bytes], drawing: Drawing) -> list[Cells]:
    """The rows of the .dbf file, in the code page that the .cpg file names, or else a usual one."""
    try:
        data, page = beside(".dbf"), beside(".cpg").decode("latin-1").split()
    except ProblemError:  # It is too large, or locked. The shapes will do without their names.
        drawing.notices.append("Its .dbf file could not be read, so it has no attributes.")
        return []
    if not data:
        return []
    named = [f"cp{x}" if x.isdigit() else x for x in page[-1:]]
    for encoding in (*named, "utf-8", "cp1252", "latin-1"):
        try:
            reader = shapefile.Reader(dbf=io.BytesIO(data), encoding=codecs.lookup(encoding).name)
            rows = reader.iterRecords(deleted_as_None=True)
            return [{} if row is None else row.as_dict() for row in rows]
        except _DAMAGE:
            continue
    drawing.notices.append("Its .dbf file is damaged, so it has no attributes.")
    return []
