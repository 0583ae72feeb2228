"""The largest sum of an even polynomial over the settings that new runs can have on one factor."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyval

from elbowroom.arrays import Floats, Ints
from elbowroom.bounds import separation
from elbowroom.validated.numerics import NumericProblem

_MOST_RUNS = 2000
_MOST_STATES = 2_000_000


class Settings:
    """Factor k, cut into about `count` pieces. Polynomials are in y, the coded setting squared."""

    def __init__(self, numeric: NumericProblem, k: int, count: int, is_convex: bool) -> None:
        """With no gap, polynomials that are all convex need only a few pieces."""
        self._runs = numeric.runs - len(numeric.fixed)
        levels = separation.open_levels(numeric, k)
        gap = separation.gaps(numeric, separation.least_delta(numeric))[k]
        self._is_fixed = numeric.rule.fixes_levels and gap > 0
        self._has_gap = gap > 0 and not self._is_fixed and self._runs <= _MOST_RUNS
        edges = np.linspace(0, 1, 17 if is_convex else 8 * count + 1)
        if self._has_gap:
            rising = separation.gap_edges(gap, min(count, _MOST_STATES // self._runs) // 2)
            edges = np.union1d(rising, 1 - rising)
        low, high = separation.pieces(edges, levels)
        if self._is_fixed and levels is not None:
            low = high = levels
        elif self._has_gap:
            is_free = np.ones(len(low), bool)
            for setting in numeric.fixed.scaled[:, k]:
                is_free &= np.maximum(high - setting, setting - low) >= gap
            low, high = low[is_free], high[is_free]
        coded = 2 * np.array([low, high]) - 1
        self._ends = np.array([np.clip(0, *coded), np.abs(coded).max(axis=0)]) ** 2
        self._widths = self._ends[1] - self._ends[0]
        # The number of pieces in which the run before one in this piece may lie.
        self._before = np.searchsorted(low, high - gap + 1e-15, side="right")
        self.cost = 1e-4 + 4e-8 * len(low) + self._has_gap * self._runs * (6e-6 + 6e-9 * len(low))

    def __len__(self) -> int:
        return len(self._widths)

    def even_moments(self, degree: int) -> Floats:
        """The means of y to the powers 0 to `degree`, for runs that are spread evenly."""
        return (self._ends.reshape(-1, 1) ** np.arange(degree + 1)).mean(axis=0)

    def largest(self, coefficients: Floats, counts: Ints | None = None) -> tuple[Floats, Floats]:
        """Upper bounds on the sum for each of `counts` new runs, and the moments of the best runs.

        The bound is minus infinity for more runs than fit. By default the count is that of all.
        """
        powers = np.arange(len(coefficients))
        counts = np.array([self._runs]) if counts is None else counts
        values = polyval(self._ends, coefficients)
        # Between two points a function is at most width² max(-g'') / 8 above its chord.
        curvature = np.maximum(-coefficients, 0) @ (powers * (powers - 1))
        tops = values.max(axis=0) + self._widths**2 * curvature / 8
        tops += 1e-14 * np.abs(coefficients).sum()
        if self._is_fixed:
            chosen = np.arange(len(tops))
            sums = np.sort(tops)[::-1].cumsum()[counts - 1]
        elif self._has_gap:
            sums, chosen = self._best_chains(tops)
            sums = sums[counts - 1]
        else:
            chosen = tops.argmax(keepdims=True)
            sums = tops.max() * counts
        y = self._ends[values.argmax(axis=0)[chosen], chosen]
        return sums, (y[:, None] ** powers).mean(axis=0)

    def _best_chains(self, tops: Floats) -> tuple[Floats, Ints]:
        """Dynamic programming: `best[j, c]` is the most from j runs in the first c pieces."""
        best = np.full((self._runs + 1, len(tops) + 1), -np.inf)
        best[0] = 0
        for j in range(self._runs):
            np.maximum.accumulate(tops + best[j, self._before], out=best[j + 1, 1:])
        chosen, end = [], len(tops)
        for j in range(np.isfinite(best[1:, -1]).sum(), 0, -1):
            chosen.append(int(best[j].searchsorted(best[j, end])) - 1)
            end = self._before[chosen[-1]]
        return best[1:, -1], np.array(chosen)
