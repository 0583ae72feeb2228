"""The methods `coordinate-exchange` (thesis III.3.1) and `grid` (III.4.7), restarted at random."""

from __future__ import annotations

from collections.abc import Callable, Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.incremental import reset, true_loss
from elbowroom.errors import NoDesignError
from elbowroom.exact.board import Levels, fixed_gaps, levels_of, new_board, spaced_grid
from elbowroom.exact.campaign import Effort, Record, Work, campaign
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.level_moves import exchange_runs
from elbowroom.exact.psa.algorithm import PrivacySetsAlgorithm
from elbowroom.exact.psa.level_sets import LevelSets
from elbowroom.exact.psa.scores import Allowance, Scores
from elbowroom.exact.repair import permissible_board
from elbowroom.exact.rules import private
from elbowroom.job import Job, Search
from elbowroom.problem.problem import Problem, numerics

Start = Callable[[Levels, Effort], Generator[None, None, Floats | None]]

_UNTIMED_PLAN = (0.2,) * 20


def coordinate_exchange(problem: Problem, job: Job) -> Search:
    """From a random permissible design, move one coordinate at a time to its best free level."""
    refuse_impossible(problem)
    gaps = fixed_gaps(problem)
    assert gaps is not None

    def start(levels: Levels, effort: Effort) -> Generator[None, None, Floats | None]:
        board = yield from permissible_board(levels, problem.runs, effort)
        return None if board is None else board.points

    return _exchange(problem, job, levels_of(problem, gaps, 41), start)


def grid(problem: Problem, job: Job) -> Search:
    """A greedy fill and then coordinate exchange, on the densest square grid with no collisions."""
    refuse_impossible(problem)
    levels, criterion = spaced_grid(problem), numerics(problem).criterion
    if levels is None:
        raise NoDesignError(
            f"the grid with this delta has fewer than {problem.runs} points. Use auto."
        )

    def start(levels: Levels, effort: Effort) -> Generator[None, None, Floats | None]:
        allowance, sets = Allowance(problem, [], problem.runs), LevelSets(levels, 200)
        greedy = PrivacySetsAlgorithm(
            sets, Scores(criterion), allowance, effort, problem.runs, 2e-4
        )
        design = yield from greedy.start()
        return design if len(design) == problem.runs else None

    return _exchange(problem, job, levels, start)


def _exchange(problem: Problem, job: Job, shared: Levels, start: Start) -> Search:
    criterion, runs = numerics(problem).criterion, problem.runs
    run_cost = criterion.move_cost(runs) * float(shared.rules.counts.sum())

    def attempt(effort: Effort) -> Work:
        levels = shared._replace(rules=private(shared.rules))
        points = yield from start(levels, effort)
        if points is None:
            return
        rows = zip(levels.rules.levels, levels.rules.counts, points.T, strict=True)
        index = np.column_stack([np.searchsorted(row[:count], x) for row, count, x in rows])
        board, state = new_board(levels, index), criterion.state(runs, seldom_accepts=True)
        at_once = max(int(0.005 / run_cost), 1)
        for _ in range(100):
            before = loss = reset(state, board.points)
            for first in range(0, runs, at_once):
                loss = exchange_runs(state, board, levels, first, min(first + at_once, runs), loss)
                effort.offer(board.points, true_loss(state))
                yield
            effort.count(board.positions.size, 0)
            if not loss < before - 1e-10:
                return

    record = Record(problem)
    return (
        yield from campaign(job, record, attempt, "exchanging", longest=0.2, plan=_UNTIMED_PLAN)
    )
