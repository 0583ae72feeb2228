"""Privacy sets of any shape, known only by a test: strata, a user's own rule, or none at all."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.exact.search.moves.points import nearby
from elbowroom.exact.thesis.psa.interface import Losses, PrivacySets, best_of
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.spacing import Spacing


class SampledSets(PrivacySets):
    """Searches a fixed `pool` of points, and remembers which of them each run blocks."""

    def __init__(self, region: Region, spacing: Spacing | None, pool: Floats, samples: int) -> None:
        self.region, self.spacing, self.pool, self.samples = region, spacing, pool, samples
        self._blocked: dict[bytes, Bools] = {}

    def conflicts(self, point: Floats, design: Floats) -> Bools:
        if self.spacing is None or not len(design):
            return np.zeros(len(design), bool)
        return self.spacing.conflicts(point, design)

    def challenger(self, design: Floats, rng: np.random.Generator) -> Floats | None:
        if not len(design) or rng.random() < 0.3:
            return np.asarray(self.pool[rng.integers(len(self.pool))])
        near = nearby(self.region, design[rng.integers(len(design))], 1, rng)
        return near[0] if len(near) else None

    def best_free(self, design: Floats, losses: Losses, rng: np.random.Generator) -> Floats | None:
        known, blocked = self._blocked, np.zeros(len(self.pool), bool)
        self._blocked = {}
        for run in design:
            key = run.tobytes()
            self._blocked[key] = known[key] if key in known else self.conflicts(run, self.pool)
            blocked |= self._blocked[key]
        free = rng.permutation(np.flatnonzero(~blocked))
        point, loss = best_of(self.pool[free[: self.samples]], losses)
        if point is None:
            point, loss = best_of(self.pool[free], losses)
        if point is None:
            return None
        near = nearby(self.region, point, self.samples // 3, rng)
        found = losses(near)
        for k in np.argsort(found)[:4]:
            if found[k] < loss and not self.conflicts(near[k], design).any():
                return np.asarray(near[k])
        return point
