"""How many runs to make, when budgets may pay for fewer than the problem allows."""

from __future__ import annotations

import math
from functools import partial

from elbowroom.exact.search.multistart import Effort, trials
from elbowroom.exact.search.record import Record
from elbowroom.exact.search.strategy import Strategy
from elbowroom.job import Job, Steps, quietly

_CHANCE = 0.01  # A difference in loss that two trials of one number of runs can show.
_SLACK = 0.97  # A design that spends less than this share has not been held back by money.


class RunCount:
    def __init__(self, strategy: Strategy, fewest: int, most: int) -> None:
        self.strategy, self.fewest, self.most = strategy, fewest, most
        self.chosen, self.is_settled = most, fewest == most
        self._ranks: dict[int, tuple[float, ...]] = {}

    def for_attempt(self, effort: Effort) -> int:
        """Trials are short and noisy, so attempts still vary the number of runs."""
        if self.is_settled:
            return self.chosen
        best = effort.record.points
        runs = len(best) if effort.timed and best is not None else self.chosen
        change = round((1 + 0.04 * runs) * effort.rng.normal()) * (effort.rng.random() < 0.6)
        if not self.strategy.criterion.needs_model:
            change = min(abs(change), 1)
        elif effort.number in (2, 5):
            change = max(runs // 12, 1)  # More runs than a short trial could fit.
        return min(max(runs + change, self.fewest), self.most)

    def choose(self, job: Job, record: Record) -> Steps[None]:
        """Walk up or down while trials improve, and then close in on the best."""
        if self.is_settled:
            return
        numeric, try_out = self.strategy.numeric, partial(self._try, job, record)
        # Runs of average cost fit most easily, so that number comes first, for an early design.
        sample = numeric.region.probes[-2000:]
        share = self.strategy.constraints.spent(sample) / len(sample)
        start = int(min(max(1 / max(share, 1e-12), self.fewest), self.most))
        yield from try_out(start)
        if record.points is not None:
            yield from self._walk(job, record, start, self.most, 1.25)
        if (best := record.points) is not None and len(best) == self.most:
            is_slack = self.strategy.constraints.spent(best) < _SLACK
            self.is_settled = is_slack or not numeric.criterion.needs_model
        if self.is_settled:
            return
        if self._leader == start:
            yield from self._walk(job, record, start, self.fewest, 0.8)
        stride = max(self._leader // 8, 1)
        while stride:
            middle = self._leader
            yield from try_out(middle + stride)
            yield from try_out(middle - stride)
            stride //= 2
        self.chosen = self._leader

    @property
    def _leader(self) -> int:
        return min(self._ranks, key=lambda runs: (self._ranks[runs], runs))

    def _try(self, job: Job, record: Record, runs: int) -> Steps[None]:
        if self.fewest <= runs <= self.most and runs not in self._ranks:
            trial = Record(counts_runs=not self.strategy.criterion.needs_model)
            attempt = partial(self.strategy.attempt, runs=runs)
            yield from quietly(trials(job, trial, attempt, 1 + runs, ""))
            self._ranks[runs] = trial.rank
            if trial.points is not None:
                record.offer(trial.points, trial.rank[1], -1, self.strategy.plan)
            yield record.snapshot("choosing the number of runs")

    def _walk(self, job: Job, record: Record, runs: int, end: int, factor: float) -> Steps[None]:
        """Go on past one trial that is only a little behind, which may be chance."""
        behind = 0
        while runs != end and behind < 2:
            runs = (
                min(math.ceil(factor * runs), end) if end > runs else max(int(factor * runs), end)
            )
            yield from self._try(job, record, runs)
            best = self._ranks[self._leader]
            if self._ranks[runs] == best and best[0] < math.inf:
                behind = 0
            elif best[0] < math.inf:
                behind += 1 if self._ranks[runs] < (best[0], best[1] + _CHANCE) else 2
