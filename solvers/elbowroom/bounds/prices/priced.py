"""A ceiling that knows the privacy rule, the budgets and the quotas, proved on cells.

Put a price on each set of `priced_sets`. A design's new runs pay no more than the price of all the
room, so the sum of their sensitivities is at most that, plus their number times the largest
surplus of a cell: its greatest sensitivity less its charges. The prices and the matrix R are
found together, by descent on that bound with its maximum smoothed.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.bounds.duality import Proof, ceiling_from, log_scale
from elbowroom.bounds.enclosures.surplus import Surplus
from elbowroom.bounds.prices.balls import Balls
from elbowroom.bounds.prices.cells import Cells, cells_of
from elbowroom.bounds.prices.priced_sets import PricedSets, linear_limits, privacy_sets
from elbowroom.geometry.quasi_newton import minimise
from elbowroom.job import Ceiling, blocks
from elbowroom.problem.expressions.program import run
from elbowroom.validated.numerics import NumericProblem

# Each lattice's number of cells, and its rounds: the smoothing as a share of the mean sensitivity,
# and the evaluations. Tuned on minimum distances in two and three factors.
_FIRST_ROUNDS = ((0.2, 20), (0.07, 30), (0.03, 50), (0.015, 60), (0.006, 80))
_PLAN = (
    (2_000, _FIRST_ROUNDS),
    (10_000, ((0.008, 40), (0.003, 80))),
    (35_000, ((0.004, 40), (0.0015, 90))),
    (130_000, ((0.002, 40), (0.001, 80), (0.0005, 150), (0.0002, 200))),
)
_MORE_ROUNDS = ((0.0015, 150),)  # Only balls gain more from finer cells than from further descent.
_LAST_ROUNDS = ((3e-4, 150), (1e-4, 200), (2e-5, 200))
_MOST_NUMBERS = 4_000_000
_FAINT = 30  # In smoothings below the top: a cell whose weight cannot matter.


def priced_ceilings(numeric: NumericProblem, rival: float = math.inf) -> Proof:
    """Falling ceilings for an exact design under D, A or I, from finer and finer cells.

    It gives up once finer cells gain too little to matter, or to pass the ceiling `rival`.
    """
    coarser = None
    for count, rounds in _PLAN:
        cells = _affordable_cells(numeric, count)
        if cells is None:
            continue
        yield 2e-7 * len(cells)
        pricing = Pricing(numeric, cells, coarser)
        has_balls = any(isinstance(family, Balls) for family in pricing.sets)
        is_finest = cells.are_points and not has_balls
        rounds = rounds if coarser else _FIRST_ROUNDS
        yield from pricing.improve(
            rounds + _MORE_ROUNDS * (not has_balls) + _LAST_ROUNDS * is_finest
        )
        if is_finest or pricing.lowest == math.inf:
            return
        if coarser is not None:
            hoped = pricing.lowest - 1.5 * (coarser.lowest - pricing.lowest)
            if rival < min(hoped, pricing.lowest) or abs(hoped / pricing.lowest - 1) < 1e-4:
                return
        coarser = pricing


def rule_prices(numeric: NumericProblem) -> tuple[Floats, Floats] | None:
    """Scaled points, and what a run at each pays to the privacy rule, in average runs' worth.

    The rule binds where that is above 0. None if there are too many factors for cells.
    """
    pricing = None
    for count, rounds in _PLAN[:2]:
        if (cells := _affordable_cells(numeric, count)) is not None:
            rounds, pricing = rounds if pricing else _FIRST_ROUNDS, Pricing(numeric, cells, pricing)
            deque(pricing.improve(rounds), maxlen=0)
    if pricing is None or pricing.lowest == math.inf:
        return None
    centres = (pricing.cells.low + pricing.cells.high) / 2
    return centres, pricing.rule_charges() / len(numeric.regressors)


def _affordable_cells(numeric: NumericProblem, count: int) -> Cells | None:
    numbers = count * max(len(numeric.regressors), 2 * len(numeric.fixed))
    if numeric.region.shape is not None:  # Each cell is tested against its conditions and edges.
        numbers = max(numbers, 100 * count)
    return cells_of(numeric, count) if numbers <= _MOST_NUMBERS else None


def _first_root(numeric: NumericProblem) -> tuple[Floats, Floats]:
    """R and the inverse Cholesky factor, after some steps of the multiplicative algorithm."""
    f = numeric.regressors(numeric.regressors.probes)
    weights = np.ones(len(f))
    for _ in range(max(min(25, int(1e8 / (f.size * f.shape[1]))), 1)):
        information = f.T * (weights / weights.sum()) @ f + 1e-6 * np.eye(f.shape[1])
        cholesky = np.linalg.cholesky(information)
        root = numeric.information.linearise(cholesky)[1]
        weights *= np.linalg.norm(f @ root.T, axis=1) / math.sqrt(len(root))
    return root, np.linalg.inv(cholesky)


class Pricing:
    """The matrix R, as `root`, and a price for each of the `sets`, over one choice of cells."""

    def __init__(
        self, numeric: NumericProblem, cells: Cells, coarser: Pricing | None = None
    ) -> None:
        self.numeric, self.cells, self.lowest = numeric, cells, math.inf
        model, m = numeric.regressors, len(numeric.regressors)
        self.sets: list[PricedSets] = [*privacy_sets(numeric, cells), linear_limits(numeric, cells)]
        self._new_runs = numeric.runs - len(numeric.fixed)
        self._may_be_short = bool(numeric.budgets) and not numeric.rule.fixes_levels
        self._earlier = model(numeric.fixed.informative) if len(numeric.fixed) else np.empty((0, m))
        self._room = np.concatenate([family.room for family in self.sets])
        self._parts = np.cumsum([len(family.room) for family in self.sets])[:-1]
        # Prices are squares of the variables. These units give all of them a like curvature.
        self._units = 3 * numeric.runs / m / np.maximum(np.abs(self._room), 1)
        self._seed = np.concatenate([np.full(len(x.room), 0.1 * m / x.overlap) for x in self.sets])
        self.prices = self._seed.copy()
        if coarser is None:
            self.root, self._whitening = _first_root(numeric)
        else:
            self.root, self._whitening = coarser.root, coarser._whitening
            self._inherit(coarser)
        # The descent sees a cell through some of its corners, each raised by the cell's `excess`.
        self._corners, self._owners = np.empty((m, 0)), np.empty(0, np.int64)
        self._excess, self._mattered = np.zeros(len(cells)), np.empty(0, np.int64)

    def improve(self, rounds: tuple[tuple[float, int], ...]) -> Proof:
        """A ceiling after each round, which is a smoothing and a number of evaluations."""
        tops = yield from self._survey()
        for smoothing, evaluations in rounds:
            if not np.isfinite(tops).all():
                return
            yield from self._descend(smoothing * len(self.root), evaluations)
            tops = yield from self._survey()
            noun = "candidates" if self.cells.are_points else "cells that cover the region"
            basis = f"proved over all {len(self.cells):,} {noun}, with prices for the rules"
            self.lowest = min(self.lowest, self._ceiling(tops))
            yield Ceiling(self.lowest, basis, True)

    def rule_charges(self) -> Floats:
        """What a run in each cell pays to the privacy rule. Its strata are the last limits."""
        prices, own = self.prices.copy(), self._parts[-1] if len(self._parts) else 0
        labels = self.cells.labels[-1] if self.numeric.rule.has_strata else np.empty(0)
        prices[own : len(prices) - len(np.unique(labels[np.isfinite(labels)]))] = 0
        return self._charges(prices)

    def _charges(self, prices: Floats) -> Floats:
        parts = zip(self.sets, np.split(prices, self._parts), strict=True)
        return sum((family.charge(part) for family, part in parts), np.zeros(len(self.cells)))

    def _inherit(self, coarser: Pricing) -> None:
        olds = zip(coarser.sets, np.split(coarser.prices, coarser._parts), strict=True)
        news = zip(self.sets, np.split(self.prices, self._parts), strict=True)
        for (old, prices), (new, part) in zip(olds, news, strict=False):
            if type(old) is type(new):
                part[:] = new.inherited(old, prices)

    def _survey(self) -> Generator[float, None, Floats]:
        """Each cell's greatest sensitivity. The descent gets the corner that comes nearest.

        It also keeps the corners that have mattered, or else R would swing from one to another.
        """
        cells, model = self.cells, self.numeric.regressors
        corners = np.empty((len(model), len(cells)))
        surplus, tops = Surplus(self.numeric, self.root), np.empty(len(cells))
        for block in blocks(len(cells), max(int(0.01 / surplus.cost_per_box), 1)):
            low, high = cells.low[block], cells.high[block]
            peaks = surplus.peaks(low, high)
            raw = run(model.program, np.where(peaks.slopes > 0, high, low))
            # A corner may be outside the region, where the model need not be defined.
            f = model.whitening.T @ np.where(np.isfinite(raw), raw, 0).T
            corners[:, block], tops[block] = f, peaks.top
            self._excess[block] = peaks.top - ((self.root @ f) ** 2).sum(axis=0)
            yield surplus.cost_per_call + surplus.cost_per_box * len(low)
        older, owners = self._corners[:, self._mattered], self._owners[self._mattered]
        differs = (np.abs(older - corners[:, owners]) > 1e-9).any(axis=0)
        self._corners = np.hstack([corners, older[:, differs]])
        self._owners = np.append(np.arange(len(cells)), owners[differs])
        return tops

    def _ceiling(self, tops: Floats) -> float:
        largest = float((tops - self._charges(self.prices)).max())
        if self._may_be_short:
            largest = max(largest, 0)
        # Transforms and running sums err in proportion to all the prices together.
        largest += 1e-12 * float(self.prices @ np.maximum(np.abs(self._room), 1))
        done = float(((self._earlier @ self.root.T) ** 2).sum())
        total = done + float(self.prices @ self._room) + self._new_runs * largest
        return ceiling_from(self.numeric.information, self.root, total)

    def _descend(self, smoothing: float, evaluations: int) -> Generator[float, None, None]:
        m, criterion, whitening = len(self.root), self.numeric.information, self._whitening
        f, earlier = whitening @ self._corners, self._earlier @ whitening.T
        done, scale = earlier.T @ earlier, 1 / (m * self.numeric.runs)
        # The corners alone may not estimate the model, and then R could grow without end.
        done += 1e-6 * self._new_runs * whitening @ whitening.T
        information = np.eye(m)

        def objective(x: Floats) -> tuple[float, Floats]:
            nonlocal information
            root, roots = x[: m * m].reshape(m, m), x[m * m :]
            prices, g = self._units * roots**2, root @ f
            surplus = (self._excess - self._charges(prices))[self._owners]
            surplus += np.einsum("an,an->n", g, g)
            idle = 0 if self._may_be_short else -math.inf
            top = max(float(surplus.max()), idle)
            used = self._mattered = np.flatnonzero(surplus > top - _FAINT * smoothing)
            shares = np.exp((surplus[used] - top) / smoothing)
            whole = shares.sum() + math.exp((idle - top) / smoothing)
            shares *= self._new_runs / whole
            weights = np.bincount(self._owners[used], shares, len(self.cells)).astype(float)
            chosen = f.take(used, axis=1)
            information = chosen * shares @ chosen.T + done
            total = ((root @ done) * root).sum() + prices @ self._room
            total += self._new_runs * (top + smoothing * math.log(whole))
            slack = self._room - np.concatenate([family.load(weights) for family in self.sets])
            log_value, by_root = log_scale(criterion, root @ whitening)
            by_root = by_root @ whitening.T + 2 * scale * root @ information
            by_prices = 2 * scale * self._units * roots * slack
            return log_value + scale * total, np.concatenate([by_root.ravel(), by_prices])

        # A price of 0 has no gradient, so each round starts a little above it.
        roots = np.sqrt((self.prices + self._seed * smoothing / m) / self._units)
        start = np.append(self.root @ np.linalg.inv(whitening), roots)
        cost = 2e-4 + len(self.cells) * (1e-8 + 2e-9 * m + 5e-11 * m * m) + 3e-8 * len(start)
        cost += sum(family.cost for family in self.sets) + 1e-9 * m**3
        x = yield from minimise(objective, start, evaluations, cost)
        objective(x)  # The last point tried may have been a wild one.
        self.root = x[: m * m].reshape(m, m) @ whitening
        self.prices = self._units * x[m * m :] ** 2
        ridge = 1e-3 * max(information.trace() / m, self.numeric.runs) * np.eye(m)
        cholesky = np.linalg.cholesky((information + ridge) / self.numeric.runs)
        self._whitening = np.linalg.solve(cholesky, whitening)
