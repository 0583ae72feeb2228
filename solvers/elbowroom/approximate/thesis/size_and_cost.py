"""S&C: the barycentric algorithm on the designs with Σ w = 1 and Σ c w = 1 (thesis II.4)."""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.bounds import COST_TOLERANCE
from elbowroom.approximate.kernels import best_pair
from elbowroom.approximate.thesis.cauchy import choose_pivots, gather, scatter
from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import kernel


def cost_excess(costs: Floats) -> Floats:
    """c - 1: positive on X+, negative on X-, and exactly 0 on X0."""
    excess = costs - 1
    excess[np.abs(excess) <= COST_TOLERANCE] = 0
    return excess


class SizeAndCost:
    """Points of equal cost form a group, whose members share their sums. Δ is never built.

    With X+ and X- empty this is the standard multiplicative algorithm.
    """

    def __init__(self, excess: Floats) -> None:
        self.excess = excess
        mantissa, exponent = np.frexp(excess)
        rounded = np.ldexp(np.round(mantissa * 2.0**44), exponent - 44)
        self._levels, self._groups = np.unique(rounded, return_inverse=True)
        self._pivots = choose_pivots(
            self._levels[self._levels > 0], -self._levels[self._levels < 0]
        )

    def usable(self) -> Bools:
        """X+ can have weight only if X- has points to balance it, and the other way round."""
        both = self._levels[0] < 0 < self._levels[-1]
        return np.asarray((self.excess == 0) | both)

    def restricted(self, kept: Bools) -> SizeAndCost:
        return SizeAndCost(self.excess[kept])

    def start(self) -> Floats:
        """The centre of mass of the extreme designs (2.17 to 2.19)."""
        counts = np.bincount(self._groups).astype(float)
        levels = self._levels
        sums = _across(self._pivots, levels, counts * np.abs(levels), counts)[0]
        extremes = counts[levels > 0].sum() * counts[levels < 0].sum() + counts[levels == 0].sum()
        return np.asarray(np.where(levels == 0, 1, sums)[self._groups] / extremes)

    def update(self, weights: Floats, variances: Floats, m: int) -> None:
        """The barycentric update (2.31 to 2.34), in place."""
        _update(weights, variances, m, self._groups, self._levels, self._pivots)

    def largest_mean(self, variances: Floats) -> float:
        """m + ε of Theorem 3.2."""
        return best_pair(variances, self.excess)[0]

    def reaches(self, variances: Floats, threshold: float) -> Bools:
        """The points that rules (i) to (iii) of Theorem 3.2 keep.

        A weighted variance (2.21) reaches the threshold t just when the two points' (d - t) / δ add
        up to at least 0, so each point needs only the best partner on the other side.
        """
        margin = (variances - threshold) / np.where(self.excess == 0, 1, np.abs(self.excess))
        above, below = self.excess > 0, self.excess < 0
        partners = [margin[below].max(initial=-np.inf), margin[above].max(initial=-np.inf)]
        return np.asarray(margin + np.select([above, below], partners) >= 0)

    def renormalise(self, weights: Floats) -> None:
        _renormalise(weights, self._groups, self._levels)


@kernel
def _across(pivots: Floats, levels: Floats, first: Floats, second: Floats) -> Floats:
    """For each group, the sums of mass / (δ+ + δ-) over the groups on the other side of cost 1."""
    minus = np.searchsorted(levels, 0.0)
    plus = minus + (minus < len(levels) and levels[minus] == 0)
    gaps, sums = np.abs(levels), np.zeros((2, len(levels)))
    for start, stop, source, end in ((0, minus, plus, len(levels)), (plus, len(levels), 0, minus)):
        moments = gather(pivots, gaps[source:end], first[source:end], second[source:end])
        found = scatter(pivots, moments, gaps[start:stop])
        for g in range(start, stop):
            sums[0, g], sums[1, g] = found[0, g - start], found[1, g - start]
    return sums


@kernel
def _update(
    weights: Floats, variances: Floats, m: int, groups: Ints, levels: Floats, pivots: Floats
) -> None:
    with_variance, with_gap, balance = np.zeros(len(levels)), np.zeros(len(levels)), 0.0
    for x in range(len(weights)):
        gap = abs(levels[groups[x]])
        with_variance[groups[x]] += weights[x] * gap * variances[x]
        with_gap[groups[x]] += weights[x] * gap * gap
        balance += weights[x] * gap / 2  # s^δ of (2.20), which either side gives.
    sums = _across(pivots, levels, with_variance, with_gap)
    for x in range(len(weights)):
        g, factor = groups[x], variances[x]
        if levels[g] != 0:
            factor = (abs(levels[g]) * sums[0, g] + variances[x] * sums[1, g]) / balance
        weights[x] = max(weights[x] * factor / m, 1e-100)  # Denormal numbers are slow.
    _renormalise(weights, groups, levels)  # Rounding errors must not add up.


@kernel
def _renormalise(weights: Floats, groups: Ints, levels: Floats) -> None:
    """Scale X+, X- and X0 so that both limits are met again (2.39 to 2.41)."""
    plus = minus = total = plus_gap = minus_gap = 0.0
    for x in range(len(weights)):
        level = levels[groups[x]]
        total += weights[x]
        if level > 0:
            plus += weights[x]
            plus_gap += weights[x] * level
        elif level < 0:
            minus += weights[x]
            minus_gap -= weights[x] * level
    common = (plus + minus) / (total * (plus * minus_gap + minus * plus_gap))
    for x in range(len(weights)):
        level = levels[groups[x]]
        weights[x] *= 1 / total if level == 0 else common * (minus_gap if level > 0 else plus_gap)
