"""Annealing in blocks for a rule or a criterion that is written in Python. Nothing is compiled."""

from __future__ import annotations

import itertools
import math

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.checker import keeps_rules
from elbowroom.constraints.rules import Constraints
from elbowroom.exact.blocks.starts import tied_design, with_latin_blocks, with_settings
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.search.cooling import between
from elbowroom.exact.search.moves.points import nearby
from elbowroom.exact.starts.levels import fixed_gaps, levels_of, random_design
from elbowroom.job import Job, Search, Snapshot, Steps, quietly
from elbowroom.validated.numerics import NumericProblem

PLAN = "anneal single runs and whole blocks, by moves that can call a function in Python"

_ATTEMPTS = 3
_STEPS_PER_SETTING = 60
_HOT, _COLD = 0.2, 0.001  # Temperatures, as shares of the criterion, times the number of runs.
_TRADES, _JUMPS = 0.25, 0.4  # Shares of the moves. The rest are steps to a point nearby.


def solve(numeric: NumericProblem, job: Job) -> Search:
    refuse_impossible(numeric)
    search = _Annealing(numeric, job)
    yield Snapshot("annealing", plan=PLAN)
    for number in range(_ATTEMPTS) if job.time_limit is None else itertools.count():
        yield from search.attempt(job.rng(number))
        yield Snapshot(restarts=number + 1, share_done=min((number + 1) / _ATTEMPTS, 1))
    return "finished"


class _Annealing:
    """A move may never add to the faults. Among designs with as many, the criterion decides."""

    def __init__(self, numeric: NumericProblem, job: Job) -> None:
        assert numeric.blocks is not None
        self.numeric, self.blocks, self.region = numeric, numeric.blocks, numeric.region
        self.constraints, self.fixed = Constraints(numeric), len(numeric.fixed)
        settings = (numeric.runs - self.fixed) * len(numeric.axes)
        self.steps = int(max(_STEPS_PER_SETTING * job.work, 10) * settings)
        self.best = -math.inf

    def attempt(self, rng: np.random.Generator) -> Steps[None]:
        points = yield from quietly(self._start(rng))
        if points is None:
            return
        faults, score = self._faults(points), self._score(points)
        for step in range(self.steps):
            news = None
            if not faults and score > self.best and keeps_rules(self.numeric, points):
                self.best, news = score, Snapshot(points=points)
            yield news
            trial = self._moved(points, rng)
            if trial is None or (new_faults := self._faults(trial)) > faults:
                continue
            temperature = between(_HOT, _COLD, step / self.steps) / len(points)
            new_score, allowed = self._score(trial), temperature * abs(score) * rng.exponential()
            if faults or not math.isfinite(score) or new_score >= score - allowed:
                points, faults, score = trial, new_faults, new_score

    def _start(self, rng: np.random.Generator) -> Steps[Floats | None]:
        numeric, gaps = self.numeric, fixed_gaps(self.numeric)
        points = yield from tied_design(numeric, self.blocks, self.region.probes, rng)
        if numeric.rule.fixes_levels and gaps is not None:
            points = random_design(levels_of(numeric, gaps, numeric.runs), numeric.runs, rng)
        if points is not None and numeric.has_latin_blocks:
            points = with_latin_blocks(numeric, points, rng)
        return None if points is None else self.blocks.tied(points)

    def _score(self, points: Floats) -> float:
        value = self.numeric.criterion.value(points)
        if math.isnan(value) or (value == 0 and self.numeric.criterion.needs_model):
            return -math.inf
        return value if self.numeric.criterion.maximise else -value

    def _faults(self, points: Floats) -> float:
        """Runs outside the region or their quotas, pairs that conflict, and overspending."""
        constraints, groups = self.constraints, self.numeric.spaced_groups
        faults = float((~self.region.contains(points[self.fixed :])).sum())
        faults += max(constraints.spent(points) - 1, 0) + constraints.strata.faults(points).sum()
        if (spacing := self.numeric.any_spacing) is not None:
            for i in range(self.fixed, len(points)):
                if len(others := points[:i][groups[:i] == groups[i]]):
                    faults += spacing.conflicts(points[i], others).sum()
        return faults

    def _moved(self, points: Floats, rng: np.random.Generator) -> Floats | None:
        """A trade between two runs, or new settings for one run and the blocks that it leads."""
        (n, d), choice, trial = points.shape, rng.random(), points.copy()
        i, j = rng.integers(self.fixed, n, 2)
        spacing, groups = self.numeric.any_spacing, self.numeric.spaced_groups
        is_latin = spacing is not None and spacing.fixes_levels
        is_given = self.blocks.leaders[i] != i
        if is_latin or choice < _TRADES:
            is_traded = ~self.blocks.is_hard
            if is_latin:
                j = self.fixed + rng.choice(np.flatnonzero(groups[self.fixed :] == groups[i]))
                is_traded &= np.arange(d) == rng.integers(d)
            trial[np.ix_([i, j], is_traded)] = points[np.ix_([j, i], is_traded)]
            return trial
        is_jump = choice < _TRADES + _JUMPS
        pool = self.region.probes if is_jump else nearby(self.region, points[i], 8, rng)
        found = with_settings(self.region, pool, points[i], is_given, rng)
        if not len(found):
            return None
        trial[i] = found[0]
        return self.blocks.tied(trial)
