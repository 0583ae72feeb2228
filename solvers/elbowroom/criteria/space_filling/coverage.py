"""Coverage: the mean over the region of the squared distance to the nearest run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy

from elbowroom.arrays import Floats
from elbowroom.criteria.space_filling.witnesses import NearestRun
from elbowroom.geometry.cover import MOST_GRID_POINTS, even_points, has_cells
from elbowroom.geometry.metric import embedded

_SAMPLE = 2**16


class Coverage(NearestRun):
    name, aim, most_runs_compared = "coverage", "Close to every point (coverage)", 300
    takes_mean = True

    def value(self, points: Floats, weights: Floats | None = None) -> float:
        if self._is_by_cells(points):
            with suppress(scipy.spatial.QhullError):
                return self.recentred(np.unique(points.round(12), axis=0))[0]
        tree = scipy.spatial.KDTree(embedded(self.scope.metric, self.region.axes, points))
        return float(np.mean(tree.query(self._sample, workers=-1)[0] ** 2))

    def caveats(self, points: Floats, weights: Floats | None = None) -> Iterator[str]:
        if not self._is_by_cells(points) and self.region.listed(MOST_GRID_POINTS) is None:
            yield f"Coverage is averaged over a fixed sample of {len(self._sample):,} points."

    def _is_by_cells(self, points: Floats) -> bool:
        return self.can_recentre(len(points)) and bool(self.region.contains(points).all())

    def can_recentre(self, runs: int) -> bool:
        return has_cells(self.region, 2 * runs) and self.region.directions.shape[1] <= 3

    @cached_property
    def _sample(self) -> Floats:
        grid = self.region.listed(MOST_GRID_POINTS)
        points = even_points(self.region, _SAMPLE) if grid is None else grid
        return embedded(self.scope.metric, self.region.axes, points)

    def choose_witnesses(self, count: int) -> Floats:
        return even_points(self.region, count)

    def over_cells(self, cells: list[Floats], runs: Floats) -> tuple[float, Floats]:
        """The second moment of each cell about its run, and its centroid: Lloyd's step."""
        volume = moment = 0.0
        centroids, k = [], self.flat.dimension
        for cell, run in zip(cells, runs, strict=True):
            local = self.flat.local(cell)
            is_simplex = len(cell) <= k + 1
            members = (
                np.arange(k + 1)[None] if is_simplex else scipy.spatial.Delaunay(local).simplices
            )
            sizes = np.abs(np.linalg.det(local[members[:, 1:]] - local[members[:, :1]]))
            corners = cell[members] - run
            squares = (corners**2).sum(axis=(1, 2)) + (corners.sum(axis=1) ** 2).sum(axis=1)
            volume, moment = volume + sizes.sum(), moment + sizes @ squares / ((k + 1) * (k + 2))
            centroids.append(run + sizes @ corners.mean(axis=1) / sizes.sum())
        return moment / volume, np.array(centroids)
