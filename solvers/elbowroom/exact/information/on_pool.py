"""Attempts by the heat bath, for D, A and I with no gap or distance.

Start from the rounded approximate optimum and anneal over the candidates that it finds promising,
with its prices on the budgets. Then search the neighbours of the runs, and polish.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator

import numpy as np
from scipy.spatial import KDTree

from elbowroom.approximate.candidates.candidates import distinct
from elbowroom.approximate.interior.column_generation import Optimum
from elbowroom.arrays import Floats, Ints
from elbowroom.bounds.relaxation import joined, promising
from elbowroom.compiler.random import kernel_rng
from elbowroom.constraints.budgets import FULL, shares_of
from elbowroom.exact import tuning
from elbowroom.exact.search.cooling import between, cool
from elbowroom.exact.search.heat_bath import Pool, anneal_counts, new_plan
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.thesis.rounding import Weighted, round_down
from elbowroom.validated.numerics import NumericProblem


class OnPool(Strategy):
    plan = "round the best weights, and anneal over the points that they favour"
    longest = 1.0

    def __init__(
        self, numeric: NumericProblem, optimum: Optimum, start: Weighted | None = None
    ) -> None:
        super().__init__(numeric)
        self.information = numeric.information
        strata = self.constraints.strata
        m = len(numeric.regressors)
        points, self.weights = start or (optimum.support.points, optimum.best.weights)
        cap, new = min(strata.cap, numeric.runs), numeric.runs - len(self.fixed)
        size = int(max(tuning.POOL, 4 * m, 3 * numeric.runs // max(cap, 1)))
        needed = [quota.members for quota in strata.stated if quota.at_least]
        self.places = joined(
            promising(optimum, size, points).points, np.vstack([points, *needed]), numeric.axes
        )
        self.pool = self._pool(self.places)
        self.is_whole = self.region.listed(size) is not None
        # Continuous factors could slide onto one point, which a cap forbids.
        self.can_slide = not numeric.axes.is_discrete.all() and cap == numeric.runs
        self.usual_runs = max(round(self.weights.sum() * numeric.runs) + len(self.fixed), m)
        self.slots = min(new, int(1.3 * self.usual_runs) + 10) if numeric.budgets else new
        self.heat = (m / self.usual_runs) ** 2
        self.prices = optimum.prices[1 : 1 + len(numeric.budgets)] + 0.02 * m

    def attempt(self, effort: Effort, runs: int) -> Work:
        """Under a budget it chooses the number of runs itself."""
        heat, slots = self.heat * between(0.5, 1.5, effort.rng.random()), self._rounded(effort.rng)
        cooling, share = tuning.HEAT_BATH.times(heat), 1 if self.is_whole else 0.7
        points = yield from self._anneal(effort, self.places, self.pool, slots, cooling, share)
        yield from self._refine(effort, points, heat)

    def resume(self, effort: Effort, points: Floats) -> Work:
        self.offer_runs(effort, new := points[len(self.fixed) :])
        places = joined(distinct(new), self.places, self.numeric.axes)
        cooling = tuning.HEAT_BATH.times(self.heat * between(0.15, 0.5, effort.rng.random()))
        slots = self._slots(places, new)
        found = yield from self._anneal(effort, places, self._pool(places), slots, cooling, 0.7)
        yield from self._refine(effort, found, self.heat)

    def offer_runs(self, effort: Effort, new: Floats) -> None:
        """Offer new runs if, with the earlier ones, they estimate the model and are paid for."""
        points = np.vstack([self.fixed, new])
        value = self.criterion.value(points) if len(new) else 0
        if value > 0 and self.constraints.spent(points) <= FULL:
            self.offer(effort, points, self.information.loss_at(value))

    def _refine(self, effort: Effort, new: Floats | None, heat: float) -> Work:
        for _ in range(0 if self.is_whole else 6):
            if new is not None:
                places, cooling = self._around(new, effort.rng), tuning.HEAT_BATH_AGAIN.times(heat)
                slots = self._slots(places, new)
                new = yield from self._anneal(
                    effort, places, self._pool(places), slots, cooling, 0.04
                )
        if new is not None and self.can_slide:
            points = np.vstack([self.fixed, new])
            yield from self.polish(effort, self.criterion.state(len(points)), points)

    def _pool(self, places: Floats) -> Pool:
        numeric, strata, fixed = self.numeric, self.constraints.strata, len(self.fixed)
        every, absent = np.vstack([self.fixed, places]), ((0, 0), (0, 1))
        f, shares = numeric.regressors(every).T, shares_of(numeric.budgets, every).T
        f[:, numeric.criterion.scope.failed] = 0
        census = strata.census(every, numeric.runs)
        taken = census.counts(slice(fixed))
        most, least = np.maximum(census.most - taken, 0), census.least - taken
        caps = np.full(len(places), math.inf)
        if strata.cap < math.inf:
            caps = most[census.strata[strata.hard - 1, fixed:]]
        stated = census.quota < len(strata.stated)
        targets = self.information.targets
        return Pool(
            np.ascontiguousarray(np.pad(f[:, fixed:], absent)),
            np.ascontiguousarray(np.pad(shares[:, fixed:], absent)),
            np.pad(census.strata[: len(strata.stated), fixed:], absent, constant_values=-1),
            most[stated],
            least[stated],
            np.append(caps, math.inf if numeric.budgets else 0),
            f[:, :fixed] @ f[:, :fixed].T,
            shares[:, :fixed].sum(axis=1),
            bool(numeric.budgets),
            np.empty((0, 0)) if targets is None else targets.T @ targets,
        )

    def _slots(self, places: Floats, new: Floats) -> Ints:
        absent = np.full(max(self.slots - len(new), 0), len(places))
        return np.append(KDTree(places).query(new)[1], absent)

    def _rounded(self, rng: np.random.Generator) -> Ints:
        """The weights rounded down, and the runs left over drawn by the remainders."""
        caps, counts = self.pool.caps[:-1], np.zeros(len(self.places), np.int64)
        wanted = np.minimum(self.weights * self.numeric.runs, caps[: len(self.weights)])
        counts[: len(wanted)] = round_down(wanted, 1)
        chances = np.full(len(counts), 1e-9)
        chances[: len(wanted)] += np.maximum(wanted - counts[: len(wanted)], 0)
        total = min(round(wanted.sum()), self.slots) if self.numeric.budgets else self.slots
        while counts.sum() < total and (counts < caps).any():
            odds = chances * (counts < caps)
            size = min(total - counts.sum(), np.count_nonzero(odds))
            counts[rng.choice(len(counts), size, replace=False, p=odds / odds.sum())] += 1
        runs = np.repeat(np.arange(len(counts)), counts)[: self.slots]
        return np.append(runs, np.full(self.slots - len(runs), len(counts)))

    def _around(self, points: Floats, rng: np.random.Generator) -> Floats:
        """The runs, and points near them at many scales."""
        support, region = distinct(points), self.region
        centres = np.repeat(support, max(tuning.POOL // len(support), 4), axis=0)
        finest = np.array([1e-3 if x is None else 1 / len(x) for x in region.axes.levels])
        scales = finest * np.maximum(0.2 / finest, 1) ** rng.random((len(centres), 1))
        moved = rng.random(centres.shape) < max(1.3 / len(finest), 0.2)
        steps = rng.normal(size=centres.shape) * scales * moved
        steps = steps @ region.directions @ region.directions.T
        near = region.pulled_in(region.onto_levels(np.clip(centres + steps, 0, 1)))
        return joined(support, near[region.contains(near)], region.axes)

    def _anneal(
        self,
        effort: Effort,
        places: Floats,
        pool: Pool,
        slots: Ints,
        cooling: tuning.Cooling,
        share: float,
    ) -> Generator[None, None, Floats | None]:
        """The new runs of the best design within the limits, if one was met."""

        def runs_in(best: Ints) -> Floats:
            return places[best[best < len(places)]]

        prices = np.append(self.prices, self.heat)
        bath = _Bath(
            pool, slots, prices, effort, lambda best: self.offer_runs(effort, runs_in(best))
        )
        m, n = pool.regressors.shape
        cost = 3e-7 + n * (2e-9 + 2e-10 * m * (1 + bool(len(pool.weighting))))
        yield from cool(
            effort, bath, cooling, share, cost, (8.0 * len(slots), 3e3 * len(slots) * m)
        )
        runs = runs_in(bath.best)
        return runs if bath.best_energy < math.inf and len(runs) else None


class _Bath:
    """The chain of `anneal_counts`. Its penalties follow the share of steps within the limits."""

    def __init__(
        self,
        pool: Pool,
        slots: Ints,
        prices: Floats,
        effort: Effort,
        on_best: Callable[[Ints], None],
    ) -> None:
        self.pool = pool
        self.prices = prices
        self.on_best = on_best
        self.rng = kernel_rng(effort.rng)
        self.plan, self.best, self.best_energy = new_plan(pool, slots), slots.copy(), math.inf
        self.severity, self.since_reset = np.full(len(prices), 1.5), math.inf

    def advance(self, steps: int, temperature: float, progress: float) -> int:
        prices, before = self.prices * self.severity, self.best_energy
        self.best_energy, paid, shared_out = anneal_counts(
            self.pool, self.plan, self.rng, steps, temperature, prices, before, self.best
        )
        within = np.append(np.full(len(prices) - 1, paid), shared_out) / (steps + 1)
        self.severity *= np.exp(0.5 * (tuning.WITHIN_LIMITS - within))
        if self.best_energy == math.inf and progress > 0.3:
            self.severity *= 2
        self.severity = np.clip(self.severity, np.append(np.full(len(prices) - 1, 0.5), 0.05), 1e6)
        self.since_reset += steps
        is_stale = self.since_reset > 100 * len(self.pool.regressors)
        if is_stale or not np.isfinite(self.plan.scalars).all():
            self.plan, self.since_reset = new_plan(self.pool, self.plan.slots), 0
        if self.best_energy < before:
            self.on_best(self.best)
        return 0
