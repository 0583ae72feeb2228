"""`auto` on levels: Bridge designs, Latin hypercubes, and boxes with no rule.

Anneal over level indices, where a move takes a free level or swaps with its holder. Continuous
factors then leave their levels in a joint step.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.incremental import State, reset, true_loss
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.exact.board import Board, Levels, fixed_gaps, levels_of, new_board, with_levels
from elbowroom.exact.campaign import Effort, Work, tempered
from elbowroom.exact.joint_step import JointStep
from elbowroom.exact.level_moves import anneal
from elbowroom.exact.periodic import MAX_FACTORS, widest_periodic
from elbowroom.exact.purse import recount, reprice
from elbowroom.exact.repair import permissible_board
from elbowroom.exact.rules import private, rules_of
from elbowroom.kernels.random import Rng, kernel_rng
from elbowroom.problem.problem import Problem, numerics

# The share of moves that go uphill: at the start, where the design freezes, and in the last quench.
_UPHILL = np.log([0.2, 0.008, 0.0003])
_UPHILL_WITHOUT_GAPS = np.log([0.03, 0.003, 0.0003])  # Its uphill moves are all large ones.
_STAGES = (0, 0.9, 1)


class LevelSearch:
    longest = math.inf
    """Seconds in one attempt."""

    def __init__(self, problem: Problem) -> None:
        self.criterion = numerics(problem).criterion
        self.rules = rules_of(problem)
        gaps = fixed_gaps(problem)
        assert gaps is not None
        is_geometric = problem.criterion not in MODEL_CRITERIA
        free_levels = 4 * problem.runs + 1 if is_geometric or problem.privacy else 21
        if (
            numerics(problem).criterion.forbids_shared_levels
            and not self.criterion.region.axes.is_discrete.any()
        ):
            gaps = np.where(
                gaps > 0, gaps, np.ptp(self.criterion.region.extent, axis=0) / (4 * problem.runs)
            )
        self.levels = levels_of(problem, gaps, free_levels)
        rule = problem.privacy and problem.privacy.rule
        is_pinned = rule == "latin-hypercube" or self.levels.repeats > 0
        self.can_slide = not is_pinned and not self.criterion.region.axes.is_discrete.all()
        # Where the gap does not divide the room, the best levels are known only after sliding.
        steps = np.ptp(self.criterion.region.extent, axis=0)[gaps > 0] / gaps[gaps > 0]
        is_uneven = problem.existing is not None or (np.abs(steps - steps.round()) > 1e-6).any()
        is_continuous = not self.criterion.region.axes.is_discrete.any()
        is_coarse = (
            rule in ("bridge", "time-separation") and steps.max(initial=0) < 4 * problem.runs
        )
        self.is_loose = self.can_slide and is_continuous and is_coarse and is_uneven
        self.uphill = _UPHILL if gaps.any() or is_geometric else _UPHILL_WITHOUT_GAPS
        is_plain = self.criterion.region.is_box and not problem.costs
        is_low = 2 <= len(problem.factors) <= MAX_FACTORS
        self.may_be_periodic = rule == "latin-hypercube" and is_geometric and is_plain and is_low

    def attempt(self, effort: Effort, runs: int) -> Work:
        levels = self.levels._replace(rules=private(self.levels.rules))
        board = yield from permissible_board(levels, runs, effort)
        if board is None:
            return
        state, dice = self.criterion.state(runs, seldom_accepts=True), kernel_rng(effort.rng)
        if self.may_be_periodic and effort.number < 6:
            yield from self._try_periodic(effort, state, dice, runs)
        share = max(1 - effort.used - 0.05 * self.can_slide, 0.3) * (0.6 if self.is_loose else 1)
        slid = yield from self._settle(effort, state, board, levels, dice, share)
        if slid is not None and self.is_loose and effort.used < 0.9:
            levels, board = _relaid(levels, slid)
            recount(board.purse, levels.rules, board.points)
            yield from self._settle(effort, state, board, levels, dice, 0.95 - effort.used)

    def _settle(
        self, effort: Effort, state: State, board: Board, levels: Levels, dice: Rng, share: float
    ) -> Generator[None, None, Floats | None]:
        """Anneal, and then slide. Returns the design if it slid."""
        best, runs = board.points.copy(), len(board.points)
        size, loss = best[levels.rules.fixed :].size, reset(state, best)
        best_loss, temperature, since_reset = true_loss(state), 0.02 / size, 0
        cost, most = self.criterion.move_cost(runs), 500.0 * size * size
        for steps, progress in effort.slices(share, cost, 20 * size, most):
            reprice(board.purse, progress, is_final=progress > 0.95)
            loss, best_loss, uphill = anneal(
                state, board, levels, dice, steps, temperature, loss, best_loss, best
            )
            wanted = math.exp(np.interp(progress, _STAGES, self.uphill)) * steps
            temperature = tempered(temperature, wanted, uphill) * (progress < 0.965)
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
                return step.points
        return None

    def _try_periodic(self, effort: Effort, state: State, dice: Rng, runs: int) -> Work:
        d = len(self.levels.gaps)
        cost = 1.5e-8 * runs * d
        at_once = math.ceil(min(0.01, 0.1 * effort.seconds) / cost)
        while effort.used < 0.1:
            points = widest_periodic(runs, d, at_once, dice)
            reset(state, points)
            effort.offer(points, true_loss(state))
            effort.count(at_once, cost)
            yield


def _relaid(levels: Levels, points: Floats) -> tuple[Levels, Board]:
    """Levels where the runs now stand, and the old ones that are still free, with that board."""
    rules, lists, new = levels.rules, [], points[levels.rules.fixed :]
    for row, count, gap, taken in zip(rules.levels, rules.counts, levels.gaps, new.T, strict=True):
        is_free = np.abs(row[:count] - taken[:, None]).min(axis=0) >= gap
        lists.append(np.union1d(row[:count][is_free], taken))
    index = np.column_stack([np.searchsorted(*pair) for pair in zip(lists, new.T, strict=True)])
    # The joint step leaves runs closer than the gap by its tolerance.
    gaps = np.minimum(levels.gaps, [np.diff(row).min(initial=2) for row in lists])
    relaid = levels._replace(rules=with_levels(rules, lists), gaps=gaps)
    return relaid, new_board(relaid, index)
