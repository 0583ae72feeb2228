"""Settings that can be set: the fewest digits that keep every rule and nearly all the value."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints, significant
from elbowroom.checker import violations
from elbowroom.design import Design, as_scaled, with_blocks
from elbowroom.job import Job
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.validated.problem import Problem, numerics

PRICE = 5e-7
"""The share of the criterion that round settings may cost."""

_COARSEST, _FINEST = 2, 8  # Digits after the leading one of a factor's range.
_SECONDS = 0.6
_NOISE = 3e-5  # Scaled settings this close are one setting that two descents found.
_MOST_COLUMN_TRIALS = 24
_NEIGHBOURS = 6


def as_design(problem: Problem, natural: Floats, weights: Floats | None) -> Design:
    """The earlier runs, and then these new ones in order."""
    numeric = numerics(problem)
    order = slice(None) if _is_sorted(natural) else np.lexsort(natural.T[::-1])
    if numeric.blocks is not None:
        order = np.lexsort([*natural.T[::-1], numeric.blocks.cells[len(numeric.earlier) :]])
    done = np.full(len(numeric.earlier), 1 / problem.runs)
    shares = None if weights is None else significant(np.append(done, weights[order]), 12)
    points = np.vstack([numeric.earlier.natural, natural[order]])
    return with_blocks(problem, Design(numeric.axes.names, points, shares))


def _is_sorted(rows: Floats) -> bool:
    is_tied = np.ones(max(len(rows) - 1, 0), bool)
    for column in rows.T:
        if (is_tied & (column[1:] < column[:-1])).any():
            return False
        is_tied &= column[1:] == column[:-1]
    return True


class Tidying:
    """Rounds the new runs of a permissible design. `design` and `value` are the best so far.

    A setting gets as many decimals as `digits` after the leading one of its factor's range. A run
    that cannot be rounded so within the rules keeps more. If it `is_hurried`, it ends in time.
    """

    def __init__(
        self, problem: Problem, job: Job, natural: Floats, weights: Floats | None, is_hurried: bool
    ) -> None:
        self.problem, self.numeric, self.job = problem, numerics(problem), job
        self.axes = axes = self.numeric.axes
        self.found, self.weights, self.natural = natural, weights, natural
        self._seconds = _SECONDS if is_hurried else math.inf
        self._started = job.elapsed, time.thread_time()
        self.design = as_design(problem, natural, weights)
        self.value = self._value_of(self.design)
        self._trial_seconds = self._spent()
        is_inside = np.abs(axes.scaled(natural) - 0.5) < 0.5 - 1e-12
        self._is_free = ~axes.is_discrete & is_inside
        if (spacing := self.numeric.any_spacing) is not None and spacing.fixes_levels:
            self._is_free &= spacing.stretch == 0

    def round(self, price: float) -> None:
        """Lose no more than the share `price` of the value."""
        if not self._is_free.any():
            return
        self._sense = 1 if self.numeric.criterion.maximise else -1
        self._worst = self._sense * self.value - price * abs(self.value)
        # A value of 0 or infinity cannot tell a good rounding from one that spoils the design.
        fails = _COARSEST - 1 if 0 < abs(self.value) < math.inf else 5
        works, self._alike = _FINEST + 1, self._merged()
        while works - fails > 1 and self._has_time():
            digits = (works + fails + 1) // 2
            starts = [self.found] if self._alike is self.found else [self._alike, self.found]
            if any(self._accepts(start, digits) for start in starts):
                works = digits
            else:
                fails = digits
        if works > _FINEST and fails < _FINEST:
            self.job.note("There was no time left to round the settings, so they have all digits.")
        if works > _COARSEST and 0 < abs(self.value) < math.inf:
            for digits, chosen in self._parts(works):
                self._accepts(self.natural, digits, chosen)

    def _parts(self, digits: int) -> Iterator[tuple[int, Bools]]:
        """Settings that may do with fewer digits: those next to a round one, and whole columns."""
        unit = self._units(self.natural, _COARSEST)
        miss = np.abs(self.natural - _on_grid(np.round(self.natural / unit), unit))
        yield _COARSEST, miss <= 0.1 * unit * 10.0 ** min(_COARSEST + 2 - digits, -1) * 1.01
        criterion, columns = self.numeric.criterion, np.flatnonzero(self._is_free.any(axis=0))
        if len(self.natural) * 10 <= criterion.most_runs_compared and len(columns) > 1:
            trials = [(fewer, k) for fewer in (digits - 1, digits - 2) for k in columns]
            for fewer, k in trials[:_MOST_COLUMN_TRIALS]:
                yield max(fewer, _COARSEST), np.arange(len(self.axes)) == k

    def _spent(self) -> float:
        """Seconds of work: neither compiling nor waiting for a busy processor."""
        return min(self.job.elapsed - self._started[0], time.thread_time() - self._started[1])

    def _has_time(self) -> bool:
        return self._spent() + self._trial_seconds <= self._seconds

    def _value_of(self, design: Design) -> float:
        return self.numeric.criterion.value(as_scaled(self.problem, design), design.weights)

    def _accepts(self, natural: Floats, digits: int, chosen: Bools | bool = True) -> bool:
        """Take the rounding of the `chosen` settings, if it keeps the rules and the value."""
        for thrifty in (False, True) if self.numeric.budgets else (False,):
            if not self._has_time():
                break
            trial = self._rounded(natural, digits, self._is_free & chosen, thrifty)
            if (trial == self.natural).all():
                return True
            design = as_design(self.problem, trial, self._affordable(trial))
            if violations(self.problem, design):
                continue
            value = self._value_of(design)
            is_good_enough = self._sense * value >= self._worst
            if value == self.value or (is_good_enough and self._is_sure(design, value)):
                self.natural, self.design, self.value = trial, design, value
                return True
        return False

    def _is_sure(self, design: Design, value: float) -> bool:
        """Where the value is itself found by a search, a better one may only be a worse search."""
        criterion = self.numeric.criterion
        if criterion.is_smooth or math.isclose(value, self.value, rel_tol=PRICE):
            return True
        return not any(criterion.caveats(as_scaled(self.problem, design)))

    def _affordable(self, natural: Floats) -> Floats | None:
        """The weights, scaled down if rounding has made the design a little dearer."""
        if self.weights is None:
            return None
        numeric, scaled = self.numeric, self.axes.scaled(natural)
        loads = [
            numeric.runs * self.weights @ b.per_run(scaled) / left
            for b in numeric.budgets
            if (left := b.total - b.per_run(numeric.earlier.scaled).sum()) > 0
        ]
        return self.weights / float(np.max([1, *loads]))

    def _merged(self) -> Floats:
        """The settings with those that differ by noise made one, so that repeats are exact."""
        if not self.numeric.criterion.needs_model or self.numeric.any_spacing is not None:
            return self.found
        alike = self.axes.scaled(self.found)
        for column in alike.T:
            order = np.argsort(column)
            group = np.cumsum(np.diff(column[order], prepend=0) > _NOISE)
            column[order] = (np.bincount(group, column[order]) / np.bincount(group).clip(1))[group]
        return np.where(self._is_free, self.axes.tidy(alike), self.found)

    def _units(self, natural: Floats, digits: int) -> Floats:
        size = np.where(self.axes.is_log, natural, 1) * self.axes.span
        return np.asarray(10.0 ** (np.floor(np.log10(size) + 1e-12) - digits))

    def _rounded(self, natural: Floats, digits: int, chosen: Bools, thrifty: bool) -> Floats:
        """Each setting at its nearest round neighbour, or if `thrifty` at the cheaper one."""
        axes, unit = self.axes, self._units(natural, digits)
        near = np.round(natural / unit)
        miss = natural / unit - near
        first, second = (
            np.where(chosen, np.clip(_on_grid(count, unit), axes.low, axes.high), natural)
            for count in (near, near + np.sign(miss) * (np.abs(miss) > 1e-4))
        )
        if thrifty:
            is_dearer = self._is_dearer(natural, first)
            first, second = np.where(is_dearer, second, first), np.where(is_dearer, first, second)
        trial = self._into_region(natural, first, second)
        misfits = ~self._fits(trial, self.found)
        if misfits.any() and natural is self._alike and natural is not self.found:
            # Merging may have moved these runs off an equation by more than rounding can mend.
            unmerged = self._rounded(self.found, digits, chosen & misfits[:, None], thrifty)
            trial[misfits] = unmerged[misfits]
        elif misfits.any() and digits < _FINEST:
            finer = self._rounded(natural, digits + 1, chosen & misfits[:, None], thrifty)
            trial[misfits] = finer[misfits]
        else:
            trial[misfits] = self.natural[misfits]
        return self._kept_apart(trial, first, second)

    def _is_dearer(self, natural: Floats, other: Floats) -> Bools:
        """Whether each setting, moved alone to that of `other`, takes more of the budgets."""
        before, after = self.axes.scaled(natural), self.axes.scaled(other)
        rises = np.zeros(natural.shape)
        for budget in self.numeric.budgets:
            cost = budget.per_run.unchecked(before)
            for k in np.flatnonzero((before != after).any(axis=0)):
                moved = np.where(np.arange(len(self.axes)) == k, after, before)
                rises[:, k] += (budget.per_run.unchecked(moved) - cost) / budget.total
        return rises > 0

    def _into_region(self, natural: Floats, first: Floats, second: Floats) -> Floats:
        """`first`, with settings moved to `second` one by one while that lessens a run's breach.

        On a mixture this is rounding by largest remainders.
        """
        axes, (normals, offsets) = self.axes, self.numeric.region.inequalities
        trial, shifts = first.copy(), axes.scaled(second) - axes.scaled(first)
        detours = (np.abs(second - natural) - np.abs(first - natural)) / axes.span
        busy = np.arange(len(trial))
        for _ in range(len(axes) if len(offsets) else 0):
            excess = axes.scaled(trial[busy]) @ normals.T - offsets
            breach = np.maximum(excess, 0).sum(axis=1)
            busy, excess, breach = (x[breach > 1e-12] for x in (busy, excess, breach))
            scores = np.empty((len(axes), len(busy)))
            for k, normal in enumerate(normals.T):
                after = np.maximum(excess + np.outer(shifts[busy, k], normal), 0).sum(axis=1)
                scores[k] = np.where(
                    after < breach - 1e-14, after + 1e-3 * detours[busy, k], np.inf
                )
            gains = np.isfinite(scores.min(axis=0))
            busy, best = busy[gains], scores.argmin(axis=0)[gains]
            if not len(busy):
                break
            trial[busy, best], shifts[busy, best] = second[busy, best], 0
        return trial

    def _fits(self, natural: Floats, before: Floats) -> Bools:
        """Whether each run is in the region, and in the strata that it was in `before`."""
        scaled, before = self.axes.scaled(natural), self.axes.scaled(before)
        fits = self.numeric.region.may_round(before, scaled)
        for quota in self.numeric.all_quotas:
            old, new = quota.labels(before), quota.labels(scaled)
            fits &= (old == new) | (np.isnan(old) & np.isnan(new))
        return fits

    def _kept_apart(self, trial: Floats, first: Floats, second: Floats) -> Floats:
        """`trial`, with each run that now stands too close at another round place, or as it was."""
        spacing, earlier = self.numeric.spacing, self.numeric.earlier.scaled
        if spacing is None or spacing.fixes_levels or spacing.has_strata:
            return trial
        if spacing.has_gaps:
            return self._with_gaps(trial, spacing)
        points, rng = np.vstack([earlier, self.axes.scaled(trial)]), np.random.default_rng(0)
        is_settled = (trial == self.natural).all(axis=1)
        while len(rows := self._too_close(points, is_settled)) and self._has_time():
            for row in itertools.takewhile(lambda _: self._has_time(), rows):
                sides = rng.random((_NEIGHBOURS, len(self.axes))) < 0.5
                places = np.vstack([trial[row], np.where(sides, first[row], second[row])])
                others = np.delete(points, len(earlier) + row, axis=0)
                places = places[self._fits(places, np.tile(self.found[row], (len(places), 1)))]
                free = (
                    x for x in places if not spacing.conflicts(self.axes.scaled(x), others).any()
                )
                trial[row] = next(free, self.natural[row])
                is_settled[row] = (trial[row] == self.natural[row]).all()
                points[len(earlier) + row] = self.axes.scaled(trial[row])
        return trial

    def _with_gaps(self, trial: Floats, spacing: Spacing) -> Floats:
        """`trial`, with each setting that lacks its gap put back, or else its whole column."""
        assert spacing.delta is not None
        earlier = self.numeric.earlier.scaled
        points = np.vstack([earlier, self.axes.scaled(trial)])
        before, deltas = self.axes.scaled(self.natural), spacing.delta.unchecked(points)
        for k in np.flatnonzero(spacing.stretch):
            for is_last in (False, False, False, True):
                order = np.argsort(points[:, k])
                needed = np.maximum(deltas[order[1:]], deltas[order[:-1]]) * (1 - TOLERANCE / 2)
                is_close = np.diff(points[order, k]) * spacing.stretch[k] < needed
                rows = np.union1d(order[1:][is_close], order[:-1][is_close]) - len(earlier)
                rows = rows[rows >= 0]
                if (trial[rows, k] == self.natural[rows, k]).all():
                    break
                rows = np.arange(len(trial)) if is_last else rows
                trial[rows, k] = self.natural[rows, k]
                points[len(earlier) + rows, k] = before[rows, k]
        return trial

    def _too_close(self, points: Floats, is_settled: Bools) -> Ints:
        """The new runs that break the rule, but for those that are settled."""
        spacing, fixed = self.numeric.spacing, len(self.numeric.earlier)
        assert spacing is not None
        suspects = np.flatnonzero(spacing.crowded(points)[fixed:] & ~is_settled)
        counts = [
            spacing.conflicts(points[k], np.delete(points, k, 0)).sum() for k in fixed + suspects
        ]
        return suspects[np.array(counts) > 0]


def _on_grid(counts: Floats, unit: Floats) -> Floats:
    """`counts` times a power of ten, as it would be typed: 0.3, not 3 * 0.1."""
    return np.where(unit < 1, counts / np.round(1 / np.minimum(unit, 1)), counts * unit) + 0.0
