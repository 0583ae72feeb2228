"""Move all runs at once to the nearest local optimum that obeys the rules.

It gains what one-point moves cannot: a touching cluster can slide or turn as a whole.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.moves import State
from elbowroom.criteria.table import Criterion
from elbowroom.exact.campaign import Effort
from elbowroom.exact.descent import REGION_TOLERANCE, SPACING_TOLERANCE, descend, new_descent
from elbowroom.exact.lagrangian import CRITERION, FEASIBLE, WIDEST, new_lagrangian
from elbowroom.exact.rules import DISTANCE, FREE, Rules, delta_at

import os
K0 = float(os.environ.get("K0", 30))

class JointStep:
    """One descent from `points`. Discrete factors stay as they are."""

    def __init__(
        self, criterion: Criterion, state: State, rules: Rules, points: Floats, effort: Effort
    ) -> None:
        n, d = points.shape
        self.state, self.rules, self.effort = state, rules, effort
        self.terms = new_lagrangian(rules, points)
        self.is_fixed = criterion.region.axes.is_discrete
        low, high = np.zeros((2, n + 1, d))
        low[:n], high[:n] = np.where(self.is_fixed, points, 0), np.where(self.is_fixed, points, 1)
        self.memory = new_descent(np.vstack([points, np.zeros(d)]), low, high)
        self.length = 0.3 if rules.spacing == FREE else min(delta_at(rules, points[0]), 0.3)
        self.stiffness = K0 / self.length
        self.value = math.inf
        self._cost = 3e-8 * n * d + criterion.gradient_cost(n)
        self._cost += 4e-10 * n * n * d * (rules.spacing == DISTANCE)

    @property
    def points(self) -> Floats:
        return self.memory.shaped[0, :-1]

    @property
    def holds(self) -> bool:
        spacing, others = self.terms.worst
        return bool(spacing <= SPACING_TOLERANCE and others <= REGION_TOLERANCE)

    def widen_from(self, start: float) -> None:
        """Free the size of delta, for the goal WIDEST."""
        place = self.points.size
        self.memory.flat[0, place], self.memory.low[place], self.memory.high[place] = start, 1e-6, 1e3

    def relax(self, iterations: int, goal: int = CRITERION) -> Generator[None]:
        """Settle as soft spheres. `value` then ranks starts that lead to different optima."""
        yield from self._settle(goal, 2e-3, iterations, learn=False)

    def harden(self, iterations: int, goal: int = CRITERION) -> Generator[None, None, bool]:
        """Bring the multipliers to rest, and then remove what breach is left. Says if it could."""
        before = math.inf
        for stage in range(12):
            yield from self._settle(goal, max(0.3**stage * 1e-2, 1e-6), iterations, learn=True)
            breach = max(self.terms.worst[0] * self.length, self.terms.worst[1])
            if (breach < 1e-7 and stage > 1) or self.effort.job.remaining < 400 * self._cost:
                break
            if breach > 0.25 * before:
                if self.stiffness > 1e4 / self.length and breach > 1e-3 * self.length:
                    break  # Jammed.
                self._stiffen(4)
            before = breach
        self._stiffen(math.inf)
        if goal == WIDEST:
            self.rules = self.rules._replace(spacing=FREE)
        self.stiffness = 1.0
        yield from self._settle(FEASIBLE, 1e-15, 4 * iterations + 400, learn=False)
        return self.holds

    def _stiffen(self, factor: float) -> None:
        self.stiffness *= factor
        for shifts in self.terms[:3]:
            shifts /= factor
        self.memory.stored[0] = 0

    def _settle(self, goal: int, tolerance: float, iterations: int, learn: bool) -> Generator[None]:
        at_once = math.ceil(0.01 / self._cost)
        for done in range(0, iterations, at_once):
            count = min(at_once, iterations - done)
            settled, evaluations, self.value = descend(
                self.state,
                self.rules,
                self.terms,
                self.memory,
                goal,
                self.stiffness,
                tolerance,
                count,
                learn and done == 0,
            )
            self.effort.count(evaluations, self._cost)
            yield
            if settled or (goal != FEASIBLE and self.effort.job.remaining < 400 * self._cost):
                return
