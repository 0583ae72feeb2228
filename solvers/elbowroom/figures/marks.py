"""What a figure is made of. Places are in a panel's plane, and sizes in pixels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.figures.scale import Scale
from elbowroom.figures.views.frame import Histogram
from elbowroom.figures.views.lens import Lens

Ink = tuple[str, float]
"""The name of one of the palette's colours, and its opacity."""

HOLLOW_SYMBOLS = ("ring", "cross", "plus")
_ROOM = 0.06


class Shape(NamedTuple):
    """`lines` are (n, 2) arrays. A ring that runs the other way inside another makes a hole."""

    lines: Sequence[Floats] | Floats
    stroke: Ink | None = None
    fill: Ink | None = None
    width: float = 1
    dashed: bool = False


class Dots(NamedTuple):
    """`symbol` is disc, square, diamond, triangle, ring, cross or plus. `sizes` are diameters.

    A count above 1 is written in its dot, or else each of the `names`.
    """

    places: Floats
    sizes: Floats | float
    ink: Ink
    symbol: str = "disc"
    counts: Floats | None = None
    names: Sequence[str] = ()

    @property
    def has_rim(self) -> bool:
        """A rim in the paper's colour parts dots that overlap, but would swallow small ones."""
        return len(self.places) < 300 and bool(np.min(self.sizes, initial=9) > 4)


class Bars(NamedTuple):
    """Rectangles, by their `lower` left and `upper` right corners (n, 2)."""

    lower: Floats
    upper: Floats
    ink: Ink


class Words(NamedTuple):
    """Text that stands `gap` away from `place`, `towards` a direction; or on it, with no gap."""

    place: Floats
    text: str
    colour: str = "muted"
    towards: Sequence[float] | Floats = (0, 0)
    gap: float = 0
    has_ground: bool = False

    @property
    def heading(self) -> Floats:
        return np.array(self.towards) / max(math.hypot(*self.towards), 1e-12)


class Raster(NamedTuple):
    """A grid over the `corners` (2, 2). Cell [x, y] gets the share `marked[x, y]` of the ink."""

    marked: Bools | Floats
    corners: Floats
    ink: Ink


Mark = Shape | Dots | Bars | Words | Raster


class Key(NamedTuple):
    """A legend's entry. `sign` is a symbol of `Dots`, "patch", "ramp", "line" or "dash".

    `meaning` explains `words` that are a term of art.
    """

    sign: str
    ink: Ink
    words: str
    size: float = 10
    meaning: str = ""

    @property
    def label(self) -> str:
        return f"{self.words}: {self.meaning}" if self.meaning else self.words


@dataclass
class Panel:
    """One plot. `limits` is its lower left and upper right corner.

    `aspect` is the height of one unit of the plane over its width, or None to fill the room.
    `margin` is room for words around the limits. `places` are where the design's `rows` are drawn;
    they can be dragged if there is a `lens`. `tip` says what is at a place, for a pointer.
    """

    limits: Floats
    marks: list[Mark] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)
    across: Scale | None = None
    up: Scale | None = None
    above: Histogram | None = None
    beside: Histogram | None = None
    title: str = ""
    aspect: float | None = None
    margin: int = 0
    has_grid: bool = False
    cell: tuple[int, int] | None = None
    lens: Lens | None = None
    places: Floats = field(default_factory=lambda: np.empty((0, 2)))
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    tip: Callable[[Floats], str] | None = None

    def add(self, *marks: Mark, key: Key | None = None) -> None:
        self.marks += marks
        if key is not None:
            self.keys.append(key)

    def widen(self, places: Floats) -> None:
        """Move the limits out, to leave some room around these places (n, 2)."""
        corners = np.vstack([self.limits, places - _ROOM, places + _ROOM])
        self.limits = np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def proportion(self) -> float | None:
        """Its height over its width, if that is fixed. A sliver would show nothing."""
        if self.aspect is None:
            return None
        wide, tall = self.limits[1] - self.limits[0]
        return float(np.clip(self.aspect * tall / wide, 0.05, 20))


class Figure(NamedTuple):
    """Panels stand at their (row, column) `cell`, or else flow into the room that there is."""

    panels: Sequence[Panel] = ()
    note: str = ""
    title: str = ""

    @property
    def legend(self) -> list[Key]:
        return list(dict.fromkeys(key for panel in self.panels for key in panel.keys))

    def cells(self, width: float, height: float) -> list[tuple[int, int]]:
        """Each panel's row and column. Those that flow are as large as this room allows."""
        if not self.panels or self.panels[0].cell is not None:
            return [panel.cell or (0, 0) for panel in self.panels]
        count, proportion = len(self.panels), self.panels[0].proportion or 0.8
        columns = max(
            range(1, count + 1),
            key=lambda n: min(width / n, height / math.ceil(count / n) / proportion),
        )
        return [divmod(k, columns) for k in range(count)]


def histogram_marks(histogram: Histogram, is_upright: bool = True, top: float = 1) -> list[Mark]:
    """Bars of which the tallest reaches `top`. That one is labelled, which gives the scale."""
    edges, heights = histogram
    gap, tallest = 0.04 * np.diff(edges), int(heights.argmax())
    lower = np.column_stack([edges[:-1] + gap, np.zeros(len(heights))])
    upper = np.column_stack([edges[1:] - gap, top * heights / (heights[tallest] or 1)])
    if not is_upright:
        lower, upper = lower[:, ::-1], upper[:, ::-1]
    text = f"{heights[tallest]:.0f}" if heights.dtype.kind == "i" else f"{heights[tallest]:.2f}"
    label = Words((lower[tallest] + upper[tallest]) / 2, text, "ink")
    return [Bars(lower, upper, ("sky", 0.65)), label]


def joined(lines: Sequence[Floats] | Floats) -> Floats:
    """The lines as one, broken by rows of NaN. A worker does this for thousands of lines."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap, *(part for line in lines for part in (line, gap))])


def strokes(lines: Sequence[Floats] | Floats) -> tuple[Floats, Bools]:
    """All the lines' points (n, 2), and whether a line goes on from each to the next."""
    points = joined(lines)
    is_point = np.isfinite(points).all(axis=1)
    return points[is_point], np.roll(is_point, -1)[is_point]


def clipped(polygons: Any, area: Any) -> list[Floats]:
    """The rings of the parts of these shapely polygons that are inside another."""
    return rings_of(shapely.intersection(polygons, area))


def rings_of(polygons: Any) -> list[Floats]:
    """Holes run the other way."""
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(polygons)))
    return [shapely.get_coordinates(ring) for ring in rings]


def filled_areas(tracer: Any, low: float, high: float) -> list[Any]:
    """The shapely polygons in which the field of a contourpy tracer lies between two levels."""
    areas = []
    for points, offsets in zip(*tracer.filled(low, high), strict=True):
        shell, *holes = np.split(points, offsets[1:-1])
        areas.append(shapely.Polygon(shell, holes).buffer(0))  # Rings may touch themselves.
    return areas


def padded(share: float) -> Floats:
    """The unit square, with this much room around it."""
    return np.array([[-share, -share], [1 + share, 1 + share]])


def span_of(values: Floats, share: float = 0.05) -> Floats:
    """The least and the greatest finite value, with this share of their distance around them."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    if high - low <= 1e-9 * abs(high):  # Differences this small are rounding.
        return np.array([low, high]) + np.array([-1, 1]) * (0.01 * abs(high) or 1)
    return np.array([low, high]) + np.array([-1, 1]) * share * (high - low)
