"""Attempts by tabu search, for designs with few runs to spare.

There a change of one level costs so much that annealing freezes early, in a poor design.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.random import kernel_rng
from elbowroom.exact import tuning
from elbowroom.exact.search.cooling import between
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.search.tabu import Exchanges, exchange, new_walk, refresh
from elbowroom.exact.starts.layout import ArraySpec

_FEWEST_TERMS = 10
_RUNS_PER_TERM = 3
_MOST_MOVES = 400_000  # Runs times columns.


def exchanging(own: Strategy, layout: ArraySpec | None) -> Exchanging | None:
    """The strategy, if the problem is nearly saturated and its rules are of no matter to a move."""
    numeric, region = own.numeric, own.region
    runs, terms = numeric.runs - len(numeric.fixed), len(numeric.regressors)
    if numeric.spacing or numeric.budgets or numeric.cap or terms < _FEWEST_TERMS:
        return None
    most = _MOST_MOVES // runs
    is_table = region.table is not None
    if layout is not None and layout.is_additive and region.is_box and not is_table:
        steps = _steps(own, layout)
        is_tight = runs <= _RUNS_PER_TERM * terms or layout.has_blocks
        return Exchanging(own, layout, steps) if is_tight and 0 < steps.shape[1] <= most else None
    if numeric.all_quotas or runs > _RUNS_PER_TERM * terms:
        return None
    sites = region.listed(most)
    is_second_order = (numeric.regressors.degree or math.inf) <= 2
    if sites is None and layout is not None and region.is_box and not is_table and is_second_order:
        sites = region.lattice(layout.settings, most)
    return None if sites is None else Exchanging(own, sites, np.empty((3, 0), np.int64))


def _steps(own: Strategy, layout: ArraySpec) -> Ints:
    """Each change of level, as a factor and two levels, on the factors that no quota looks at."""
    strata, rng, steps = own.constraints.strata, np.random.default_rng(0), []
    points, others = (layout.points(layout.random_array(200, rng)) for _ in range(2))
    for k, count in enumerate(layout.counts):
        moved = np.where(np.arange(len(layout.counts)) == k, others, points)
        if not strata.stated or np.array_equal(strata.labels(moved), strata.labels(points)):
            steps += [(k, *pair) for pair in itertools.combinations(range(count), 2)]
    return np.ascontiguousarray(np.array(steps, np.int64).reshape(-1, 3).T)


class Exchanging(Strategy):
    """Runs move over the levels of a layout, or among listed sites.

    If the factors have other settings too, the problem's `own` strategy ends each attempt.
    """

    plan = "exchange runs by tabu search"

    def __init__(self, own: Strategy, places: ArraySpec | Floats, steps: Ints) -> None:
        super().__init__(own.numeric)
        self.own, self.places, targets = own, places, self.numeric.information.targets
        self._basis = None if targets is None else np.linalg.inv(targets)
        if isinstance(places, ArraySpec):
            ends = np.zeros((2, steps.shape[1], len(places.counts)), np.int64)
            ends[:, np.arange(steps.shape[1]), steps[0]] = steps[1:]
            columns = self._rows(places.points(ends[1])) - self._rows(places.points(ends[0]))
            self.is_whole = places.size >= self.region.grid_size * (1 - 1e-9)
        else:
            columns = self._rows(places)
            self.is_whole = self.region.listed(_MOST_MOVES // self.numeric.runs) is not None
        self.moves = Exchanges(np.ascontiguousarray(columns.T), steps, targets is not None)
        done = self._rows(self.numeric.fixed.informative)
        self._done = done.T @ done

    def attempt(self, effort: Effort, runs: int) -> Work:
        return self._search(effort, None, runs - len(self.fixed))

    def resume(self, effort: Effort, points: Floats) -> Work:
        self._judge(effort, points)
        new = points[len(self.fixed) :]
        if isinstance(self.places, ArraySpec):
            levels = self.places.nearest(new)
        else:
            levels = cdist(new, self.places).argmin(axis=1)[:, None]
        yield from self._search(effort, levels, len(new))

    def _search(self, effort: Effort, start: Ints | None, runs: int) -> Work:
        """Many walks, each from `start` or at random."""
        share, best, lowest = 0.97 if self.is_whole else 0.7, None, math.inf
        while effort.used < share:
            levels = self._random_levels(runs, effort.rng) if start is None else start
            loss, design = yield from self._walk(effort, levels, share)
            if loss < lowest:
                best, lowest = design, loss
        if not self.is_whole and best is not None:
            yield from effort.part(1 - share, partial(self.own.resume, points=best))

    def _walk(
        self, effort: Effort, levels: Ints, share: float
    ) -> Generator[None, None, tuple[float, Floats | None]]:
        """Step until there has long been no gain. Returns the best permissible design met."""
        moves, rng, best = self.moves, kernel_rng(effort.rng), levels.copy()
        walk = new_walk(moves, levels, self._rows(self._points(levels)))
        (n, m), count = walk.rows.shape, moves.columns.shape[1]
        cost = (1 + moves.by_trace) * (1e-6 + 6e-10 * (n * count + 0.4 * m * count + (n + m) * m))
        at_once = math.ceil(min(tuning.KERNEL_CALL / cost, 20 * n))
        tenure = round(between(*tuning.TENURES, effort.rng.random()))
        patience = tuning.TABU_PATIENCE * n
        lowest, step, last_gain = math.inf, 0, 0
        found: tuple[float, Floats | None] = math.inf, None
        while step < last_gain + patience and (not step or effort.used < share):
            loss, is_regular = refresh(moves, walk, self._done)
            steps = at_once if is_regular else min(at_once, n)
            reached = exchange(moves, walk, step, steps, tenure, loss, lowest, best, rng)
            step += steps
            effort.count(steps, cost + (1e-4 + 2e-10 * m * (m + n) * count) / steps)
            if reached < lowest - 1e-7:
                design = np.vstack([self.fixed, self._points(best)])
                if (judged := self._judge(effort, design)) < found[0]:
                    found = judged, design
                if is_regular:
                    lowest, last_gain = reached, step
            yield
        return found

    def _judge(self, effort: Effort, design: Floats) -> float:
        if not (value := self.criterion.value(design)):
            return math.inf
        loss = self.numeric.information.loss_at(value)
        return loss if self.offer(effort, design, loss) else math.inf

    def _random_levels(self, runs: int, rng: np.random.Generator) -> Ints:
        if isinstance(self.places, ArraySpec):
            return self.places.random_array(runs, rng)
        return rng.integers(len(self.places), size=(runs, 1))

    def _points(self, levels: Ints) -> Floats:
        if isinstance(self.places, ArraySpec):
            return self.places.points(levels)
        return self.places[levels[:, 0]]

    def _rows(self, points: Floats) -> Floats:
        rows = self.numeric.regressors(points)
        return rows if self._basis is None else rows @ self._basis
