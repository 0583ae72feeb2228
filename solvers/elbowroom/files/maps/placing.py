"""Decides which system a map file's coordinates are in, from what it and the user say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.files.maps.drawing import Drawing
from elbowroom.problem.region.systems import WGS_84, System, stated_system, system_named

UNSURE_OF_DEGREES = "its corners could be longitude and latitude, and it does not say"


class Placed(NamedTuple):
    """Each feature's arrays (n, 2), all in one `system`.

    With no system, they are WGS 84 if they `are_degrees`, and otherwise in this `unit`, if any.
    """

    shapes: list[list[Floats]]
    system: System | None
    are_degrees: bool
    unit: str = ""


def placed(drawing: Drawing, degrees: bool | None, crs: str | None) -> Placed:
    """`crs` and `degrees` overrule the file. Adds to the drawing's notices. Raises ProblemError."""
    shapes = [[np.array([x.shape])] if drawing.for_points else x.shape for x in drawing.features]
    texts = [feature.system for feature in drawing.features]
    if crs is not None:
        system = stated_system(crs)
        own = {found for text in set(texts) - {"", WGS_84} if (found := system_named(text))}
        for other in sorted({x.name for x in own} - {system.name}):
            drawing.notices.append(f"It names {other}, and was read as {system.name}, as stated.")
        return Placed(shapes, system, system.is_geographic)
    if len(set(texts)) > 1:
        shapes = _in_one_system(shapes, texts, drawing.place)
    corners = np.vstack([ring for rings in shapes for ring in rings])
    named = None if texts[0] in ("", WGS_84) else system_named(texts[0])
    says_degrees = texts[0] == WGS_84 or (named is not None and named.is_geographic)
    fits_the_globe = bool((np.abs(corners) <= 360).all())
    if texts[0] and named is None and not says_degrees:
        drawing.notices.append(
            f"Its coordinate system, {' '.join(texts[0].split())[:40]}, is not known. State crs."
        )
    if says_degrees and fits_the_globe and degrees is not False:
        return Placed(shapes, named, True)
    if says_degrees and not fits_the_globe and degrees is None:
        drawing.notices.append(
            "Its coordinates are too large for degrees, and are taken as they stand. "
            "State crs for true distances and waypoints."
        )
    is_projected = named is not None and not (named.is_geographic or named.is_local)
    if degrees and (fits_the_globe or not is_projected):
        return Placed(shapes, None, True)
    is_unsure = degrees is None and not drawing.is_plane and _could_be_degrees(corners)
    if is_unsure and not drawing.for_points:
        raise refusal(drawing.place, UNSURE_OF_DEGREES, "Set degrees to true or false, or crs.")
    if is_projected:
        return Placed(shapes, named, False)
    return Placed(shapes, None, False, named.unit if named and named.is_local else drawing.unit)


def _in_one_system(shapes: list[list[Floats]], texts: list[str], place: str) -> list[list[Floats]]:
    """That of the first feature."""
    target, moved = system_named(texts[0]), []
    for rings, text in zip(shapes, texts, strict=True):
        source = system_named(text)
        if text != texts[0] and len(rings[0]):
            if source is None or target is None or source.is_local or target.is_local:
                message = "its features are in different systems, and not all of them are known"
                raise refusal(place, message, "Save them in one system, or state crs.")
            there = source.link_at(rings[0][0])
            back = target.link_at(next((x[0][0] for x in shapes if len(x[0])), rings[0][0]))
            rings = [back.from_wgs_84(there.to_wgs_84(ring)) for ring in rings]
            if not all(np.isfinite(ring).all() for ring in rings):
                raise refusal(place, f"not all of it fits into {target.name}", "Split the file.")
        moved.append(rings)
    return moved


def _could_be_degrees(corners: Floats) -> bool:
    """A shape under a degree across, far from the origin for its size, and on the globe."""
    if not len(corners) or (np.abs(corners) > 360).any():
        return False
    size = float(np.ptp(corners, axis=0).max())
    return size < 1 and float(np.abs(corners).max()) > 10 * size
