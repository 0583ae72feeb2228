"""What every method is given, and what it yields.

A method is a generator ``method(numeric, job)``. It yields after some 50 ms of work, and may be
closed at any yield. It returns the reason why it ended by itself.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.compiler.compiled import compile_timer

Item = TypeVar("Item")
Answer = TypeVar("Answer")
News = TypeVar("News")

SLICE = 0.05
"""Seconds of work between yields."""

KEPT_START = "keep the design that it started from"
"""The plan of a search that has not beaten its start."""


@dataclass(frozen=True)
class Ceiling:
    """No permissible design has a better criterion value than `value`; `basis` says why.

    Unless it `is_proved`, that rests on a search which could have missed a point.
    """

    value: float
    basis: str
    is_proved: bool


@dataclass(frozen=True)
class Snapshot:
    """News from a method. Arrays are never changed afterwards, and points are scaled.

    `points`, `weights` and `value` describe the best permissible design so far, with the runs that
    were already done first. A field left at
    None keeps what an earlier snapshot said. `shortfall` tells a user what did fit, for as long as
    no design does. `plan` says how the design was sought, and `share_done` is for a search with no
    time limit.

    A job that wants `every_step` is told of each snapshot that `is_step`, however soon it comes.
    Its `draft` is the design in hand, which may have too few runs or too many.
    """

    stage: str | None = None
    points: Floats | None = None
    weights: Floats | None = None
    value: float | None = None
    ceiling: Ceiling | None = None
    iterations: int | None = None
    restarts: int | None = None
    candidates: Floats | None = None
    deleted: Bools | None = None
    shortfall: str | None = None
    plan: str | None = None
    share_done: float | None = None
    is_step: bool = False
    draft: Floats | None = None


Steps = Generator[Snapshot | None, None, Answer]
"""A part of a method, run by ``yield from``. It yields None where it has no news."""

Search = Steps[str]


class Job:
    """One run of a method: its random streams, its clock, its threads and its notices.

    Without a time limit, the clock may decide when news is told, but never what is found. Searches
    and proofs then do a fixed amount of work, which is their usual amount times `work`.
    """

    work = 1.0
    """Rehearsals and tests lower it here, for all jobs."""

    def __init__(
        self, seed: int = 0, time_limit: float | None = None, threads: int | None = None
    ) -> None:
        self.seed = seed
        self.time_limit = time_limit
        self.wants_bound = True
        """If not, no proof runs alongside a search for whole runs."""
        self.every_step = False
        """Whether someone is watching who wants each round, and not only news by the clock."""
        self.threads = threads or cores()
        self.notices: list[str] = []
        self.start: Floats | None = None
        """The scaled runs of a permissible design to go on from."""
        self._pool = ThreadPoolExecutor(max(self.threads - 1, 1), "elbowroom")
        self._start = compile_timer.working_time()
        self._last_due = -math.inf

    def __enter__(self) -> Job:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown()

    def rng(self, *stream: int) -> np.random.Generator:
        """The private random stream with this number."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))

    @property
    def elapsed(self) -> float:
        """Seconds of work, without compilation and pauses."""
        return compile_timer.working_time() - self._start

    @property
    def remaining(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit - self.elapsed

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = compile_timer.working_time()
        try:
            yield
        finally:
            self._start += compile_timer.working_time() - before

    def due(self) -> bool:
        """Whether it is time for a snapshot: true at first, and then once in each `SLICE`."""
        if self.elapsed - self._last_due < SLICE:
            return False
        self._last_due = self.elapsed
        return True

    def note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Apply `function` on all threads, this one included. Answers keep the items' order."""
        items = list(items)
        if self.threads == 1 or len(items) < 2:
            return [function(item) for item in items]
        answers: dict[int, Answer] = {}
        waiting = iter(enumerate(items))

        def take_items() -> None:
            for k, item in waiting:
                answers[k] = function(item)

        helpers = [self._pool.submit(take_items) for _ in range(min(self.threads, len(items)) - 1)]
        take_items()
        for helper in helpers:
            helper.result()
        return [answers[k] for k in range(len(items))]


def blocks(count: int, size: int) -> list[slice]:
    """Cut `count` rows into blocks. They do not depend on the threads, so neither do sums."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def complete(steps: Generator[object, None, Answer]) -> Answer:
    """Run `steps` to its end, ignoring what it yields."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return cast(Answer, end.value)


def relayed(
    steps: Generator[Item, None, Answer], translate: Callable[[Item], News]
) -> Generator[News, None, Answer]:
    """`steps`, with all that it yields passed through `translate`."""
    with closing(steps):
        while True:
            try:
                item = next(steps)
            except StopIteration as end:
                return cast(Answer, end.value)
            yield translate(item)


def quietly(steps: Steps[Answer]) -> Steps[Answer]:
    """`steps` without its news, for a search whose designs are only a means to an end."""
    return relayed(steps, lambda _: None)


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
