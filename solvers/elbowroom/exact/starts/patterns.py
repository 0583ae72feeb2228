"""Hexagonal and face-centred patterns, with vacancies and faults, for packings and coverings.

Few numbers of runs fill a region with a perfect pattern. The best designs are close to one.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial import KDTree

from elbowroom.arrays import Floats
from elbowroom.exact.starts.spread import spread_out
from elbowroom.geometry.lattices import lattice_points, lattice_spacing
from elbowroom.problem.region.region import Region

_MOST_FACTORS = 4
_RUNS = range(10, 2001)
_CHECKERBOARDS = 12
_JITTER = 0.03  # Of the distance between runs. A symmetric start would stay symmetric.


def takes_patterns(region: Region, runs: int) -> bool:
    is_solid = not (len(region.equations) or region.axes.is_discrete.any())
    return is_solid and 2 <= len(region.axes) <= _MOST_FACTORS and runs in _RUNS


class Patterns:
    """`pool` stands for the region, and distances are between points times `stretch`."""

    def __init__(self, region: Region, stretch: Floats, runs: int, pool: Floats) -> None:
        self.region, self.stretch, self.runs, self.pool = region, stretch, runs, pool
        self.sides = np.ptp(region.extent, axis=0) * stretch
        self.step = float((self.sides.prod() / runs) ** (1 / len(self.sides)))
        self._checkerboards = self._best_checkerboards() if region.is_box else []

    def draw(self, rng: np.random.Generator) -> Floats:
        """Scaled points in or next to the region, one for each run."""
        kind = rng.random() if self._checkerboards else 1.0
        points = self._some_checkerboard(rng) if kind < 0.85 else self._cropped(rng)
        if kind < 0.35:  # Two patterns that meet along a fault.
            other, normal = self._some_checkerboard(rng), rng.normal(size=len(self.sides)) ** 3
            cut = self.pool[rng.integers(len(self.pool))] @ normal
            points = np.vstack([points[points @ normal < cut], other[other @ normal >= cut]])
        points = points + rng.normal(size=points.shape) * _JITTER * self.step / self.stretch
        return self._counted_out(np.clip(points, 0, 1), rng)

    def _best_checkerboards(self) -> list[Floats]:
        """By their spacing, less what it costs to make room for any runs that they lack."""
        d, ranked = len(self.sides), []
        usual = self.sides / self.step * 2 ** (1 / d)
        choices = [range(max(int(0.65 * x), 1), int(1.5 * x) + 3) for x in usual[:-1]]
        for first in itertools.product(*choices):
            last = 2 * self.runs // math.prod(first)
            shapes = [np.array([*first, k]) for k in range(max(last - 1, 1), last + 3)]
            for counts, parity in itertools.product(shapes, (0, 1)):
                size = (counts.prod() + 1 - parity) // 2
                if size > 1 and (not parity or counts.prod() % 2):
                    crowding = min(size / self.runs, 1) ** (1.5 / d)
                    merit = lattice_spacing(self.sides, counts, True) * crowding
                    ranked.append((merit, counts, parity))
        ranked.sort(key=lambda found: -found[0])
        # Turned copies of a checkerboard are as good as each other.
        distinct = {(round(merit, 9), parity): counts for merit, counts, parity in ranked}
        best = list(distinct.items())[:_CHECKERBOARDS]
        return [lattice_points(self.region, counts, True, parity) for (_, parity), counts in best]

    def _some_checkerboard(self, rng: np.random.Generator) -> Floats:
        return self._checkerboards[(rng.geometric(0.25) - 1) % len(self._checkerboards)]

    def _cropped(self, rng: np.random.Generator) -> Floats:
        """The part in the region of the densest lattice, shifted and turned at random."""
        d, centre = len(self.sides), self.region.extent.mean(axis=0)
        width = math.ceil((8 * self.runs) ** (1 / d))
        index = np.indices((2 * width,) * d).reshape(d, -1).T - width
        lattice = index[index.sum(axis=1) % 2 == 0] + 2 * rng.random(d) * (rng.random() < 0.8)
        lattice[:, 0] *= math.sqrt(3) if d == 2 else 1
        tilt = rng.normal(size=(d, d)) * rng.choice([0, 0.05, 10])
        turn = np.linalg.qr(np.eye(d)[rng.permutation(d)] + tilt)[0]
        lattice = lattice @ turn * self.step / self.stretch
        low, high = 0.0, 2.0
        for _ in range(10):
            scale = (low + high) / 2
            is_enough = self.region.contains(centre + scale * lattice).sum() >= self.runs
            low, high = (scale, high) if is_enough else (low, scale)
        points = centre + (low or 0.5) * lattice
        return points[self.region.contains(points)]

    def _counted_out(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Leave vacancies, first where runs are crowded, or put more runs into wide holes."""
        if len(points) >= self.runs:
            gaps, nearest = KDTree(points * self.stretch).query(points * self.stretch, 2)
            is_crowded = (gaps[:, 1] < 0.7 * self.step) & (nearest[:, 1] < np.arange(len(points)))
            return points[np.argsort(is_crowded + rng.random(len(points)))[: self.runs]]
        holes = self.pool[rng.integers(len(self.pool), size=4 * self.runs)]
        return np.vstack([points, holes[spread_out(points, holes, self.runs, self.stretch, rng)]])
