"""`auto` for whole runs under D, A or I with budgets, caps or quotas, or with no limit at all.

Start from the rounded approximate optimum and anneal over the candidates that it finds promising,
with its prices as penalties. Then search the neighbours of the runs, and slide continuous factors.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from elbowroom.approximate.candidates import Candidates, distinct
from elbowroom.approximate.column_generation import Optimum
from elbowroom.approximate.limits import runs_per_point
from elbowroom.arrays import Floats, Ints
from elbowroom.bounds.affordable import cheapest_design
from elbowroom.bounds.relaxation import joined, promising, relax
from elbowroom.checker import keeps_limits
from elbowroom.exact.campaign import Effort, Record, Work, between, campaign
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.heat_bath import bathe, is_within_limits, new_plan, new_pool
from elbowroom.exact.joint_step import JointStep
from elbowroom.exact.rounding import Weighted, round_down
from elbowroom.exact.rules import rules_of
from elbowroom.job import Job, Search
from elbowroom.kernels.random import kernel_rng
from elbowroom.problem.parts import Quota
from elbowroom.problem.problem import Problem, numerics

_HOT, _COLD = 0.12, 0.018  # Temperatures, in units of (m / runs)², the cost of one misplaced run.
_WITHIN = 0.3  # The share of steps that should end within the limits.
_POOL = 700


def solve(problem: Problem, job: Job, start: Weighted | None = None) -> Search:
    refuse_impossible(problem)
    if problem.privacy is not None and problem.privacy.by is not None:
        one_each = Quota(1, by=problem.privacy.by)
        problem = replace(problem, privacy=None, quotas=[*problem.quotas, one_each])
    optimum = yield from relax(problem, job)
    search, record = PoolSearch(problem, optimum, start), Record(problem)
    if problem.costs and problem.existing is None:
        points, advice = cheapest_design(optimum.candidates)
        search.offer(record, points, 0)
        record.miss(0, advice)
    return (yield from campaign(job, record, search.attempt, "annealing", longest=1))


class PoolSearch:
    def __init__(self, problem: Problem, optimum: Optimum, start: Weighted | None) -> None:
        self.problem, self.optimum, self.criterion = problem, optimum, numerics(problem).information
        self.region = self.criterion.region
        points, self.weights = start or (optimum.support.points, optimum.best.weights)
        self.cap = int(min(runs_per_point(problem), problem.runs))
        size = max(_POOL, 4 * len(optimum.candidates.model), 3 * problem.runs // self.cap)
        self.pool = promising(optimum, size, points)
        self.is_whole = optimum.candidates.is_whole and len(optimum.candidates) <= size
        # Continuous factors could slide onto one point, which a cap forbids.
        self.can_slide = not self.region.axes.is_discrete.all() and self.cap == problem.runs
        m, limits = len(self.pool.model), self.pool.limits
        runs = max(self.weights.sum() * problem.runs, m)
        self.slots = min(problem.runs, int(1.3 * runs) + 10) if problem.costs else problem.runs
        self.earlier = self.pool.moved_to(numerics(problem).earlier.scaled)
        self.slots = min(self.slots, problem.runs - len(self.earlier))
        self.heat = (m / runs) ** 2
        dense, prices = limits.dense, optimum.prices
        per_run = prices[dense:] / (limits.stratum_shares * problem.runs) + 0.1 * self.heat
        self.prices = np.concatenate([prices[1:dense] + 0.02 * m, per_run])

    def offer(self, record: Record, points: Floats, number: int) -> None:
        """Offer new runs if, with the earlier ones, they estimate the model and keep the limits."""
        points = np.vstack([self.earlier.points, points])
        value = self.criterion.value(points) if len(points) else 0
        if value > 0 and keeps_limits(self.problem, points):
            if value >= self.optimum.best.ceiling * (1 - 2e-7):
                record.offer_unbeatable(points, number)
            record.offer(points, -math.log(value), number)

    def attempt(self, effort: Effort) -> Work:
        heat = self.heat * between(0.5, 1.5, effort.rng.random())
        share = 1 if self.is_whole else 0.7
        slots = self._rounded(effort.rng)
        points = yield from self._anneal(effort, self.pool, slots, share, _HOT * heat, _COLD * heat)
        for _ in range(0 if self.is_whole else 6):
            if points is None:
                return
            pool = self.pool.moved_to(self._around(points, effort.rng))
            slots = np.full(self.slots, len(pool))
            slots[: len(points)] = [np.abs(pool.points - x).max(axis=1).argmin() for x in points]
            points = yield from self._anneal(
                effort, pool, slots, 0.04, _COLD * heat / 4, heat / 1e4
            )
        if points is not None and self.can_slide:
            points = np.vstack([self.earlier.points, points])
            state = self.criterion.state(len(points))
            step = JointStep(self.criterion, state, rules_of(self.problem), points, effort)
            if (yield from step.harden()):
                self.offer(effort.record, step.points[len(self.earlier) :], effort.number)

    def _rounded(self, rng: np.random.Generator) -> Ints:
        """The weights rounded down, and the runs left over drawn by the remainders."""
        counts = np.zeros(len(self.pool), np.int64)
        wanted = np.minimum(self.weights * self.problem.runs, self.cap)
        counts[: len(wanted)] = round_down(wanted, 1)
        chances = np.full(len(counts), 1e-9)
        chances[: len(wanted)] += np.maximum(wanted - counts[: len(wanted)], 0)
        total = min(round(wanted.sum()), self.slots) if self.problem.costs else self.slots
        while counts.sum() < total and (counts < self.cap).any():
            odds = chances * (counts < self.cap)
            size = min(total - counts.sum(), np.count_nonzero(odds))
            counts[rng.choice(len(counts), size, replace=False, p=odds / odds.sum())] += 1
        runs = np.repeat(np.arange(len(counts)), counts)[: self.slots]
        return np.append(runs, np.full(self.slots - len(runs), len(counts)))

    def _around(self, points: Floats, rng: np.random.Generator) -> Floats:
        """The runs, and points near them at many scales."""
        support = distinct(points)
        centres = np.repeat(support, max(_POOL // len(support), 4), axis=0)
        finest = np.array([1e-3 if x is None else 1 / len(x) for x in self.region.axes.levels])
        scales = finest * np.maximum(0.2 / finest, 1) ** rng.random((len(centres), 1))
        moved = rng.random(centres.shape) < max(1.3 / len(finest), 0.2)
        steps = rng.normal(size=centres.shape) * scales * moved
        steps = steps @ self.region.directions @ self.region.directions.T
        near = self.region.onto_levels(np.clip(centres + steps, 0, 1))
        return joined(support, near[self.region.contains(near)], self.region.axes)

    def _anneal(
        self, effort: Effort, over: Candidates, slots: Ints, share: float, hot: float, cold: float
    ) -> Generator[None, None, Floats | None]:
        """The runs of the best design within the limits, if one was met."""
        pool = new_pool(over, self.cap, self.criterion.targets)
        repeats = np.empty(0, np.int64)
        if len(self.earlier) and self.cap < self.problem.runs:
            distances, nearest = KDTree(over.points).query(self.earlier.points)
            repeats = nearest[distances < 1e-7]
        plan, dice, best = (
            new_plan(pool, slots, self.earlier, repeats),
            kernel_rng(effort.rng),
            slots.copy(),
        )
        m, n = pool.regressors.shape
        cost = 3e-7 + n * (2e-9 + 2e-10 * m * (1 + bool(len(pool.weighting))))
        best_energy = offered = math.inf
        severity, fresh, first = 1.5, 0, True
        if (
            is_within_limits(pool, plan)
            and plan.counts[slots[slots < len(over)]].max(initial=0) <= self.cap
        ):
            best_energy = plan.scalars[0]
        for steps, progress in effort.slices(share, cost, 8 * len(slots), 3e3 * len(slots) * m):
            temperature = between(hot, cold, progress) * (0.1 if progress > 0.98 else 1)
            prices = self.prices * severity
            energy, within = bathe(pool, plan, dice, steps, temperature, prices, best_energy, best)
            # Penalties follow the share of steps that are within the limits.
            severity = min(max(severity * math.exp(0.5 * (_WITHIN - within / steps)), 0.5), 1e6)
            severity *= 2 if energy == math.inf and progress > 0.3 else 1
            best_energy, fresh = energy, fresh + steps
            if first or fresh > 100 * m or not np.isfinite(plan.scalars).all():
                plan, fresh, first = new_plan(pool, plan.slots, self.earlier, repeats), 0, False
            if best_energy < offered:
                self.offer(effort.record, over.points[best[best < len(over)]], effort.number)
                offered = best_energy
            yield
            if effort.is_needless:
                break
        runs = over.points[best[best < len(over)]]
        return runs if best_energy < math.inf and len(runs) else None
