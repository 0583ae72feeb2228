"""What a plot shows, in the units of its data. `drawing` turns it into marks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from elbowroom.figures.marks import span_of
from elbowroom.studies.cells import Cell

Point = tuple[float, float]

NEUTRAL = -1
"""The colour of what belongs to no method."""


class Axis(NamedTuple):
    """Positions run from `low` to `high`; on a log scale they are the decimal logarithms.

    An axis with `labels` marks only those positions.
    """

    label: str
    low: float
    high: float
    labels: Sequence[tuple[float, str]] = ()
    is_log: bool = False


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


def linear_axis(label: str, values: Iterable[float]) -> Axis:
    low, high = span_of(np.array(list(values), float))
    return Axis(label, float(low), float(high))


def log_axis(label: str, positions: Iterable[float]) -> Axis:
    found = list(positions) or [0.0]
    margin = max((max(found) - min(found)) * 0.05, (0.8 - max(found) + min(found)) / 2)
    return Axis(label, min(found) - margin, max(found) + margin, is_log=True)


def listed_axis(label: str, names: Sequence[str]) -> Axis:
    """The names stand at 0, 1, 2 and so on."""
    return Axis(label, -0.6, len(names) - 0.4, list(enumerate(names)))


MOST_NINES = 10


def nines(efficiency: float) -> float:
    """3 for 0.999. An efficiency that differs from 1 only by rounding gets the most."""
    return -math.log10(max(1 - efficiency, 10.0**-MOST_NINES))


def nines_axis(label: str, positions: Iterable[float]) -> Axis:
    low = min(math.floor(min(positions, default=0)), MOST_NINES - 2)
    labels = [(k, f"{1 - 10.0**-k:.{k}f}") for k in range(low, MOST_NINES)]
    return Axis(label, low - 0.3, MOST_NINES + 0.5, [*labels, (MOST_NINES, "the best")])
