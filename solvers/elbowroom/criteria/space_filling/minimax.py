"""Minimax: the largest distance from a point of the region to its nearest run (thesis III.1.1.1).

A search sees the 32-norm of the witnesses' distances in place of the largest.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import kernel
from elbowroom.criteria.space_filling.witnesses import NearestRun
from elbowroom.geometry.cover import covering_radius, witnesses


class Minimax(NearestRun):
    name, aim, is_smooth, most_runs_compared = "minimax", "No large holes (minimax)", False, 300
    takes_mean = False

    _latest: tuple[bytes, float, bool] = (b"", 0.0, True)

    def value(self, points: Floats, weights: Floats | None = None) -> float:
        return self._measured(points)[0]

    def caveats(self, points: Floats, weights: Floats | None = None) -> Iterator[str]:
        if not self._measured(points)[1]:
            yield "The minimax value is the largest hole that a search found. One may be larger."

    def _measured(self, points: Floats) -> tuple[float, bool]:
        """It may take half a second, and is often asked for twice."""
        latest = self._latest
        if latest[0] != points.tobytes():
            radius = covering_radius(self.region, self.scope.metric, points)
            latest = self._latest = points.tobytes(), *radius
        return latest[1:]

    def choose_witnesses(self, count: int) -> Floats:
        return witnesses(self.region, count, np.random.default_rng(0))

    def over_cells(self, cells: list[Floats], runs: Floats) -> tuple[float, Floats]:
        radii = [np.linalg.norm(x - run, axis=1).max() for x, run in zip(cells, runs, strict=True)]
        return float(max(radii)), np.array([_ball_centre(cell) for cell in cells])


@kernel
def _ball_centre(points: Floats) -> Floats:
    """The centre of the smallest ball around `points`, by Frank-Wolfe steps on its dual."""
    n, d = points.shape
    shares, centre, squared = np.zeros(n), points[0].copy(), np.zeros(n)
    shares[0] = 1.0
    for _ in range(300):
        far, near = 0, -1
        for p in range(n):
            squared[p] = 0.0
            for k in range(d):
                squared[p] += (points[p, k] - centre[k]) ** 2
            far = p if squared[p] > squared[far] else far
            near = p if shares[p] > 0 and (near < 0 or squared[p] < squared[near]) else near
        if squared[far] - squared[near] <= 1e-10 * squared[far]:
            break
        apart = 0.0
        for k in range(d):
            apart += (points[far, k] - points[near, k]) ** 2
        step = min((squared[far] - squared[near]) / (2 * apart), shares[near])
        shares[far], shares[near] = shares[far] + step, shares[near] - step
        for k in range(d):
            centre[k] += step * (points[far, k] - points[near, k])
    return centre
