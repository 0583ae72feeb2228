"""The permissible point that is nearest to a given one, in the same categories."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats
from elbowroom.problem.region.region import Region

_MOST_LISTED = 300_000
_STARTS, _ROUNDS = 8, 40
_SHARES = 0.5 ** np.arange(0, 14, 2)[:, None, None]  # Of the way that is left, for one move.
_TIE = 1e-6


class NearestPoint:
    """Exact on a table, or a grid that can be listed. Elsewhere it is a local search.

    It draws no random numbers, because a run sheet that has the point may be checked elsewhere.
    """

    def __init__(self, region: Region) -> None:
        self.region, self._is_category = region, region.axes.is_category

    def to(self, target: Floats) -> Floats | None:
        """None if no point with the categories of the scaled `target` is found."""
        region = self.region
        rounded = self._alike(region.rounded(target[None]), target)
        if len(rounded) and np.abs(rounded - region.axes.snapped(target[None])).max() < TOLERANCE:
            return np.asarray(rounded[0])
        found = self._searched(target) if self._grid is None else self._alike(self._grid, target)
        points = np.vstack([rounded, found])
        if not len(points):
            return None
        distances = np.linalg.norm(points - target, axis=1)
        return np.asarray(points[(distances <= distances.min() + _TIE).argmax()])

    @cached_property
    def _grid(self) -> Floats | None:
        region = self.region
        return region.every_point(_MOST_LISTED)

    def _alike(self, points: Floats, target: Floats) -> Floats:
        return points[(np.abs(points - target)[:, self._is_category] < TOLERANCE).all(axis=1)]

    def _searched(self, target: Floats) -> Floats:
        """From the nearest probes, move all factors or one towards the target while that gains."""
        region, d = self.region, len(target)
        points = np.where(self._is_category, target, region.probes)
        points = points[region.contains(points)]
        distances = np.linalg.norm(points - target, axis=1).round(9)
        points = points[np.argsort(distances, kind="stable")[:_STARTS]]
        moved_factors = np.vstack([np.ones(d), np.eye(d)[~self._is_category]])
        sideways = np.vstack([region.grid_steps, -region.grid_steps])
        for point in points:
            for _ in range(_ROUNDS):
                moves = (_SHARES * moved_factors * (target - point)).reshape(-1, d)
                trials = np.clip(point + np.vstack([moves, sideways]), 0, 1)
                trials = self._alike(region.rounded(trials), target)
                distances = np.linalg.norm(trials - target, axis=1).round(12)
                if distances.min(initial=np.inf) > np.linalg.norm(point - target) - 1e-10:
                    break
                point[:] = trials[distances.argmin()]
        return points
