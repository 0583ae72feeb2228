"""Pricing: how much better any design can be than the working set's, and the points it needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from elbowroom.approximate.bounds import priced_bound
from elbowroom.approximate.candidates.candidates import (
    Candidates,
    best_that_hold,
    distinct,
    fill_sensitivities,
)
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.arrays import Floats, Ints
from elbowroom.geometry.ascent import climb
from elbowroom.job import Steps, blocks
from elbowroom.problem.region.region import Region

_STEP = 500_000_000  # Multiplications between two yields.
_PRECISION = 1e-7
_FEW_FACTORS = 6  # With more, the sample is too thin to come near every peak.
_HIGHEST = 25  # Of the usual starts, those that climb a grid all the way in each round.
_STRANGERS = 30, 300  # Random starts in a round: as a rule, and when the ceiling seems close.


@dataclass(frozen=True)
class Optimum:
    """The solved problem. `root` gives the sensitivity, and `prices` the charge, at the optimum.

    `support` and `best.weights` are those of the new runs. `surpluses` are those of the
    candidates, if they have been priced.
    """

    candidates: Candidates
    support: Candidates
    best: Incumbent
    prices: Floats
    root: Floats
    surpluses: Floats | None = None

    def surplus(self, points: Candidates) -> Floats:
        """Sensitivity minus charge: 0 on the support, and negative where runs are wasted."""
        if points is self.candidates and self.surpluses is not None:
            return self.surpluses
        surplus = self.best.sensitivities(points, self.root) - points.charge(self.prices)
        return surplus if points.caps.all() else np.where(points.caps > 0, surplus, -np.inf)


class Pricing:
    """One round. No design is `headroom` times as good as the working set's, as far as the points
    priced so far can tell, and `newcomers` are those that the working set most needs.
    """

    def __init__(
        self, optimum: Optimum, working: Candidates, region: Region, rng: np.random.Generator
    ) -> None:
        self.optimum, self.working, self.region, self.rng = optimum, working, region, rng
        self.peaks = working.points[:0]

    def price_candidates(self) -> Steps[None]:
        optimum, candidates = self.optimum, self.optimum.candidates
        self.sensitivity = yield from sensitivities_in_steps(optimum.best, candidates, optimum.root)
        self.charge = candidates.charge(optimum.prices)
        self.surplus = self.sensitivity - self.charge
        yield None
        self.headroom = self._headroom(self.sensitivity, self.charge, candidates.caps)
        m, support = len(candidates.model), len(optimum.support)
        count = 4 * m + 20 + min(len(candidates.limits.stratum_shares), support)
        self.leaders = candidates.best_by_place(self.surplus, count)
        yield None
        self.newcomers = candidates.points[self._wanted()]

    def _wanted(self) -> Ints:
        candidates, surplus = self.optimum.candidates, self.surplus
        leaders = self.leaders[surplus[self.leaders] > 0]
        if candidates.limits.is_capped:
            return np.append(leaders, best_that_hold(surplus, candidates.caps, 1.5))
        # Where many designs are optimal the support grows far past m, and doubling is quickest.
        more = len(self.optimum.support) - 4 * len(candidates.model) - 20
        if more <= 0:
            return leaders
        gainers = np.flatnonzero(surplus > surplus.max() / 10)
        return np.append(leaders, self.rng.choice(gainers, min(more, len(gainers)), replace=False))

    def _headroom(self, sensitivity: Floats, charge: Floats, caps: Floats) -> float:
        optimum = self.optimum
        total = priced_bound(self.working.limits, sensitivity, charge, caps, optimum.prices)
        return optimum.best.headroom(optimum.root, total)

    @property
    def is_quick_to_climb(self) -> bool:
        return len(self.optimum.support) + len(self.leaders) <= self._starts_at_once() / 2

    def _starts_at_once(self) -> int:
        m, rows, region = len(self.working.model), len(self.working.regressors), self.region
        trials = 4 * len(region.free_directions) + 14 * len(region.grid_steps) + 1
        return max(_STEP // (trials * (rows * (2 * m + 100) + 1000 * len(region.normals))), 1)

    def climb(self, gap: float, enough: float) -> Steps[None]:
        """Price the peaks of the surplus too, as finely as the duality `gap` calls for.

        On a grid, climbing all the way from every start is slow and leads to few peaks, so most
        starts take one step. Many factors make many peaks, far from the support, and random starts
        look for those. A `headroom` that seems small `enough` to end with is confirmed finely.
        """
        optimum, sampled = self.optimum, self.newcomers
        points = optimum.candidates.points
        starts = distinct(np.vstack([optimum.support.points, points[self.leaders]]))
        rough = _PRECISION
        if optimum.best.support is not None and not self.working.limits.equal:
            rough = max(0.1 * gap / len(self.working.model), _PRECISION)
        has_steps = len(self.region.grid_steps) > 0
        yield from self._climb_from(starts, gap, rough, one_step=True)
        if has_steps:
            yield from self._climb_from(np.vstack([self.newcomers, starts])[:_HIGHEST], gap, rough)
        if has_steps or len(self.region.axes) > _FEW_FACTORS:
            count = min(_STRANGERS[self.headroom < max(enough, 1.001)], len(points))
            yield from self._climb_from(self.rng.choice(points, count, replace=False), gap, rough)
        if self.headroom < enough and (has_steps or rough > _PRECISION):
            yield from self._climb_from(distinct(self.peaks), gap, _PRECISION)
        if has_steps:
            self.newcomers = np.vstack([self.newcomers, sampled])

    def _climb_from(
        self, starts: Floats, gap: float, precision: float, *, one_step: bool = False
    ) -> Steps[None]:
        optimum, working = self.optimum, self.working

        def height(points: Floats) -> Floats:
            return optimum.surplus(working.moved_to(points))

        parts = [self.peaks]
        for block in blocks(len(starts), self._starts_at_once()):
            steps = climb(self.region, height, starts[block], precision, one_step=one_step)
            parts.append((yield from steps))
        self.peaks = np.vstack(parts)
        if working.limits.is_capped:
            yield from self._price_around_the_caps()
            return
        peaks = working.moved_to(self.peaks)
        sensitivity = yield from sensitivities_in_steps(optimum.best, peaks, optimum.root)
        charge = peaks.charge(optimum.prices)
        self.headroom = self._headroom(
            np.append(self.sensitivity, sensitivity),
            np.append(self.charge, charge),
            np.append(optimum.candidates.caps, peaks.caps),
        )
        heights = sensitivity - charge
        order = np.argsort(-heights)
        order = order[heights[order] > gap / 100]
        firsts = np.unique(self.peaks[order].round(4), axis=0, return_index=True)[1]
        self.newcomers = self.peaks[order[np.sort(firsts)]]

    def _price_around_the_caps(self) -> Steps[None]:
        """A full point passes its weight on to its neighbours, which a sample seldom has.

        The bound gives no cap to a point outside the working set: more like it may be near.
        """
        optimum, working, region = self.optimum, self.working, self.region
        steps = np.vstack([region.grid_steps, -region.grid_steps])
        sampled = optimum.candidates.points[np.argsort(-self.surplus)[: len(working) + 1]]
        parts = [working.points, self.peaks, sampled]
        centres = np.vstack([optimum.support.points, distinct(self.peaks)])
        count = len(working) + len(centres)
        for block in blocks(len(centres), self._starts_at_once()):
            near = (centres[block, None] + steps).reshape(-1, steps.shape[1])
            near = region.onto_levels(np.clip(near, 0, 1))
            around = working.moved_to(distinct(near[region.contains(near)]))
            parts.append(around.points[np.argsort(-optimum.surplus(around))[:count]])
            yield None
        pool = working.moved_to(distinct(np.vstack(parts))).with_room()
        sensitivity = yield from sensitivities_in_steps(optimum.best, pool, optimum.root)
        charge = pool.charge(optimum.prices)
        caps = np.where(np.arange(len(pool)) < len(working), pool.caps, 2)
        self.headroom = self._headroom(sensitivity, charge, caps)
        self.newcomers = pool.points[best_that_hold(sensitivity - charge, pool.caps, 1.5)]
        self.newcomers = np.vstack([self.newcomers, self.peaks])


def sensitivities_in_steps(best: Incumbent, candidates: Candidates, root: Floats) -> Steps[Floats]:
    out, f = np.empty(len(candidates)), candidates.regressors
    for part in blocks(len(out), max(_STEP // (root.size + 100), 512)):
        fill_sensitivities(f, root, part, out, best.job)
        yield None
    return out
