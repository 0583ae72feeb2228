"""Tells a map file's format by its content, and opens archives."""

from __future__ import annotations

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

from elbowroom.disk import read_bytes
from elbowroom.errors import ProblemError, refusal
from elbowroom.files.encodings import decode
from elbowroom.files.maps import texts
from elbowroom.files.maps.corner_tables import read_corner_table
from elbowroom.files.maps.drawing import AGAIN, MAX_RINGS, Drawing, too_many_corners
from elbowroom.files.maps.geopackage import read_geopackage
from elbowroom.files.maps.markup import read_markup
from elbowroom.files.maps.other_formats import format_among, format_of, not_read
from elbowroom.files.maps.shapefiles import read_shapefile
from elbowroom.files.workbooks import is_workbook
from elbowroom.problem.faults import listing
from elbowroom.problem.region.outline import MAX_CORNERS

MAX_BYTES = 20 << 20

_SHAPEFILE, _SQLITE, _ZIP = b"\0\0\x27\x0a", b"SQLite format 3\0", b"PK"
_BESIDE_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
_IN_ARCHIVES = (".shp", ".kml", ".geojson", ".gpkg", ".json", ".wkt", ".gpx")
_NEVER_TABLES = (".shp", ".gpkg", ".kml", ".kmz", ".geojson", ".gpx")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def read_polygons(path: Path, factors: Sequence[str]) -> Drawing:
    """There is at least one. Raises ProblemError."""
    drawing = Drawing(os.fspath(path))
    if not read_map(path, drawing):
        read_corner_table(path, factors, drawing)
    return drawing


def read_map(path: Path, drawing: Drawing) -> bool:
    """Fill the drawing, or return False if the file could be a table. Raises ProblemError."""
    if path.suffix.lower() in _BESIDE_A_SHAPEFILE:
        path = _beside(path, ".shp") or path.with_suffix(".shp")
    if os.path.isdir(path) and (other := format_among([path])):
        raise not_read(drawing.place, other)

    def beside(ending: str) -> bytes:
        found = _beside(path, ending)
        return read_bytes(found, MAX_BYTES) if found else b""

    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_SQLITE) and os.path.isfile(log := f"{path}-wal") and os.path.getsize(log):
        drawing.notices.append("It is open in a map program, so its last edits may be missing.")
    if data.startswith(_ZIP):
        is_map = _from_archive(data, drawing)
    else:
        is_map = not is_workbook(data) and _from_bytes(data, beside, drawing)
    if not is_map and (other := format_among([path])):
        raise not_read(drawing.place, other)
    if not is_map and path.suffix.lower() in _NEVER_TABLES:
        message = f"it does not begin as a {path.suffix} file does" if data else "it is empty"
        raise refusal(drawing.place, message, AGAIN)
    if is_map and not drawing.features:
        raise drawing.has_none()
    return is_map


def _beside(path: Path, ending: str) -> Path | None:
    return next(filter(Path.exists, map(path.with_suffix, (ending, ending.upper()))), None)


def _from_bytes(data: bytes, beside: Callable[[str], bytes], drawing: Drawing) -> bool:
    if data.startswith(_SHAPEFILE):
        read_shapefile(data, beside, drawing)
    elif data.startswith(_SQLITE):
        read_geopackage(data, drawing)
    elif other := format_of(data):
        raise not_read(drawing.place, other)
    else:
        return _from_text(data, drawing)
    return True


def _from_text(data: bytes, drawing: Drawing) -> bool:
    try:
        text = decode(data, drawing.place)[0]
    except ProblemError:
        if b"\0" in data:
            cure = "Give GeoPackage, GeoJSON, a shapefile, KML, WKT or a table."
            raise refusal(drawing.place, "it is not in a format that is read", cure) from None
        text = data.decode("latin-1")  # Only its names can be misspelt.
    if text.lstrip().startswith(("{", "[")):
        texts.read_geojson(text, drawing)
    elif text.lstrip().startswith("<"):
        read_markup(text, drawing)
    elif texts.WKT_SHAPE.search(text):
        texts.read_wkt(text, drawing)
    elif text.count("\n") > 2 * (MAX_CORNERS + MAX_RINGS) and not drawing.for_points:
        raise too_many_corners(drawing.place)
    else:
        return False
    return True


def _from_archive(data: bytes, drawing: Drawing) -> bool:
    """False for a workbook."""
    place = drawing.place
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(member.filename.lower()): member
                for member in archive.infolist()
                if not PurePosixPath(member.filename).name.startswith("._")  # macOS adds these.
            }
            if {"[content_types].xml", "mimetype"} & set(map(str, members)):
                _check_size(sum(member.file_size for member in members.values()), place)
                return False
            name = _the_map_among(list(members), place)

            def beside(ending: str) -> bytes:
                member = members.get(name.with_suffix(ending))
                return _unpacked(archive, member, place) if member else b""

            _from_bytes(beside(name.suffix), beside, drawing)
    except ProblemError:
        raise
    except _DAMAGE:
        message = "it is a zip archive that is damaged, or has a password"
        raise refusal(place, message, "Unpack it, or export it again.") from None
    return True


def _the_map_among(names: list[PurePosixPath], place: str) -> PurePosixPath:
    for ending in _IN_ARCHIVES:
        found = [name for name in names if name.suffix == ending]
        if len(found) > 1:
            message = f"it holds {len(found)} maps: {listing([x.name for x in found[:5]])}"
            raise refusal(place, message, "Unpack it, and give the one that you mean.")
        if found:
            return found[0]
    if other := format_among(names):
        raise not_read(place, other)
    message = "it holds no GeoPackage, shapefile, KML, GeoJSON or WKT"
    raise refusal(place, message, "Check that it is the file.")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, place: str) -> bytes:
    _check_size(member.file_size, place)
    # Python unpacks the other methods without a limit, whatever size the archive declares.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise refusal(place, "it is packed by an unusual method", "Unpack it first.")
    with archive.open(member) as stream:
        return stream.read(MAX_BYTES + 1)


def _check_size(size: int, place: str) -> None:
    if size > MAX_BYTES:
        message = f"it unpacks to more than {MAX_BYTES >> 20} MB"
        raise refusal(place, message, "Keep only the field that you need.")
