"""A flat view of the scaled factors, and the way back from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.region.region import Region


@dataclass(frozen=True, eq=False)
class Lens:
    """Scaled points go to ``points @ matrix + offset``. `factors` are those that it shows."""

    matrix: Floats
    offset: Floats
    factors: tuple[int, ...]

    @classmethod
    def on(cls, dimension: int, *factors: int) -> Lens:
        """One factor across, and another up if there are two."""
        matrix = np.zeros((dimension, 2))
        matrix[factors, range(len(factors))] = 1
        return cls(matrix, np.zeros(2), factors)

    def __call__(self, points: Floats) -> Floats:
        return points @ self.matrix + self.offset

    def lifted(self, region: Region, start: Floats, places: Floats) -> Floats:
        """The points nearest to `start` that are drawn at `places`, and keep the equations."""
        free = region.directions
        steps = (places - self(start)) @ np.linalg.pinv(free.T @ self.matrix, 1e-9)
        return start + steps @ free.T
