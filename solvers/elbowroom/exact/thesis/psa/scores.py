"""The criterion and the linear limits as the Privacy Sets Algorithm sees them: on any few runs."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.constraints.budgets import FULL
from elbowroom.constraints.strata import Strata
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.incremental import (
    State,
    losses_if_added,
    losses_if_removed,
    reset,
    true_loss,
)
from elbowroom.exact.thesis.psa.interface import Losses
from elbowroom.validated.numerics import NumericProblem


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
    """The budgets, quotas and cap that a design of up to `runs` runs must keep.

    `cheapest` is the least that a run takes of each budget.
    """

    def __init__(self, numeric: NumericProblem, cheapest: list[float], runs: int) -> None:
        self.numeric, self.cheapest, self.runs = numeric, cheapest, runs
        self.strata = Strata(numeric)
        self.is_limited = bool(numeric.budgets or numeric.quotas or numeric.cap)
        # A Latin hypercube must use a factor's few levels equally often; otherwise that is a wish.
        self._kept = len(self.strata) if numeric.rule.fixes_levels else self.strata.hard
        self.is_limited |= self._kept > self.strata.hard

    def admits(self, design: Floats, points: Floats) -> Bools:
        """Whether each point may join, and leave enough money and runs for what is still needed."""
        fits, to_come = np.ones(len(points), bool), max(self.runs - len(design) - 1, 0)
        for budget, cheapest in zip(self.numeric.budgets, self.cheapest, strict=True):
            left = budget.total * FULL - budget.per_run(design).sum() - to_come * cheapest
            fits &= budget.per_run(points) <= left
        if self._kept:
            census = self.strata.census(np.vstack([design, points]), self.runs)
            counts = census.counts(slice(len(design)))
            joined = census.strata[: self._kept, len(design) :]
            fits &= ~np.append(counts >= census.most, False)[joined].any(axis=0)
            _, least, needy = self.strata.limits(self.runs)
            had = np.bincount(census.quota, np.minimum(counts, census.least), len(least))
            is_urgent = (least * needy - had > to_come)[: self._kept]
            fits &= np.append(counts < census.least, False)[joined[is_urgent]].all(axis=0)
        return fits

    def is_met_by(self, design: Floats) -> bool:
        return not (self._kept and self.strata.faults(design)[: self._kept].any())
