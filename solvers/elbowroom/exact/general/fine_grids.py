"""Attempts on a fine grid: search as if its factors were continuous, round, and search on."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.problem.parts import Factor
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.validation import validate


def without_fine_levels(numeric: NumericProblem) -> NumericProblem | None:
    """The problem with its finely stepped factors continuous, if it has any and can do without."""
    axes, across = numeric.axes, numeric.runs ** (1 / max(numeric.region.directions.shape[1], 1))
    is_fine = [
        levels is not None and not is_category and np.diff(levels).max(initial=1) * across < 0.1
        for levels, is_category in zip(axes.levels, axes.is_category, strict=True)
    ]
    if not any(is_fine) or numeric.region.table is not None:
        return None
    factors = [
        Factor(x.name, axes.low[k], axes.high[k], scale=x.scale) if is_fine[k] else x
        for k, x in enumerate(axes.factors)
    ]
    try:
        relaxed = validate(replace(numeric.stated, factors=factors, max_per_point=None))
    except ProblemError:  # A quota for each level, say, needs the levels.
        return None
    return relaxed.holding(numeric.held, numeric.blocks)


class OnFineGrid(Strategy):
    """`relaxed` searches with continuous factors, and `on_grid` goes on from the rounded design."""

    plan = "search as if the finely stepped factors were continuous, round, and search on"

    def __init__(self, relaxed: Strategy, on_grid: Strategy) -> None:
        super().__init__(on_grid.numeric)
        self.relaxed, self.on_grid, self.longest = relaxed, copy.copy(on_grid), relaxed.longest
        self.on_grid.plan = self.plan

    def attempt(self, effort: Effort, runs: int) -> Work:
        points = yield from effort.draft(0.6, lambda part: self.relaxed.attempt(part, runs))
        if points is not None:
            rounded = np.vstack([self.fixed, self.region.rounded(points[len(self.fixed) :])])
            if len(rounded) == runs:
                yield from effort.part(0.4, lambda part: self.on_grid.resume(part, rounded))

    def resume(self, effort: Effort, points: Floats) -> Work:
        return self.on_grid.resume(effort, points)
