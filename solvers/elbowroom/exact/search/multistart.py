"""Many independent attempts on all threads, and the best design that any of them finds.

An attempt is a generator that yields after each short kernel call. Without a time limit, the list
of attempts and the work in each are fixed, so the result does not depend on the clock or on the
threads. With one, attempts grow longer and are paced by the clock, to end just before the limit.
"""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import NoDesignError
from elbowroom.exact.search.record import Record
from elbowroom.exact.tuning import KERNEL_CALL, UNTIMED_PLAN
from elbowroom.job import SLICE, Job, Search, Steps

Work = Generator[None, None, None]

_ENDED = object()


def shorten_searches(share: float) -> None:
    """From now on, searches with no time limit do this share of their work. For rehearsals."""
    Job.work = share


@dataclass
class Effort:
    """One attempt's number, random stream and allowance of `seconds`.

    If it is not `timed`, seconds are only nominal: the attempt's own estimate of the cost of a step
    turns them into a count of steps.
    """

    job: Job
    record: Record
    number: int
    seconds: float
    timed: bool
    rng: np.random.Generator
    steps: int = 0
    _counted: float = 0.0

    def __post_init__(self) -> None:
        self._start = self.job.elapsed

    @property
    def used(self) -> float:
        """The share of the allowance that is gone."""
        return (self.job.elapsed - self._start if self.timed else self._counted) / self.seconds

    @property
    def is_needless(self) -> bool:
        return self.record.last_needed < (math.inf if self.timed else self.number + 1)

    def count(self, steps: int, step_cost: float) -> None:
        self.steps += steps
        self.spend(steps * step_cost)

    def spend(self, nominal_seconds: float) -> None:
        self._counted += nominal_seconds

    def offer(self, points: Floats, loss: float) -> None:
        self.record.offer(points, loss, self.number)

    def part(self, share: float, attempt: Attempt, record: Record | None = None) -> Work:
        """Make an attempt with this share of the allowance, and perhaps with another record."""
        seconds = share * self.seconds
        part = Effort(self.job, record or self.record, self.number, seconds, self.timed, self.rng)
        yield from attempt(part)
        self.steps += part.steps
        self.spend(seconds)

    def draft(self, share: float, attempt: Attempt) -> Generator[None, None, Floats | None]:
        """The best design of a `part` whose designs are not yet fit to be offered."""
        drafts = Record(counts_runs=True)
        yield from self.part(share, attempt, drafts)
        if drafts.points is None and drafts.shortfall is not None:
            self.record.miss(0, drafts.shortfall)
        return drafts.points

    def slices(
        self, share: float, step_cost: float, fewest: float, most: float
    ) -> Iterator[tuple[int, float]]:
        """Spend `share` of the allowance on between `fewest` and `most` steps.

        Yields the steps for the next kernel call, and the progress from 0 to 1 that it stands for.
        """
        seconds, done, start = share * self.seconds, 0, self.job.elapsed
        if not self.timed:
            most = min(max(seconds / step_cost, fewest), most)
        progress, rate = 0.0, 1 / step_cost
        while progress < 1:
            total = min(max(seconds * rate, fewest), most) if self.timed else most
            steps = math.ceil(min(KERNEL_CALL * rate, max(total / 100, 50)))
            yield steps, progress
            done += steps
            self.count(steps, step_cost)
            progress = done / most
            if self.timed:
                spent = self.job.elapsed - start
                rate = min(done / max(spent, 1e-9), 2 * rate)
                left = max(self.job.remaining, 0) * share
                progress = max(
                    progress, min(spent / seconds, done / fewest), spent / (spent + left + 1e-9)
                )


Attempt = Callable[[Effort], Work]


def multistart(
    job: Job,
    record: Record,
    attempt: Attempt,
    stage: str,
    *,
    longest: float = math.inf,
    plan: Sequence[float] = UNTIMED_PLAN,
) -> Search:
    """Make attempts of at most `longest` seconds until the time is up, or else follow `plan`."""
    timed, numbers = job.time_limit is not None, itertools.count()

    def next_effort() -> Effort | None:
        number = next(numbers)
        if not timed:
            seconds = plan[number] * job.work if number < len(plan) else 0
        else:
            # Attempts grow fourfold, so a search that is stopped early has a finished one.
            left = job.remaining - min(0.05, 0.03 * job.elapsed)
            seconds = min(max(4 * job.elapsed, 0.02) if number >= job.threads else 0.02, longest)
            seconds = left if left < min(3 * seconds, longest) else min(seconds, left / 2)
            seconds = max(seconds, 0.004)
        if not seconds or record.last_needed < math.inf:
            return None
        return Effort(job, record, number, seconds, timed, job.rng(0, number))

    work = None if timed else sum(plan) * job.work
    if not record.is_unbeatable:
        yield from _run(job, record, attempt, next_effort, stage, work)
    if record.shown is None:
        raise NoDesignError(
            f"the search found no permissible design. {record.shortfall or ''}".strip()
        )
    return "converged" if record.is_unbeatable else "finished"


def trials(job: Job, record: Record, attempt: Attempt, stream: int, stage: str) -> Steps[None]:
    """Two short attempts, as a trial of some setting. Their numbers come before all others."""
    efforts = iter([Effort(job, record, k - 2, 0.03, False, job.rng(stream, k)) for k in range(2)])
    yield from _run(job, record, attempt, lambda: next(efforts, None), stage)


def _run(
    job: Job,
    record: Record,
    attempt: Attempt,
    next_effort: Callable[[], Effort | None],
    stage: str,
    work: float | None = None,
) -> Steps[None]:
    """`work` is the nominal seconds of all the efforts, if that is known."""
    lock, running = threading.Lock(), dict[int, tuple[Effort, Work]]()
    steps_of_finished, done = dict[int, int](), 0.0

    def advance(thread: int) -> None:
        nonlocal done
        # The first design is shown as soon as it exists.
        until = job.elapsed + min(
            SLICE if record.points is not None else KERNEL_CALL, job.remaining
        )
        while True:
            if thread not in running:
                with lock:
                    effort = next_effort()
                if effort is None:
                    return
                running[thread] = effort, attempt(effort)
            effort, steps_left = running[thread]
            if effort.is_needless or next(steps_left, _ENDED) is _ENDED:
                with lock:
                    steps_of_finished[effort.number] = effort.steps
                    done += effort.seconds
                if work is not None:
                    record.close(effort.number)
                del running[thread]
            if job.elapsed >= until:
                return

    while True:
        before = len(steps_of_finished)
        job.map(advance, range(job.threads))
        efforts = [effort for effort, _ in running.values()]
        under_way = sum(min(effort.used, 1) * effort.seconds for effort in efforts)
        steps = steps_of_finished | {effort.number: effort.steps for effort in efforts}
        # How far a needless attempt had come depends on the threads' timing, so it does not count.
        last = record.last_needed if job.time_limit is None else math.inf
        yield replace(
            record.snapshot(stage),
            iterations=sum(count for number, count in steps.items() if number <= last),
            restarts=len(steps_of_finished),
            share_done=None if work is None else min((done + under_way) / work, 1.0),
        )
        if not running and len(steps_of_finished) == before:
            return
