"""The approximate optimum behind an exact problem: its ceiling, its prices and its best points."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.candidates.limits import MAX_STRATA, runs_per_point
from elbowroom.approximate.interior.column_generation import QUICKLY_LISTED, Optimum, find_optimum
from elbowroom.arrays import Floats
from elbowroom.job import Ceiling, Job, Snapshot, Steps, quietly
from elbowroom.problem.axes import Axes
from elbowroom.validated.numerics import NumericProblem

MOST_POINTS = 600
"""The working set at which a bound for an exact design is good enough."""


def is_affordable(numeric: NumericProblem) -> bool:
    """Whether the relaxation is worth its time where only its ceiling is wanted."""
    is_discrete = numeric.axes.is_discrete.all()
    is_spread_thin = is_discrete and numeric.runs / runs_per_point(numeric) > MOST_POINTS
    nodes = 1 if numeric.compound is None else len(numeric.compound.mean)
    return nodes * len(numeric.regressors) ** 2 <= 10_000 and not is_spread_thin


def relax(numeric: NumericProblem, job: Job) -> Steps[Optimum]:
    """Solve for weights, and announce the ceiling that they put on every exact design.

    It takes at most a quarter of the time that is left, and may then end with no ceiling.
    """
    yield Snapshot("bounding")
    seconds = job.elapsed + job.remaining / 4
    optimum = yield from quietly(relaxed_optimum(numeric, job, 1 - 1e-7, seconds))
    yield Snapshot(ceiling=ceiling_of(optimum))
    return optimum


def relaxed_optimum(
    numeric: NumericProblem, job: Job, target: float, seconds: float = math.inf
) -> Steps[Optimum]:
    """With no limit to price, a proof over millions of candidates is not worth its time."""
    most_listed = QUICKLY_LISTED if numeric.is_unlimited else math.inf
    return find_optimum(numeric, job, target, MOST_POINTS, seconds, most_listed)


def ceiling_of(optimum: Optimum) -> Ceiling | None:
    return optimum.best.known_ceiling()


def promising(optimum: Optimum, count: int, start: Floats) -> Candidates:
    """About `count` candidates for whole runs, the scaled points `start` first."""
    candidates = optimum.candidates
    if len(candidates) <= count:
        return candidates.moved_to(joined(start, candidates.points, candidates.model.axes))
    surplus = optimum.surplus(candidates)
    apart = candidates.best_by_place(surplus, count // 2)
    cheap = candidates.best_by_place(-candidates.usage[1:].sum(axis=0), 2 * len(candidates.model))
    cheap = cheap[: len(cheap) * bool(candidates.limits.budgets)]
    leaders = [
        candidates.best_by_stratum(surplus, side)[:MAX_STRATA]
        for side in range(len(candidates.strata))
    ]
    closest = np.argpartition(-surplus, count // 2)[: count // 2]
    chosen = candidates.points[np.concatenate([apart, cheap, closest, *leaders])]
    return candidates.moved_to(joined(start, chosen, candidates.model.axes))


def joined(start: Floats, more: Floats, axes: Axes) -> Floats:
    """`start`, and those of `more` that are new. A hair's breadth on a continuous factor is not."""
    every, fineness = np.vstack([start, more]), np.where(axes.is_discrete, 1e10, 1e3)
    first = np.unique((every * fineness).round(), axis=0, return_index=True)[1]
    return every[np.union1d(np.arange(len(start)), first)]
