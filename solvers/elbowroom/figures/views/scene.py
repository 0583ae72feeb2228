"""What a view is asked to show, and its way to a `Subject` that can be drawn."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats
from elbowroom.design import Design
from elbowroom.figures.layers.runs import Subject
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.figures.views.frame import Frame
from elbowroom.validated.problem import Problem, numerics


class Scene(NamedTuple):
    """What to show: a problem, with a design, a frame of a search, or nothing yet.

    A privacy rule that holds within blocks is drawn for the block of the row `chosen`.
    """

    problem: Problem
    design: Design | Frame | None = None
    pins: frozenset[int] = frozenset()
    is_broken: bool = False
    chosen: int | None = None

    def looks_like(self, other: Scene) -> bool:
        """Most frames of a search differ from the last in their time alone."""
        mine, theirs = self.design, other.design
        is_same = mine is theirs
        if isinstance(mine, Frame) and isinstance(theirs, Frame):
            is_same = mine.points is theirs.points and mine.deleted is theirs.deleted
        return is_same and self.problem is other.problem and self[2:] == other[2:]


class Composer:
    """Keeps what one scene shares with the last. For one thread at a time."""

    def __init__(self) -> None:
        self._backdrop: Backdrop | None = None
        self._framed: tuple[Design | None, Frame] | None = None

    def subject(self, scene: Scene, layers: frozenset[str]) -> Subject:
        problem, frame = scene.problem, scene.design
        if self._backdrop is None or self._backdrop.problem is not problem:
            self._backdrop, self._framed = Backdrop(problem), None
        if not isinstance(frame, Frame):
            if self._framed is None or self._framed[0] is not frame:
                self._framed = frame, Frame.of(problem, frame)
            frame = self._framed[1]
        is_wrong = offenders(problem, frame.points) if scene.is_broken else None
        return Subject(self._backdrop, frame, layers, scene.pins, is_wrong, chosen=scene.chosen)


def offenders(problem: Problem, points: Floats) -> Bools:
    """Which new runs, of these scaled ones, break the region, the spacing or a hard factor."""
    numeric = numerics(problem)
    region, spacing = numeric.region, numeric.any_spacing
    is_wrong = np.asarray(region.breaches(points).any(axis=1))
    is_wrong |= (np.abs(points - 0.5) > 0.5 + TOLERANCE).any(axis=1)
    if (shape := region.shape) is not None:
        is_wrong |= shape.breaches(points).any(axis=1)
    if region.table is not None or region.axes.is_discrete.any():
        is_wrong |= (np.abs(region.onto_levels(points) - points) > 1e-7).any(axis=1)
    if spacing is not None:
        groups = np.resize(numeric.spaced_groups, len(points))
        for k in range(len(points) - 1):
            close = spacing.conflicts(points[k], points[k + 1 :]) & (groups[k + 1 :] == groups[k])
            is_wrong[k] |= close.any()
            is_wrong[k + 1 :] |= close
    if numeric.blocks is not None:
        is_wrong |= numeric.blocks.hard_changes(points).any(axis=1)
    return is_wrong & ~numeric.earlier.among(points)
