"""Branch and bound on boxes: it turns the ceiling from a search of the region into a proof.

The approximate optimum gives the matrix R and the prices. What is left to prove is that no point's
surplus, its sensitivity less its charges, is above the largest that the search found.
"""

from __future__ import annotations

import math

import numpy as np

from elbowroom.approximate.interior.column_generation import Optimum
from elbowroom.arrays import Floats
from elbowroom.bounds.duality import Proof, ceiling_from
from elbowroom.bounds.enclosures.surplus import Peaks, Surplus
from elbowroom.job import Ceiling
from elbowroom.problem.region.boxes import trimmed
from elbowroom.problem.rules.box_strata import UNKNOWN, possible_strata
from elbowroom.validated.numerics import NumericProblem

BASIS = "proved over the whole region, by branch and bound on boxes"

MISSED = 1e-5
"""A searched ceiling that is too low by this share has missed a peak, and not just its very top."""

_MOST_OPEN = 200_000
_TINY = 1e-11


def can_prove(optimum: Optimum) -> bool:
    """Boxes know nothing of caps on single points, or of limits that earlier runs have used up."""
    limits = optimum.candidates.limits
    return not limits.is_capped and bool(limits.room.all()) and optimum.best.ceiling < math.inf


class BoxSearch:
    """`missed` is a scaled point that disproves the ceiling aimed at, once one is found."""

    def __init__(self, numeric: NumericProblem, optimum: Optimum) -> None:
        self._numeric, self._optimum, self._limits = numeric, optimum, optimum.candidates.limits
        limits, root = self._limits, optimum.root
        is_free = limits.equal & (np.arange(limits.count) < limits.dense)
        self._prices = np.where(is_free, optimum.prices, np.maximum(optimum.prices, 0))
        self._prices[0] = 0
        per_unit = [numeric.runs / budget.total for budget in numeric.budgets]
        self._surplus = Surplus(numeric, root, list(self._prices[1 : limits.dense] * per_unit))
        self._paid = float(self._prices @ limits.room + (root @ optimum.best.earlier * root).sum())
        self._paid += 1e-14 * float(np.abs(self._prices).sum())
        self._unit = ceiling_from(numeric.information, root, numeric.runs)
        self._highest, self._summit = -math.inf, numeric.region.centre
        self.missed: Floats | None = None

    def ceilings(self, aim: float) -> Proof:
        """Falling ceilings, down to `aim` if that is true, and otherwise to what is."""
        region, d = self._numeric.region, len(self._numeric.axes)
        level = (aim / self._unit - self._paid) / self._limits.room[0]
        low, high, tops = np.zeros((1, d)), np.ones((1, d)), np.full(1, np.inf)
        batch, told = int(np.clip(0.004 / self._surplus.cost_per_box, 16, 4096)), math.inf
        while 0 < len(tops) < _MOST_OPEN:
            is_taken = np.ones(len(tops), bool)
            if len(tops) > batch:
                is_taken[np.argpartition(-tops, batch)[batch:]] = False
            lower, upper, is_left = trimmed(region, low[is_taken], high[is_taken])
            low, high, tops = low[~is_taken], high[~is_taken], tops[~is_taken]
            if is_left.any():
                lower, upper = lower[is_left], upper[is_left]
                peaks = self._peaks(lower, upper)
                self._look_at(lower, upper, peaks)
                if self._highest > level:
                    level = self._highest + 1e-9 * len(self._optimum.root)
                if self.reached > aim:
                    self.missed = self._summit
                is_tiny = (upper - lower).max(axis=1) < _TINY
                level = max(level, peaks.top[is_tiny].max(initial=level))
                lower, upper, heights = self._split(lower, upper, peaks, level)
                low, high = np.vstack([low, lower]), np.vstack([high, upper])
                tops = np.append(tops, heights)
            low, high, tops = low[tops > level], high[tops > level], tops[tops > level]
            cost = self._surplus.cost_per_box + 1e-7 * d * (1 + len(region.constraints))
            yield self._surplus.cost_per_call + 1e-3 + cost * len(lower) + 2e-8 * d * len(tops)
            ceiling = self._ceiling(tops.max(initial=level))
            if ceiling < told:
                told = ceiling
                yield Ceiling(ceiling, BASIS, True)

    @property
    def reached(self) -> float:
        """The ceiling, if no point has more surplus than those that were looked at."""
        return self._ceiling(self._highest)

    def _ceiling(self, surplus: float) -> float:
        surplus = surplus if self._limits.equal else max(surplus, 0)
        return float(self._unit * (self._paid + self._limits.room[0] * surplus))

    def _peaks(self, low: Floats, high: Floats) -> Peaks:
        """The bound over each box, which pays the lowest price of the strata that it meets."""
        peaks, limits = self._surplus.peaks(low, high), self._limits
        per_stratum = self._prices[limits.dense :] / limits.stratum_shares
        first, top, bends = 0, peaks.top, peaks.bends
        for quota, labels, _ in limits.sides:
            prices, first = per_stratum[first : first + len(labels)], first + len(labels)
            if not prices.any():
                continue
            boxes, found = possible_strata(quota, low, high)
            place = np.minimum(np.searchsorted(labels, found), len(labels) - 1)
            charges = np.where(labels[place] == found, prices[place], 0)
            least, most = np.full(len(low), np.inf), np.full(len(low), -np.inf)
            np.minimum.at(least, boxes, np.where(found == UNKNOWN, prices.min(initial=0), charges))
            np.maximum.at(most, boxes, np.where(found == UNKNOWN, prices.max(initial=0), charges))
            top = top - least
            bends[:, quota.factors] += (most - least)[:, None] * (high - low)[:, quota.factors]
        return peaks._replace(top=top, bends=bends)

    def _look_at(self, low: Floats, high: Floats, peaks: Peaks) -> None:
        """Value a point in each of the highest boxes, in case the search has missed one."""
        region, optimum = self._numeric.region, self._optimum
        best = np.argsort(-peaks.top)[:32]
        points = (low[best] + high[best] + np.sign(peaks.slopes[best]) * (high - low)[best]) / 2
        points = region.onto_levels(np.vstack([points, (low[best] + high[best]) / 2]))
        points = np.clip(points[region.contains(points)], 0, 1)
        if not len(points):
            return
        found = optimum.support.moved_to(points)
        surplus = ((optimum.root @ found.regressors) ** 2).sum(axis=0) - found.charge(self._prices)
        if surplus.max() > self._highest:
            self._highest, self._summit = float(surplus.max()), points[surplus.argmax()]

    def _split(
        self, low: Floats, high: Floats, peaks: Peaks, level: float
    ) -> tuple[Floats, Floats, Floats]:
        """Both halves of what may be above `level` in each box, and their bounds."""
        axes, is_open = self._numeric.axes, peaks.top > level
        low, high = low[is_open], high[is_open]
        top, slopes, bends, rough = (part[is_open] for part in peaks)
        with np.errstate(divide="ignore"):
            kept = np.minimum((top - level)[:, None] / (2 * np.abs(slopes)) + 1e-12, 1)
        reach = kept * (high - low) + 1e-15
        low = np.where(slopes > 0, np.maximum(high - reach, low), low)
        high = np.where(slopes < 0, np.minimum(low + reach, high), high)

        widths = (high - low) * np.where(axes.is_category, 10, 1)
        shares = widths / (widths.sum(axis=1)[:, None] + 1e-300)
        blame = np.minimum(rough + 1e-15, 1e100)[:, None] * shares
        rows, chosen = np.arange(len(low)), ((bends * kept + blame) * (widths > 0)).argmax(axis=1)
        below, above = high.copy(), low.copy()
        below[rows, chosen] = above[rows, chosen] = (low + high)[rows, chosen] / 2
        for k, levels in enumerate(axes.levels):
            if levels is not None:
                cut = np.flatnonzero(chosen == k)
                place = np.searchsorted(levels, below[cut, k], side="right")
                above[cut, k] = np.where(place < len(levels), levels[place % len(levels)], 2)
        return np.vstack([low, above]), np.vstack([below, high]), np.tile(top, 2)
