"""The one cooling loop, and the Metropolis chain that it drives."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiler.random import kernel_rng
from elbowroom.constraints.budgets import overspent, reprice
from elbowroom.constraints.rules import Rules
from elbowroom.criteria.incremental import State, reset
from elbowroom.exact.search.metropolis import Conditions, Moves, Outcome, anneal
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.tuning import HARD_WALL, JUMPS, RIGID_WALL, SOFT_WALL, Cooling

_FINAL = 0.95  # After this progress no rule may be broken any further.


class Chain(Protocol):
    def advance(self, steps: int, temperature: float, progress: float) -> int | None:
        """Returns the number of moves that went uphill, or None if there is no more to do."""


def cool(
    effort: Effort,
    chain: Chain,
    cooling: Cooling,
    share: float,
    step_cost: float,
    steps: tuple[float, float],
    temperature: float = 0.0,
) -> Work:
    """Spend `share` of the effort on a number of `steps` between these two.

    `temperature` is the first guess of a cooling that goes by the number of uphill moves.
    """
    logarithms = np.log(cooling.values)
    for count, progress in effort.slices(share, step_cost, *steps):
        wanted = math.exp(np.interp(progress, cooling.stops, logarithms))
        if not cooling.by_uphill_moves:
            temperature = wanted
        uphill = chain.advance(count, temperature if progress < cooling.quench else 0.0, progress)
        if uphill is None or effort.is_needless:
            return
        if cooling.by_uphill_moves:
            ratio = min(max((wanted * count + 3) / (uphill + 3), 0.05), 20)
            temperature = min(temperature * ratio**0.3, 1.0)
        yield


def between(start: float, end: float, progress: float) -> float:
    """The geometric way from `start` to `end`."""
    return float(start * (end / start) ** progress)


class Metropolis:
    """A design that `anneal` moves, and the prices on its rules, which rise as it cools.

    Without a `hardness` for each stage of the progress, runs that are too close pay the penalty for
    a fault too. `on_best` receives each better permissible design, with its loss. Budgets are firm
    sooner by the `head_start`.
    """

    def __init__(
        self, state: State, rules: Rules, moves: Moves, points: Floats, effort: Effort
    ) -> None:
        self.state, self.rules, self.moves = state, rules, moves
        self.points, self.best, self.best_loss = points.copy(), points.copy(), math.inf
        self.on_best: Callable[[Floats, float], object] | None = None
        self.hardness: Callable[[float], float] | None = None
        self.size, self.jumps, self.head_start = 0.1, JUMPS, 0.0
        self.outcome = Outcome(math.nan, math.inf, 0.0, 0, 0, 0, 0, 0.0)
        self._new, self._rng = np.zeros((2, points.shape[1])), kernel_rng(effort.rng)
        self._penalty, self._since_reset = 0.3 / len(points), math.inf
        self._first_faults = 0.5 + len(points) * between(0.01, 0.3, effort.rng.random())

    def advance(self, steps: int, temperature: float, progress: float) -> int:
        n, is_final, loss = len(self.points), progress > _FINAL, self.outcome.loss
        if self._since_reset > 100 * n:  # Updates gather rounding errors.
            loss, self._since_reset = reset(self.state, self.points), 0
        if len(self.rules.budgets.shifts):
            wall = between(SOFT_WALL, HARD_WALL, progress + self.head_start)
            reprice(self.rules.budgets, RIGID_WALL if is_final else wall)
        clash_penalty, hardness = self._penalty, 0.0
        if self.hardness is not None:
            clash_penalty, hardness = 0.0, self.hardness(progress)
        now = Conditions(
            temperature, self._penalty, clash_penalty, hardness, self.size, self.jumps, False
        )
        outcome = self._run(now, steps, loss)
        self._since_reset += steps
        if self.jumps < 1:
            taken = outcome.steps_taken / (steps * (1 - self.jumps))
            self.size = min(self.size * math.exp(taken - 0.3), 0.5)
        self._adjust_penalty(temperature, progress)
        if outcome.best_loss < self.best_loss:
            self.best_loss = outcome.best_loss
            if self.on_best is not None:
                self.on_best(self.best, self.best_loss - outcome.best_imbalance)
        return outcome.uphill

    def start_afresh(self) -> None:
        """For when `points` were moved from outside."""
        self._since_reset = math.inf

    def repair(self, steps: int, temperature: float) -> bool:
        """Moves aimed only at what is broken. Says whether every rule holds."""
        penalty = 20 * temperature
        self.rules.budgets.stiffness[0] = 10.0 * len(self.points)
        self._run(
            Conditions(temperature, penalty, penalty, 0.0, self.size, self.jumps, True), steps, 0.0
        )
        self.start_afresh()
        within_budgets = not overspent(self.rules.budgets.spent[0])
        return within_budgets and self.outcome.faults == self.rules.quotas.faults[0, 1]

    def _run(self, now: Conditions, steps: int, loss: float) -> Outcome:
        self.conditions = now
        arrays = self.points, self._new, self.best, self._rng
        self.outcome = anneal(
            self.state, self.rules, self.moves, now, *arrays, steps, loss, self.best_loss
        )
        return self.outcome

    def _adjust_penalty(self, temperature: float, progress: float) -> None:
        """The penalty follows the number of faults, which must dwindle."""
        faults = self.outcome.mean_faults
        if self.hardness is not None:
            faults = self.rules.quotas.faults[0].sum()
        allowed = between(self._first_faults, 0.1, min(progress / 0.7, 1))
        self._penalty *= min(max((faults + 0.1) / (allowed + 0.1), 0.5), 3) ** 0.3
        if progress > 0.9 and faults > 0.5:
            self._penalty *= 2
        self._penalty = max(min(self._penalty, 1e3), temperature / 10, 1e-9)
