"""Layers that vary over the region: prediction variance, costs, prices, strata and deletions."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import contourpy
import numpy as np
import shapely

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.criteria.information.model import InformationModel
from elbowroom.errors import ProblemError
from elbowroom.figures.layers.runs import Subject
from elbowroom.figures.layers.shadow import REGION_KEY, central_area
from elbowroom.figures.marks import Key, Mark, Panel, Raster, Shape, Words, clipped, filled_areas
from elbowroom.figures.scale import number_text
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.figures.views.frame import Frame
from elbowroom.figures.views.lens import Lens

Field = Callable[[Floats], Floats]

PRICE = "the rule's price, in runs"

_SIDE = 71
_SHADES = 8
_COST_INKS = ("orange", "green", "purple")


def variance_of(backdrop: Backdrop, frame: Frame) -> Field | None:
    """The prediction variance over the noise's, if the frame holds a design that has one."""
    model, weights = backdrop.numeric.model, frame.weights
    if model is None or len(frame.points) < len(model):
        return None
    if weights is not None and weights.sum() < 0.9999 * frame.histograms[0].heights.sum():
        return None
    runs = np.ones(len(frame.points)) if weights is None else backdrop.problem.runs * weights
    try:
        information = InformationModel(backdrop.numeric.criterion.scope)
        root = information.covariance_root(frame.points, runs)
    except ProblemError:  # A run was dragged to where the model is undefined.
        return None
    return None if root is None else lambda points: ((model(points) @ root) ** 2).sum(axis=1)


def prices_of(backdrop: Backdrop) -> Field | None:
    """What the room that a run takes under the privacy rule is worth to the other runs."""
    numeric = backdrop.numeric
    if numeric.spacing is None or not numeric.criterion.has_bound or not numeric.is_exact:
        return None

    def priced() -> Field | None:
        from scipy.spatial import KDTree

        from elbowroom.bounds.prices.priced import rule_prices

        if (found := rule_prices(numeric)) is None:
            return None
        tree, prices = KDTree(found[0]), found[1]
        return lambda points: prices[tree.query(points)[1]]

    return backdrop.once("prices", priced)


def cost_fields(backdrop: Backdrop) -> dict[str, Field]:
    """The first costs that vary smoothly: not a constant, and not a table's column."""
    names = set(backdrop.axes.names)
    smooth = [
        budget
        for budget in backdrop.numeric.budgets
        if budget.per_run.constant is None and budget.per_run.node.names() <= names
    ]
    return {budget.name: budget.per_run for budget in smooth[: len(_COST_INKS)]}


def sampled(backdrop: Backdrop, field: Field, points: Floats) -> Floats:
    """NaN where it is undefined. Outside the region it is wanted only for clean edges."""
    values = np.full(len(points), np.nan)
    for chosen in (np.ones(len(points), bool), backdrop.region.contains(points)):
        with suppress(ProblemError):
            values[chosen] = field(points[chosen]) if chosen.any() else ()
            break
    return values


def _mesh(backdrop: Backdrop, lens: Lens) -> tuple[Floats, Floats, Bools]:
    """Places (side, side, 2), their points in a slice through the centre, and which are shown."""

    def laid() -> tuple[Floats, Floats, Bools]:
        region, ring = backdrop.region, backdrop.outline(lens)
        sides = np.linspace(ring.min(axis=0), ring.max(axis=0), _SIDE)
        places = np.stack(np.meshgrid(*sides.T), axis=-1)
        points = np.clip(lens.lifted(region, region.centre, places.reshape(-1, 2)), 0, 1)
        points = np.where(region.axes.is_category, region.axes.snapped(points), points)
        shape = central_area(backdrop, lens).buffer(1e-9)
        return places, points, shapely.intersects_xy(shape, places[..., 0], places[..., 1])

    return backdrop.once(("mesh", lens.factors), laid)


def _contours(backdrop: Backdrop, lens: Lens, field: Field) -> tuple[Any, float, float] | None:
    """A tracer of the field's contours, and its least and greatest value in the region."""
    if len(backdrop.outline(lens)) < 4:
        return None
    places, points, is_shown = _mesh(backdrop, lens)
    values = sampled(backdrop, field, points).reshape(_SIDE, _SIDE)
    seen = values[is_shown & np.isfinite(values)]
    if not len(seen) or np.ptp(seen) <= 1e-9 * seen.max():
        return None
    tracer = contourpy.contour_generator(
        places[..., 0], places[..., 1], values, line_type="Separate", fill_type="OuterOffset"
    )
    return tracer, float(seen.min()), float(seen.max())


def contour_levels(low: float, high: float, most: int) -> Floats:
    """Multiples of 1, 2 or 5 times a power of ten, in at most about `most` steps."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * k for k in (1, 2, 5, 10) if (high - low) / (power * k) <= most * 1.001)
    return np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step + 0.0


def _slice_note(backdrop: Backdrop) -> str:
    return ", other factors central" * (backdrop.region.directions.shape[1] > 2)


def add_variance(panel: Panel, backdrop: Backdrop, lens: Lens, frame: Frame) -> None:
    field = variance_of(backdrop, frame)
    if field is None or (found := _contours(backdrop, lens, field)) is None:
        return
    tracer, least, most = found
    levels = np.append(np.geomspace(max(least, 1e-3 * most), most, _SHADES + 1)[1:-1], np.inf)
    panel.add(*_shades(tracer, levels, central_area(backdrop, lens), "purple"))
    words = f"prediction variance, {least:.2g} to {most:.2g}{_slice_note(backdrop)}"
    panel.add(key=Key("ramp", ("purple", 0.6), words))


def add_prices(panel: Panel, backdrop: Backdrop, lens: Lens) -> None:
    def shaded() -> tuple[list[Shape], float]:
        field = prices_of(backdrop)
        if field is None or (found := _contours(backdrop, lens, field)) is None:
            return [], 0
        tracer, _, most = found
        levels = np.append(np.linspace(0, most, _SHADES + 1)[1:-1], np.inf)
        return _shades(tracer, levels, central_area(backdrop, lens), "green"), most

    marks, most = backdrop.once(("prices", lens.factors), shaded)
    if marks:
        words = f"{PRICE}, 0 to {most:.2g}{_slice_note(backdrop)}"
        panel.add(*marks, key=Key("ramp", ("green", 0.6), words))


def _shades(tracer: Any, levels: Floats, area: Any, colour: str) -> list[Shape]:
    """The area between each two `levels`, darker as they rise."""
    shades = []
    for k in range(len(levels) - 1):
        areas = filled_areas(tracer, levels[k], levels[k + 1])
        shades.append(Shape(clipped(areas, area), fill=(colour, 0.085 * (k + 1))))
    return shades


def add_costs(panel: Panel, backdrop: Backdrop, lens: Lens) -> None:
    if backdrop.axes.is_category[list(lens.factors)].any():
        return
    for (name, field), colour in zip(cost_fields(backdrop).items(), _COST_INKS, strict=False):
        key = ("cost", name, lens.factors)
        if marks := backdrop.once(key, lambda f=field, c=colour: _cost_marks(backdrop, lens, f, c)):  # type: ignore[misc]
            words = f"{name} of one run{_slice_note(backdrop)}"
            panel.add(*marks, key=Key("dash", (colour, 1), words))


def _cost_marks(backdrop: Backdrop, lens: Lens, field: Field, colour: str) -> list[Mark]:
    if (found := _contours(backdrop, lens, field)) is None:
        return []
    (tracer, least, most), shape = found, central_area(backdrop, lens)
    lines, labels = list[Floats](), list[Mark]()
    for level in contour_levels(least, most, 7):
        traced = shapely.MultiLineString([line for line in tracer.lines(level) if len(line) > 1])
        pieces = shapely.get_parts(shapely.line_merge(shapely.intersection(traced, shape)))
        if len(pieces) and least < level < most:
            lines += map(shapely.get_coordinates, pieces)
            longest = pieces[shapely.length(pieces).argmax()]
            along = 0.3 + 0.13 * _COST_INKS.index(colour)
            place = shapely.get_coordinates(longest.interpolate(along, normalized=True))[0]
            if longest.length > 0.15:
                labels.append(Words(place, number_text(level), "notice", has_ground=True))
    return [Shape(lines, (colour, 0.9), dashed=True), *labels]


def add_strata(panel: Panel, subject: Subject, lens: Lens) -> None:
    backdrop, (runs, where) = subject.backdrop, subject.spaced
    by, names = backdrop.spacing and backdrop.spacing.by, set(backdrop.axes.names)
    if by and len(runs) and by.node.names() <= names:
        places, points, is_shown = _mesh(backdrop, lens)
        taken = np.isin(by.labels(backdrop.axes.snapped(points)), by.labels(runs))
        cells = Raster(
            (taken.reshape(_SIDE, _SIDE) & is_shown).T, places[[0, -1], [0, -1]], ("red", 0.14)
        )
        words = f"strata that have their run{where}"
        panel.add(cells, key=Key("patch", ("red", 0.3), words, meaning="no room for another"))


def add_deleted(panel: Panel, backdrop: Backdrop, lens: Lens, frame: Frame) -> None:
    """A cell is tinted until all the candidates behind it are deleted (thesis figure 2.3).

    Deleted ones look like the rest of the region, since they are useless and not forbidden.
    """
    candidates = frame.candidates
    if candidates is None or frame.deleted is None or 8 * len(frame.deleted) < len(candidates):
        return
    levels = [backdrop.axes.levels[k] for k in lens.factors]
    sizes = [101 if x is None or len(levels) == 3 else min(len(x), 201) for x in levels]
    shape = np.array([*sizes, 2][:2])

    def binned() -> tuple[Ints, Ints, Ints]:
        """The candidates in the order of their cells, the cells in use, and where each starts."""
        places = lens(backdrop.axes.scaled(candidates))
        x, y = np.clip(places * (shape - 1) + 0.5, 0, shape - 1).astype(np.uint16).T
        cells = x * int(shape[1]) + y
        order = np.argsort(cells, kind="stable")
        return order, *np.unique(cells[order], return_index=True)

    order, used, starts = backdrop.once(("cells", lens.factors, len(candidates)), binned)
    is_left = np.zeros(shape.prod(), bool)
    is_left[used] = ~np.logical_and.reduceat(np.unpackbits(frame.deleted).view(bool)[order], starts)
    marked, corners = is_left.reshape(shape), np.array([-0.5 / (shape - 1), 1 + 0.5 / (shape - 1)])
    if len(levels) == 1:
        marked, corners[:, 1] = marked[:, :1], (0, 1)
    left = Key("patch", ("purple", 0.4), "candidates left", meaning="not ruled out")
    panel.add(Raster(marked, corners, left.ink), key=left)
    meaning = "allowed, but useless"
    panel.keys = [key for key in panel.keys if key != REGION_KEY]  # It has the same colour.
    panel.add(key=REGION_KEY._replace(words="deleted candidates", meaning=meaning))
