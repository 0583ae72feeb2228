"""Minimax and coverage in few factors: a search on witnesses, then steps on Voronoi cells."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.spatial import QhullError

from elbowroom.arrays import Floats
from elbowroom.criteria.space_filling.witnesses import NearestRun
from elbowroom.exact.general.on_points import OnPoints
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.validated.numerics import NumericProblem


class Covering(OnPoints):
    """Witnesses miss the exact corners of cells, so designs are ranked by their true value."""

    plan = "anneal runs that move freely, and move each to the centre of its Voronoi cell"

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        """Voronoi cells need distinct runs inside the region."""
        earlier = numeric.fixed
        if earlier.strays or len(np.unique(earlier.scaled.round(9), axis=0)) < len(earlier):
            return False
        criterion = numeric.criterion
        return isinstance(criterion, NearestRun) and criterion.can_recentre(numeric.runs)

    def attempt(self, effort: Effort, runs: int) -> Work:
        points = yield from effort.draft(0.5, partial(super().attempt, runs=runs))
        if points is not None:
            yield from self.resume(effort, points)

    def resume(self, effort: Effort, points: Floats) -> Work:
        """A cell's centre lies in the cell, so in the region. Other rules may end the steps."""
        assert isinstance(self.criterion, NearestRun)
        fixed, before = len(self.fixed), math.inf
        with suppress(QhullError):
            while self.constraints.keeps_budgets_and_spacing(points):
                value, centres = self.criterion.recentred(points)
                effort.count(1, 1.5e-4 * len(points) * self.criterion.flat.dimension)
                is_kept = self.offer(effort, points, math.log(value))
                yield
                if not is_kept or effort.used > 1 or abs(before - value) < 1e-7 * value:
                    return
                points, before = np.vstack([self.fixed, centres[fixed:]]), value
