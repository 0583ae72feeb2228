"""A design cut down to what a picture can show."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.design import Design, as_scaled
from elbowroom.validated.problem import Problem, numerics

_MOST_WEIGHTS = 1500
_MOST_COUNTED = 20_000

FARTHEST = 3
"""A run is drawn if it lies at most this many ranges outside a factor's range."""


class Histogram(NamedTuple):
    edges: Floats
    heights: Floats


@dataclass(frozen=True, eq=False)
class Frame:
    """The scaled `points` of the design's `rows`: all its runs, or its heaviest weights.

    `deleted` has a bit for each of the `candidates`, which are in the factors' own units. A frame
    that `is_passing` will soon be replaced, so it must be quick to draw. A step of a method has
    the rows that it `added`, and the scaled points that it `removed`.
    """

    points: Floats
    weights: Floats | None
    rows: Ints
    histograms: tuple[Histogram, ...]
    candidates: Floats | None = None
    deleted: NDArray[np.uint8] | None = None
    is_passing: bool = False
    added: Ints | None = None
    removed: Floats | None = None

    @classmethod
    def of(cls, problem: Problem, design: Design | None) -> Self:
        if design is None:
            return cls(np.empty((0, len(problem.factors))), None, np.empty(0, np.int64), ())
        rows, weights = np.arange(len(design)), design.weights
        heavy, light, stride = rows, rows[:0], 1
        if weights is not None and len(rows) > _MOST_WEIGHTS:
            heavy = np.sort(np.argpartition(weights, -_MOST_WEIGHTS)[-_MOST_WEIGHTS:])
            stride = len(rows) // _MOST_COUNTED | 1  # An odd stride samples a grid evenly enough.
            light = np.setdiff1d(rows[::stride], heavy, assume_unique=True)
        counted = np.concatenate([heavy, light])
        points = as_scaled(problem, Design(design.factors, design.points[counted]))
        amounts = None
        if weights is not None:
            amounts = np.concatenate([weights[heavy], weights[light] * stride])
        histograms = tuple(
            _histogram(column, edges, amounts)
            for edges, column in zip(_edges(problem), points.T, strict=True)
        )
        kept = points[: len(heavy)].copy()
        return cls(kept, None if weights is None else weights[heavy], heavy, histograms)


def is_within_reach(scaled: Floats) -> Bools:
    """Which settings are near enough to their ranges to be drawn."""
    return np.asarray(np.abs(scaled - 0.5) <= 0.5 + FARTHEST)


def _histogram(settings: Floats, edges: Floats, amounts: Floats | None) -> Histogram:
    """Runs outside the range, as earlier ones may be, get further bars of the same width."""
    near, width = settings[is_within_reach(settings)], edges[1] - edges[0]
    below = np.ceil((edges[0] - near.min(initial=edges[0])) / width)
    above = np.ceil((near.max(initial=edges[-1]) - edges[-1]) / width)
    lower, upper = np.arange(-below, 0), np.arange(1, above + 1)
    edges = np.concatenate([edges[0] + width * lower, edges, edges[-1] + width * upper])
    # Rounding must not push a run off the outermost edge.
    counted = np.where(is_within_reach(settings), np.clip(settings, *edges[[0, -1]]), np.inf)
    return Histogram(edges, np.histogram(counted, edges, weights=amounts)[0])


def _edges(problem: Problem) -> list[Floats]:
    """A bar for each of a few levels, or else if possible a number that divides the runs."""
    count = next((n for n in (10, 12, 11, 9, 8, 7, 13) if problem.runs % n == 0), 11)
    return [
        (np.arange(len(levels) + 1) - 0.5) / (len(levels) - 1)
        if levels is not None and 1 < len(levels) <= 25 and np.ptp(np.diff(levels)) < 1e-9
        else np.linspace(0, 1, count + 1)
        for levels in numerics(problem).axes.levels
    ]
