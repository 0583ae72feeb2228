"""Minimax designs with no rule: the search on witnesses, and then exact steps on Voronoi cells."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import QhullError

from elbowroom.arrays import Floats
from elbowroom.compiled import kernel
from elbowroom.exact.campaign import Effort, Record, Work
from elbowroom.exact.point_search import PointSearch
from elbowroom.geometry.cover import voronoi_cells
from elbowroom.geometry.polytope import Flat
from elbowroom.problem.problem import Problem, numerics


def is_covering(problem: Problem) -> bool:
    region = numerics(problem).region
    is_free = problem.privacy is None and not problem.costs
    is_small = 1 <= region.directions.shape[1] <= 4 and problem.runs <= 200
    earlier = numerics(problem).earlier
    # Voronoi cells need distinct runs inside the region.
    has_cells = not earlier.strays and len(np.unique(earlier.scaled.round(9), axis=0)) == len(
        earlier
    )
    return (
        problem.criterion == "minimax"
        and is_free
        and has_cells
        and is_small
        and not region.axes.is_discrete.any()
    )


class CoveringSearch(PointSearch):
    """Witnesses miss the exact corners of cells, so designs are ranked by their true value."""

    def attempt(self, effort: Effort, runs: int) -> Work:
        rough = Record(self.problem)
        rng, share = effort.rng, 0.5 * effort.seconds
        first = Effort(effort.job, rough, effort.number, share, effort.timed, rng)
        yield from super().attempt(first, runs)
        effort.count(first.steps, share / max(first.steps, 1))
        if rough.points is None:
            return
        flat, points, before = Flat.of(self.region), rough.points, math.inf
        while True:
            try:
                cells = voronoi_cells(flat, points)
            except QhullError:
                return
            radius = max(
                np.linalg.norm(cell - x, axis=1).max()
                for cell, x in zip(cells, points, strict=True)
            )
            effort.offer(points, math.log(radius))
            effort.count(1, 1.5e-4 * runs * flat.dimension)
            yield
            if effort.used > 1 or abs(before - radius) < 1e-7 * radius:
                return
            # The centre of a cell's smallest ball lies in the cell, so it is in the region.
            centres = np.clip([_ball_centre(cell) for cell in cells[len(self.earlier) :]], 0, 1)
            points, before = np.vstack([self.earlier, centres]), radius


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
