"""An outline from a map file, and how a problem file states it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from elbowroom.disk import FilePath
from elbowroom.errors import ProblemError, refusal
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Outline
from elbowroom.problem.region.parcels import settled

if TYPE_CHECKING:
    from elbowroom.files.maps.survey import Survey

_FROM_THE_FILE = ("parts", "degrees", "unit", "crs", "only", "without")


def load_outline(
    path: FilePath,
    factors: Sequence[str],
    *,
    margin: float = 0,
    degrees: bool | None = None,
    crs: str | None = None,
    only: Sequence[str] = (),
    without: Sequence[str] = (),
) -> Outline:
    """The polygons in a GeoPackage, GeoJSON, KML, KMZ or WKT file, a shapefile, or a table.

    The two `factors` run east and north. `only` names the polygons to use, by default all, and
    `without` those to cut out. Where the file does not say what its corners are, or is wrong, `crs`
    names their system, or `degrees` says whether they are longitude and latitude. The outline's
    `notices` say what was mended or assumed. Raises ProblemError.

    >>> _ = Path("field.wkt").write_text("POLYGON ((0 0, 300 0, 0 200, 0 0))")
    >>> er.load_outline("field.wkt", ["east", "north"], margin=5).margin
    5
    """
    survey = survey_of(path, factors, degrees, crs)
    return replace(outline_in(survey, factors, degrees, crs, only, without), margin=margin)


def survey_of(
    path: FilePath, factors: Sequence[str], degrees: bool | None, crs: str | None
) -> Survey:
    """All the polygons in a file. Raises ProblemError."""
    # Slow to import, and seldom needed.
    from elbowroom.files.maps.reading import read_polygons
    from elbowroom.files.maps.survey import Survey

    faults = Faults()
    faults.expect(
        degrees in (None, True, False), "region.outline.degrees", degrees, "true or false"
    )
    faults.raise_if_any()
    names = [str(name) for name in factors] if isinstance(factors, list | tuple) else []
    return Survey(read_polygons(Path(path), names), degrees, crs)


def outline_in(
    survey: Survey,
    factors: Sequence[str],
    degrees: bool | None,
    crs: str | None,
    only: Sequence[str],
    without: Sequence[str],
) -> Outline:
    """The rest of `load_outline`, whose `degrees` and `crs` the survey was made with."""
    parts, notices = survey.chosen(only, without)
    system = survey.system
    is_projected = system is not None and not system.is_geographic
    if degrees and is_projected and all(abs(rings[0]).max() <= 360 for rings in parts):
        message = "it is true, and crs names a projection"
        raise refusal("region.outline.degrees", message, "Remove one of them.")
    found = settled(parts, system, survey.are_degrees if system is None else degrees)
    if crs is None and system is not None and not (found.degrees and system.is_on_wgs_84):
        crs = system.text
    name = Path(survey.place).name
    return Outline(
        factors,
        parts=[[ring.tolist() for ring in rings] for rings in found.parts],
        degrees=found.degrees,
        unit=found.unit or survey.unit,
        file=os.path.realpath(survey.place),
        crs=crs,
        only=only,
        without=without,
        notices=[f"{name}: {x}" for x in (*survey.notices, *notices, *found.notices)],
    )


def with_file_read(outline: Outline, folder: Path) -> Outline:
    """Beside `parts`, `file` only says where they came from. Raises ProblemError."""
    if outline.file is None or outline.parts is not None:
        return outline
    if not isinstance(outline.file, str):
        raise refusal("region.outline.file", "it is not a path", "Give one in quotes.")
    options = {key: getattr(outline, key) for key in ("degrees", "crs", "only", "without")}
    read = load_outline(folder / outline.file, outline.factors, **options)
    found = {key: getattr(read, key) for key in (*_FROM_THE_FILE, "file", "notices")}
    found["unit"] = outline.unit or read.unit
    return replace(outline, **found)


def store_outline(tables: dict[str, Any], outline: Outline, folder: Path | None) -> None:
    """In a problem's `tables`, name the outline's file if that still holds it, or else list it.

    With no `folder`, the file is given by its name alone.
    """
    stated = tables["region"]["outline"]
    stated.pop("notices", None)
    if outline.file is None:
        return
    if (options := options_to_read(outline)) is None:
        for key in ("file", "only", "without"):
            stated.pop(key, None)
        tables["design"].setdefault("units", "natural")  # As it was with the file.
        return
    for key in _FROM_THE_FILE:
        stated.pop(key, None)
    stated |= options | {"file": way_to(Path(outline.file), folder)}


def options_to_read(outline: Outline) -> dict[str, Any] | None:
    """The keys beside `file` that give this outline's corners again, or None if none do."""
    if outline.file is None or not os.path.isfile(outline.file):
        return None
    chosen: dict[str, Any] = {
        key: list(x) for key in ("only", "without") if (x := getattr(outline, key))
    }
    degrees, crs = {"degrees": bool(outline.degrees)}, {"crs": outline.crs}
    tried: list[dict[str, Any]] = (
        [{}, crs, degrees, crs | degrees] if outline.crs else [{}, degrees]
    )
    wanted = outline.parts, bool(outline.degrees), outline.crs
    for options in (said | chosen for said in tried):
        with suppress(ProblemError):
            read = load_outline(outline.file, outline.factors, **options)
            if (read.parts, read.degrees, read.crs) == wanted:
                return options | ({} if read.unit == outline.unit else {"unit": outline.unit})
    return None


def way_to(path: Path, folder: Path | None) -> str:
    """From `folder`, or with None its name alone."""
    try:
        return Path(os.path.relpath(path, folder or path.parent)).as_posix()
    except ValueError:  # It is on another drive.
        return path.as_posix()
