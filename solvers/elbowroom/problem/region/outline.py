"""An outline as the user states it, checked and turned into one shape in the factors' units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.errors import refusal
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Factor, Outline
from elbowroom.problem.region.globe import (
    MAX_REACH,
    WIDE_REACH,
    MapFrame,
    TangentPlane,
    plane_for,
    unwrapped,
)
from elbowroom.problem.region.listed import is_open
from elbowroom.problem.region.margin import Margin
from elbowroom.problem.region.parcels import Parts, bows, polygon_of, settled
from elbowroom.problem.region.systems import WGS_84, System, stated_system
from elbowroom.problem.tables.headings import is_same_unit
from elbowroom.problem.tables.located import DEGREE_COLUMNS

PLACE = "region.outline"
MAX_CORNERS = 100_000

_METRES_IN = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
_SPELLINGS = {
    "m": ("metre", "metres", "meter", "meters"),
    "km": ("kilometre", "kilometres", "kilometer", "kilometers"),
    "ft": ("foot", "feet"),
    "yd": ("yard", "yards"),
    "mi": ("mile", "miles"),
}
_USUAL = {other: unit for unit, others in _SPELLINGS.items() for other in (unit, *others)}
_NOTICED_BOW = 1.0  # Metres.
_LONG_UNIT = 0.01  # Where a metre is less of the unit than this, ranges get three decimals.


@dataclass(frozen=True)
class Ground:
    """The `whole` outline, and what is `usable` within its `margin`, in the units of its `factors`.

    The `frame` leads from those to the globe, and to the corners of the `outline`. They are the
    stated ones, or their degrees if the stated projection stretches distances.
    """

    factors: tuple[str, str]
    whole: Any
    usable: Any
    frame: MapFrame
    unit: str
    margin: Margin | None
    outline: Outline
    notices: tuple[str, ...]

    @property
    def metre(self) -> float:
        """In the factors' unit, if the outline is on the globe."""
        frame = self.frame
        return frame.scale / (frame.system.metres if frame.system and not frame.plane else 1)


def read_outline(outline: Outline, factors: Sequence[Factor]) -> Ground:
    """Raises ProblemError."""
    _check_keys(outline, factors)
    parts, notices = _stated_parts(outline), list(outline.notices)
    system = None if outline.crs is None else stated_system(outline.crs)
    if system is not None and not outline.degrees:
        for rings in parts:
            polygon_of(rings)  # A crossing is reported in the coordinates that were stated.
        found = settled(parts, system, outline.degrees)
        outline, notices = replace(outline, unit=found.unit), notices + found.notices
        if found.parts is not parts:
            parts, listed = found.parts, [[ring.tolist() for ring in x] for x in found.parts]
            outline = replace(outline, corners=None, holes=(), parts=listed, degrees=found.degrees)
    if outline.origin is not None and not outline.degrees:
        cure = "Remove it."
        raise refusal(
            f"{PLACE}.origin", "it has no meaning unless the corners are in degrees", cure
        )
    corners = np.vstack([ring for rings in parts for ring in rings])
    polygons, plane, link = [polygon_of(rings) for rings in parts], None, None
    if outline.degrees:
        plane = plane_for(corners, outline.origin, WIDE_REACH if system else MAX_REACH)
        if system is None and outline.file is None:
            notices += _about_long_edges(parts, plane)
    if system is not None:
        link = system.link_at((system.from_own_degrees(corners) if plane else corners)[0])
        notices += [link.doubt] if link.doubt else []
    unit, scale = _unit_and_scale(outline, system, factors)
    if scale != 1 and plane is None:
        notices.append(f"The outline's coordinates were turned from {outline.unit} into {unit}.")
    elif outline.unit not in ("", "m") and plane is None:
        notices.append(f"The outline is in {unit}, and so are its margin and its factors.")
    frame = MapFrame(plane, scale, system, link)
    if plane is not None or scale != 1:
        polygons = [shapely.make_valid(shapely.transform(x, frame.from_stated)) for x in polygons]
    whole = shapely.union_all(polygons)
    margin = Margin(whole, outline.margin) if outline.margin else None
    usable = whole if margin is None else margin.inner()
    if usable.area == 0:
        message = f"no point of the outline is {outline.margin:g} from its edges"
        raise refusal(f"{PLACE}.margin", message, "Use a smaller margin.")
    sides = outline.factors[0], outline.factors[1]
    return Ground(sides, whole, usable, frame, unit, margin, outline, (*dict.fromkeys(notices),))


def _check_keys(outline: Outline, factors: Sequence[Factor]) -> None:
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
    if faults.items(f"{PLACE}.notices", outline.notices, "texts"):
        all(faults.text(f"{PLACE}.notices", notice) for notice in outline.notices)
    if outline.file is None:
        faults.unused(f"{PLACE}.only", outline.only or None, "without a file")
        faults.unused(f"{PLACE}.without", outline.without or None, "without a file")
    if (origin := outline.origin) is not None:
        is_pair = isinstance(origin, tuple) and len(origin) == 2
        if faults.expect(is_pair, f"{PLACE}.origin", origin, "[longitude, latitude]"):
            all(faults.number(f"{PLACE}.origin", x) for x in origin)
    faults.raise_if_any()
    for k, factor in enumerate(factors, 1):
        if (outline.degrees or outline.crs) and str(factor.name).lower() in DEGREE_COLUMNS:
            message = f"the run sheet has its own {factor.name}, and the factors are lengths"
            raise refusal(f"factors[{k}].name", message, "Name them east and north.")


def _unit_and_scale(
    outline: Outline, system: System | None, factors: Sequence[Factor]
) -> tuple[str, float]:
    """The factors' unit, and how many of it make one of the outline's. Raises ProblemError."""
    own = "m" if outline.degrees else outline.unit
    sides = {k: x for k, x in enumerate(factors, 1) if x.name in outline.factors and x.unit}
    units = [_USUAL.get(str(x.unit).lower(), str(x.unit)) for x in sides.values()]
    unit, scale = own, 1.0
    if (outline.degrees or system) and units and units[0] in _METRES_IN and units[0] != own:
        unit = units[0]
        scale = (system.metres if system and not outline.degrees else 1) / _METRES_IN[unit]
    for (k, factor), stated in zip(sides.items(), units, strict=True):
        if unit and not is_same_unit(stated, _USUAL.get(unit.lower(), unit)):
            message = f"{factor.name} is in {factor.unit}, and the outline in {unit}"
            raise refusal(f"factors[{k}].unit", message, f"Use {unit}, also for every distance.")
    return unit, scale


def _about_long_edges(parts: Parts, plane: TangentPlane) -> list[str]:
    """Corners that are stated with `degrees` are joined by lines that are straight on the plane."""
    rings = [unwrapped(ring, plane.longitude) for rings in parts for ring in rings]
    if (bow := max(bows(ring, plane.to_metres).max() for ring in rings)) < _NOTICED_BOW:
        return []
    return [
        f"The outline's edges are straight on the ground, and up to {bow:,.0f} m from lines that "
        f'are straight in degrees. For those, state crs = "{WGS_84}" in the place of degrees.'
    ]


def with_ranges(factors: Sequence[Factor], ground: Ground, faults: Faults) -> list[Factor]:
    """A factor of the outline that gives no range takes the outline's."""
    ranges = dict(
        zip(ground.factors, np.reshape(ground.whole.bounds, (2, 2)).T.tolist(), strict=True)
    )
    ranged = []
    for factor in factors:
        if factor.name in ground.factors and (factor.categories or factor.scale != "linear"):
            message = f"{factor.name} cannot be a side of a map"
            faults.add(f"{PLACE}.factors", message, "Use numeric factors on the linear scale.")
        if factor.name in ground.factors and is_open(factor):
            low, high = ranges[factor.name]
            if ground.frame.plane is not None and ground.metre < _LONG_UNIT:
                low, high = math.floor(low * 1000) / 1000, math.ceil(high * 1000) / 1000
            elif ground.frame.plane is not None:
                low, high = math.floor(low), math.ceil(high)
            factor = replace(factor, low=low, high=high, unit=factor.unit or ground.unit)
        ranged.append(factor)
    return ranged


def _stated_parts(outline: Outline) -> Parts:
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


def edges_of(shape: Any) -> Floats:
    """The two ends (n, 2, 2) of each edge of each ring."""
    rings = [shapely.get_coordinates(x) for x in shapely.get_rings(shapely.get_parts(shape))]
    return np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
