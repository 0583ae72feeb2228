"""Maximin: the smallest distance between two runs (thesis III.1.1). It is searched as φ_p."""

from __future__ import annotations

import numpy as np
import scipy

from elbowroom.arrays import Floats
from elbowroom.criteria.space_filling.phi_p import PhiP
from elbowroom.geometry.metric import embedded


class Maximin(PhiP):
    name, aim, maximise, is_smooth = "maximin", "Runs far apart (maximin)", True, False
    ranks_by_closest_pair = True

    @property
    def power(self) -> float:
        """Distances differ less in more dimensions, so p must grow."""
        return min(12 + 4 * max(self.region.directions.shape[1], 1), 60)

    def pair_value(self, points: Floats) -> float:
        points = embedded(self.scope.metric, self.region.axes, points)
        return float(np.min(scipy.spatial.KDTree(points).query(points, [2])[0]))
