"""Packings from hexagonal and face-centred patterns, which disorder seldom settles into."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.exact import tuning
from elbowroom.exact.packing import Packing
from elbowroom.exact.search.hopping import hop
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.starts.patterns import Patterns
from elbowroom.problem.numerics import Numerics


class PatternedPacking(Packing):
    """Some hops go to a fresh pattern, so an attempt keeps the best of many and improves it."""

    plan = "pack the runs in regular patterns with vacancies, and hop between packings"

    def __init__(self, known: Numerics) -> None:
        super().__init__(known)
        self.patterns = Patterns(self.region, self.stretch, known.runs, self.pool)

    def attempt(self, effort: Effort, runs: int) -> Work:
        state = self.criterion.state(runs)
        while effort.used < 0.9:
            yield from hop(self, effort, state, self.patterns.draw(effort.rng))

    def shaken(self, points: Floats, length: float, rng: np.random.Generator) -> Floats:
        if rng.random() < tuning.FRESH_PATTERNS:
            return self.patterns.draw(rng)
        return super().shaken(points, length, rng)
