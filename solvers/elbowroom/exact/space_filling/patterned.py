"""Packings from hexagonal and face-centred patterns, which disorder seldom settles into.

Spheres a little wider than the best packing allows must overlap. Their least overlap is quick to
find and tells good arrangements from poor ones, so only the best of many hops is polished.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np
from scipy.spatial import KDTree

from elbowroom.arrays import Floats
from elbowroom.criteria.incremental import State
from elbowroom.exact import tuning
from elbowroom.exact.search.cooling import between
from elbowroom.exact.search.hopping import Landing, hop
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.polish import Polish
from elbowroom.exact.space_filling.packing import Packing
from elbowroom.exact.starts.patterns import Patterns, takes_patterns
from elbowroom.problem.expressions.expressions import number
from elbowroom.problem.expressions.program import assemble
from elbowroom.validated.numerics import NumericProblem

_ITERATIONS = 50
_LEADS = (2.0, 1.25, 1.08, 1.02)
"""A descent goes on after each batch while its overlap is within this factor of the best."""


class PatternedPacking(Packing):
    """One attempt in five starts in disorder, as those of `Packing` do."""

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        is_free = not (numeric.budgets or numeric.all_quotas or len(numeric.fixed))
        return super().applies(numeric) and is_free and takes_patterns(numeric.region, numeric.runs)

    def __init__(self, numeric: NumericProblem) -> None:
        super().__init__(numeric)
        self.patterns = Patterns(self.region, self.stretch, numeric.runs, self.pool)

    def attempt(self, effort: Effort, runs: int) -> Work:
        if effort.number % 5 == 0:
            return super().attempt(effort, runs)
        best = effort.record.points
        is_resumed = effort.timed and best is not None and effort.rng.random() < tuning.RESUMED
        return self._search(effort, best if is_resumed else None)

    def resume(self, effort: Effort, points: Floats) -> Work:
        self.judge(effort, self.criterion.state(len(points)), points)
        yield from self._search(effort, points)

    def _search(self, effort: Effort, start: Floats | None) -> Work:
        state, rng = self.criterion.state(self.numeric.runs), effort.rng
        points = self.patterns.draw(rng) if start is None else start
        if start is None:
            points = yield from self.hardened(effort, state, points, 20 * tuning.FIRMNESS)
        widest = self._separation(points)
        while effort.used < 0.85:
            delta = widest * (1 + between(*tuning.OVERSIZE, rng.random()))
            points = yield from self._hop(effort, state, delta, start)
            points = yield from self.hardened(effort, state, points, 20 * tuning.FIRMNESS)
            if (found := self._separation(points)) > widest:
                widest, start = found, None if start is None else points

    def _hop(
        self, effort: Effort, state: State, delta: float, start: Floats | None
    ) -> Generator[None, None, Floats]:
        """Try fresh patterns, unless there is a `start`, and then move vacancies in the best."""
        rng, runs = effort.rng, self.numeric.runs
        points = self.patterns.draw(rng) if start is None else start
        spacing = self._widening._replace(delta=assemble([number(delta)], self.numeric.axes.names))
        rules = self.constraints.rules(points)._replace(spacing=spacing.around(points))
        patterns = int(rng.integers(tuning.PATTERNS_TRIED)) if start is None else 0
        fresh = (self.patterns.draw(rng) for _ in range(patterns))

        def shaken(points: Floats) -> Floats:
            effort.spend(1e-4 + 2e-6 * runs)
            pattern = next(fresh, None)
            return self._moved(points, delta, rng) if pattern is None else pattern

        def eased(points: Floats, ceiling: float, lowest: float) -> Landing:
            """The loss is the logarithm of the overlap."""
            fences = self.constraints.edges.fences(points, all_of_them=False)
            step = Polish(self.criterion, state, rules, fences, points, effort)
            for lead in _LEADS:
                yield from step.ease(_ITERATIONS + runs // 4)
                if step.value > lead * math.exp(ceiling):
                    break
            return step.points, math.log(step.value) if step.value > 1e-9 else -math.inf

        steps = (eased, shaken, tuning.PACKING_TEMPERATURE)
        patience = tuning.PACKING_PATIENCE + patterns // 2
        return hop(effort, points, *steps, share=0.85, patience=patience, least_gain=0.01)

    def _moved(self, points: Floats, delta: float, rng: np.random.Generator) -> Floats:
        """Move a pressed run into a wide hole, or shake all those within some distance of one."""
        stretched, moved = points * self.stretch, points.copy()
        tree = KDTree(stretched)
        some = rng.integers(len(points), size=3)
        i = some[tree.query(stretched[some], 4)[0].sum(axis=1).argmin()]
        if rng.random() < 0.5:
            holes = self.pool[rng.integers(len(self.pool), size=2 * len(points))]
            moved[i] = holes[tree.query(holes * self.stretch)[0].argmax()]
            return moved
        near = tree.query_ball_point(stretched[i], delta * between(1.5, 10, rng.random()))
        steps = rng.normal(size=(len(near), len(self.stretch))) * delta / self.stretch
        moved[near] += rng.uniform(0.1, 0.4) * steps
        return np.clip(moved, 0, 1)

    def _separation(self, points: Floats) -> float:
        stretched = points * self.stretch
        return max(float(KDTree(stretched).query(stretched, [2])[0].min()), self.patterns.step / 2)
