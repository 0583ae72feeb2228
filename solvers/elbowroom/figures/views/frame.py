"""A design cut down to what a picture can show."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from elbowroom.arrays import Floats, Ints
from elbowroom.design import Design, as_scaled
from elbowroom.validated.problem import Problem, numerics

_MOST_WEIGHTS = 1500
_MOST_COUNTED = 20_000


class Histogram(NamedTuple):
    edges: Floats
    heights: Floats


@dataclass(frozen=True, eq=False)
class Frame:
    """The scaled `points` of the design's `rows`: all its runs, or its heaviest weights.

    `deleted` has a bit for each of the `candidates`, which are in the factors' own units. A frame
    that `is_passing` will soon be replaced, so it must be quick to draw.
    """

    points: Floats
    weights: Floats | None
    rows: Ints
    histograms: tuple[Histogram, ...]
    candidates: Floats | None = None
    deleted: NDArray[np.uint8] | None = None
    is_passing: bool = False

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
            Histogram(edges, np.histogram(np.clip(column, 0, 1), edges, weights=amounts)[0])
            for edges, column in zip(_edges(problem), points.T, strict=True)
        )
        kept = points[: len(heavy)].copy()
        return cls(kept, None if weights is None else weights[heavy], heavy, histograms)


def _edges(problem: Problem) -> list[Floats]:
    """A bar for each of a few levels, or else if possible a number that divides the runs."""
    count = next((n for n in (10, 12, 11, 9, 8, 7, 13) if problem.runs % n == 0), 11)
    return [
        (np.arange(len(levels) + 1) - 0.5) / (len(levels) - 1)
        if levels is not None and 1 < len(levels) <= 25 and np.ptp(np.diff(levels)) < 1e-9
        else np.linspace(0, 1, count + 1)
        for levels in numerics(problem).axes.levels
    ]
