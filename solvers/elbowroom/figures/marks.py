"""What a figure is made of. Places are in a panel's plane, and sizes in pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.figures.frame import Histogram
from elbowroom.figures.lens import Lens
from elbowroom.figures.scale import Scale

Ink = tuple[str, float]
"""The name of one of the theme's colours, and its opacity."""


class Shape(NamedTuple):
    """`lines` are (n, 2) arrays. Where they overlap they make a hole. `within` clips them."""

    lines: Sequence[Floats] | Floats
    stroke: Ink | None = None
    fill: Ink | None = None
    width: float = 1
    dashed: bool = False
    within: Floats | None = None


class Dots(NamedTuple):
    """`symbol` is "disc", "ring", "square", "diamond" or "cross". A count above 1 is written in."""

    places: Floats
    sizes: Floats | float
    ink: Ink
    symbol: str = "disc"
    counts: Floats | None = None


class Words(NamedTuple):
    """Text that stands `gap` away from `place`, `towards` a direction; or on it, with no gap."""

    place: Floats
    text: str
    colour: str = "muted"
    towards: Sequence[float] | Floats = (0, 0)
    gap: float = 0


class Cells(NamedTuple):
    """A grid over the `corners` (2, 2), with the cells that are `marked` filled."""

    marked: Bools
    corners: Floats
    ink: Ink


Mark = Shape | Dots | Words | Cells


class Key(NamedTuple):
    """A legend's entry. `sign` is a symbol of `Dots`, "patch", "ramp", "line", "dash" or ""."""

    sign: str
    ink: Ink
    words: str


@dataclass
class Panel:
    """One plot. `limits` is its lower left and upper right corner.

    `aspect` is the height of one unit of the plane over its width, or None to fill the room.
    `places` are where the design's `rows` are drawn. They can be dragged if there is a `lens`.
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
    cell: tuple[int, int] | None = None
    lens: Lens | None = None
    places: Floats = field(default_factory=lambda: np.empty((0, 2)))
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def add(self, *marks: Mark, key: Key | None = None) -> None:
        self.marks += marks
        self.keys += [key] if key else []


class Figure(NamedTuple):
    """Panels stand at their (row, column) `cell`, or else flow into the room that there is."""

    panels: Sequence[Panel] = ()
    note: str = ""

    @property
    def legend(self) -> list[Key]:
        """The last that a panel drew comes first."""
        keys = dict.fromkeys(key for panel in self.panels for key in reversed(panel.keys))
        return [*keys, *[Key("", ("muted", 1), self.note)] * bool(self.note)]


def joined(lines: Sequence[Floats] | Floats) -> Floats:
    """The lines as one, broken by rows of NaN. A worker does this for thousands of lines."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap, *(part for line in lines for part in (line, gap))])


def padded(share: float) -> Floats:
    """The unit square, with this much room around it."""
    return np.array([[-share, -share], [1 + share, 1 + share]])
