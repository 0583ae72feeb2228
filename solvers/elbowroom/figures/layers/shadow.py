"""How an outline, curved limits and forbidden combinations look in a flat view."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Key, Panel, Shape, filled_areas, rings_of
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.figures.views.lens import Lens
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.region.conditions import Condition
from elbowroom.problem.region.shaped import ShapedRegion

REGION = ("sky", 0.13)
REGION_KEY = Key("patch", ("sky", 0.35), "region", meaning="within your limits")

_SIDE, _COARSE_SIDE = 201, 81
_SETTINGS_TRIED = 16
_NOTHING = shapely.Polygon()


class Shadow(NamedTuple):
    """Shapely shapes in a lens's plane.

    No run can stand outside `area`. `excluded` is what conditions take from it whatever the hidden
    factors are, and `partly` what they take at some of their settings.
    """

    area: Any
    excluded: Any = _NOTHING
    partly: Any = _NOTHING


def shadow_of(backdrop: Backdrop, lens: Lens) -> Shadow:
    return backdrop.once(("shadow", lens.factors), lambda: _cast(backdrop, lens))


def central_area(backdrop: Backdrop, lens: Lens) -> Any:
    """The part of the shadow that is permitted with the hidden factors at the centre."""

    def cut() -> Any:
        area, shape = shadow_of(backdrop, lens).area, backdrop.region.shape
        if shape is None or _sees_all(backdrop):
            return area
        return _less(area, _broken(backdrop, lens, shape.conditions, backdrop.region.centre[None]))

    return backdrop.once(("central area", lens.factors), cut)


def add_region(panel: Panel, backdrop: Backdrop, lens: Lens) -> None:
    shadow, rings = shadow_of(backdrop, lens), [backdrop.outline(lens)]
    if backdrop.region.shape is not None and not shadow.area.is_empty:
        rings = backdrop.once(("rings", lens.factors), lambda: rings_of(shadow.area))
    panel.add(Shape(rings, ("muted", 1), REGION, width=1.2), key=REGION_KEY)
    add_exclusions(panel, backdrop, lens)


def add_exclusions(panel: Panel, backdrop: Backdrop, lens: Lens) -> None:
    for mark, key in backdrop.once(("exclusions", lens.factors), lambda: _marks(backdrop, lens)):
        panel.add(mark, key=key)


def _marks(backdrop: Backdrop, lens: Lens) -> list[tuple[Shape, Key]]:
    shadow, ground, marks = shadow_of(backdrop, lens), backdrop.numeric.ground, []
    if ground is not None and (whole := _seen(backdrop, lens, ground.whole)) is not None:
        if not ground.usable.equals_exact(ground.whole, 0):
            margin = rings_of(_less(whole, _seen(backdrop, lens, ground.usable)))
            ink = ("orange", 0.25)
            marks.append((Shape(margin, fill=ink), Key("patch", ink, "margin", meaning="no runs")))
        ink = ("ink", 0.8)
        marks.append((Shape(rings_of(whole), ink, width=1.5), Key("line", ink, "outline")))
    for area, ink, words in (
        (shadow.excluded, ("muted", 0.45), "excluded"),
        (shadow.partly, ("muted", 0.17), "excluded at some settings of the others"),
    ):
        if area.area > 1e-6:
            marks.append((Shape(rings_of(area), fill=ink), Key("patch", ink, words)))
    return marks


def _cast(backdrop: Backdrop, lens: Lens) -> Shadow:
    region, ground = backdrop.region, backdrop.numeric.ground
    area = shapely.MultiPoint(backdrop.outline(lens)).convex_hull
    if not isinstance(region, ShapedRegion):
        return Shadow(area)
    if len(lens.factors) < 3:
        corners = lens(region.extent)
        corners[1, 1] += len(lens.factors) == 1
        box = shapely.box(*corners.ravel())
        area = box if len(lens.factors) == 1 else area.intersection(box)
    if ground is not None and (usable := _seen(backdrop, lens, ground.usable)) is not None:
        area = area.intersection(usable)
    shown, shape = {backdrop.axes.names[k] for k in lens.factors}, region.shape
    whole = [x for x in shape.conditions if _sees_all(backdrop) or x.excess.names() <= shown]
    left = _less(area, _broken(backdrop, lens, whole, region.centre[None]))
    if _sees_all(backdrop):
        return Shadow(left, _less(area, left))
    others = [x for x in shape.smooth if shown & x.excess.names() and x.excess.names() - shown]
    left = _less(left, _always_broken(backdrop, lens, others))
    probes, rng = region.envelope.probes, np.random.default_rng(0)
    # The least and the greatest of each factor are among the settings that are tried.
    starts = probes[[*probes.argmin(axis=0), *probes.argmax(axis=0)]][:_SETTINGS_TRIED]
    starts = np.vstack([starts, rng.choice(probes, _SETTINGS_TRIED)])
    partly = _less(left, _less(left, _broken(backdrop, lens, others, starts)))
    is_everywhere = partly.area > 0.98 * left.area  # A tint over all of it would show nothing.
    return Shadow(left, _less(area, left), _NOTHING if is_everywhere else partly)


def _sees_all(backdrop: Backdrop) -> bool:
    return backdrop.region.directions.shape[1] <= 2


def _less(shape: Any, other: Any) -> Any:
    """Without the lines and points that are left where edges coincide."""
    parts = shapely.get_parts(shapely.get_parts(shape.difference(other)))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _seen(backdrop: Backdrop, lens: Lens, natural: Any) -> Any:
    """A shape on the outline's factors as the lens shows it, or None if it does not."""
    region, axes, ground = backdrop.region, backdrop.axes, backdrop.numeric.ground
    assert ground is not None
    pair = [axes.names.index(name) for name in ground.factors]
    is_facing = sorted(pair) == sorted(lens.factors)
    if not is_facing and not (
        _sees_all(backdrop) and np.linalg.matrix_rank(region.directions[pair], 1e-9) == 2
    ):
        return None

    def placed(corners: Floats) -> Floats:
        scaled = (corners - axes.low[pair]) / axes.span[pair]
        if is_facing:
            return scaled @ lens.matrix[pair]
        return lens(Lens.on(len(axes), *pair).lifted(region, region.centre, scaled))

    return shapely.make_valid(shapely.transform(natural, placed))


def _broken(backdrop: Backdrop, lens: Lens, conditions: Sequence[Condition], starts: Floats) -> Any:
    """Where one of the conditions is broken, in the slice through any of the `starts`."""
    region, axes = backdrop.region, backdrop.axes
    if not conditions or not isinstance(region, ShapedRegion):
        return _NOTHING
    places = _mesh(_SIDE if len(starts) == 1 else _COARSE_SIDE)
    program = assemble([x.excess for x in conditions], axes.names)
    worst = np.full(len(places), -1.0)
    for start in starts:
        points = lens.lifted(region, start, places)
        with np.errstate(all="ignore"):
            excess = np.nan_to_num(run(program, axes.snapped(points)), nan=1.0).max(axis=1)
        if len(starts) > 1:
            excess[region.breaches(points).any(axis=1)] = -1
        worst = np.maximum(worst, excess)
    return _where_positive(places, worst)


def _always_broken(backdrop: Backdrop, lens: Lens, conditions: Sequence[Condition]) -> Any:
    """Where intervals prove that no setting of the hidden factors obeys one of the conditions."""
    axes, places, shown = backdrop.axes, _mesh(_COARSE_SIDE), list(lens.factors)
    if not conditions or len(shown) != 2:
        return _NOTHING
    low, high = (np.full((len(places), len(axes)), end) for end in (0.0, 1.0))
    low[:, shown] = high[:, shown] = axes.snapped(places @ lens.matrix.T)[:, shown]
    least = enclose(assemble([x.excess for x in conditions], axes.names), low, high)[0]
    return _where_positive(places, least.max(axis=1))


def _mesh(side: int) -> Floats:
    """Off the round numbers, on which the edge of a condition often lies."""
    sides = np.linspace(-0.0123, 1.0131, side)
    return np.stack(np.meshgrid(sides, sides), axis=-1).reshape(-1, 2)


def _where_positive(places: Floats, values: Floats) -> Any:
    side = math.isqrt(len(places))
    x, y, z = np.vstack([places.T, np.clip(values, -1, 1)]).reshape(3, side, side)
    tracer = contourpy.contour_generator(x, y, z, fill_type="OuterOffset")
    return shapely.union_all([_NOTHING, *filled_areas(tracer, 1e-9, np.inf)])
