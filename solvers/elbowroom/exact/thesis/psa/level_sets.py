"""Privacy sets that block levels: Bridge, Latin hypercube, time separation (thesis III.3)."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, kernel, lean_kernel
from elbowroom.compiler.random import Rng, below, kernel_rng, uniform
from elbowroom.constraints.region import Polytope, level_above, outside
from elbowroom.constraints.rules import Constraints
from elbowroom.criteria.space_filling.maximin import Maximin
from elbowroom.exact.search.multistart import Effort
from elbowroom.exact.starts.levels import Levels, permissible_design
from elbowroom.exact.thesis.psa.interface import Losses, PrivacySets, best_of
from elbowroom.validated.numerics import NumericProblem

_TUNED_LEVELS = 96


class LevelSets(PrivacySets):
    """Keeps the table of free levels, never the grid. Without gaps it can only forbid repeats."""

    def __init__(self, numeric: NumericProblem, levels: Levels, samples: int) -> None:
        self.numeric, self.levels, self.samples = numeric, levels, samples
        is_capped = numeric.cap is not None and numeric.cap.largest < 2
        self.forbids_repeats = not levels.gaps.any() and (is_capped or numeric.rule.forbids_repeats)
        region = levels.region
        self._free = region._replace(levels=region.levels.copy(), counts=region.counts.copy())

    def conflicts(self, point: Floats, design: Floats) -> Bools:
        if self.forbids_repeats:
            return np.asarray((np.abs(design - point) < 1e-9).all(axis=1))
        return np.asarray((np.abs(design - point) < self.levels.gaps).any(axis=1))

    def challenger(self, design: Floats, rng: np.random.Generator) -> Floats | None:
        """Most often a run with one coordinate a few levels away; otherwise any point."""
        region = self.levels.region
        if not len(design) or rng.random() < 0.25:
            found = _sample(region, kernel_rng(rng), 1)
            return found[0] if self.numeric.region.contains(found).any() else None
        point, k = design[rng.integers(len(design))].copy(), int(rng.integers(design.shape[1]))
        count = region.counts[k]
        step = int(count ** rng.random() ** 1.5) * (1 if rng.random() < 0.5 else -1)
        point[k] = region.levels[k, min(max(level_above(region, k, point[k]) + step, 0), count - 1)]
        return point if self.numeric.region.contains(point[None])[0] else None

    def best_free(self, design: Floats, losses: Losses, rng: np.random.Generator) -> Floats | None:
        """A blind random search over the free levels, and then tuning, a coordinate at a time."""
        free, stream = self._free, kernel_rng(rng)
        _list_free_levels(self.levels.region, self.levels.gaps, design, free.levels, free.counts)
        if not free.counts.all():
            return None

        def judge(points: Floats) -> Floats:
            is_barred = np.zeros(len(points), bool)
            if self.forbids_repeats:
                is_barred |= _are_runs(points, design)
            if self.numeric.region.shape is not None:
                is_barred |= ~self.numeric.region.contains(points)
            found = np.full(len(points), np.inf)
            found[~is_barred] = losses(points[~is_barred])
            return found

        point, loss = best_of(_sample(free, stream, self.samples), judge)
        if point is None:
            point, loss = best_of(_sample(free, stream, 30 * self.samples), judge)
        d, settled = len(free.counts), 0
        for turn in range(3 * d):
            if point is None or settled == d:
                break
            moved, found = best_of(_along(free, stream, point, turn % d), judge)
            point, loss, settled = (moved, found, 1) if found < loss else (point, loss, settled + 1)
        return point

    def rescue(self, runs: int, effort: Effort) -> Generator[None, None, Floats | None]:
        state = Maximin(self.numeric.criterion.scope).state(runs)
        constraints = Constraints(self.numeric)
        return (yield from permissible_design(constraints, self.levels, state, runs, effort))


@lean_kernel
def _list_free_levels(
    region: Polytope, gaps: Floats, design: Floats, free: Floats, counts: Ints
) -> None:
    for k in range(len(gaps)):
        for level in range(region.counts[k]):
            free[k, level] = region.levels[k, level]
        for run in range(len(design) if gaps[k] > 0 else 0):
            level = level_above(region, k, design[run, k] - gaps[k])
            while level < region.counts[k] and region.levels[k, level] < design[run, k] + gaps[k]:
                free[k, level] = -1.0
                level += 1
        counts[k] = 0
        for level in range(region.counts[k]):
            if free[k, level] > -1:
                free[k, counts[k]] = free[k, level]
                counts[k] += 1


@inner_kernel
def _allowed(free: Polytope, point: Floats, k: int) -> tuple[int, int]:
    """The range of levels of factor k with which `point` can still reach the region.

    Coordinates that are negative are not yet chosen, and count at their most favourable.
    """
    low, high = -1.0, 2.0
    for r in range(len(free.rows)):
        for side in range(2 if r < free.equations else 1):
            sign = 1.0 - 2 * side
            room = sign * free.limits[r] + 5e-13
            for c in range(len(point)):
                slope = sign * free.rows[r, c]
                value = free.levels[c, 0 if slope > 0 else free.counts[c] - 1]
                room -= slope * (point[c] if point[c] >= 0 else value) * (c != k)
            slope = sign * free.rows[r, k]
            if slope > 0:
                high = min(high, room / slope)
            elif slope < 0:
                low = max(low, room / slope)
    return level_above(free, k, low), level_above(free, k, high)


@kernel
def _sample(free: Polytope, rng: Rng, count: int) -> Floats:
    """Up to `count` points of the region on these levels.

    Each coordinate is drawn only from the levels that the earlier ones leave possible, so a thin
    region, where plain rejection would starve, is hit as often as a wide one.
    """
    d, found = len(free.counts), 0
    points = np.empty((count, d))
    for _ in range(3 * count):
        point, first = points[found], below(rng, d)
        for k in range(d):
            point[k] = -1.0
        for turn in range(d):
            k = (first + turn) % d
            start, stop = _allowed(free, point, k)
            if stop <= start:
                break
            level = start + below(rng, stop - start)
            # Model criteria want the ends more often than chance gives them.
            if uniform(rng) < 0.2:
                level = start if uniform(rng) < 0.5 else stop - 1
            point[k] = free.levels[k, level]
            found += turn == d - 1 and outside(free, point) == 0
        if found == count:
            break
    return points[:found]


@kernel
def _along(free: Polytope, rng: Rng, point: Floats, k: int) -> Floats:
    """`point` with factor k at each free level in the region, or at a spread of them."""
    start, stop = _allowed(free, point, k)
    count = max(min(stop - start, _TUNED_LEVELS), 0)
    points = np.empty((count, len(point)))
    for c in range(count):
        level = start + c
        if stop - start > count and c > 0:
            level = stop - 1 if c == 1 else start + below(rng, stop - start)
        for a in range(len(point)):
            points[c, a] = free.levels[k, level] if a == k else point[a]
    return points


@inner_kernel
def runs_at(points: Floats, point: Floats) -> int:
    count = 0
    for run in range(len(points)):
        k = 0
        while k < len(point) and abs(points[run, k] - point[k]) < 1e-9:
            k += 1
        count += k == len(point)
    return count


@kernel
def _are_runs(points: Floats, design: Floats) -> Bools:
    found = np.zeros(len(points), np.bool_)
    for c in range(len(points)):
        found[c] = runs_at(design, points[c]) > 0
    return found
