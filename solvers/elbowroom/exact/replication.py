"""Centre runs and a least number of repeats: a search that holds such runs in place.

Which runs to repeat is read off a design with no such demand.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.checker import keeps_limits
from elbowroom.criteria.incremental import losses_if_added, reset
from elbowroom.errors import NoDesignError, refusal
from elbowroom.job import Job, Search, Snapshot, Steps
from elbowroom.problem.rules.replication import repeats_in
from elbowroom.route import Run
from elbowroom.validated.numerics import NumericProblem

_FREE_SHARE = 0.4  # Of a time limit, for the search that does not yet ask for repeats.
_MOST_TRIED = 60


def with_replication(method: Run) -> Run:
    def search(numeric: NumericProblem, job: Job) -> Search:
        if len(numeric.held):
            if not _has_room_for_held(numeric):
                message = "they would break a quota, a cap or the privacy rule"
                raise refusal("design.centre_runs", message, "Ask for fewer.")
            if job.start is not None:
                job.start = _fixed_first(numeric, job.start)
        return _repeating(method, numeric, job) if numeric.min_repeats else method(numeric, job)

    return search


def _has_room_for_held(numeric: NumericProblem) -> bool:
    """Whether the held runs keep every `at_most`, the cap and the privacy rule."""
    points, fixed = numeric.fixed.scaled, len(numeric.earlier)
    for quota in numeric.quotas:
        strata = quota.strata(points)
        if (np.bincount(strata + 1)[strata + 1] > quota.at_most)[fixed:][strata[fixed:] >= 0].any():
            return False
    for i in range(fixed, len(points)):
        repeats = (np.abs(points[: i + 1] - points[i]).max(axis=1) < 1e-9).sum()
        if numeric.cap is not None and repeats > numeric.cap(points[[i]])[0]:
            return False
        if i and numeric.spacing and numeric.spacing.conflicts(points[i], points[:i]).any():
            return False
    return True


def _fixed_first(numeric: NumericProblem, design: Floats) -> Floats:
    return np.vstack([numeric.fixed.scaled, design[~numeric.fixed.among(design)]])


def _repeating(method: Run, numeric: NumericProblem, job: Job) -> Search:
    """Search with no demand for repeats. If too few come, make them, and search on for the rest."""
    needed, best, free = numeric.min_repeats, job.start, replace(numeric, min_repeats=0)
    shown, due, end = None, 0.0, (job.time_limit or np.inf) * _FREE_SHARE
    source = None
    with closing(method(free, job)) as steps:
        for news in steps:
            if news is not None and news.points is not None:
                best = news.points
                if repeats_in(best, numeric.blocks) >= needed:
                    shown = best
                elif best is not source and job.elapsed >= due:  # So that Stop has a fair design.
                    source, before = best, job.elapsed
                    made = yield from _with_repeats(numeric, best, needed)
                    shown, due = shown if made is None else made, 5 * job.elapsed - 4 * before
                news = replace(news, points=shown, share_done=(news.share_done or 0) / 2)
            yield news
            if job.elapsed > end and best is not None and repeats_in(best, numeric.blocks) < needed:
                break
    if best is not None and repeats_in(best, numeric.blocks) >= needed:
        return "finished"
    design = None if best is None else (yield from _with_repeats(numeric, best, needed))
    if design is None:
        raise NoDesignError(f"the search found no design with {needed} repeats within the limits.")
    fixed = len(numeric.fixed)
    _, same, counts = np.unique(design.round(9), axis=0, return_inverse=True, return_counts=True)
    is_repeated = counts[same.ravel()][fixed:] > 1
    criterion = numeric.criterion
    # What was shown depends on the clock, so it counts only under a time limit.
    if shown is None or job.time_limit is None or criterion.value(design) > criterion.value(shown):
        shown = design
    yield Snapshot(points=shown)
    if not is_repeated.all():
        held = free.holding(np.vstack([numeric.held, design[fixed:][is_repeated]]), None)
        least, job.start = criterion.value(shown), _fixed_first(held, design)
        with closing(method(held, job)) as steps:
            for news in steps:  # Its ceilings hold only for designs with these very repeats.
                if news is not None:
                    is_better = news.points is not None and criterion.value(news.points) >= least
                    share = 0.5 + (news.share_done or 0) / 2
                    news = replace(
                        news,
                        points=news.points if is_better else None,
                        ceiling=None,
                        share_done=share,
                    )
                yield news
    return "finished"


def _with_repeats(numeric: NumericProblem, design: Floats, needed: int) -> Steps[Floats | None]:
    """Turn lone runs into copies of others, each time with the least loss that keeps the limits."""
    design = design.copy()
    state, fixed = numeric.criterion.state(len(design) - 1), len(numeric.fixed)
    while repeats_in(design, numeric.blocks) < needed:
        _, same, counts = np.unique(
            design.round(9), axis=0, return_inverse=True, return_counts=True
        )
        # With no lone run, the smallest groups are emptied, a run at a time, into others as large.
        group = same.ravel()
        sizes, smallest = counts[group], counts[group[fixed:]].min()
        lone = fixed + np.flatnonzero(sizes[fixed:] == smallest)
        lone = np.random.default_rng(len(lone)).permutation(lone)[:_MOST_TRIED]
        losses = np.empty((len(lone), len(design)))
        for row, i in zip(losses, lone, strict=True):
            reset(state, np.delete(design, i, axis=0))
            row[:] = losses_if_added(state, design)
            row[(group == group[i]) | (sizes < smallest)] = np.inf
            yield None
        losses[:, ~numeric.region.permits(design)] = np.inf  # An earlier run may be anywhere.
        for place in np.argsort(losses, axis=None)[: min(500, np.isfinite(losses).sum())]:
            trial = design.copy()
            trial[lone[place // len(design)]] = design[place % len(design)]
            if keeps_limits(numeric, trial):
                design = trial
                break
        else:
            return None
    return design if numeric.criterion.value(design) > 0 else None
