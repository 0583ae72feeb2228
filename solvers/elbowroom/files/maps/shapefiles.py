"""The polygons in a shapefile."""

from __future__ import annotations

import io
import struct
import warnings

import shapefile

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError, refusal
from elbowroom.files.maps.drawing import Drawing, Rings, nested, no_polygon, system_of_text

_POLYGONS = (shapefile.POLYGON, shapefile.POLYGONZ, shapefile.POLYGONM)
_DAMAGE = (
    *(shapefile.ShapefileException, struct.error, Warning),
    *(LookupError, ValueError, EOFError, OSError, OverflowError, MemoryError),
)


def read_shapefile(data: bytes, projection: bytes, place: str) -> Drawing:
    """From the bytes of the .shp file, and of the .prj file if there is one."""
    rings, parts = Rings(place), list[list[Floats]]()
    try:
        if 2 * int.from_bytes(data[24:28]) > len(data):
            raise EOFError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About a length in the header that is too short.
            reader = shapefile.Reader(shp=io.BytesIO(data))
            if reader.shapeType not in _POLYGONS:
                raise no_polygon(place, ["points" if "POINT" in reader.shapeTypeName else "lines"])
            for shape in reader.iterShapes():
                if shape is not None and shape.points:
                    ends = zip(shape.parts, [*shape.parts[1:], len(shape.points)], strict=True)
                    parts += nested([rings.of(shape.points[start:end]) for start, end in ends])
    except ProblemError:
        raise
    except _DAMAGE:
        raise refusal(place, "it is a damaged shapefile", "Export it again.") from None
    if not parts:
        raise no_polygon(place)
    return Drawing(parts, *system_of_text(projection.replace(b"\0", b"").decode("latin-1"), place))
