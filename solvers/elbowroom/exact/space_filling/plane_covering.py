"""Minimax in a polygon: descents on the covering radius itself, and hops between their ends.

Steps to the centres of cells stall short of a local optimum, where several runs must move at once.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.space_filling.minimax import Minimax
from elbowroom.exact import tuning
from elbowroom.exact.search.hopping import Landing, hop
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.space_filling.covering import Covering
from elbowroom.exact.starts.patterns import Patterns, takes_patterns
from elbowroom.geometry.plane_cover import VoronoiCells, new_cells, soft_radius
from elbowroom.geometry.polytope import Flat
from elbowroom.geometry.quasi_newton import minimise
from elbowroom.job import relayed
from elbowroom.validated.numerics import NumericProblem

_EVALUATIONS = 70


class PlaneCovering(Covering):
    """It works in the plane's own coordinates, in which runs are about 1 apart."""

    plan = "shrink the largest holes all at once, and hop between coverings"

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        dimension = numeric.region.directions.shape[1]
        is_plane = isinstance(numeric.criterion, Minimax) and dimension == 2
        is_free = not (numeric.spacing or numeric.budgets or numeric.quotas or numeric.cap)
        return is_plane and is_free and super().applies(numeric)

    def __init__(self, numeric: NumericProblem) -> None:
        super().__init__(numeric)
        self.stretch = self.criterion.scope.metric.stretch
        self.flat = Flat.of(self.region, self.stretch)
        corners = self.flat.vertices()
        self.unit = math.sqrt(np.ptp(corners, axis=0).prod() / numeric.runs)
        self.corners, self.patterns = corners / self.unit, None
        if takes_patterns(self.region, numeric.runs) and not len(self.fixed):
            self.patterns = Patterns(self.region, self.stretch, numeric.runs, self.pool)

    def attempt(self, effort: Effort, runs: int) -> Work:
        return self._hop(effort, self._fresh(runs, effort.rng))

    def resume(self, effort: Effort, points: Floats) -> Work:
        self.offer(effort, points, math.log(self.criterion.value(points)))
        yield from self._hop(effort, self._local(points))

    def _hop(self, effort: Effort, trial: Floats) -> Work:
        cells, rng = new_cells(self.corners, len(trial)), effort.rng

        def shaken(runs: Floats) -> Floats:
            is_fresh = rng.random() < tuning.FRESH_PATTERNS
            return self._fresh(len(runs), rng) if is_fresh else self._shaken(cells, runs, rng)

        descend = partial(self._descend, effort, cells)
        yield from hop(effort, trial, descend, shaken, tuning.COVER_TEMPERATURE / len(trial))

    def _descend(
        self, effort: Effort, cells: VoronoiCells, runs: Floats, ceiling: float, lowest: float
    ) -> Landing:
        """Through rising powers, while it may yet pass the `ceiling`, and then the `lowest` loss.

        Returns the runs and the loss that they promise.
        """
        runs, slopes, fixed = runs.copy(), np.zeros_like(runs), len(self.fixed)

        def objective(x: Floats, power: float) -> tuple[float, Floats]:
            runs[fixed:] = x.reshape(-1, 2)
            loss = soft_radius(cells, runs, power, slopes)[0]
            return len(runs) * loss, len(runs) * slopes[fixed:].ravel()

        cost = 5e-5 + 1e-6 * len(runs) + 4e-9 * len(runs) ** 2
        for stage, power in enumerate(tuning.COVER_POWERS):
            evaluations, start = _EVALUATIONS * (1 + stage // 2), runs[fixed:].flatten()
            smooth, least_gain = partial(objective, power=power), 1e-4 / power * len(runs)
            steps = minimise(smooth, start, evaluations, cost, least_gain)
            end = yield from relayed(steps, partial(effort.count, 1))
            runs[fixed:] = end.reshape(-1, 2)
            promised = soft_radius(cells, runs, power, slopes)[1]
            if promised < lowest:
                self._offer(effort, cells, runs)
            if promised > (ceiling if stage < 2 else lowest - 1e-5) or effort.used > 1:
                break
        return runs, promised

    def _offer(self, effort: Effort, cells: VoronoiCells, runs: Floats) -> None:
        """A run that has strayed from the region goes back to its edge."""
        local, flat = runs * self.unit, self.flat
        for normal, offset in zip(flat.normals, flat.offsets, strict=True):
            local -= np.outer(np.maximum(local @ normal - offset, 0), normal)
        points = np.clip(flat.embed(local) / self.stretch, 0, 1)
        points[: len(self.fixed)] = self.fixed
        if self.region.contains(points).all():
            furthest = soft_radius(cells, self._local(points), 1.0, np.zeros_like(runs))[2]
            self.offer(effort, points, math.log(cells.vertices[furthest, 2] * self.unit**2) / 2)

    def _fresh(self, runs: int, rng: np.random.Generator) -> Floats:
        """A packing touches the edges, and a covering keeps back from them."""
        if self.patterns is None or rng.random() < 0.2:
            local = self._local(self.filled(self.fixed, runs, rng))
        else:
            local = self._local(self.patterns.draw(rng))
        local[len(self.fixed) :] *= 1 - 0.8 / math.sqrt(runs + 1)
        return local

    def _shaken(self, cells: VoronoiCells, runs: Floats, rng: np.random.Generator) -> Floats:
        """Move a run into one of the largest holes, or shake those around it."""
        moved, fixed = runs.copy(), len(self.fixed)
        i, steps = rng.integers(fixed, len(runs)), rng.normal(size=runs.shape)
        if rng.random() < 0.4:
            jittered = runs + 0.02 * steps
            moved[i] = cells.vertices[soft_radius(cells, jittered, 1.0, steps)[2], :2]
        else:
            is_near = np.linalg.norm(runs - runs[i], axis=1) < rng.uniform(1.2, 3)
            moved[fixed:] += (rng.uniform(0.15, 0.4) * steps * is_near[:, None])[fixed:]
        return moved

    def _local(self, points: Floats) -> Floats:
        return np.ascontiguousarray(self.flat.local(points * self.stretch) / self.unit)
