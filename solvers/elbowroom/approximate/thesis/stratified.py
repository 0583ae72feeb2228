"""The method `barycentric`: D-optimality with a fixed share in each stratum (II.1.3, II.6.3)."""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.candidates.candidate_sets import baseline_candidates
from elbowroom.approximate.thesis.race import Case, race
from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.job import Job, Search
from elbowroom.validated.numerics import NumericProblem


class Stratified:
    """The designs with weight `shares[j]` in stratum j.

    An extreme design takes one point from each stratum. Its barycentric coordinate is the product
    of those points' parts of their strata, which turns (2.9) into sums over strata.
    """

    def __init__(self, strata: Ints, shares: Floats) -> None:
        self.strata, self.shares = strata, shares

    def usable(self) -> Bools:
        return np.ones(len(self.strata), bool)

    def restricted(self, kept: Bools) -> Stratified:
        return Stratified(self.strata[kept], self.shares)

    def start(self) -> Floats:
        return np.asarray((self.shares / np.bincount(self.strata))[self.strata])

    def update(self, weights: Floats, variances: Floats, m: int) -> None:
        parts = np.bincount(self.strata, weights * variances)
        weights *= (self.shares[self.strata] * variances + parts.sum() - parts[self.strata]) / m
        np.maximum(weights, 1e-100, out=weights)
        self.renormalise(weights)

    def largest_mean(self, variances: Floats) -> float:
        return float(self.shares @ self._peaks(variances))

    def reaches(self, variances: Floats, threshold: float) -> Bools:
        peaks = self._peaks(variances)
        shortfall = self.shares[self.strata] * (peaks[self.strata] - variances)
        return np.asarray(self.shares @ peaks - shortfall >= threshold)

    def renormalise(self, weights: Floats) -> None:
        weights *= (self.shares / np.bincount(self.strata, weights))[self.strata]

    def _peaks(self, variances: Floats) -> Floats:
        peaks = np.zeros(len(self.shares))
        np.maximum.at(peaks, self.strata, variances)
        return peaks


def solve(numeric: NumericProblem, job: Job) -> Search:
    candidates = yield from baseline_candidates(numeric, job)
    shares = candidates.limits.stratum_shares
    is_partition = ((candidates.strata >= 0).sum(axis=0) == 1).all()
    is_partition &= len(np.unique(candidates.strata.max(axis=0, initial=-1))) == len(shares)
    least = 1 - 1e-12 if numeric.has_equal_limits else 0
    if not is_partition or not least <= shares.sum() <= 1 + 1e-12:
        raise refusal(
            "solver.method",
            "barycentric needs quotas that put each point in one stratum and share out the runs",
            "Use auto.",
        )
    polytope = Stratified(candidates.strata.max(axis=0), shares)
    cases = [Case("each quota binds", candidates.usage[0], polytope)]
    return (yield from race(numeric, job, candidates, cases, polytope.largest_mean))
