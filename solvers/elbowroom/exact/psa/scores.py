"""The criterion and the linear limits as the Privacy Sets Algorithm sees them: on any few runs."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.incremental import (
    State,
    losses_if_added,
    losses_if_removed,
    reset,
    true_loss,
)
from elbowroom.exact.psa.interface import Losses
from elbowroom.problem.problem import Problem, numerics


class Scores:
    """A built-in criterion. The state of a design of each size is made once and used again."""

    def __init__(self, criterion: Criterion) -> None:
        self.criterion = criterion
        self._states: dict[int, State] = {}

    def loss(self, design: Floats) -> float:
        return reset(self._state(len(design)), design)

    def final_loss(self, design: Floats) -> float:
        """The loss by which finished designs are ranked."""
        self.loss(design)
        return true_loss(self._state(len(design)))

    def if_added(self, design: Floats) -> Losses:
        """Valid until the next call on this object."""
        self.loss(design)
        state = self._state(len(design))
        return lambda points: losses_if_added(state, np.ascontiguousarray(points))

    def if_removed(self, design: Floats) -> Floats:
        self.loss(design)
        return losses_if_removed(self._state(len(design)), len(design))

    def _state(self, runs: int) -> State:
        if runs not in self._states:
            if len(self._states) > 8:
                del self._states[min(self._states)]
            self._states[runs] = self.criterion.state(runs)
        return self._states[runs]


class CustomScores(Scores):
    """A user's own function, called on each design in full. It never sees fewer than two runs."""

    def loss(self, design: Floats) -> float:
        if len(design) < min(2, self.criterion.scope.runs):
            return 0.0
        value = self.criterion.value(design) * (-1 if self.criterion.maximise else 1)
        return 1e300 if math.isnan(value) else min(value, 1e300)

    def final_loss(self, design: Floats) -> float:
        return self.loss(design)

    def if_added(self, design: Floats) -> Losses:
        return lambda points: np.array([self.loss(np.vstack([design, x])) for x in points])

    def if_removed(self, design: Floats) -> Floats:
        return np.array([self.loss(np.delete(design, i, axis=0)) for i in range(len(design))])


class Allowance:
    """The budgets, quotas and cap that a design of up to `runs` runs must keep."""

    def __init__(self, problem: Problem, cheapest: list[float], runs: int) -> None:
        self.problem, self.cheapest, self.runs = problem, cheapest, runs
        self.is_limited = bool(problem.costs or problem.quotas or problem.max_per_point)

    def admits(self, design: Floats, points: Floats) -> Bools:
        """Whether each point may join, and leave enough for the cheapest runs still to come."""
        known, fits = numerics(self.problem), np.ones(len(points), bool)
        to_come = max(self.runs - len(design) - 1, 0)
        for budget, cheapest in zip(known.budgets, self.cheapest, strict=True):
            left = budget.total * (1 + 1e-11) - budget.per_run(design).sum() - to_come * cheapest
            fits &= budget.per_run(points) <= left
        for quota in known.quotas:
            shared = quota.labels(points)[:, None] == quota.labels(design)
            fits &= (shared.sum(axis=1) + 1 <= quota.at_most) | np.isnan(quota.labels(points))
        if self.problem.max_per_point:
            same = np.abs(points[:, None] - design).max(axis=2) < 1e-9
            fits &= same.sum(axis=1) < self.problem.max_per_point
        return fits
