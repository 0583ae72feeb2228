"""Attempts on a fine grid: search as if its factors were continuous, round, and search on."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError
from elbowroom.exact import tuning
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.problem.parts import Factor
from elbowroom.problem.region.grid import level_steps
from elbowroom.validated.numerics import NumericProblem
from elbowroom.validated.validation import validate

_NEIGHBOURS = 200


def without_fine_levels(numeric: NumericProblem) -> NumericProblem | None:
    """The problem with its finely stepped factors continuous, if it has any and can do without."""
    axes, across = numeric.axes, numeric.runs ** (1 / max(numeric.region.directions.shape[1], 1))
    is_fine = [
        levels is not None
        and len(levels) > 1
        and not is_category
        and np.diff(levels).max() * across < 0.1
        for levels, is_category in zip(axes.levels, axes.is_category, strict=True)
    ]
    if not any(is_fine) or numeric.region.table is not None:
        return None
    factors = [
        Factor(x.name, axes.low[k], axes.high[k], scale=x.scale, unit=x.unit) if is_fine[k] else x
        for k, x in enumerate(axes.factors)
    ]
    try:
        relaxed = validate(replace(numeric.stated, factors=factors, max_per_point=None))
    except ProblemError:  # A quota for each level, say, needs the levels.
        return None
    return relaxed.holding(numeric.held, numeric.blocks)


class OnFineGrid(Strategy):
    """`relaxed` searches with continuous factors, and `on_grid` goes on from the rounded design.

    If the grid `is_very_fine`, rounding leaves little to be mended.
    """

    plan = "search as if the finely stepped factors were continuous, round, and search on"

    def __init__(self, relaxed: Strategy, on_grid: Strategy) -> None:
        super().__init__(on_grid.numeric)
        self.relaxed, self.on_grid, self.longest = relaxed, copy.copy(on_grid), relaxed.longest
        self.on_grid.plan = self.plan
        axes = self.region.axes
        counts = [len(x) for x in axes.levels if x is not None and len(x) > 1]
        self.is_very_fine = min(counts) > tuning.VERY_FINE_LEVELS

    def attempt(self, effort: Effort, runs: int) -> Work:
        first, second = tuning.VERY_FINE_SHARES if self.is_very_fine else tuning.FINE_SHARES
        points = yield from effort.draft(first, lambda part: self.relaxed.attempt(part, runs))
        if points is not None:
            new = [self._rounded(point, effort.rng) for point in points[len(self.fixed) :]]
            if len(rounded := np.vstack([self.fixed, *new])) == runs:
                yield from effort.part(second, lambda part: self.on_grid.resume(part, rounded))

    def resume(self, effort: Effort, points: Floats) -> Work:
        return self.on_grid.resume(effort, points)

    def _rounded(self, point: Floats, rng: np.random.Generator) -> Floats:
        """One row, or none. On a slanted or curved edge, the nearest levels may lie outside."""
        found = self.region.rounded(point[None])
        if not len(found):
            shifts = rng.normal(size=(_NEIGHBOURS, len(point))) * 2 * level_steps(self.region.axes)
            near = self.region.onto_levels(np.clip(point + shifts, 0, 1))
            near = near[self.region.contains(near)]
            found = near[np.argsort(np.linalg.norm(near - point, axis=1))[:1]]
        return found
