"""The compiled searches over levels: annealing, and coordinate exchange."""

from __future__ import annotations

from elbowroom.arrays import Floats
from elbowroom.compiled import inlined, inner_kernel, lean_kernel
from elbowroom.criteria.incremental import State, commit, propose, true_loss
from elbowroom.exact.board import (
    Board,
    Levels,
    apply_move,
    crowding,
    draw_move,
    holder,
    stage_move,
)
from elbowroom.exact.purse import surcharge
from elbowroom.exact.rules import outside, overspent
from elbowroom.kernels.random import Rng, accepts


@inlined
def _is_in_bounds(board: Board, levels: Levels, j: int) -> bool:
    if outside(levels.rules, board.new[0]) > 0:
        return False
    return j < 0 or outside(levels.rules, board.new[1]) == 0


@inner_kernel
def _is_crowded(board: Board, levels: Levels, i: int, j: int) -> bool:
    if crowding(board, levels.repeats, board.new[0], i, j):
        return True
    return j >= 0 and crowding(board, levels.repeats, board.new[1], i, j) > 0


@lean_kernel
def anneal(
    state: State,
    board: Board,
    levels: Levels,
    dice: Rng,
    steps: int,
    temperature: float,
    loss: float,
    best_loss: float,
    best: Floats,
) -> tuple[float, float, int]:
    """Returns the loss, the true loss of `best`, and the number of uphill moves made.

    The board may overspend, but `best` never does.
    """
    points, uphill = board.points, 0
    is_bounded, is_budgeted = len(levels.rules.rows) > 0, len(board.purse.shifts) > 0
    for _ in range(steps):
        i, j, k, level = draw_move(board, levels, dice)
        if i < 0 or (is_bounded and not _is_in_bounds(board, levels, j)):
            continue
        rise = propose(state, points, board.new, i, j, k) - loss
        if is_budgeted:
            rise += surcharge(board.purse)
        if not accepts(dice, rise, temperature) or abs(rise) < 1e-13:
            continue
        if levels.repeats and _is_crowded(board, levels, i, j):
            continue
        apply_move(board, i, j, k, level)
        loss = commit(state, points, i, j)
        uphill += rise > 0
        if true_loss(state) < best_loss - 1e-12 and overspent(board.purse.spent[0]) == 0:
            best_loss = true_loss(state)
            for run in range(len(points)):
                for c in range(points.shape[1]):
                    best[run, c] = points[run, c]
    return loss, best_loss, uphill


@lean_kernel
def exchange_runs(
    state: State, board: Board, levels: Levels, first: int, last: int, loss: float
) -> float:
    """Move each coordinate of these runs in turn to its best free level. Returns the loss."""
    for i in range(first, last):
        loss = _exchange_run(state, board, levels, i, loss)
    return loss


@inner_kernel
def _exchange_run(state: State, board: Board, levels: Levels, i: int, loss: float) -> float:
    for k in range(board.positions.shape[1]):
        best_level, best_loss = -1, loss - 1e-11
        for level in range(levels.rules.counts[k]):
            if level == board.positions[i, k] or holder(board, levels, i, k, level) >= 0:
                continue
            stage_move(board, levels, i, -1, k, level)
            if _is_in_bounds(board, levels, -1):
                trial = propose(state, board.points, board.new, i, -1, k)
                if trial < best_loss and not _is_crowded(board, levels, i, -1):
                    best_level, best_loss = level, trial
        if best_level >= 0:
            stage_move(board, levels, i, -1, k, best_level)
            propose(state, board.points, board.new, i, -1, k)
            apply_move(board, i, -1, k, best_level)
            loss = commit(state, board.points, i, -1)
    return loss
