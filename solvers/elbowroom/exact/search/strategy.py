"""What every way to make an attempt shares: the constraints, the offer of a design, the polish."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from functools import partial

from elbowroom.arrays import Floats
from elbowroom.constraints.rules import Constraints, Rules
from elbowroom.criteria.incremental import State, reset, true_loss
from elbowroom.exact.search.cooling import Metropolis
from elbowroom.exact.search.metropolis import IMBALANCE, Moves
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.polish import Polish
from elbowroom.exact.tuning import BALANCE_PRICE
from elbowroom.validated.numerics import NumericProblem


class Strategy(ABC):
    """`plan` ends the sentence "The plan was to ...". An attempt lasts up to `longest` seconds."""

    plan: str
    longest = math.inf

    @classmethod
    def is_needed(cls, numeric: NumericProblem) -> bool:
        """Whether it alone can keep the problem's region or rule."""
        return False

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        """Whether it suits a problem that those before it in `plan.STRATEGIES` do not."""
        return False

    def __init__(self, numeric: NumericProblem) -> None:
        self.numeric, self.criterion, self.region = numeric, numeric.criterion, numeric.region
        self.constraints, self.fixed = Constraints(numeric), numeric.fixed.scaled

    @abstractmethod
    def attempt(self, effort: Effort, runs: int) -> Work:
        """Search afresh for a design of so many runs."""

    @abstractmethod
    def resume(self, effort: Effort, points: Floats) -> Work:
        """Offer this design if it is permissible, and search near it. It is in the region."""

    def offer(self, effort: Effort, points: Floats, loss: float) -> bool:
        """Offer a design that is paid for and spaced. Says whether it keeps the rest too."""
        strata, new = self.constraints.strata, points[len(self.fixed) :]
        if self.region.shape is not None and not self.region.contains(new).all():
            return False
        if len(strata):
            faults = strata.faults(points)
            if faults[: strata.hard].any():
                return False
            price = IMBALANCE * faults[strata.hard :].sum()
            loss += min(price, BALANCE_PRICE) if strata.may_give_way else price
        if not self.numeric.wants_balance:
            loss += BALANCE_PRICE
        # The loss of a singular design is finite, but above that of any regular one in balance.
        could_win = effort.record.points is None or len(strata.balanced) > 0
        if not (could_win and self.criterion.needs_model and self.criterion.value(points) == 0):
            effort.record.offer(points, loss, effort.number, self.plan)
        return True

    def judge(self, effort: Effort, state: State, points: Floats) -> float:
        """`offer` with the loss computed here. Returns what a hop minimises, or else infinity."""
        loss = reset(state, points)
        return len(points) * loss if self.offer(effort, points, true_loss(state)) else math.inf

    def judge_if_free(self, effort: Effort, state: State, points: Floats) -> None:
        if self.constraints.keeps_budgets_and_spacing(points):
            self.judge(effort, state, points)

    def chain(
        self, effort: Effort, state: State, rules: Rules, moves: Moves, points: Floats
    ) -> Metropolis:
        """A chain that offers each better design that it meets."""
        chain = Metropolis(state, rules, moves, points, effort)
        chain.on_best = partial(self.offer, effort)
        return chain

    def step_cost(self, runs: int) -> float:
        """The nominal seconds of one move of the annealing kernel."""
        factors = len(self.region.axes)
        return 1e-7 + 4e-10 * runs * (factors + 3) + 1.5 * self.criterion.move_cost(runs)

    def polish(
        self, effort: Effort, state: State, points: Floats
    ) -> Generator[None, None, Floats | None]:
        """Offer and return the nearest local optimum, if it is permissible."""
        rules, edges = self.constraints.rules(points), self.constraints.edges
        for all_of_them in (False, True):
            fences = edges.fences(points, all_of_them=all_of_them)
            step = Polish(self.criterion, state, rules, fences, points, effort)
            if not (yield from step.harden()):
                break
            reset(state, step.points)
            # On a tie the annealed design stays, for its settings are rounder.
            if self.offer(effort, step.points, true_loss(state) + 1e-9):
                return step.points
        return None
