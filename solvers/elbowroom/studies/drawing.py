"""A chart as SVG, which the command line saves and the window shows."""

from __future__ import annotations

import itertools
import math
import textwrap
from html import escape
from typing import NamedTuple

from elbowroom.report.drawings import COLOURS
from elbowroom.studies.cells import Cell
from elbowroom.studies.chart import NEUTRAL, Axis, Chart, Key, Point

OPENING = '<svg xmlns="http://www.w3.org/2000/svg" class="elbowroom-study"'
SIZE = 760, 480

_FONT, _LETTER, _LINE = (
    12,
    7.0,
    18,
)  # Text is not measured, so a letter's width is a generous guess.
_CORNERS = {
    "square": ((-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)),
    "diamond": ((0, -1.25), (1.1, 0), (0, 1.25), (-1.1, 0)),
    "triangle": ((0, -1.2), (1.15, 0.85), (-1.15, 0.85)),
}


class Ink(NamedTuple):
    paper: str = "#ffffff"
    text: str = "#1f2933"
    faint: str = "#6b7683"
    grid: str = "#e4e8ec"
    series: tuple[str, ...] = COLOURS

    def of(self, colour: int) -> str:
        return self.faint if colour == NEUTRAL else self.series[colour % len(self.series)]


class Spot(NamedTuple):
    """A stretch, in pixels, that stands for a cell. A mark's starts and ends at its centre."""

    start: Point
    end: Point
    radius: float
    cell: Cell | None
    remark: str


class Drawing:
    """`svg` is the chart at this size, and `spots` are the places in it that can be clicked."""

    def __init__(self, chart: Chart, size: tuple[int, int] = SIZE, ink: Ink | None = None) -> None:
        self.chart, self.ink, (self.width, self.height) = chart, ink or Ink(), size
        self.spots: list[Spot] = []
        self._parts: list[str] = []
        self._left = 38 + _LETTER * max((len(text) for _, text in chart.y.ticks), default=0)
        self._right, self._bottom = self.width - 20.0, self.height - 48.0
        self._top = min(self._legend(self._title()) + 4, self._bottom - 20)
        self._axes()
        self._data()
        self.svg = (
            f'{OPENING} width="{self.width}" height="{self.height}" '
            f'viewBox="0 0 {self.width} {self.height}" font-family="sans-serif" '
            f'font-size="{_FONT}">\n<rect width="{self.width}" height="{self.height}" '
            f'fill="{self.ink.paper}"/>\n' + "\n".join(self._parts) + "\n</svg>\n"
        )

    def spot_at(self, point: Point, reach: float = 6) -> Spot | None:
        """The nearest mark within `reach` of its rim, or else the nearest line."""
        near = [
            (spot.start != spot.end, distance, k)
            for k, spot in enumerate(self.spots)
            if (distance := _distance(point, spot)) <= spot.radius + reach
        ]
        return self.spots[min(near)[2]] if near else None

    def pixel(self, point: Point) -> Point:
        return (
            self._left + (self._right - self._left) * _share(self.chart.x, point[0]),
            self._bottom - (self._bottom - self._top) * _share(self.chart.y, point[1]),
        )

    def _title(self) -> float:
        lines = textwrap.wrap(self.chart.title, max(int((self.width - 24) / 8.2), 20), max_lines=2)
        for k, line in enumerate(lines):
            self._text(12, 22 + _LINE * k, line, "start", ' font-size="13" font-weight="bold"')
        return 22 + _LINE * len(lines)

    def _legend(self, y: float) -> float:
        x, y = 12.0, y + 2
        for key in self.chart.legend:
            mark = 2 * key.size + 6
            width = mark + _LETTER * len(key.text) + 12
            if x > 12 and x + width > self.width:
                x, y = 12, y + _LINE
            self._mark((x + key.size, y - 4), key)
            self._text(x + mark, y, key.text, "start")
            x += width
        return y + 10

    def _axes(self) -> None:
        chart, faint = self.chart, f' fill="{self.ink.faint}"'
        end = -math.inf
        for place, text in chart.x.ticks:
            x, half = self.pixel((place, 0))[0], _LETTER * len(text) / 2
            self._stroke([(x, self._top), (x, self._bottom)], self.ink.grid)
            if x - half > end:
                self._text(min(x, self.width - half), self._bottom + 17, text, "middle", faint)
                end = x + half + 4
        end = math.inf
        for place, text in chart.y.ticks:
            y = self.pixel((0, place))[1]
            self._stroke([(self._left, y), (self._right, y)], self.ink.grid)
            if y < end:
                self._text(self._left - 7, y + 4, text, "end", faint)
                end = y - _FONT - 1
        corner = self._left, self._bottom
        self._stroke([(self._left, self._top), corner, (self._right, self._bottom)], self.ink.faint)
        self._text((self._left + self._right) / 2, self.height - 10, chart.x.label, "middle")
        middle = (self._top + self._bottom) / 2
        self._text(-middle, 20, chart.y.label, "middle", ' transform="rotate(-90)"')

    def _data(self) -> None:
        for line in self.chart.lines:
            points, colour = [self.pixel(x) for x in line.points], self.ink.of(line.colour)
            fill = f'fill="{colour}" fill-opacity="0.2"' if line.is_filled else 'fill="none"'
            self._stroke(points, colour, f'{fill} stroke-width="1.5"')
            if line.cell is not None:
                self.spots += [Spot(*ends, 0, line.cell, "") for ends in itertools.pairwise(points)]
        seen = set()
        for mark in self.chart.marks:
            x, y = self.pixel(mark.at)
            if (place := (round(x), round(y), mark.colour, mark.shape)) not in seen:
                seen.add(place)
                self._mark((x, y), Key("", mark.colour, mark.shape, mark.size))
                self.spots.append(Spot((x, y), (x, y), mark.size, mark.cell, mark.remark))

    def _mark(self, at: Point, key: Key) -> None:
        (x, y), r, colour = at, key.size, self.ink.of(key.colour)
        paint = f'fill="{colour}" fill-opacity="0.8"'
        if key.shape == "plus":
            for ends in (((x - r, y), (x + r, y)), ((x, y - r), (x, y + r))):
                self._stroke(list(ends), colour, 'stroke-width="1.5"')
        elif key.shape in _CORNERS:
            corners = _points([(x + r * dx, y + r * dy) for dx, dy in _CORNERS[key.shape]])
            self._parts.append(f'<polygon points="{corners}" {paint}/>')
        else:
            if key.shape == "ring":
                paint = f'fill="none" stroke="{colour}" stroke-width="1.5"'
            self._parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{r:.1f}" {paint}/>')

    def _stroke(self, points: list[Point], colour: str, more: str = 'fill="none"') -> None:
        self._parts.append(f'<polyline points="{_points(points)}" stroke="{colour}" {more}/>')

    def _text(self, x: float, y: float, text: str, anchor: str, more: str = "") -> None:
        more += f' fill="{self.ink.text}"' * ("fill=" not in more)
        safe = escape("".join(c if c.isprintable() else " " for c in text))
        self._parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{more}>{safe}</text>'
        )


def _share(axis: Axis, position: float) -> float:
    """What lies beyond the axis is drawn on its end."""
    return min(max((position - axis.low) / (axis.high - axis.low), 0), 1)


def _points(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _distance(point: Point, spot: Spot) -> float:
    at, start, end = complex(*point), complex(*spot.start), complex(*spot.end)
    along = min(max(((at - start) / (end - start)).real, 0), 1) if end != start else 0
    return abs(at - start - along * (end - start))
