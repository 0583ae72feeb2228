"""The shapes in a GeoPackage, which is an SQLite database (OGC 12-128).

Nothing in the file is run: it is opened as immutable, only plain tables are read, and the work and
the bytes that SQLite may spend are capped.
"""

from __future__ import annotations

import itertools
import math
import sqlite3
import struct
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from elbowroom.errors import ProblemError, refusal
from elbowroom.files.maps.drawing import AGAIN, Cells, Drawing
from elbowroom.files.maps.other_formats import not_read
from elbowroom.problem.region.systems import system_named

_STEPS_BETWEEN_CHECKS, _MOST_CHECKS = 10_000, 10_000
_STORED_AS_COLUMN = 0  # In `table_xinfo`. Other columns are hidden, or computed by an expression.
_GROWTH = 2  # Text may be stored as UTF-16, and a column's default is stored only once.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)

# The types of well-known binary. Those of curves are read too, as long as no edge is an arc.
_POINT, _LINE, _POLYGON, _ARCS, _COMPOUND_CURVE, _CURVE_POLYGON = 1, 2, 3, 8, 9, 10
_COLLECTIONS = (4, 5, 6, 7, 11, 12)
_DEEPEST = 8


def read_geopackage(data: bytes, drawing: Drawing) -> None:
    """A copy is opened, since the file may be in an archive, or in use by a map program."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "map.gpkg")).write_bytes(data)
            address = f"{copy.absolute().as_uri()}?mode=ro&immutable=1"
            with closing(sqlite3.connect(address, uri=True)) as store:
                _restrain(store, len(data))
                _read_layers(store, drawing, _GROWTH * len(data))
    except ProblemError:
        raise
    except OSError as error:
        message = f"it cannot be copied to the folder for temporary files ({error.strerror})"
        raise refusal(drawing.place, message, "Make room there.") from None
    except (sqlite3.Error, struct.error, LookupError, TypeError, ValueError):
        raise refusal(drawing.place, "it is a damaged GeoPackage", AGAIN) from None


def _restrain(store: sqlite3.Connection, size: int) -> None:
    checks = itertools.count()
    store.set_progress_handler(lambda: next(checks) > _MOST_CHECKS, _STEPS_BETWEEN_CHECKS)
    store.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, size)
    store.text_factory = lambda text: text.decode(errors="replace")
    store.execute("PRAGMA trusted_schema = OFF")
    store.execute("PRAGMA cell_size_check = ON")


def _read_layers(store: sqlite3.Connection, drawing: Drawing, room: int) -> None:
    """At most `room` bytes of text and shapes are read."""

    def rows_of(table: str) -> list[dict[str, Any]]:
        nonlocal room
        described = store.execute(f"PRAGMA table_xinfo({_quoted(table)})").fetchall()
        names = [row[1] for row in described if row[6] == _STORED_AS_COLUMN]
        rows = []
        for row in store.execute(f"SELECT {', '.join(map(_quoted, names))} FROM {_quoted(table)}"):
            room -= sum(len(cell) for cell in row if isinstance(cell, str | bytes)) + 1
            if room < 0:
                raise ValueError("it yields more than it can hold")
            rows.append(dict(zip(names, row, strict=True)))
        return rows

    # Views and virtual tables have no pages of their own.
    listed = store.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
    tables = {name.lower() for (name,) in listed}
    if "gpkg_spatial_ref_sys" not in tables:
        is_spatialite = "geometry_columns" in tables
        raise not_read(drawing.place, "SpatiaLite" if is_spatialite else "an SQLite database")
    systems = {row["srs_id"]: _system_in(row) for row in rows_of("gpkg_spatial_ref_sys")}
    layers = rows_of("gpkg_geometry_columns") if "gpkg_geometry_columns" in tables else []
    for layer in layers:
        table, column = str(layer["table_name"]), str(layer["column_name"]).lower()
        if table.lower() not in tables:
            drawing.notices.append(f"The layer {table} is not a plain table, and was passed over.")
            continue
        for row in rows_of(table):
            blob = row.pop(next((name for name in row if name.lower() == column), column))
            cells = {name: cell for name, cell in row.items() if not isinstance(cell, bytes)}
            if len(layers) > 1:
                cells.setdefault("layer", table)
            if blob is not None:
                _Geometry(blob, cells, systems.get(layer["srs_id"], ""), drawing).read()


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _system_in(row: dict[str, Any]) -> str:
    """Its code in a registry if that is known, and otherwise its WKT."""
    registry, code = str(row["organization"]).upper(), row["organization_coordsys_id"]
    if registry in ("EPSG", "ESRI") and system_named(f"{registry}:{code}"):
        return f"{registry}:{code}"
    texts = [str(row.get(name) or "undefined") for name in ("definition_12_063", "definition")]
    return next((x for x in texts if "undefined" not in x.lower()[:30]), "")


class _Geometry:
    """GeoPackage's header, and then well-known binary.

    shapely refuses the types of curves, in which registers of parcels keep straight edges too.
    """

    def __init__(self, blob: bytes, cells: Cells, system: str, drawing: Drawing) -> None:
        if blob[:2] != b"GP":
            raise ValueError("it is no geometry")
        self._blob, self._cells, self._system, self._drawing = blob, cells, system, drawing
        self._at, self._order, self._width = 8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7], "<", 2

    def read(self, depth: int = 0) -> None:
        kind, drawing = self._kind(), self._drawing
        if kind == _POINT:
            if not math.isnan((point := self._points(1)[0])[0]):  # An empty point is NaN.
                drawing.add_point(point, self._cells, self._system)
        elif kind in (_POLYGON, _CURVE_POLYGON):
            rings = [
                self._curve(_LINE if kind == _POLYGON else self._kind(), is_edge=True)
                for _ in range(self._count())
            ]
            drawing.add_polygon(rings, self._cells, self._system)
        elif kind in _COLLECTIONS and depth < _DEEPEST:
            for _ in range(self._count()):
                self.read(depth + 1)
        else:
            self._curve(kind, is_edge=False)
            drawing.others.add("lines")

    def _curve(self, kind: int, *, is_edge: bool) -> list[tuple[float, ...]]:
        corners = list[tuple[float, ...]]()
        is_compound = kind == _COMPOUND_CURVE
        for _ in range(self._count() if is_compound else 1):
            piece = self._kind() if is_compound else kind
            if piece == _ARCS and is_edge and not self._drawing.for_points:
                raise self._drawing.has_arcs()
            if piece not in (_LINE, _ARCS):
                raise ValueError("it is no curve")
            corners += self._points(self._count())
        return corners

    def _kind(self) -> int:
        """Heights and measures add 1000, 2000 or 3000 to a type, or in older files set its bits."""
        self._order = "<" if self._blob[self._at] else ">"
        self._at += 1
        flags, code = divmod(self._count(), 1 << 30)
        self._width = 2 + (flags | code // 1000).bit_count()
        return code % 1000

    def _count(self) -> int:
        (count,) = struct.unpack_from(f"{self._order}I", self._blob, self._at)
        self._at += 4
        return int(count)

    def _points(self, count: int) -> list[tuple[float, ...]]:
        start, self._at = self._at, self._at + 8 * self._width * count
        if self._at > len(self._blob):
            raise ValueError("it ends too soon")
        return list(
            struct.iter_unpack(f"{self._order}{self._width}d", self._blob[start : self._at])
        )
