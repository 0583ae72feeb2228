"""The method `auto` for whole runs: a first design, a bound if there is one, and the attempts."""

from __future__ import annotations

import math
from collections.abc import Sequence

from elbowroom.arrays import Floats
from elbowroom.bounds.ceilings import OPTIMAL
from elbowroom.bounds.impossible.affordable import advised_design, cheapest_design
from elbowroom.bounds.impossible.impossible import fewest_runs, most_runs
from elbowroom.bounds.relaxation import ceiling_of, is_affordable, relax
from elbowroom.bounds.symmetry.margins import first_ceiling, is_tight
from elbowroom.checker import keeps_rules
from elbowroom.exact import plan
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.information.on_pool import OnPool
from elbowroom.exact.run_count import RunCount
from elbowroom.exact.search.multistart import Effort, Work, multistart, trials
from elbowroom.exact.search.record import Entry, Record
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.starts import simple
from elbowroom.exact.thesis.rounding import Weighted
from elbowroom.job import KEPT_START, Ceiling, Job, Search, Steps
from elbowroom.validated.numerics import NumericProblem

_LEADERS_SHARE = 0.8  # Of the later attempts under a time limit, for the strategy that is ahead.


def solve(numeric: NumericProblem, job: Job, weights: Weighted | None = None) -> Search:
    """With `weights`, the heat bath starts from those, and not from the approximate optimum."""
    refuse_impossible(numeric)
    record = Record(counts_runs=not numeric.criterion.needs_model)
    yield from _first_design(numeric, job, record)
    strategies = plan.strategies_for(numeric)
    strategy = strategies[-1]
    count = RunCount(strategy, fewest_runs(numeric), most_runs(numeric))
    yield None
    constructed, searches = plan.for_structure(strategy)
    if constructed is not None:
        yield from constructed.open(job, record, count.most)
        _settle_for(numeric, record, first_ceiling(numeric))
        if record.is_unbeatable:
            return "converged"

    is_guided = plan.has_weights(numeric) and is_affordable(numeric)
    has_bath = is_guided and (weights is not None or plan.takes_heat_bath(numeric))
    if not has_bath:
        yield from count.choose(job, record)
    if has_bath or (is_guided and (constructed is None or not is_tight(numeric))):
        if count.is_settled:
            yield from trials(
                job, record, lambda x: strategy.attempt(x, count.chosen), 1, "annealing"
            )
        optimum = yield from relax(numeric, job)
        _settle_for(numeric, record, ceiling_of(optimum))
        if has_bath:
            strategies.insert(0, bath := OnPool(numeric, optimum, weights))
            count.chosen = min(max(bath.usual_runs, count.fewest), count.most)
            if numeric.budgets and not len(numeric.fixed):
                points, advice = cheapest_design(optimum.candidates)
                record.miss(0, advice)
                _fall_back_on(numeric, record, points)
            if numeric.budgets and record.shown is None:  # A refusal may have advised this budget.
                _fall_back_on(numeric, record, advised_design(numeric)[0])

    strategies += searches
    if constructed is not None and constructed.is_promising(record):
        strategies.append(constructed)
    longest = max(min(x.longest for x in strategies), (job.time_limit or 0) / 12)
    longest = longest if count.is_settled else min(longest, 1.0 if has_bath else 0.7)
    attempts = _Attempts(strategies, count, job.start)
    return (yield from multistart(job, record, attempts.make, "annealing", longest=longest))


def _settle_for(numeric: NumericProblem, record: Record, ceiling: Ceiling | None) -> None:
    if ceiling is not None:
        enough = numeric.information.loss_at(ceiling.value * OPTIMAL)
        record.settle_for(max(enough, record.enough))


def _first_design(numeric: NumericProblem, job: Job, record: Record) -> Steps[None]:
    if job.start is not None:
        record.fallback = Entry((math.inf,), job.start, KEPT_START)
    else:
        points = yield from simple.simple_design(numeric, fewest_runs(numeric), job.rng(2))
        if points is not None and numeric.blocks is not None:
            points = numeric.blocks.tied(points)
        _fall_back_on(numeric, record, points)
    yield record.snapshot("starting")


def _fall_back_on(numeric: NumericProblem, record: Record, points: Floats | None) -> None:
    if points is None or record.shown is not None:
        return
    is_regular = not numeric.criterion.needs_model or numeric.criterion.value(points) > 0
    if is_regular and keeps_rules(numeric, points):
        record.fallback = Entry((math.inf,), points, simple.PLAN)


class _Attempts:
    """Shares the attempts out among strategies. With a `start`, half of them go on from there."""

    def __init__(
        self, strategies: Sequence[Strategy], count: RunCount, start: Floats | None
    ) -> None:
        self.strategies, self.count, self.start = strategies, count, start

    def make(self, effort: Effort) -> Work:
        strategy, best = self.strategies[effort.number % len(self.strategies)], effort.record.points
        if effort.timed and effort.number > 5 and effort.rng.random() < _LEADERS_SHARE:
            leader = effort.record.snapshot("").plan
            strategy = next((x for x in self.strategies if x.plan == leader), strategy)
        if self.start is not None and effort.number // len(self.strategies) % 2 == 0:
            return strategy.resume(
                effort, best if effort.timed and best is not None else self.start
            )
        return strategy.attempt(effort, self.count.for_attempt(effort))
