"""The approximate optimum behind an exact problem: its ceiling, its prices and its best points."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.approximate.candidates import Candidates
from elbowroom.approximate.column_generation import Optimum, find_optimum
from elbowroom.approximate.limits import runs_per_point
from elbowroom.arrays import Floats
from elbowroom.job import Ceiling, Job, Snapshot, Steps, quietly
from elbowroom.problem.axes import Axes
from elbowroom.problem.problem import Problem, numerics

MOST_POINTS = 600
"""The working set at which a bound for an exact design is good enough."""


def is_bounded(problem: Problem) -> bool:
    """Whether weights can mimic every exact design. Earlier runs may be where weights cannot."""
    earlier = numerics(problem).earlier
    is_limited = problem.quotas or problem.privacy or problem.max_per_point
    return not (len(earlier) and (earlier.strays or is_limited))


def is_affordable(problem: Problem) -> bool:
    """Whether the relaxation is worth its time where only its ceiling is wanted."""
    size = numerics(problem).region.grid_size
    is_spread_thin = size < math.inf and problem.runs / runs_per_point(problem) > MOST_POINTS
    return len(problem.terms) <= 100 and not 1_100_000 < size < math.inf and not is_spread_thin


def relax(problem: Problem, job: Job) -> Steps[Optimum]:
    """Solve for weights, and announce the ceiling that they put on every exact design."""
    yield Snapshot("bounding")
    seconds = job.elapsed + job.remaining / 4
    optimum = yield from quietly(find_optimum(problem, job, 1 - 1e-7, MOST_POINTS, seconds))
    if not optimum.best.is_done and optimum.candidates.model.axes.is_discrete.all():
        # Cut short, it may still be beaten by the even design, which is optimal for a factorial.
        every, best = optimum.candidates, optimum.best
        value, root = best.linearise(every.regressors, np.ones(len(every)) / len(every))
        best.bound(value, best.sensitivities(every, root).max())
    yield Snapshot(ceiling=ceiling_of(optimum) if is_bounded(problem) else None)
    return optimum


def ceiling_of(optimum: Optimum) -> Ceiling:
    return Ceiling(optimum.best.ceiling, optimum.best.basis, optimum.best.is_proved)


def promising(optimum: Optimum, count: int, start: Floats) -> Candidates:
    """About `count` candidates for whole runs, the scaled points `start` first."""
    candidates = optimum.candidates
    if len(candidates) <= count:
        return candidates.moved_to(joined(start, candidates.points, candidates.model.axes))
    surplus = optimum.surplus(candidates)
    apart = candidates.best_by_place(surplus, count // 2)
    cheap = candidates.best_by_place(-candidates.usage[1:].sum(axis=0), 2 * len(candidates.model))
    cheap = cheap[: len(cheap) * bool(candidates.limits.budgets)]
    order = np.argsort(-surplus) if len(candidates.strata) else apart
    leaders = [order[np.unique(row[order], return_index=True)[1]] for row in candidates.strata]
    closest = np.argpartition(-surplus, count // 2)[: count // 2]
    chosen = candidates.points[np.concatenate([apart, cheap, closest, *leaders])]
    return candidates.moved_to(joined(start, chosen, candidates.model.axes))


def joined(start: Floats, more: Floats, axes: Axes) -> Floats:
    """`start`, and those of `more` that are new. A hair's breadth on a continuous factor is not."""
    every, fineness = np.vstack([start, more]), np.where(axes.is_discrete, 1e10, 1e3)
    first = np.unique((every * fineness).round(), axis=0, return_index=True)[1]
    return every[np.union1d(np.arange(len(start)), first)]
