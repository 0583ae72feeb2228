"""The one polish: move all runs at once to the nearest local optimum that obeys the rules.

It gains what one-point moves cannot: a touching cluster can slide or turn as a whole.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constraints.fences import RunLimits
from elbowroom.constraints.rules import Rules
from elbowroom.constraints.spacing import DISTANCE, FREE, delta_at
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.incremental import State
from elbowroom.exact.search.descent import REGION_TOLERANCE, SPACING_TOLERANCE, descend, new_descent
from elbowroom.exact.search.lagrangian import CRITERION, FEASIBLE, WIDEST, new_lagrangian
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.tuning import FIRMNESS


class Polish:
    """One descent from `points`. Discrete factors, earlier runs and needed zeros stay as they are.

    Runs first overlap by about 1 / `firmness` of delta. If `widen_from` is given, the goal is not
    the criterion but the largest factor on delta, which starts there.
    """

    def __init__(
        self,
        criterion: Criterion,
        state: State,
        rules: Rules,
        fences: RunLimits,
        points: Floats,
        effort: Effort,
        firmness: float = FIRMNESS,
        widen_from: float | None = None,
    ) -> None:
        n, d = points.shape
        self.state, self.rules, self.effort = state, rules, effort
        self.terms = new_lagrangian(rules, fences, points, criterion.scope.blocks)
        is_fixed = criterion.region.axes.is_discrete
        x, (low, high) = np.vstack([points, np.zeros(d)]), np.zeros((2, n + 1, d))
        low[:n], high[:n] = np.where(is_fixed, points, 0), np.where(is_fixed, points, 1)
        if (shape := criterion.region.shape) is not None and shape.sparsities:
            held = shape.held_at_zero(points + 1e-13 * effort.rng.random(points.shape))
            rows, columns = np.nonzero(~np.isnan(held[rules.fixed :]))
            for array in (x, low, high):
                array[rules.fixed + rows, columns] = held[rules.fixed + rows, columns]
        done = rules.fixed
        low[:done] = high[:done] = points[:done]
        self.goal, self.value = CRITERION, math.inf
        self.length = 0.3
        if rules.spacing.kind != FREE:
            self.length = min(delta_at(rules.spacing, points[done]), 0.3)
        self._cost = 2e-8 * n * d + 1e-10 * n * n * d * (rules.spacing.kind == DISTANCE)
        self._cost += 1e-7 * n * (rules.curves.border.side > 0)
        self._cost_of_rules = self._cost
        if widen_from is None:
            self._cost += criterion.gradient_cost(n)
        else:
            self.goal, self.length = WIDEST, widen_from
            x[n, 0], low[n, 0], high[n, 0] = widen_from, 1e-6, 1e3
        self.memory = new_descent(x, low, high)
        self.stiffness = firmness / self.length
        self._iterations = int(min(max(0.02 * effort.seconds / self._cost, 20), 400))

    @property
    def points(self) -> Floats:
        return self.memory.shaped[0, :-1]

    def relax(self) -> Work:
        """Settle as soft spheres. `value` is then a lower bound on that of the hard optimum."""
        yield from self._settle(self.goal, 2e-3, self._iterations, learn=False)

    def ease(self, iterations: int) -> Work:
        """Lessen what the rules charge, with no heed to the criterion. That is then the `value`."""
        self._cost = self._cost_of_rules
        yield from self._settle(FEASIBLE, 1e-4, iterations, learn=False)

    def harden(self, ceiling: float = math.inf) -> Generator[None, None, bool]:
        """Bring the multipliers to rest, and then remove what breach is left. Says if it could.

        It gives up once the dual value, a lower bound on the hard optimum, passes `ceiling`.
        """
        before, worst = math.inf, self.terms.worst
        for stage in range(12):
            tolerance = max(0.3**stage * 1e-2, 1e-6)
            yield from self._settle(self.goal, tolerance, self._iterations, learn=True)
            breach = max(worst[0] * self.length, worst[1])
            charged = sum(np.vdot(shifts, shifts) for shifts in self.terms.shifts)
            if self.value - self.stiffness / 2 * charged > ceiling:
                return False
            if (breach < 1e-7 and stage > 1) or self._is_late:
                break
            if breach > 0.25 * before:
                if self.stiffness * self.length * breach > 30 and breach > 1e-3 * self.length:
                    break  # Jammed: the forces are far beyond any that the criterion exerts.
                self._stiffen(4)
            before = breach
        self._stiffen(math.inf)
        if self.goal == WIDEST:
            self.rules = self.rules._replace(spacing=self.rules.spacing._replace(kind=FREE))
        self.stiffness = 1.0
        yield from self._settle(FEASIBLE, 1e-15, 4 * self._iterations + 400, learn=False)
        # The runs of a block have moved alike, but for rounding.
        for k, leaders in zip(self.terms.tied, self.terms.leaders, strict=True):
            self.points[:, k] = self.points[leaders, k]
        return bool(worst[0] <= SPACING_TOLERANCE and worst[1] <= REGION_TOLERANCE)

    @property
    def overlap(self) -> float:
        """The worst, as a share of delta."""
        return float(self.terms.worst[0])

    @property
    def _is_late(self) -> bool:
        return self.effort.job.remaining < 200 * self._cost

    def _stiffen(self, factor: float) -> None:
        self.stiffness *= factor
        for shifts in self.terms.shifts:
            shifts /= factor
        self.memory.stored[0] = 0

    def _settle(self, goal: int, tolerance: float, iterations: int, learn: bool) -> Work:
        at_once = math.ceil(0.01 / self._cost)
        for done in range(0, iterations, at_once):
            settled, evaluations, self.value = descend(
                self.state,
                self.rules,
                self.terms,
                self.memory,
                goal,
                self.stiffness,
                tolerance,
                min(at_once, iterations - done),
                learn and done == 0,
            )
            self.effort.count(evaluations, self._cost + 5e-5 / evaluations)
            yield
            if settled or (goal != FEASIBLE and self._is_late):
                return
