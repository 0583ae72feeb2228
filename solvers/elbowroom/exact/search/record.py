"""The best permissible design that the attempts of a search have offered."""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

from elbowroom.arrays import Floats
from elbowroom.exact.tuning import AGREEING
from elbowroom.job import Snapshot


class Entry(NamedTuple):
    """The least `rank` is the best: minus the runs if they count, the loss, and the attempt."""

    rank: tuple[float, ...]
    points: Floats | None = None
    plan: str | None = None


_NOTHING = Entry((math.inf,))


class Record:
    """Any thread may offer a design. One whose loss is `enough` ends the search.

    With `counts_runs`, more runs beat fewer: a space-filling criterion would prefer as few as
    possible. Attempts after number `last_needed` do not count, so a search that ends early has the
    same result however its threads were timed. `fallback` is shown while nothing has been offered.
    """

    def __init__(self, *, counts_runs: bool) -> None:
        self.enough, self.last_needed = -math.inf, math.inf
        self.fallback = _NOTHING
        self.shortfall: str | None = None
        self._counts_runs, self._lock = counts_runs, threading.Lock()
        self._best, self._best_of = _NOTHING, dict[int, Entry]()
        self._closed: set[int] = set()
        self._nearest_miss = -math.inf

    @property
    def points(self) -> Floats | None:
        return self._best.points

    @property
    def rank(self) -> tuple[float, ...]:
        return self._best.rank

    @property
    def shown(self) -> Floats | None:
        return self.fallback.points if self.points is None else self.points

    @property
    def is_unbeatable(self) -> bool:
        return self.points is not None and self.rank[1] <= self.enough

    def snapshot(self, stage: str) -> Snapshot:
        entry = self.fallback if self.points is None else self._best
        return Snapshot(stage, entry.points, plan=entry.plan, shortfall=self.shortfall)

    def offer(self, points: Floats, loss: float, number: int, plan: str | None = None) -> None:
        """`number` is that of the attempt, and `plan` says how it went about it."""
        rank = (-len(points) * self._counts_runs, loss, number)
        with self._lock:
            if rank < self._best_of.get(number, _NOTHING).rank and not math.isnan(loss):
                self._best_of[number] = entry = Entry(rank, points.copy(), plan)
                if number <= self.last_needed and rank < self.rank:
                    self._best = entry
                if loss <= self.enough:
                    self._end_at(number)

    def settle_for(self, loss: float) -> None:
        """Set `enough`, which a design that is already here may meet."""
        self.enough = loss
        if self.is_unbeatable:
            self._end_at(int(self.rank[-1]))

    def close(self, number: int) -> None:
        """Note that an attempt has ended. If enough of the first ones agree, no more are needed."""
        with self._lock:
            self._closed.add(number)
            ranks: list[tuple[float, ...]] = []
            while len(ranks) in self._closed:
                ranks.append(self._best_of.get(len(ranks), _NOTHING).rank)
                runs, *rest = min(ranks)
                if rest and sum(x < (runs, rest[0] + 1e-7) for x in ranks) >= AGREEING:
                    self._end_at(len(ranks) - 1)
                    return

    def miss(self, closeness: float, shortfall: str) -> None:
        """Note what did fit in an attempt that failed."""
        with self._lock:
            if closeness > self._nearest_miss:
                self._nearest_miss, self.shortfall = closeness, shortfall

    def _end_at(self, number: int) -> None:
        self.last_needed = min(self.last_needed, number)
        needed = [entry for k, entry in self._best_of.items() if k <= self.last_needed]
        self._best = min(needed, key=lambda entry: entry.rank)
