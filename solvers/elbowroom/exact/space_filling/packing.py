"""Runs as far apart as they can be: the maximin criterion, and the largest delta that fits."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constraints.fences import RunLimits
from elbowroom.constraints.rules import Rules
from elbowroom.constraints.spacing import DISTANCE, privacy_rule
from elbowroom.criteria.incremental import State, reset, true_loss
from elbowroom.criteria.space_filling.maximin import Maximin
from elbowroom.exact.general.on_points import OnPoints
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.polish import Polish
from elbowroom.exact.shortfall import report_miss, spacing_reached
from elbowroom.validated.numerics import NumericProblem

FITS = 1 - 3e-10
"""The least factor on delta that is safely within the checker's tolerance."""


class Packing(OnPoints):
    """Anneals φ_p, and then widens delta in the polish. The loss is -log of the factor on it.

    Under a minimum distance, a design is offered only if that factor reaches `needed`.
    """

    plan = "pack the runs as spheres that grow, and hop between packings"
    annealing_share = 0.1
    patience = 2

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        """Whether the best design is that which obeys the largest multiple of a distance."""
        spacing = numeric.spacing
        if not isinstance(numeric.criterion, Maximin) or numeric.axes.is_discrete.all():
            return False
        if spacing is None or spacing.delta is None:
            return True
        ratios = spacing.stretch / numeric.criterion.scope.metric.stretch
        is_even = spacing.delta.constant is not None and np.ptp(ratios) <= 1e-12 * ratios.max()
        return spacing.is_distance and is_even

    def __init__(self, numeric: NumericProblem, needed: float = 1) -> None:
        spacing = numeric.spacing if numeric.rule.is_distance else None
        spread = replace(numeric, spacing=numeric.spacing if numeric.rule.has_strata else None)
        super().__init__(replace(spread, criterion=Maximin(numeric.criterion.scope)))
        self._stated, self._spacing, self._needed, self._unit = numeric, spacing, needed, 1.0
        if spacing is not None and spacing.delta is not None:
            # In this unit the factor on delta is a length like the other variables.
            self._unit = float(spacing.delta(self.pool).mean() / spacing.stretch.max())
        self._widening = privacy_rule(spacing, numeric.axes.names, self._unit)
        if spacing is None:
            metric = self.criterion.scope.metric
            self._unit = 1 / metric.stretch.max()
            metric = metric._replace(stretch=metric.stretch * self._unit)
            self._widening = self._widening._replace(kind=DISTANCE, metric=metric)
        self.stretch = self._widening.metric.stretch

    def attempt(self, effort: Effort, runs: int) -> Work:
        """The best packings are often irregular, so many short series of hops start at random."""
        yield from super().attempt(effort, runs)
        state, strata = self.criterion.state(runs), self.constraints.strata
        while effort.used < 0.9 and len(self.directions):
            points = self.with_earlier(self.pool[effort.rng.integers(len(self.pool), size=runs)])
            if len(strata) and strata.faults(points).any():
                yield from super().attempt(effort, runs)
            else:
                yield from self.hop(effort, state, points)

    def new_polish(
        self,
        effort: Effort,
        state: State,
        rules: Rules,
        fences: RunLimits,
        at: Floats,
        firmness: float,
    ) -> Polish:
        sides = self.stretch[self.stretch > 0]
        start = self.length(rules) * math.prod(sides) ** (1 / len(sides))
        rules = rules._replace(spacing=self._widening.around(at))
        firmness *= effort.rng.uniform(0.1, 1)
        return Polish(self.criterion, state, rules, fences, at, effort, firmness, start)

    def judge(self, effort: Effort, state: State, points: Floats) -> float:
        if self._spacing is None:
            reset(state, points)
            factor = math.exp(-true_loss(state))
        else:
            factor = spacing_reached(self._spacing, points, len(self.fixed))
        if factor < 1e-100 or (self._spacing is not None and factor < self._needed * FITS):
            report_miss(self._stated, points, effort.record)
        elif not self.offer(effort, points, -math.log(factor)):
            return math.inf
        return -len(points) * factor * self._unit
