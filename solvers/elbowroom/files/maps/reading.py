"""Tells a map file's format by its content, and opens archives."""

from __future__ import annotations

import io
import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from elbowroom.disk import read_bytes
from elbowroom.errors import ProblemError, refusal
from elbowroom.files.encodings import decode
from elbowroom.files.maps import texts
from elbowroom.files.maps.corner_tables import read_corner_table
from elbowroom.files.maps.drawing import MAX_RINGS, Drawing, no_polygon, too_many_corners
from elbowroom.files.maps.shapefiles import read_shapefile
from elbowroom.files.workbooks import is_workbook
from elbowroom.problem.faults import listing
from elbowroom.problem.region.outline import MAX_CORNERS

MAX_BYTES = 20 << 20

_SHAPEFILE, _ZIP = b"\0\0\x27\x0a", b"PK"
_BESIDE_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
_IN_ARCHIVES = (".shp", ".kml", ".geojson", ".json", ".wkt")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def read_drawing(path: Path, factors: Sequence[str]) -> Drawing:
    """Raises ProblemError."""
    if path.suffix.lower() in _BESIDE_A_SHAPEFILE:
        path = _beside(path, ".shp") or path.with_suffix(".shp")
    place, data = os.fspath(path), read_bytes(path, MAX_BYTES)
    if data.startswith(_SHAPEFILE):
        projection = _beside(path, ".prj")
        return read_shapefile(data, read_bytes(projection, MAX_BYTES) if projection else b"", place)
    if data.startswith(_ZIP):
        found = _from_archive(data, place)
    else:
        found = None if is_workbook(data) else _from_text(data, place)
    return read_corner_table(path, factors, place) if found is None else found


def _beside(path: Path, ending: str) -> Path | None:
    return next(filter(Path.exists, map(path.with_suffix, (ending, ending.upper()))), None)


def _from_text(data: bytes, place: str) -> Drawing | None:
    """None if it could be a table."""
    try:
        text = decode(data, place)[0]
    except ProblemError:
        if b"\0" in data:
            cure = "Give GeoJSON, a shapefile, KML, WKT or a table of corners."
            raise refusal(place, "it is not in a format that is read", cure) from None
        text = data.decode("latin-1")  # Only its names can be misspelt, and none is used.
    if text.lstrip().startswith(("{", "[")):
        return texts.read_geojson(text, place)
    if text.lstrip().startswith("<"):
        return texts.read_kml(text, place)
    if texts.WKT_SHAPE.search(text):
        return texts.read_wkt(text, place)
    if text.count("\n") > 2 * (MAX_CORNERS + MAX_RINGS):
        raise too_many_corners(place)
    return None


def _from_archive(data: bytes, place: str) -> Drawing | None:
    """None for a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(member.filename.lower()): member
                for member in archive.infolist()
                if not PurePosixPath(member.filename).name.startswith("._")  # macOS adds these.
            }
            if {"[content_types].xml", "mimetype"} & set(map(str, members)):
                _check_size(sum(member.file_size for member in members.values()), place)
                return None
            name = _the_map_among(list(members), place)
            content = _unpacked(archive, members[name], place)
            if name.suffix == ".shp":
                member = members.get(name.with_suffix(".prj"))
                projection = _unpacked(archive, member, place) if member else b""
                return read_shapefile(content, projection, place)
    except ProblemError:
        raise
    except _DAMAGE:
        message = "it is a zip archive that is damaged, or has a password"
        raise refusal(place, message, "Unpack it, or export it again.") from None
    if (found := _from_text(content, place)) is None:
        raise no_polygon(place)
    return found


def _the_map_among(names: list[PurePosixPath], place: str) -> PurePosixPath:
    for ending in _IN_ARCHIVES:
        found = [name for name in names if name.suffix == ending]
        if len(found) > 1:
            message = f"it holds {len(found)} maps: {listing([x.name for x in found[:5]])}"
            raise refusal(place, message, "Unpack it, and give the one that you mean.")
        if found:
            return found[0]
    raise refusal(place, "it holds no shapefile, KML, GeoJSON or WKT", "Check that it is the file.")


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
