"""`auto` on levels: Bridge designs, Latin hypercubes, and boxes with no rule.

Anneal over level indices, where a move takes a free level or swaps with its holder. Continuous
factors then leave their levels in a joint step.
"""

from __future__ import annotations

import math

import numpy as np

from elbowroom.criteria.moves import reset, true_loss
from elbowroom.criteria.table import Criterion
from elbowroom.exact.board import fixed_gaps, levels_of
from elbowroom.exact.campaign import Effort, Work
from elbowroom.exact.chance import new_dice
from elbowroom.exact.joint_step import JointStep
from elbowroom.exact.level_moves import anneal
from elbowroom.exact.repair import permissible_board
from elbowroom.exact.rules import private, rules_of
from elbowroom.problem.parts import MODEL_CRITERIA
from elbowroom.problem.problem import Problem

# The share of moves that go uphill: at the start, where the design freezes, and in the last quench.
_UPHILL = np.log([0.2, 0.008, 0.0003])
_STAGES = (0, 0.9, 1)


class LevelSearch:
    def __init__(self, problem: Problem) -> None:
        self.criterion = Criterion(problem)
        self.rules = rules_of(problem)
        gaps = fixed_gaps(problem)
        assert gaps is not None
        is_geometric = problem.criterion not in MODEL_CRITERIA
        free_levels = 4 * problem.runs + 1 if is_geometric or problem.privacy else 21
        self.levels = levels_of(problem, gaps, free_levels)
        rule = problem.privacy and problem.privacy.rule
        is_pinned = rule == "latin-hypercube" or self.levels.repeats > 0
        self.can_slide = not is_pinned and not self.criterion.region.axes.is_discrete.all()

    def attempt(self, effort: Effort, runs: int) -> Work:
        levels = self.levels._replace(rules=private(self.levels.rules))
        board = yield from permissible_board(levels, runs, effort)
        if board is None:
            return
        state, dice = self.criterion.state(runs, seldom_accepts=True), new_dice(effort.rng)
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
            wanted = math.exp(np.interp(progress, _STAGES, _UPHILL)) * steps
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
