"""A map file's polygons by name, and the field that is left when some are chosen and some cut."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError, refusal
from elbowroom.files.maps.drawing import Cells, Drawing
from elbowroom.files.maps.mending import has_area, mended
from elbowroom.files.maps.placing import placed
from elbowroom.problem.faults import listing, nearest
from elbowroom.problem.region.globe import TangentPlane, unwrapped
from elbowroom.problem.region.parcels import PLACE, Parts, parts_of, where_invalid
from elbowroom.problem.tables.table import as_text, plain

# Headings that may hold a feature's name, the likeliest first.
_NAME_HEADINGS = (
    r"name|naam|nom|nombre|nome|navn|namn|nimi|nazwa|n[aá]zev|n[aá]zov",
    r".*name.*|title|label",
    r"field|parcel|plot|paddock|schlag",
)
_NUMBER_HEADING = r"(.*[ _])?(id|no|nr|number|code)|fid|objectid"
_LONGEST_NAME, _MOST_NAMED = 80, 5
_INSIDE = 0.9  # Of its area. A pond that is drawn by hand may reach over the fence.
_SLIVER = 1e-9  # Of a polygon's area, below which a piece that a cut leaves is only rounding.


@dataclass(eq=False)
class Parcel:
    """One polygon. Its `name` is unique in the file, and `feature` is the name that the file gave.

    `parts` are its rings, mended if need be. With a `fault`, they cannot be used.
    """

    name: str
    feature: str
    parts: Parts
    fault: str = ""
    notices: list[str] = field(default_factory=list)

    @cached_property
    def shape(self) -> Any:
        return shapely.union_all([_area_within(rings) for rings in self.parts])


class Survey:
    """The `parcels` in a drawing. `degrees` and `crs` overrule the file. Raises ProblemError."""

    def __init__(self, drawing: Drawing, degrees: bool | None, crs: str | None) -> None:
        shapes, self.system, self.are_degrees, self.unit = placed(drawing, degrees, crs)
        self.place, self.notices, self.parcels = drawing.place, drawing.notices, list[Parcel]()
        names = _names([feature.cells for feature in drawing.features])
        if empty := [x for x, rings in zip(names, shapes, strict=True) if not has_area(rings[0])]:
            self.notices.append(f"Passed over for having no area: {_some(empty)}.")
        kept = [(x, rings) for x, rings in zip(names, shapes, strict=True) if has_area(rings[0])]
        if not kept:
            raise drawing.has_none()
        counts, seen, first = Counter(x for x, _ in kept), Counter[str](), kept[0][1][0][0]
        for feature, rings in kept:
            name = feature
            while counts[name] > (name == feature):  # The file may have a "Field (1)" of its own.
                seen[feature] += 1
                name = f"{feature} ({seen[feature]})"
            if self.are_degrees:
                rings = [unwrapped(ring, first[0]) if _fits(ring) else ring for ring in rings]
            self.parcels.append(_parcel(name, feature, rings))

    def area_of(self, parcel: Parcel) -> float:
        """In square metres on the ground if it `is_on_globe`, and otherwise as it is drawn."""
        if not self.is_on_globe:
            return float(parcel.shape.area)
        plane = TangentPlane.amid(self._degrees(parcel.parts[0][0]))
        flat = shapely.transform(parcel.shape, lambda x: plane.to_metres(self._degrees(x)))
        return float(flat.area)

    @property
    def is_on_globe(self) -> bool:
        return self.are_degrees or self.system is not None

    def _degrees(self, corners: Floats) -> Floats:
        return corners if self.system is None else self.system.to_own_degrees(corners)

    def chosen(self, only: Sequence[str], without: Sequence[str]) -> tuple[Parts, list[str]]:
        """The rings of the field, and notices of what was mended or is in doubt."""
        cut = self.named(without, "without")
        used = [x for x in self.named(only, "only") or self.parcels if x not in cut]
        for parcel in (*used, *cut):
            if parcel.fault:
                cure = "Draw it again with its corners in order, or leave it out."
                raise refusal(self.place, parcel.fault, cure)
        parts, notices = [], [notice for parcel in (*used, *cut) for notice in parcel.notices]
        removed = shapely.union_all([parcel.shape for parcel in cut])
        for parcel in used:
            if not removed.intersects(parcel.shape):
                parts += parcel.parts
                continue
            pieces = shapely.get_parts(parcel.shape.difference(removed))
            left = parts_of(pieces[shapely.area(pieces) > _SLIVER * parcel.shape.area])
            parts += [[ring for ring in rings if has_area(ring)] for rings in left]
            if not left:
                notices.append(f"{parcel.name} lies within what is cut out, and is not used.")
        if not parts:
            raise refusal(f"{PLACE}.without", "nothing is left of the outline", "Cut out less.")
        within = {name: around for name, around in enclosures(used).items() if name not in only}
        for around in dict.fromkeys(within.values()):
            inner = [name for name, other in within.items() if other == around]
            notices.append(
                f"{_some(inner)} {'lie' if inner[1:] else 'lies'} inside {around}, and runs may "
                f'stand there too. State without = ["{inner[0]}"] to cut it out, or '
                f'only = ["{inner[0]}"] to use it alone.'
            )
        return parts, notices

    def named(self, names: Sequence[str], key: str) -> list[Parcel]:
        """A name that several polygons share stands for them all. Raises ProblemError."""
        if not isinstance(names, list | tuple) or not all(isinstance(x, str) for x in names):
            raise refusal(f"{PLACE}.{key}", "it is not a list of names", 'Write ["Pond"].')
        found, alike = set[Parcel](), defaultdict[str, set[Parcel]](set)
        for parcel in self.parcels:
            for name in (parcel.name, parcel.feature):
                alike[plain(name)].add(parcel)
        for name in names:
            if not (meant := alike[plain(name)]):
                raise self._unknown(name, key)
            found |= {x for x in meant if name in (x.name, x.feature)} or meant
        return [parcel for parcel in self.parcels if parcel in found]

    def _unknown(self, name: str, key: str) -> ProblemError:
        known = [parcel.name for parcel in self.parcels]
        cure = nearest(name, known)
        cure = cure if cure.endswith("?") else f"It has {_some(known, 12)}."
        return refusal(f"{PLACE}.{key}", f'the file has no polygon named "{name}"', cure)


def enclosures(parcels: Sequence[Parcel]) -> dict[str, str]:
    """The name of each parcel that lies inside a larger one, with that of the smallest such."""
    sound = [parcel for parcel in parcels if not parcel.fault]
    shapes = np.array([parcel.shape for parcel in sound], object)
    areas, tree, found = shapely.area(shapes), shapely.STRtree(shapes), {}
    for parcel, area in zip(sound, areas, strict=True):
        around = tree.query(parcel.shape.representative_point(), "within")
        for k in sorted(around[areas[around] > area], key=lambda k: areas[k]):
            if shapes[k].intersection(parcel.shape).area >= _INSIDE * area:
                found[parcel.name] = sound[k].name
                break
    return found


def _parcel(name: str, feature: str, rings: list[Floats]) -> Parcel:
    parcel = Parcel(name, feature, [[ring for ring in rings if has_area(ring)]])
    if len(parcel.parts[0]) < len(rings):
        parcel.notices.append(f"A hole in {name} has no area, and was passed over.")
    areas = [shapely.Polygon(ring) for ring in parcel.parts[0]]
    flawed = [k for k, area in enumerate(areas) if not area.is_valid]
    for k in flawed:
        what = f"a hole in {name}" if k else name
        where, areas[k] = where_invalid(areas[k]), mended(parcel.parts[0][k])
        if areas[k] is None:
            parcel.fault = f"{what} crosses itself{where}"
            return parcel
        parcel.notices.append(f"Mended {what}, which touched itself or had a tiny loop{where}.")
    if flawed:
        left = parts_of(areas[0].difference(shapely.union_all(areas[1:])))
        parcel.parts = [[ring for ring in x if has_area(ring)] for x in left if has_area(x[0])]
    if parcel.shape.area == 0:
        parcel.fault = f"the holes in {name} cover all of it"
    return parcel


def _area_within(rings: list[Floats]) -> Any:
    edge, *holes = map(shapely.Polygon, rings)
    return edge.difference(shapely.union_all(holes)) if holes else edge


def _fits(ring: Floats) -> bool:
    """Numbers that are no degrees are left as they are, to be refused."""
    return bool((np.abs(ring) <= 360).all())


def _names(features: list[Cells]) -> list[str]:
    """From the attribute that is likeliest to name them. The others are numbered."""
    rows = [
        {str(key).lower(): x for key, x in cells.items() if isinstance(x, str | int | float)}
        for cells in features
    ]
    headings = list(dict.fromkeys(key for row in rows for key in row))
    likely = [x for pattern in _NAME_HEADINGS for x in headings if re.fullmatch(pattern, x)]
    names = []
    for k, row in enumerate(rows, 1):
        words = [as_text(row.get(heading, "")) for heading in likely]
        numbers = [as_text(x) for key, x in row.items() if re.fullmatch(_NUMBER_HEADING, key)]
        if layer := row.get("layer"):
            numbers = [f"{layer} {number}" for number in numbers]
        name = next(filter(None, [*words, *numbers]), f"polygon {k}")
        names.append(" ".join(name.split())[:_LONGEST_NAME].strip())
    return names


def _some(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    more = [f"{len(names) - most:,} more"] if len(names) > most else []
    return listing([*names[:most], *more])
