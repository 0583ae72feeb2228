"""Centre runs and a least number of repeats: a search that holds such runs in place.

Which runs to repeat is read off a design with no such demand.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.checker import keeps_limits
from elbowroom.criteria.incremental import losses_if_added, reset
from elbowroom.errors import NoDesignError, refusal
from elbowroom.job import Job, Search, Snapshot, Steps, relayed
from elbowroom.problem.blocks.centres import centre_rows
from elbowroom.problem.rules.replication import repeat_labels, repeats_in
from elbowroom.route import Run
from elbowroom.validated.numerics import NumericProblem

_FREE_SHARE = 0.4  # Of a time limit, for the search that does not yet ask for repeats.
_MOST_TRIED = 60
_MOST_VALUED = 5  # In blocks, the runs that each of those tries to repeat.


def with_replication(method: Run) -> Run:
    def search(numeric: NumericProblem, job: Job) -> Search:
        run = partial(_repeating, method) if numeric.min_repeats else method
        if not len(numeric.held):
            return run(numeric, job)
        rows = None
        if numeric.blocks is not None:
            rows = centre_rows(numeric.blocks, numeric.centre, numeric.earlier.scaled, job.start)
        held, order = _holding(numeric, numeric.held, rows)
        if not _has_room_for_held(held):
            message = "they would break a quota, a cap or the privacy rule"
            raise refusal("design.centre_runs", message, "Ask for fewer.")
        return _in_order(run, held, order, job, job.start)

    return search


def _holding(
    numeric: NumericProblem, held: Floats, rows: Ints | None
) -> tuple[NumericProblem, Ints | None]:
    """The problem with these runs held. In blocks they keep their `rows`, though a search has them
    first, so it also returns which row stands at each place of the search's designs.
    """
    if numeric.blocks is None or rows is None:
        return numeric if held is numeric.held else numeric.holding(held, None), None
    first = np.append(np.arange(len(numeric.earlier)), rows)
    order = np.append(first, np.setdiff1d(np.arange(numeric.runs), first))
    return numeric.holding(held, numeric.blocks.reordered(order)), order


def _in_order(
    method: Run, held: NumericProblem, order: Ints | None, job: Job, start: Floats | None
) -> Search:
    """The search of a problem from `_holding`, whose designs have their rows put back."""
    if order is None:
        job.start = None if start is None else _fixed_first(held, start)
        return method(held, job)
    job.start = None if start is None else start[order]
    seen, restored, places = job.start, start, np.argsort(order)

    def put_back(news: Snapshot | None) -> Snapshot | None:
        nonlocal seen, restored
        if news is None or news.points is None:
            return news
        if news.points is not seen:  # Callers know an unchanged design by its identity.
            seen, restored = news.points, news.points[places]
        return replace(news, points=restored)

    return relayed(method(held, job), put_back)


def _has_room_for_held(numeric: NumericProblem) -> bool:
    """Whether the held runs keep every `at_most`, the cap and the privacy rule."""
    points, fixed = numeric.fixed.scaled, len(numeric.earlier)
    for quota in numeric.quotas:
        strata = quota.strata(points)
        if (np.bincount(strata + 1)[strata + 1] > quota.at_most)[fixed:][strata[fixed:] >= 0].any():
            return False
    spacing, groups = numeric.any_spacing, numeric.spaced_groups
    for i in range(fixed, len(points)):
        repeats = (np.abs(points[: i + 1] - points[i]).max(axis=1) < 1e-9).sum()
        if numeric.cap is not None and repeats > numeric.cap(points[[i]])[0]:
            return False
        others = points[:i][groups[:i] == groups[i]]
        if spacing and len(others) and spacing.conflicts(points[i], others).any():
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
    same = repeat_labels(design, numeric.blocks)
    is_repeated = np.bincount(same)[same][fixed:] > 1
    criterion = numeric.criterion
    # What was shown depends on the clock, so it counts only under a time limit.
    if shown is None or job.time_limit is None or criterion.value(design) > criterion.value(shown):
        shown = design
    yield Snapshot(points=shown)
    if not is_repeated.all():
        repeated = fixed + np.flatnonzero(is_repeated)
        rows = np.append(np.arange(len(numeric.earlier), fixed), repeated)
        held, order = _holding(free, np.vstack([numeric.held, design[repeated]]), rows)
        least = criterion.value(shown)
        with closing(_in_order(method, held, order, job, design)) as steps:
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
    design, fixed = design.copy(), len(numeric.fixed)
    cells = np.zeros(len(design), np.int64) if numeric.blocks is None else numeric.blocks.cells
    while repeats_in(design, numeric.blocks) < needed:
        # With no lone run, the smallest groups are emptied, a run at a time, into others as large.
        group = repeat_labels(design, numeric.blocks)
        sizes = np.bincount(group)[group]
        # A run can be a repeat only if its block has runs of some other setting.
        can_move = (sizes < np.bincount(cells)[cells]) & (np.arange(len(design)) >= fixed)
        if not can_move.any():
            return None
        smallest = sizes[can_move].min()
        lone = np.flatnonzero(can_move & (sizes == smallest))
        lone = np.random.default_rng(len(lone)).permutation(lone)[:_MOST_TRIED]
        losses = np.empty((len(lone), len(design)))
        for row, i in zip(losses, lone.tolist(), strict=True):
            is_other = (group != group[i]) & (sizes >= smallest) & (cells == cells[i])
            row[:] = _losses_if_copied(numeric, design, i, is_other)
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


def _losses_if_copied(numeric: NumericProblem, design: Floats, i: int, among: Bools) -> Floats:
    """For each of these runs, the loss if run i became its copy. For the others, infinity."""
    if numeric.blocks is None:
        state = numeric.criterion.state(len(design) - 1)
        reset(state, np.delete(design, i, axis=0))
        return np.where(among, losses_if_added(state, design), np.inf)
    losses, trial = np.full(len(design), np.inf), design.copy()
    for j in np.random.default_rng(i).permutation(np.flatnonzero(among))[:_MOST_VALUED]:
        trial[i] = design[j]
        if not numeric.blocks.hard_changes(trial).any():
            losses[j] = -numeric.criterion.value(trial)
    return losses
