"""All linear limits on the weights, scaled so that each right-hand side is 1 (thesis II.1.1)."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.problem import Problem, numerics

MAX_STRATA = 2000
MAX_CAPPED_SUPPORT = 2000


class Limits:
    """The rows are the size (2.11), then each budget (2.12), then each stratum of each quota.

    The first `dense` rows are equations if `equal`. No weight may pass `cap`.
    """

    def __init__(self, problem: Problem, points: Floats) -> None:
        """The strata are those that occur among the scaled `points`."""
        known = numerics(problem)
        self.runs, self.budgets, self.quotas = problem.runs, known.budgets, known.quotas
        self.equal = problem.limits == "equal"
        self.dense = 1 + len(self.budgets)
        labels = [np.unique(quota.labels(points)) for quota in self.quotas]
        self._labels = [found[~np.isnan(found)] for found in labels]
        shares = [quota.at_most / problem.runs for quota in self.quotas]
        self.stratum_shares: Floats = np.repeat(shares, [len(found) for found in self._labels])
        self.count = self.dense + len(self.stratum_shares)
        if len(self.stratum_shares) > MAX_STRATA:
            message = f"they make {len(self.stratum_shares):,} strata"
            raise refusal("quotas", message, f"Use at most {MAX_STRATA:,}.")
        self.cap = (
            runs_per_point(problem) / problem.runs if known.axes.is_discrete.all() else math.inf
        )
        if self.cap >= 1:
            self.cap = math.inf

    def usage(self, points: Floats) -> Floats:
        """The dense rows at these points: 1, and the normalised costs N C(x) / B."""
        costs = [budget.per_run(points) * (self.runs / budget.total) for budget in self.budgets]
        return np.array([np.ones(len(points)), *costs])

    def strata(self, points: Floats) -> Ints:
        """For each quota and point, the stratum's number among all strata, or -1."""
        strata, first = np.full((len(self.quotas), len(points)), -1), 0
        for row, quota, known in zip(strata, self.quotas, self._labels, strict=True):
            if len(known):
                labels = quota.labels(points)
                place = np.minimum(np.searchsorted(known, labels), len(known) - 1)
                row[:] = np.where(known[place] == labels, first + place, -1)
            first += len(known)
        return strata


def runs_per_point(problem: Problem) -> float:
    """The most runs at one point. Every privacy rule but a custom one forbids repeats."""
    if problem.privacy is not None and problem.privacy.rule != "custom":
        return 1
    cap = numerics(problem).cap
    return math.inf if cap is None else cap.largest
