"""The last stage of `auto`: fewer and rounder points, for as long as the bound meets its target."""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.candidates.candidates import distinct
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.approximate.interior.interior_point import optimise
from elbowroom.approximate.support import fewest_points, merged, rounded
from elbowroom.arrays import Floats
from elbowroom.job import Steps
from elbowroom.problem.region.region import Region

_MANY = 500


def simplify(best: Incumbent, region: Region, gap: float, penalty: float) -> Steps[None]:
    """Thin, merge and round the support. `gap` and `penalty` are those of `optimise`."""

    def attempt(points: Floats) -> Steps[bool]:
        assert best.support is not None
        trial = best.support.moved_to(distinct(points)).with_room()
        if not len(trial) or best.linearise(trial.regressors, np.ones(len(trial)))[0] == 0:
            return False
        solution = yield from optimise(trial, best, gap, penalty)
        kept = solution.supported
        return best.offer(trial.take(kept), solution.weights[kept], simpler=True)

    def reduce() -> Steps[None]:
        assert best.support is not None
        weights = yield from fewest_points(best.support, best.weights)
        best.offer(best.support.take(weights > 0), weights[weights > 0], simpler=True)

    assert best.support is not None
    if len(best.support) > _MANY:  # Each attempt costs the cube of the support.
        yield from reduce()
    if not region.axes.is_discrete.all():
        best.thin()
        for radius in (3e-2, 3e-3, 3e-4, 3e-5):
            if (yield from attempt(merged(region, best.support.points, best.weights, radius))):
                break
        for tolerance in (3e-5, 3e-6):
            if (yield from attempt(rounded(region, best.support.points, tolerance))):
                break
    elif not (yield from attempt(best.support.points)):
        best.thin()
    yield from reduce()
