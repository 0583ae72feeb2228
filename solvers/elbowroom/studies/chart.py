"""What a plot shows, in the units of its data. `drawing` turns it into SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from elbowroom.studies.cells import Cell

Point = tuple[float, float]

NEUTRAL = -1
"""The colour of what belongs to no method."""


class Axis(NamedTuple):
    """Positions run from `low` to `high`; on a log scale they are the decimal logarithms."""

    label: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]


class Line(NamedTuple):
    """`colour` is the method's position in the study. A click on the line opens `cell`."""

    points: Sequence[Point]
    colour: int
    cell: Cell | None = None
    is_filled: bool = False


class Mark(NamedTuple):
    """`shape` is circle, ring, square, diamond, triangle or plus. `size` is its radius."""

    at: Point
    colour: int
    shape: str = "circle"
    size: float = 4
    cell: Cell | None = None
    remark: str = ""


class Key(NamedTuple):
    """An entry of the legend."""

    text: str
    colour: int
    shape: str = "circle"
    size: float = 4.5


@dataclass
class Chart:
    title: str
    x: Axis
    y: Axis
    lines: list[Line] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    legend: list[Key] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not (self.lines or self.marks)


def linear_axis(label: str, values: Iterable[float], *, from_zero: bool = False) -> Axis:
    found = [*values, *[0.0] * from_zero] or [0.0]
    low, high = min(found), max(found)
    if high - low <= 1e-9 * abs(high):  # Differences this small are rounding.
        low, high = low - (abs(low) * 0.01 or 1), high + (abs(high) * 0.01 or 1)
    power = math.floor(math.log10((high - low) / 6))
    step = next(s for k in (1, 2, 5, 10) if (s := k * 10.0**power) >= (high - low) / 6.001)
    margin = (high - low) * 0.05
    low, high = low - margin * (not from_zero), high + margin
    places = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Axis(label, low, high, [(place, f"{place:.12g}") for place in places])


def log_axis(label: str, positions: Iterable[float]) -> Axis:
    found = list(positions) or [0.0]
    margin = max((max(found) - min(found)) * 0.05, (0.8 - max(found) + min(found)) / 2)
    low, high = min(found) - margin, max(found) + margin
    ticks = [
        (place, f"{10**place:.6g}")
        for power in range(math.floor(low), math.ceil(high))
        for k in ((1, 2, 5) if high - low < 3 else (1,))
        if low <= (place := power + math.log10(k)) <= high
    ]
    return Axis(label, low, high, ticks)


def listed_axis(label: str, names: Sequence[str]) -> Axis:
    """The names stand at 0, 1, 2 and so on."""
    return Axis(label, -0.6, len(names) - 0.4, list(enumerate(names)))


MOST_NINES = 10


def nines(efficiency: float) -> float:
    """3 for 0.999. An efficiency that differs from 1 only by rounding gets the most."""
    return -math.log10(max(1 - efficiency, 10.0**-MOST_NINES))


def nines_axis(label: str, positions: Iterable[float]) -> Axis:
    low = min(math.floor(min(positions, default=0)), MOST_NINES - 2)
    ticks = [(k, f"{1 - 10.0**-k:.{k}f}") for k in range(low, MOST_NINES)]
    return Axis(label, low - 0.3, MOST_NINES + 0.5, [*ticks, (MOST_NINES, "the best")])
