"""An outline from a map file, and how a problem file states it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.disk import FilePath
from elbowroom.errors import ProblemError, refusal
from elbowroom.problem.parts import Outline

UNSURE_OF_DEGREES = "its corners could be longitude and latitude, and it does not say"


def load_outline(
    path: FilePath, factors: Sequence[str], *, margin: float = 0, degrees: bool | None = None
) -> Outline:
    """Every polygon in a GeoJSON, KML, KMZ or WKT file, a shapefile, or a table of corners.

    The two `factors` run east and north. `degrees` says whether the corners are longitude and
    latitude, where the file does not, or is wrong. Raises ProblemError.

    >>> _ = Path("field.wkt").write_text("POLYGON ((0 0, 300 0, 0 200, 0 0))")
    >>> er.load_outline("field.wkt", ["east", "north"], margin=5).margin
    5
    """
    # Slow to import, and seldom needed.
    from elbowroom.files.maps import drawing, reading

    names = [str(name) for name in factors] if isinstance(factors, list | tuple) else []
    parts, system, unit = reading.read_drawing(Path(path), names)
    if degrees is None:
        if not system and _could_be_degrees(np.vstack([ring for x in parts for ring in x])):
            raise refusal(os.fspath(path), UNSURE_OF_DEGREES, "Set degrees to true or false.")
        degrees = system in (drawing.DEGREES, drawing.WEB_MERCATOR)
    if degrees and system == drawing.WEB_MERCATOR:
        parts = [[drawing.from_web_mercator(ring) for ring in rings] for rings in parts]
    return Outline(
        factors,
        parts=[[ring.tolist() for ring in rings] for rings in parts],
        margin=margin,
        degrees=degrees,
        unit="" if degrees else unit,
        file=os.path.realpath(path),
    )


def _could_be_degrees(corners: Floats) -> bool:
    """A shape under a degree across, far from the origin for its size, and on the globe."""
    if not len(corners) or (np.abs(corners) > 360).any():
        return False
    size = float(np.ptp(corners, axis=0).max())
    return size < 1 and float(np.abs(corners).max()) > 10 * size


def with_file_read(outline: Outline, folder: Path) -> Outline:
    """Beside `parts`, `file` only says where they came from. Raises ProblemError."""
    if outline.file is None or outline.parts is not None:
        return outline
    if not isinstance(outline.file, str):
        raise refusal("region.outline.file", "it is not a path", "Give one in quotes.")
    read = load_outline(folder / outline.file, outline.factors, degrees=outline.degrees)
    unit = outline.unit or read.unit
    return replace(outline, parts=read.parts, degrees=read.degrees, unit=unit, file=read.file)


def store_outline(tables: dict[str, Any], outline: Outline, folder: Path | None) -> None:
    """In a problem's `tables`, name the outline's file if that still holds it, or else list it.

    With no `folder`, the file is given by its name alone.
    """
    if outline.file is None:
        return
    stated = tables["region"]["outline"]
    if (options := options_to_read(outline)) is None:
        del stated["file"]
        tables["design"].setdefault("units", "natural")  # As it was with the file.
        return
    for key in ("parts", "degrees", "unit"):
        stated.pop(key, None)
    stated |= options | {"file": way_to(Path(outline.file), folder)}


def options_to_read(outline: Outline) -> dict[str, Any] | None:
    """The keys beside `file` that give this outline's corners again, or None if none do."""
    if outline.file is None or not os.path.isfile(outline.file):
        return None
    for degrees in (None, outline.degrees):
        with suppress(ProblemError):
            read = load_outline(outline.file, outline.factors, degrees=degrees)
            if (read.parts, read.degrees) == (outline.parts, bool(outline.degrees)):
                options = {} if degrees is None else {"degrees": degrees}
                return options | ({} if read.unit == outline.unit else {"unit": outline.unit})
    return None


def way_to(path: Path, folder: Path | None) -> str:
    """From `folder`, or with None its name alone."""
    try:
        return Path(os.path.relpath(path, folder or path.parent)).as_posix()
    except ValueError:  # It is on another drive.
        return path.as_posix()
