"""An outline as the user states it, checked and turned into one shape in the factors' units."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Factor, Outline
from elbowroom.problem.region.globe import MAX_REACH, TangentPlane
from elbowroom.problem.region.listed import is_open
from elbowroom.problem.region.margin import Margin
from elbowroom.problem.tables.headings import is_same_unit
from elbowroom.problem.tables.located import DEGREE_COLUMNS

PLACE = "region.outline"
MAX_CORNERS = 100_000

_LENGTHS = dict.fromkeys(("metre", "metres", "meter", "meters"), "m") | {"foot": "ft", "feet": "ft"}


@dataclass(frozen=True)
class Ground:
    """The `whole` outline, and what is `usable` within its `margin`, in the units of its `factors`.

    If it was given in degrees, those are metres on this `plane`.
    """

    factors: tuple[str, str]
    whole: Any
    usable: Any
    plane: TangentPlane | None
    unit: str
    margin: Margin | None


def read_outline(outline: Outline, factors: Sequence[Factor]) -> Ground:
    """Raises ProblemError."""
    faults, names = Faults(), [factor.name for factor in factors]
    if faults.items(f"{PLACE}.factors", outline.factors, "two factor names", at_least=2):
        is_known = all([faults.choice(f"{PLACE}.factors", name, names) for name in outline.factors])
        if is_known and (len(outline.factors) != 2 or len(set(outline.factors)) != 2):
            faults.add(f"{PLACE}.factors", "an outline takes two different factors", "Name two.")
    if faults.number(f"{PLACE}.margin", outline.margin):
        faults.expect(outline.margin >= 0, f"{PLACE}.margin", outline.margin, "0 or more")
    faults.expect(
        outline.degrees in (None, True, False), f"{PLACE}.degrees", outline.degrees, "true or false"
    )
    faults.text(f"{PLACE}.unit", outline.unit)
    if not outline.degrees:
        faults.unused(f"{PLACE}.origin", outline.origin, "unless the corners are in degrees")
    elif (origin := outline.origin) is not None:
        is_pair = isinstance(origin, tuple) and len(origin) == 2
        if faults.expect(is_pair, f"{PLACE}.origin", origin, "[longitude, latitude]"):
            all(faults.number(f"{PLACE}.origin", x) for x in origin)
    faults.raise_if_any()
    unit = "m" if outline.degrees else outline.unit
    _check_units(outline, unit, factors)
    for factor in factors:
        if factor.name in outline.factors and (factor.categories or factor.scale != "linear"):
            message = f"{factor.name} cannot be a side of a map"
            raise refusal(f"{PLACE}.factors", message, "Use numeric factors on the linear scale.")

    parts, plane = _stated_parts(outline), None
    polygons = [_polygon(rings) for rings in parts]
    if outline.degrees:
        plane = _plane_for(np.vstack([ring for rings in parts for ring in rings]), outline.origin)
        polygons = [shapely.make_valid(shapely.transform(x, plane.to_metres)) for x in polygons]
    whole = shapely.union_all(polygons)
    margin = Margin(whole, outline.margin) if outline.margin else None
    usable = whole if margin is None else margin.inner()
    if usable.area == 0:
        message = f"no point of the outline is {outline.margin:g} from its edges"
        raise refusal(f"{PLACE}.margin", message, "Use a smaller margin.")
    return Ground((outline.factors[0], outline.factors[1]), whole, usable, plane, unit, margin)


def _check_units(outline: Outline, unit: str, factors: Sequence[Factor]) -> None:
    for k, factor in enumerate(factors, 1):
        if outline.degrees and str(factor.name).lower() in DEGREE_COLUMNS:
            message = f"the run sheet has its own {factor.name}, and the factors are in metres"
            raise refusal(f"factors[{k}].name", message, "Name them east and north.")
        own, theirs = (_LENGTHS.get(str(x).lower(), str(x)) for x in (factor.unit, unit))
        if factor.name in outline.factors and own and theirs and not is_same_unit(own, theirs):
            message = f"{factor.name} is in {factor.unit}, and the outline in {unit}"
            raise refusal(f"factors[{k}].unit", message, f"Use {unit}, also for every distance.")


def with_ranges(factors: Sequence[Factor], ground: Ground) -> list[Factor]:
    """A factor of the outline that gives no range takes the outline's."""
    ranges = dict(
        zip(ground.factors, np.reshape(ground.whole.bounds, (2, 2)).T.tolist(), strict=True)
    )
    ranged = []
    for factor in factors:
        if factor.name in ranges and is_open(factor):
            low, high = ranges[factor.name]
            if ground.plane is not None:
                low, high = math.floor(low), math.ceil(high)
            factor = replace(factor, low=low, high=high, unit=factor.unit or ground.unit)
        ranged.append(factor)
    return ranged


def _stated_parts(outline: Outline) -> list[list[Floats]]:
    if outline.corners is None and outline.parts is None:
        cure = "Read a file with load_outline." if outline.file else "Give corners, or a file."
        raise refusal(PLACE, "it has no corners", cure)
    if outline.parts is not None and (outline.corners is not None or outline.holes):
        raise refusal(PLACE, "it has both corners and parts or a file", "Give one of them.")
    place, parts = f"{PLACE}.parts", outline.parts
    if parts is None:
        if not isinstance(outline.holes, tuple):
            raise refusal(f"{PLACE}.holes", "it is not a list of rings", "Write [[[x, y], ...]].")
        place, parts = f"{PLACE}.corners", ((outline.corners or (), *outline.holes),)
    if not (isinstance(parts, tuple) and parts and all(isinstance(x, tuple) and x for x in parts)):
        raise refusal(place, "it is not a list of parts", "Give each as a list of rings.")
    found = [
        [_ring(f"{PLACE}.holes" if k else place, ring) for k, ring in enumerate(x)] for x in parts
    ]
    if (count := sum(len(ring) for rings in found for ring in rings)) > MAX_CORNERS:
        raise refusal(
            PLACE, f"it has {count:,} corners", f"Simplify it to {MAX_CORNERS:,} or fewer."
        )
    return found


def _ring(place: str, corners: Any) -> Floats:
    """Heights and repeated corners are dropped."""
    try:
        ring = np.array([corner[:2] for corner in corners if not isinstance(corner, str)], float)
    except (TypeError, ValueError, KeyError, OverflowError):
        ring = np.empty(0)
    if ring.shape != (len(corners), 2) or not (np.abs(ring) < 1e100).all():
        raise refusal(place, "a ring is not a list of corners", "Write each as [x, y], in numbers.")
    ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
    if len(ring) < 3 or np.linalg.matrix_rank(ring - ring[0]) < 2:
        raise refusal(
            place, "a ring encloses no area", "Give three corners that are not on a line."
        )
    return np.asarray(ring)


def _polygon(rings: list[Floats]) -> Any:
    """A hole may reach over the edge, or over another hole."""
    pieces = [shapely.Polygon(ring) for ring in rings]
    for k, piece in enumerate(pieces):
        if not piece.is_valid:
            found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(piece))
            where = f" at ({float(found[1]):.8g}, {float(found[2]):.8g})" if found else ""
            message = f"{'a hole' if k else 'the outline'} crosses itself{where}"
            raise refusal(PLACE, message, "List the corners in order around the edge.")
        if k and pieces[0].disjoint(piece):
            message = f"the hole at ({rings[k][0, 0]:.8g}, {rings[k][0, 1]:.8g}) is outside it"
            raise refusal(f"{PLACE}.holes", message, "Move the hole, or remove it.")
    left = pieces[0].difference(shapely.union_all(pieces[1:])) if pieces[1:] else pieces[0]
    if left.area == 0:
        raise refusal(f"{PLACE}.holes", "they cover the whole outline", "Make them smaller.")
    return left


def _plane_for(degrees: Floats, origin: Sequence[float] | None) -> TangentPlane:
    if (np.abs(degrees) > [360, 90]).any():
        cure = "Give longitude first, or set degrees = false."
        raise refusal(f"{PLACE}.degrees", "the corners are not longitudes and latitudes", cure)
    plane = TangentPlane.amid(degrees) if origin is None else TangentPlane(*origin)
    if (reach := np.linalg.norm(plane.from_origin(degrees), axis=1).max()) > MAX_REACH:
        message = (
            f"it reaches {reach / 1000:,.0f} km from its middle, so no flat map is true to 0.1%"
        )
        raise refusal(
            PLACE, message, "Project it yourself. If it is not in degrees, set degrees = false."
        )
    return plane


def edges_of(shape: Any) -> Floats:
    """The two ends (n, 2, 2) of each edge of each ring."""
    rings = [shapely.get_coordinates(x) for x in shapely.get_rings(shapely.get_parts(shape))]
    return np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
