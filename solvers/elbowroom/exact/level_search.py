"""`auto` on levels: Bridge designs, Latin hypercubes, and boxes with no rule.

Anneal over level indices, where a move takes a free level or swaps with its holder. Continuous
factors then leave their levels in a joint step.
"""

from __future__ import annotations

import math

import numpy as np

from elbowroom.criteria.moves import State, reset, true_loss
from elbowroom.criteria.table import Criterion, forbids_shared_levels
from elbowroom.exact.board import fixed_gaps, levels_of
from elbowroom.exact.campaign import Effort, Work
from elbowroom.exact.chance import Dice, new_dice
from elbowroom.exact.joint_step import JointStep
from elbowroom.exact.level_moves import anneal
from elbowroom.exact.periodic import MAX_FACTORS, widest_periodic
from elbowroom.exact.repair import permissible_board
from elbowroom.exact.rules import private, rules_of
from elbowroom.problem.parts import MODEL_CRITERIA
from elbowroom.problem.problem import Problem

# The share of moves that go uphill: at the start, where the design freezes, and in the last quench.
_UPHILL = np.log([0.2, 0.008, 0.0003])
_UPHILL_WITHOUT_GAPS = np.log([0.03, 0.003, 0.0003])  # Its uphill moves are all large ones.
_STAGES = (0, 0.9, 1)


class LevelSearch:
    def __init__(self, problem: Problem) -> None:
        self.criterion = Criterion(problem)
        self.rules = rules_of(problem)
        gaps = fixed_gaps(problem)
        assert gaps is not None
        is_geometric = problem.criterion not in MODEL_CRITERIA
        free_levels = 4 * problem.runs + 1 if is_geometric or problem.privacy else 21
        if forbids_shared_levels(problem) and not self.criterion.region.axes.is_discrete.any():
            gaps = np.where(
                gaps > 0, gaps, np.ptp(self.criterion.region.extent, axis=0) / (4 * problem.runs)
            )
        self.levels = levels_of(problem, gaps, free_levels)
        rule = problem.privacy and problem.privacy.rule
        is_pinned = rule == "latin-hypercube" or self.levels.repeats > 0
        self.can_slide = not is_pinned and not self.criterion.region.axes.is_discrete.all()
        self.uphill = _UPHILL if gaps.any() or is_geometric else _UPHILL_WITHOUT_GAPS
        is_plain = self.criterion.region.is_box and not problem.costs
        is_low = 2 <= len(problem.factors) <= MAX_FACTORS
        self.may_be_periodic = rule == "latin-hypercube" and is_geometric and is_plain and is_low

    def attempt(self, effort: Effort, runs: int) -> Work:
        levels = self.levels._replace(rules=private(self.levels.rules))
        board = yield from permissible_board(levels, runs, effort)
        if board is None:
            return
        state, dice = self.criterion.state(runs, seldom_accepts=True), new_dice(effort.rng)
        if self.may_be_periodic and effort.number < 6:
            yield from self._try_periodic(effort, state, dice, runs)
        best, size = board.points.copy(), board.points.size
        loss = reset(state, best)
        best_loss, temperature, since_reset = true_loss(state), 0.02 / size, 0
        share = max(1 - effort.used - 0.05 * self.can_slide, 0.3)
        cost, most = self.criterion.move_cost(runs), 500.0 * size * size
        for steps, progress in effort.slices(share, cost, 20 * size, most):
            loss, best_loss, uphill = anneal(
                state, board, levels, dice, steps, temperature, loss, best_loss, best
            )
            # The temperature follows the share of moves that go uphill, which has no units.
            wanted = math.exp(np.interp(progress, _STAGES, self.uphill)) * steps
            temperature *= np.clip((wanted + 3) / (uphill + 3), 0.05, 20) ** 0.3
            temperature = min(temperature, 1.0) * (0.3 if progress > 0.985 else 1)
            since_reset += steps
            if since_reset > 200 * runs:
                loss, since_reset = reset(state, board.points), 0
            effort.offer(best, best_loss)
            yield
        if self.can_slide:
            step = JointStep(self.criterion, state, private(self.rules), best, effort)
            if (yield from step.harden()):
                reset(state, step.points)
                effort.offer(step.points, true_loss(state) + 1e-9)

    def _try_periodic(self, effort: Effort, state: State, dice: Dice, runs: int) -> Work:
        d = len(self.levels.gaps)
        cost = 1.5e-8 * runs * d
        at_once = math.ceil(min(0.01, 0.1 * effort.seconds) / cost)
        while effort.used < 0.1:
            points = widest_periodic(runs, d, at_once, dice)
            reset(state, points)
            effort.offer(points, true_loss(state))
            effort.count(at_once, cost)
            yield
