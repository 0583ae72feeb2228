"""A study's chart as a figure of marks, and the cell that a pointer on it would open."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.figures import charts
from elbowroom.figures.marks import Dots, Figure, Key, Shape, joined
from elbowroom.figures.palette import series_colour
from elbowroom.figures.scale import Scale
from elbowroom.studies.cells import Cell
from elbowroom.studies.plots.chart import NEUTRAL, Axis, Chart, Line, Mark

SIZE = 760, 480
_REACH = 6


class Spot(NamedTuple):
    cell: Cell | None
    remark: str = ""


def figure_of(chart: Chart) -> Figure:
    spans = (np.array([axis.low, axis.high]) for axis in (chart.x, chart.y))
    panel = charts.chart(_scale(chart.x), _scale(chart.y), *spans)
    # There may be thousands, so those that look alike become one mark.
    lines: dict[tuple[int, bool], list[Floats]] = {}
    for line in chart.lines:
        lines.setdefault((line.colour, line.is_filled), []).append(_points(chart, line))
    for (k, is_filled), alike in lines.items():
        fill = (_colour(k), 0.2) if is_filled else None
        panel.add(Shape([joined(alike)], (_colour(k), 1), fill, width=1.5))
    dots: dict[tuple[int, str], list[Mark]] = {}
    for mark in chart.marks:
        dots.setdefault((mark.colour, mark.shape), []).append(mark)
    for (k, shape), marks in dots.items():
        sizes = np.array([_diameter(shape, mark.size) for mark in marks])
        panel.add(Dots(_places(chart, marks), sizes, (_colour(k), 0.85), _symbol(shape)))
    panel.keys += [
        Key(_symbol(x.shape), (_colour(x.colour), 0.85), x.text, _diameter(x.shape, x.size))
        for x in chart.legend
    ]
    return Figure([panel], title=chart.title)


def spot_at(chart: Chart, pixel: Floats, to_pixels: Callable[[Floats], Floats]) -> Spot | None:
    """The nearest mark within reach of `pixel`, or else the nearest line that stands for a cell."""
    if chart.marks:
        distances = np.hypot(*(to_pixels(_places(chart, chart.marks)) - pixel).T)
        mark = chart.marks[int(distances.argmin())]
        if distances.min() <= mark.size + _REACH:
            return Spot(mark.cell, mark.remark)
    lines = [line for line in chart.lines if line.cell is not None and len(line.points) > 1]
    paths = [shapely.LineString(to_pixels(_points(chart, line))) for line in lines]
    distances = shapely.distance(paths, shapely.Point(pixel))
    if distances.min(initial=np.inf) <= _REACH:
        return Spot(lines[int(distances.argmin())].cell)
    return None


def _scale(axis: Axis) -> Scale:
    if axis.is_log:
        return Scale.of_logarithms(axis.label)
    return Scale(axis.label, labels=tuple(axis.labels))


def _points(chart: Chart, line: Line) -> Floats:
    return _within(chart, np.array(line.points, float))


def _places(chart: Chart, marks: list[Mark]) -> Floats:
    return _within(chart, np.array([mark.at for mark in marks], float))


def _within(chart: Chart, points: Floats) -> Floats:
    """What lies beyond an axis is drawn on its end."""
    return np.clip(points, (chart.x.low, chart.y.low), (chart.x.high, chart.y.high))


def _colour(k: int) -> str:
    return "muted" if k == NEUTRAL else series_colour(k)


def _symbol(shape: str) -> str:
    return "disc" if shape == "circle" else shape


def _diameter(shape: str, radius: float) -> float:
    """A pointed shape must be wider than a disc to look as large."""
    return 1 + radius * (2.6 if shape in ("diamond", "triangle") else 2)
