"""The best approximate design and the lowest ceiling that a method has seen."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from elbowroom.approximate.bounds import permissible
from elbowroom.approximate.candidates import Candidates, information, sensitivities
from elbowroom.arrays import Floats
from elbowroom.job import Ceiling, Job, Snapshot
from elbowroom.problem.problem import Problem, numerics


class Incumbent:
    def __init__(self, problem: Problem, job: Job, basis: str, default_target: float) -> None:
        self.job, self.basis = job, basis
        self.criterion = numerics(problem).information
        self.target = problem.solver.efficiency or default_target
        self.support: Candidates | None = None
        self.weights = np.empty(0)
        self.value = 0.0
        self.ceiling = math.inf
        self.is_proved = bool(numerics(problem).axes.is_discrete.all())
        self.iterations = 0

    @property
    def efficiency(self) -> float:
        return self.value / self.ceiling

    @property
    def is_done(self) -> bool:
        return self.meets_target(self.value)

    def meets_target(self, value: float) -> bool:
        return value / self.ceiling >= self.target + min(1e-10, (1 - self.target) / 100)

    def linearise(self, regressors: Floats, weights: Floats) -> tuple[float, Floats]:
        """As `Information.linearise`, with the value 0 for a singular design."""
        try:
            cholesky = np.linalg.cholesky(information(regressors, weights, self.job))
        except np.linalg.LinAlgError:
            return 0.0, np.eye(len(regressors))
        return self.criterion.linearise(np.asarray(cholesky, float))

    def sensitivities(self, candidates: Candidates, root: Floats) -> Floats:
        return sensitivities(candidates.regressors, root, self.job)

    def bound(self, value: float, mean_sensitivity: float) -> None:
        """Lower the ceiling by Theorem 1.3, from any design's value and a bound from `bounds`."""
        if value > 0:
            ceiling = value * mean_sensitivity / len(self.criterion.regressors)
            self.ceiling = min(self.ceiling, ceiling)

    def offer(self, support: Candidates, weights: Floats, *, simpler: bool = False) -> bool:
        """Keep a nearly permissible design if it is better, or `simpler` and good enough."""
        mended = permissible(support, weights) if len(support) else None
        if mended is None:
            return False
        value = self.linearise(support.regressors, mended)[0]
        if value > self.value or (simpler and self.meets_target(value)):
            self.support, self.weights, self.value = support, mended, value
            return True
        return False

    def thin(self) -> None:
        """Drop as many tiny weights as the target allows."""
        if self.support is None:
            return
        load = self.weights * self.support.usage.max(axis=0)
        for power in range(2, 14):
            kept = load > load.max() * 10.0**-power
            if kept.all() or self.offer(self.support.take(kept), self.weights[kept], simpler=True):
                return

    def snapshot(self, stage: str) -> Snapshot:
        ceiling = None
        if self.ceiling < math.inf:
            ceiling = Ceiling(self.ceiling, self.basis, self.is_proved)
        news = Snapshot(stage, ceiling=ceiling, iterations=self.iterations)
        if self.support is None:
            return news
        kept = self.weights > 0
        points, weights = self.support.points[kept], self.weights[kept]
        return replace(news, points=points, weights=weights, value=self.value)
