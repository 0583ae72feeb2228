"""What fits: the largest delta for the runs, and the most runs for the delta."""

from __future__ import annotations

import math
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.bounds.impossible.impossible import MAX_SPACED_RUNS, distance_capacity
from elbowroom.design import Design
from elbowroom.errors import NoDesignError, refusal
from elbowroom.exact.search.multistart import multistart
from elbowroom.exact.search.record import Record
from elbowroom.exact.shortfall import spacing_reached
from elbowroom.exact.space_filling.packing import FITS, Packing
from elbowroom.exact.tuning import UNTIMED_PLAN
from elbowroom.job import Job
from elbowroom.solving.driver import settings, working
from elbowroom.validated.problem import Problem, numerics

_TRIAL_PLAN = (0.05, 0.05, 0.3, 0.3)
_MOST_TRIALS = 10
_MOST_RUNS = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """What a search found to fit, with a design that shows it. More may be possible.

    `widest` has the problem's runs, `delta_factor` times its delta apart; `largest_delta` is that
    product, or None if delta varies. `fullest` has `most_runs` runs that obey the problem's delta.
    No design can have more than `runs_bound`.
    """

    largest_delta: float | None
    delta_factor: float
    widest: Design
    most_runs: int
    fullest: Design
    runs_bound: int


def what_fits(
    problem: Problem, *, seed: int | None = None, stop: threading.Event | None = None
) -> Fit:
    """How much room the region has under the "min-distance" rule. Budgets and earlier runs aside.

    The count of runs is searched up to 1,000. Setting `stop` returns what has been found.

    >>> rule = er.Privacy("min-distance", 0.3)
    >>> apart = er.Problem([er.Factor("x", 0, 1)], runs=3, criterion="maximin", privacy=rule)
    >>> er.what_fits(apart).most_runs
    4
    """
    numeric = numerics(problem)
    if numeric.spacing is None or not numeric.rule.is_distance:
        raise refusal("privacy.rule", "what fits is a question about the rule min-distance")
    if problem.candidates is not None:
        raise refusal("region.candidates", "what fits is a question about a region, not a table")
    if not 2 <= problem.runs <= MAX_SPACED_RUNS:
        raise refusal("design.runs", f"what fits needs from 2 to {MAX_SPACED_RUNS:,} runs")
    bare = Problem(
        problem.factors,
        runs=problem.runs,
        constraints=problem.constraints,
        forbid=problem.forbid,
        at_most=problem.at_most,
        outline=problem.outline,
        criterion="maximin",
        privacy=problem.privacy,
    )
    bound, dimension = distance_capacity(numeric), max(numeric.region.directions.shape[1], 1)
    with working(settings(problem, None, seed, None).seed) as job:
        widest, factor = _widest(bare, job, UNTIMED_PLAN, math.inf, stop)
        fullest = widest if factor >= FITS else widest[:1]
        runs, reached = problem.runs, factor
        too_many = min(bound, _MOST_RUNS) + 1
        for _ in range(_MOST_TRIALS):
            too_many = too_many if reached >= FITS else min(too_many, runs)
            if too_many <= len(fullest) + 1 or (stop is not None and stop.is_set()):
                break
            # Runs grow about as this power of the room, less the part that the boundary adds.
            guess = (1 + (runs ** (1 / dimension) - 1) * reached) ** dimension
            runs = int(np.clip(round(guess), len(fullest) + 1, too_many - 1))
            points, reached = _widest(replace(bare, runs=runs), job, _TRIAL_PLAN, 1, stop)
            fullest = points if reached >= FITS else fullest
    delta = numeric.spacing.stated_delta
    return Fit(
        largest_delta=None if delta is None else delta * factor,
        delta_factor=factor,
        widest=Design(numeric.axes.names, numeric.axes.as_run(widest)),
        most_runs=len(fullest),
        fullest=Design(numeric.axes.names, numeric.axes.as_run(fullest)),
        runs_bound=bound,
    )


def _widest(
    problem: Problem, job: Job, plan: tuple[float, ...], enough: float, stop: threading.Event | None
) -> tuple[Floats, float]:
    """The best packing found, and its factor on delta. The search ends if that is `enough`."""
    search, record = Packing(numerics(problem), needed=0), Record(counts_runs=True)
    record.settle_for(-math.log(enough * FITS))
    with suppress(NoDesignError):
        for _ in multistart(job, record, partial(search.attempt, runs=problem.runs), "", plan=plan):
            if stop is not None and stop.is_set():
                break
    points = record.points
    if points is None:
        points = search.filled(search.fixed, problem.runs, job.rng())
    spacing = numerics(problem).spacing
    assert spacing is not None
    return points, spacing_reached(spacing, points)
