"""The one entry point: run a method, stream its progress, and check what it found."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from threadpoolctl import ThreadpoolController

from elbowroom.design import Design, block_by_block
from elbowroom.errors import refusal
from elbowroom.job import Job, Search, Snapshot
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Solver
from elbowroom.results import Progress, Result
from elbowroom.solving.finishing import bound_from, checked_result
from elbowroom.solving.methods import find_method
from elbowroom.solving.resuming import going_on_from, no_worse_than
from elbowroom.validated.problem import Problem, numerics
from elbowroom.validated.validation import check_solver

# Seconds that a search gets, after it is told to end, to find its first design.
_STOP_GRACE, _LIMIT_GRACE = 0.3, 0.8

BRIEF_WORK = 0.15
"""The share of the usual work for each point of a curve: some 0.7 nominal seconds of attempts."""


def solve(
    problem: Problem,
    *,
    method: str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    start: Design | None = None,
    every_step: bool = False,
) -> Result:
    """Find a design for `problem`.

    `method`, `seed` and `time_limit` (seconds) default to `problem.solver`. Without a time limit
    the search ends by itself, and a seed gives the same design on any number of `threads`.

    `on_progress` is called in this thread some 20 times a second; the search and its clock wait
    for it. Setting `stop` ends the search with the best design so far. With `every_step` it is
    also called after each round of a search for weights, and for the steps of the first try of
    the Privacy Sets Algorithm, however quick they are.

    The search goes on from the permissible design `start`, if given, and never returns a worse one.

    Raises ProblemError if the input is wrong or provably has no solution, and NoDesignError if the
    search ends without a permissible design.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> er.solve(line).design.points.ravel().tolist()
    [-1.0, -1.0, 1.0, 1.0]
    """
    solver = settings(problem, method, seed, time_limit, threads)
    with working(solver.seed, solver.time_limit, threads) as job:
        job.every_step = every_step
        return _solve(problem, job, solver.method, on_progress, stop, start)


def solve_briefly(
    problem: Problem,
    stop: threading.Event | None,
    work: float = BRIEF_WORK,
    start: Design | None = None,
) -> Result:
    """One point of a curve. Whole runs get this share of the usual `work`, and no bound is proved.

    Of the problem's own settings only the seed counts, so the result does not depend on the clock.
    """
    problem = replace(problem, solver=Solver(seed=problem.solver.seed))
    with working(problem.solver.seed) as job:
        if problem.kind == "exact":
            job.work *= work
            job.wants_bound = False
        return _solve(problem, job, "auto", None, stop, start)


def _solve(
    problem: Problem,
    job: Job,
    method: str,
    on_progress: Callable[[Progress], object] | None,
    stop: threading.Event | None,
    start: Design | None,
) -> Result:
    run = find_method(problem, method)
    if start is None:
        return follow(problem, job, run(numerics(problem), job), method, on_progress, stop)
    if not isinstance(start, Design):
        kind = type(start).__name__
        raise refusal("start", f"it is a {kind}, not a Design", "Give result.design.")
    start = block_by_block(problem, start)
    search = going_on_from(start, problem, job, run, method)
    return no_worse_than(start, follow(problem, job, search, method, on_progress, stop))


def settings(
    problem: Problem,
    method: str | None,
    seed: int | None,
    time_limit: float | None,
    threads: int | None = None,
) -> Solver:
    """The problem's own settings, with those given in their place. Raises ProblemError."""
    given: dict[str, Any] = {"method": method, "seed": seed, "time_limit": time_limit}
    solver = replace(problem.solver, **{key: x for key, x in given.items() if x is not None})
    faults = Faults()
    check_solver(solver, faults)
    if threads is not None:
        faults.whole("threads", threads, 1, 1024)
    faults.raise_if_any()
    return solver


def follow(
    problem: Problem,
    job: Job,
    search: Search,
    method: str,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Drive `search` until it ends, is stopped or runs out of time, and check its design."""
    news, deadline = _News(problem), math.inf
    with closing(search):
        while True:
            try:
                news.take(next(search))
            except StopIteration as end:
                reason = end.value
                break
            if on_progress is not None and news.is_worth_telling(job):
                progress = news.progress(job)
                with job.paused():
                    on_progress(progress)
            is_stopped = stop is not None and stop.is_set()
            if is_stopped or job.remaining <= 0:
                deadline = min(
                    deadline, job.elapsed + (_STOP_GRACE if is_stopped else _LIMIT_GRACE)
                )
                if news.latest.points is not None or job.elapsed >= deadline:
                    reason = "stopped" if is_stopped else "time-limit"
                    break
    result = checked_result(problem, job, news.latest, method, reason)
    if on_progress is not None:
        told = ("design", "value", "efficiency_bound", "bound_is_proved")
        final = {key: getattr(result, key) for key in told}
        on_progress(replace(news.progress(job), **final, share_done=1.0, draft=None))
    return result


class _Blas:
    """Holds BLAS to one thread while any job runs: jobs use their own, and sums stay the same."""

    def __init__(self) -> None:
        self._controller = ThreadpoolController()
        self._lock = threading.Lock()
        self._jobs = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._jobs == 0:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._jobs += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._jobs -= 1
            if self._jobs == 0:
                self._limit.restore_original_limits()


single_blas_thread = _Blas()


@contextmanager
def working(
    seed: int = 0, time_limit: float | None = None, threads: int | None = None
) -> Iterator[Job]:
    with single_blas_thread, Job(seed, time_limit, threads) as job:
        yield job


class _News:
    """The snapshots so far, merged, and their translation into the user's units."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.latest = Snapshot(stage="preparing")
        self._told: Progress | None = None
        self._told_of = Snapshot()
        self._next_valuation = 0.0
        self._step: Snapshot | None = None

    def take(self, snapshot: Snapshot | None) -> None:
        self._step = snapshot if snapshot is not None and snapshot.is_step else None
        if snapshot is not None:
            if snapshot.points is not None and snapshot.points is not self.latest.points:
                self.latest = replace(self.latest, value=None)
            if snapshot.draft is not None:  # It comes late, and is not the search's state.
                return
            said = {key: value for key, value in vars(snapshot).items() if value is not None}
            self.latest = replace(self.latest, **said)

    def is_worth_telling(self, job: Job) -> bool:
        told = self._told
        if told is None or (told.design is None and self.latest.points is not None):
            return True
        return self._is_step(job) or job.elapsed - told.seconds >= 0.03

    def _is_step(self, job: Job) -> bool:
        return job.every_step and self._step is not None

    def progress(self, job: Job) -> Progress:
        now, axes = self.latest, numerics(self.problem).axes
        design, value, candidates = None, now.value, None
        if self._told is not None:
            design, candidates = self._told.design, self._told.candidates
            value = self._told.value if value is None else value
        if now.points is not None and now.points is not self._told_of.points:
            before, points = job.elapsed, now.points
            # Valuing designs must not crowd out the search.
            if before < self._next_valuation and not self._is_step(job):
                now = replace(now, points=self._told_of.points)
            else:
                # Weights may have a million rows, which are only shown.
                natural = axes.as_run(points) if now.weights is None else axes.natural(points)
                design = Design(axes.names, natural, now.weights)
                value = now.value or numerics(self.problem).criterion.value(points, now.weights)
                self._next_valuation = job.elapsed + 5 * (job.elapsed - before)
        if now.candidates is not None and now.candidates is not self._told_of.candidates:
            candidates = axes.natural(now.candidates)
        self._told_of, bound = now, bound_from(self.problem, value, now.ceiling)
        share = now.share_done if job.time_limit is None else min(job.elapsed / job.time_limit, 1.0)
        step = self._step if self._step is not None and self._step.draft is not None else now
        self._told = Progress(
            stage=step.stage or "",
            design=design,
            value=value,
            efficiency_bound=bound.efficiency_bound,
            bound_is_proved=bound.bound_is_proved,
            share_done=share,
            iterations=now.iterations or 0,
            restarts=now.restarts or 0,
            seconds=job.elapsed,
            candidates=candidates,
            deleted=now.deleted,
            draft=None if step.draft is None else Design(axes.names, axes.as_run(step.draft)),
        )
        return self._told
