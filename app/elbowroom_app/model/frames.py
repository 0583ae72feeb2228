"""A design cut down to what a screen can show, and a search as a series of those."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elbowroom import Design, Problem, Progress
from elbowroom.arrays import Floats, Ints
from elbowroom.design import as_scaled
from elbowroom.problem.problem import numerics

_MOST_WEIGHTS = 1500
_MOST_COUNTED = 20_000
_MOST_FRAMES = 240
_MOST_MOMENTS = 600


class Moment(NamedTuple):
    """The numbers of a search at one time. `left` counts the candidates not yet deleted."""

    seconds: float
    value: float | None
    bound: float | None
    restarts: int = 0
    left: int | None = None


class Histogram(NamedTuple):
    edges: Floats
    heights: Floats


@dataclass(frozen=True, eq=False)
class Frame:
    """The scaled `points` of the design's `rows`: all its runs, or its heaviest weights.

    `deleted` has a bit for each of the `candidates`, which are in the factors' own units.
    """

    points: Floats
    weights: Floats | None
    rows: Ints
    histograms: tuple[Histogram, ...]
    candidates: Floats | None = None
    deleted: NDArray[np.uint8] | None = None
    moment: Moment | None = None

    @classmethod
    def of(cls, problem: Problem, design: Design | None) -> Frame:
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


class Recording:
    """A worker adds to it while the window reads it, so its tuples are replaced, never changed."""

    def __init__(self, problem: Problem, earlier: tuple[Moment, ...] = ()) -> None:
        """A search that goes on from another gives that one's moments as `earlier`."""
        self.problem, self.moments, self.stage = problem, earlier, ""
        self.frames: tuple[Frame, ...] = ()
        self.latest = Frame.of(problem, None)
        self._before = earlier[-1] if earlier else Moment(0, None, None)
        self._design: Design | None = None
        self._deleted: object = None

    def take(self, progress: Progress) -> None:
        frame, deleted = self.latest, progress.deleted
        left = None if frame.moment is None else frame.moment.left
        is_new = progress.design is not self._design or deleted is not self._deleted
        if progress.design is not self._design:
            fresh = Frame.of(self.problem, progress.design)
            frame = replace(fresh, candidates=frame.candidates, deleted=frame.deleted)
        if deleted is not self._deleted and deleted is not None:
            left = len(deleted) - int(np.count_nonzero(deleted))
            frame = replace(frame, candidates=progress.candidates, deleted=np.packbits(deleted))
        self._design, self._deleted, self.stage = progress.design, deleted, progress.stage
        moment = Moment(
            self._before.seconds + progress.seconds,
            progress.value,
            progress.efficiency_bound,
            self._before.restarts + progress.restarts,
            left,
        )
        self.latest = replace(frame, moment=moment)
        if is_new and progress.design is not None:
            self.frames = (*self.frames[:: 1 + (len(self.frames) >= _MOST_FRAMES)], self.latest)
        moments = self.moments
        if len(moments) > 1 and moments[-1][1:] == moments[-2][1:] == moment[1:]:
            moments = moments[:-1]
        self.moments = (*moments[:: 1 + (len(moments) >= _MOST_MOMENTS)], moment)

    def close(self) -> None:
        """Let go of the last design, which may have a million rows."""
        self._design = self._deleted = None
