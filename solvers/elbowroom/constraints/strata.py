"""Every limit on a count of runs, as a quota: the user's, the rule "strata", caps, and balance.

A cap makes each point a stratum. Balance asks that a factor's levels be used equally often; it is
only a wish, since the region may not allow it, or a budget may make it too dear.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.expressions.expressions import Node, apply, number, symbol
from elbowroom.problem.expressions.program import Program, assemble
from elbowroom.validated.numerics import NumericProblem


class Census(NamedTuple):
    """Strata numbered across all quotas: those (quotas, n) of some points, or -1, and their limits.

    `quota` says whose each stratum is.
    """

    strata: Ints
    quota: Ints
    most: Floats
    least: Floats

    def counts(self, rows: slice | Ints = slice(None)) -> Ints:
        return np.bincount(self.strata[:, rows].ravel() + 1, minlength=len(self.most) + 1)[1:]


class Strata:
    """The `stated` quotas come first. Then come those that make each point a stratum, which are
    "no repeats within a block" and the cap, and last the `balanced` factors.
    """

    def __init__(self, numeric: NumericProblem) -> None:
        self.numeric, self.stated, axes = numeric, numeric.all_quotas, numeric.axes
        is_balanced = axes.is_category & (not numeric.criterion.needs_model)
        if numeric.spacing is not None and numeric.rule.fixes_levels:
            is_balanced = numeric.spacing.stretch == 0
        self.balanced = np.flatnonzero(is_balanced & numeric.wants_balance)
        self._levels_used = [len(np.unique(numeric.region.probes[:, k])) for k in self.balanced]
        self.cap = math.inf if numeric.cap is None else math.floor(numeric.cap.largest + 1e-9)
        # Balance must not be bought with repeated runs.
        is_finite = axes.is_discrete.all() and not numeric.criterion.needs_model
        can_differ = (
            is_finite and len(self.balanced) and numeric.region.listed(numeric.runs) is None
        )
        may_need_repeats = any(quota.at_least for quota in self.stated)
        if numeric.rule.only_forbids_repeats() or (can_differ and not may_need_repeats):
            self.cap = 1
        self._layers = [quota.per and quota.per.layer for quota in self.stated]
        self._most_at_a_point: list[float] = []
        if numeric.block_spacing and numeric.block_spacing.spacing.only_forbids_repeats():
            self._layers.append(numeric.block_spacing.layer)
            self._most_at_a_point.append(1)
        if self.cap < math.inf:
            self._most_at_a_point.append(self.cap)
        self.hard = len(self.stated) + len(self._most_at_a_point)
        # Only earlier runs stand in a stratum outside the region, and it has no least.
        self._outside = [
            np.setdiff1d(labels[~np.isnan(labels)], quota.known_labels) if quota.at_least else ()
            for quota in self.stated
            for labels in [quota.labels(numeric.fixed.scaled)]
        ]
        retired = [self._retired(k) for k in self.balanced.tolist()]
        self._outside += [() for _ in self._most_at_a_point] + [np.unique(x) for x in retired]
        self._runs_retired = [len(x) for x in retired]
        self._hashing = 1 + np.random.default_rng(0).random(len(axes))

    def _retired(self, k: int) -> Floats:
        """Factor k in each earlier run whose category the region bans. Balance leaves those out.

        A Latin hypercube counts every run.
        """
        numeric = self.numeric
        done = numeric.fixed.scaled[:, k].round(9)
        is_banned = ~np.isin(done, numeric.region.probes[:, k].round(9))
        return done[is_banned & (not numeric.rule.fixes_levels)]

    def __len__(self) -> int:
        return self.hard + len(self.balanced)

    @property
    def limits_repeats(self) -> bool:
        return bool(self._most_at_a_point)

    @cached_property
    def groups(self) -> Ints:
        """For each quota and run, its block if the quota holds within blocks, and otherwise 0.

        A block with no new runs is bound by nothing, and has -1. If no quota holds within blocks,
        there are no columns.
        """
        blocks = self.numeric.blocks
        if blocks is None or not any(self._layers):
            return np.zeros((len(self), 0), np.int64)
        groups = np.zeros((len(self), len(blocks)), np.int64)
        for q, name in enumerate(self._layers):
            if name is not None:
                labels = blocks.layer(name).labels
                groups[q] = np.where(np.isin(labels, labels[blocks.fixed :]), labels, -1)
        return groups

    @cached_property
    def may_give_way(self) -> bool:
        """Whether balance could cost much of the criterion, by using up a budget."""
        numeric = self.numeric
        varying = (budget for budget in numeric.budgets if budget.per_run.constant is None)
        may_bind = (
            numeric.runs * x.per_run(numeric.region.probes).max() > x.total for x in varying
        )
        return len(self.balanced) > 0 and any(may_bind)

    def notices(self, design: Floats) -> list[str]:
        """What to say of a design in which balance has given way."""
        if not self.may_give_way:
            return []
        notices = []
        for k in self.balanced[self.faults(design)[self.hard :] > 0]:
            counts = np.unique(design[:, k].round(9), return_counts=True)[1]
            notices.append(
                f"The settings of {self.numeric.axes.names[k]} are not used equally often: one has "
                f"{counts.max()} of the {len(design)} runs. Within the budget, the search found no "
                "design with equal use that is nearly as good. A quota can insist on it."
            )
        return notices

    def labels(self, points: Floats) -> Floats:
        """A number (n, quotas) that names each point's stratum, or NaN where there is none."""
        columns = [quota.labels(points) for quota in self.stated]
        if self.limits_repeats:
            same = np.unique(points.round(9), axis=0, return_inverse=True)[1]
            columns += [same.ravel().astype(float) for _ in self._most_at_a_point]
        labels = np.column_stack([*columns, points[:, self.balanced].round(9)])
        for q, outside in enumerate(self._outside):
            labels[np.isin(labels[:, q], outside), q] = np.nan
        return labels

    def caps(self, points: Floats) -> Floats:
        if self.numeric.cap is None:
            return np.full(len(points), self.cap, float)
        return np.asarray(np.minimum(np.floor(self.numeric.cap(points) + 1e-9), self.cap))

    def limits(self, runs: int) -> tuple[Floats, Floats, Ints]:
        """Each quota's most and least runs in a stratum, and the strata that need that least."""
        rows = []
        for quota, groups in zip(self.stated, self.groups, strict=False):
            own, count = quota.per or quota, len(np.unique(groups[groups >= 0])) or 1
            needy = count * len(quota.known_labels) if own.at_least else 0
            rows.append((np.floor(own.at_most + 1e-9), math.ceil(own.at_least - 1e-9), needy))
        rows += [(most, 0, 0) for most in self._most_at_a_point]
        for count, retired in zip(self._levels_used, self._runs_retired, strict=True):
            shared = max(runs - retired, 0)
            rows.append((math.ceil(shared / count), shared // count, count))
        most, least, needy = np.array(rows, float).reshape(-1, 3).T.copy()
        return most, least, needy.astype(np.int64)

    def census(self, points: Floats, runs: int) -> Census:
        """The strata of these points, in a design of `runs` runs."""
        return self._census(self.labels(points).T, points, runs)

    def _census(self, labels: Floats, points: Floats, runs: int) -> Census:
        most, least, _ = self.limits(runs)
        strata, quota, first = np.full(labels.shape, -1), [np.empty(0, np.int64)], 0
        for q, row in enumerate(labels):
            names, strata[q, ~np.isnan(row)] = np.unique(row[~np.isnan(row)], return_inverse=True)
            strata[q, ~np.isnan(row)] += first
            quota.append(np.full(len(names), q))
            first += len(names)
        owners = np.concatenate(quota)
        census = Census(strata, owners, most[owners], least[owners])
        if self.cap < math.inf:
            census.most[strata[self.hard - 1]] = self.caps(points)
        return census

    def _census_of(self, design: Floats) -> Census:
        """For a whole design, whose rows have their blocks. Each block has strata of its own."""
        labels = self.labels(design).T
        for q in np.flatnonzero(self.groups.any(axis=1)):
            strata = np.unique(labels[q], return_inverse=True)[1] + len(design) * self.groups[q]
            labels[q] = np.where(np.isnan(labels[q]) | (self.groups[q] < 0), np.nan, strata)
        return self._census(labels, design, len(design))

    def faults(self, design: Floats) -> Floats:
        """For each quota, the new runs too many and the runs too few."""
        census, (_, least, needy) = self._census_of(design), self.limits(len(design))
        counts, earlier = census.counts(), census.counts(slice(len(self.numeric.fixed)))
        wrong = np.maximum(counts - np.maximum(census.most, earlier), 0)
        wrong += np.maximum(census.least - counts, 0)
        empty = np.maximum(needy - np.bincount(census.quota, minlength=len(self)), 0)
        return np.asarray(np.bincount(census.quota, wrong, len(self)) + empty * least)

    def at_limits(self, design: Floats) -> tuple[Bools, Bools]:
        """Which quotas have a stratum that can take no more runs, and one that can spare none."""
        census = self._census_of(design)
        counts = census.counts()
        full = np.bincount(census.quota, counts >= census.most, len(self)) > 0
        return full, np.bincount(census.quota, counts <= census.least, len(self)) > 0

    def may_replace(self, design: Floats, i: int, points: Floats) -> Bools:
        """Whether run i could move to each point with no quota the worse for it."""
        if not len(self):
            return np.ones(len(points), bool)
        census = self.census(np.vstack([design, points]), len(design))
        counts = census.counts(np.delete(np.arange(len(design)), i))
        joining = np.append((counts >= census.most) * 1 - (counts < census.least), 0)[census.strata]
        return np.asarray((joining[:, len(design) :] <= joining[:, [i]]).all(axis=0))

    def put_back(self, moved: Floats, design: Floats) -> Floats:
        """`moved`, or if that is worse for a quota, with the runs that left a stratum put back."""
        if not self.stated or (self.faults(moved) <= self.faults(design)).all():
            return moved
        stated = self.census(np.vstack([moved, design]), len(design)).strata[: len(self.stated)]
        after, before = np.hsplit(stated, 2)
        return np.where((after == before).all(axis=0)[:, None], moved, design)

    @cached_property
    def program(self) -> tuple[Program, Ints]:
        """Each quota's label, and then conditions that hold if not positive, with their quotas.

        A point's label under a cap is a random sum of its coordinates.
        """
        axes = self.numeric.axes
        settings = [axes.setting(k) for k in range(len(axes))]
        named = dict(zip(axes.names, settings, strict=True))
        labels = [number(0) if x.by is None else x.by.stated.substitute(named) for x in self.stated]
        for _ in self._most_at_a_point:
            labels.append(weighted_sum(self._hashing, [symbol(name) for name in axes.names]))
        labels += [symbol(axes.names[k]) for k in self.balanced]
        conditions = [_breach(x, settings) for quota in self.stated for x in quota.where]
        owners = [q for q, quota in enumerate(self.stated) for _ in quota.where]
        for q, outside in enumerate(self._outside):
            conditions += [number(1e-9) - apply("abs", labels[q] - float(x)) for x in outside]
            owners += [q] * len(outside)
        return assemble([*labels, *conditions], axes.names), np.array(owners, np.int64)


def weighted_sum(weights: Floats, nodes: list[Node]) -> Node:
    return sum((nodes[k] * float(weights[k]) for k in np.flatnonzero(weights)), number(0))


def _breach(comparison: Comparison, settings: list[Node]) -> Node:
    """`Comparison.holds` as an expression that is positive where it does not."""
    excess = weighted_sum(comparison.coefficients, settings) - float(comparison.limit)
    size = weighted_sum(np.abs(comparison.coefficients), [apply("abs", x) for x in settings])
    slack = (size + abs(float(comparison.limit))) * TOLERANCE
    return (apply("abs", excess) if comparison.equal else excess) - slack
