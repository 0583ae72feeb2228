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
from elbowroom.constraints.rules import Rules
from elbowroom.criteria.incremental import State
from elbowroom.exact import tuning
from elbowroom.exact.search.cooling import between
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
        is_free = not (numeric.budgets or numeric.all_quotas or len(numeric.earlier))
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
            points = yield from self._polished(effort, state, points)
        widest = self._separation(points)
        while effort.used < 0.85:
            delta = widest * (1 + between(*tuning.OVERSIZE, rng.random()))
            points = yield from self._hop(effort, state, delta, start)
            points = yield from self._polished(effort, state, points)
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
        points, overlap = yield from self._eased(effort, state, rules, points, math.inf)
        best, least, idle = points, overlap, 0
        fresh = rng.integers(tuning.PATTERNS_TRIED) if start is None else 0
        while idle < tuning.PACKING_PATIENCE and least > 1e-9 and effort.used < 0.85:
            if fresh:
                trial, fresh = self.patterns.draw(rng), fresh - 1
            else:
                trial, idle = self._moved(points, delta, rng), idle + 1
            effort.spend(1e-4 + 2e-6 * runs)
            ceiling = overlap * (1 - tuning.PACKING_TEMPERATURE * math.log(rng.random()))
            trial, found = yield from self._eased(effort, state, rules, trial, ceiling)
            if found < ceiling:
                points, overlap = trial, found
            if found < least:
                best, least, idle = trial, found, 0 if found < 0.99 * least else idle
        return best

    def _eased(
        self, effort: Effort, state: State, rules: Rules, points: Floats, ceiling: float
    ) -> Generator[None, None, tuple[Floats, float]]:
        fences = self.constraints.edges.fences(points, all_of_them=False)
        step = Polish(self.criterion, state, rules, fences, points, effort)
        for lead in _LEADS:
            yield from step.ease(_ITERATIONS + len(points) // 4)
            if step.value > lead * ceiling:
                break
        return step.points, step.value

    def _polished(
        self, effort: Effort, state: State, points: Floats
    ) -> Generator[None, None, Floats]:
        rules = self.constraints.rules(points)
        fences = self.constraints.edges.fences(points, all_of_them=False)
        step = self.new_polish(effort, state, rules, fences, points, 20 * tuning.FIRMNESS)
        if (yield from step.harden()):
            self.judge(effort, state, step.points)
        return step.points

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
