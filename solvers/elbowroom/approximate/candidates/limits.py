"""All linear limits on the weights of the new runs (thesis II.1.1)."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np
import scipy

from elbowroom.arrays import TOLERANCE, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.rules.strata import Stratification
from elbowroom.validated.numerics import NumericProblem

MAX_STRATA = 2000
MAX_CAPPED_SUPPORT = 2000


class Side(NamedTuple):
    """One side of a quota. `share` is at_most / N, or for a floor -at_least / N."""

    quota: Stratification
    labels: Floats
    share: float


class Limits:
    """The rows are the size (2.11), then each budget (2.12), then each stratum of each `Side`.

    A row is divided by its whole limit, and its product with the weights is at most its `room`.
    That is 1, or -1 for a floor, less what the earlier runs have taken. The first `dense` rows are
    equations if `equal`. If `is_capped`, each point has a largest weight of its own.
    """

    def __init__(self, numeric: NumericProblem, points: Floats) -> None:
        """The strata are those that the quotas know, and those of the scaled `points`."""
        self.runs, self.budgets, self.quotas = numeric.runs, numeric.budgets, numeric.all_quotas
        self.equal, self.dense = numeric.has_equal_limits, 1 + len(self.budgets)
        self._is_exact, self._earlier = numeric.is_exact, numeric.fixed.scaled
        self._stated_quotas, self._cap = len(numeric.quotas), numeric.cap
        self._most = runs_per_point(numeric) if numeric.axes.is_discrete.all() else math.inf
        self.is_capped = self._most < self.runs or bool(numeric.cap and numeric.cap.varies)
        if self.is_capped and self.runs > MAX_CAPPED_SUPPORT * self._most and self._is_exact:
            self.is_capped = False  # The relaxation is true without its caps, and far smaller.
        self._earlier_tree = (
            scipy.spatial.KDTree(self._earlier.round(10)) if len(self._earlier) else None
        )
        self._set_strata([_with_labels(q.known_labels, q, points) for q in self.quotas])

    def including(self, points: Floats) -> Limits:
        """These limits, or new ones if some of the scaled `points` are in strata that they lack."""
        labels = [
            _with_labels(x, q, points) for x, q in zip(self._labels, self.quotas, strict=True)
        ]
        if sum(map(len, labels)) == sum(map(len, self._labels)):
            return self
        wider = copy.copy(self)
        wider._set_strata(labels)
        return wider

    def _set_strata(self, labels: list[Floats]) -> None:
        if sum(map(len, labels[: self._stated_quotas])) > MAX_STRATA:
            message = f"they make more than {MAX_STRATA:,} strata"
            raise refusal("quotas", message, "Use fewer.")
        self._labels, self.sides = labels, list[Side]()
        for quota, found in zip(self.quotas, labels, strict=True):
            for runs in (quota.at_most, -quota.at_least):
                if 0 < abs(runs) < math.inf:
                    # No whole run fits in a stratum of less than one, and 1e-12 runs close it.
                    whole = math.floor(runs + TOLERANCE * abs(runs)) or 1e-12
                    share = (whole if self._is_exact else runs) / self.runs
                    # Whole runs owe nothing to a stratum that the checker does not know of.
                    is_owed = runs < 0 and self._is_exact
                    self.sides.append(Side(quota, quota.known_labels if is_owed else found, share))
        self.stratum_shares: Floats = np.repeat(
            [side.share for side in self.sides], [len(side.labels) for side in self.sides]
        )
        self.count = self.dense + len(self.stratum_shares)
        self.room = self._room()
        self.is_scalable = not self.equal and bool((self.room >= 0).all())
        """Whether any weights, made small enough, keep the limits."""

    def _room(self) -> Floats:
        shares, earlier = self.stratum_shares, self._earlier
        done = np.bincount(self.strata(earlier).ravel() + 1, minlength=len(shares) + 1)[1:]
        spent = self.usage(earlier).sum(axis=1) if len(earlier) else np.zeros(self.dense)
        left = 1 - np.concatenate([spent, done / np.abs(shares)]) / self.runs
        left[self.dense :][np.abs(shares) * self.runs < TOLERANCE] = 0
        sign = np.concatenate([np.ones(self.dense), np.sign(shares)])
        return np.asarray(sign * np.where(left > TOLERANCE, left, 0) + 0.0)

    def usage(self, points: Floats) -> Floats:
        """The dense rows at these points: 1, and the normalised costs N C(x) / B."""
        costs = [budget.per_run(points) * (self.runs / budget.total) for budget in self.budgets]
        return np.array([np.ones(len(points)), *costs])

    def strata(self, points: Floats) -> Ints:
        """For each side and point, the stratum's number among all strata, or -1."""
        strata, first = np.full((len(self.sides), len(points)), -1), 0
        for row, (quota, known, _) in zip(strata, self.sides, strict=True):
            if len(known) and len(points):
                labels = quota.labels(points)
                place = np.minimum(np.searchsorted(known, labels), len(known) - 1)
                row[:] = np.where(known[place] == labels, first + place, -1)
            first += len(known)
        return strata

    def caps(self, points: Floats, usage: Floats, strata: Ints) -> Floats:
        """The largest weight at each point: 0 if it needs a limit that has no room left."""
        caps = np.full(len(points), math.inf)
        if self.is_capped:
            runs = np.minimum(caps if self._cap is None else self._cap(points), self._most)
            if self._earlier_tree is not None:
                same = self._earlier_tree.query_ball_point
                runs -= same(points.round(10), 1e-12, return_length=True)
            runs = np.floor(runs + TOLERANCE) if self._is_exact else runs
            caps = np.clip(runs / self.runs, 0, 2)
        if not self.room.all():
            is_full = np.append((self.room[self.dense :] == 0) & (self.stratum_shares > 0), False)
            caps[is_full[strata].any(axis=0)] = 0
            caps[(usage[self.room[: self.dense] == 0] > 1e-12).any(axis=0)] = 0
        return caps


def _with_labels(known: Floats, quota: Stratification, points: Floats) -> Floats:
    labels = quota.labels(points) if len(points) else np.empty(0)
    return np.union1d(known, labels[~np.isnan(labels)])


def runs_per_point(numeric: NumericProblem) -> float:
    """The most runs at one point."""
    if numeric.forbids_repeats:
        return 1
    return math.inf if numeric.cap is None else numeric.cap.largest
