"""A permissible start on levels: the moves of the search, aimed only at what is broken."""

from __future__ import annotations

from collections.abc import Generator

from elbowroom.compiled import lean_kernel
from elbowroom.exact.board import Board, Levels, apply_move, crowding, draw_move, random_board
from elbowroom.exact.campaign import Effort, between
from elbowroom.exact.purse import recount
from elbowroom.exact.rules import outside, overspent
from elbowroom.kernels.random import Rng, accepts, kernel_rng


def permissible_board(
    levels: Levels, runs: int, effort: Effort
) -> Generator[None, None, Board | None]:
    """A random design that obeys every rule, or None if this attempt finds none."""
    board = random_board(levels, runs, effort.rng)
    if board is None:
        effort.record.miss(0, "The levels that keep the gap are too few.")
        return None
    if not (len(levels.rules.rows) or board.purse.spent.size or levels.repeats):
        return board
    dice, size = kernel_rng(effort.rng), board.positions.size
    broken = _repair(board, levels, dice, 0, 0.0)
    step = 1 / levels.rules.counts.max()
    for steps, progress in effort.slices(0.5, 6e-8, 1000 * size, 1e5 * size) if broken else ():
        broken = _repair(board, levels, dice, steps, step * between(0.5, 0.005, progress))
        if not broken:
            break
        yield
    if broken:
        what = "broke a budget" if broken > runs else f"had {runs - broken} of {runs} runs in place"
        effort.record.miss(1 / broken, f"The closest attempt {what}.")
    return None if broken else board


@lean_kernel
def _repair(board: Board, levels: Levels, dice: Rng, steps: int, temperature: float) -> int:
    """Returns the number of misplaced runs, or more than all of them if a budget is broken."""
    rules, points, n = levels.rules, board.points, len(board.points)
    spent, penalty = board.purse.spent, 20 * temperature
    for step in range(steps + 1):
        if step % (4 * n) == 0 or step == steps:
            recount(board.purse, rules, points)
            broken = (n + 1) * (overspent(spent[0]) != 0)
            for i in range(rules.fixed, n):
                crowded = crowding(board, levels.repeats, points[i], i, -1)
                broken += outside(rules, points[i]) > 0 or crowded > 0
            if broken == 0 or step == steps:
                break
        i, j, k, level = draw_move(board, levels, dice)
        if i < 0:
            continue
        rise = n * (overspent(spent[1]) - overspent(spent[0]))
        for slot, run in enumerate((i, j)):
            if run >= 0:
                after, before = outside(rules, board.new[slot]), outside(rules, points[run])
                rise += after - before + temperature * (int(after > 0) - int(before > 0))
                rise += penalty * crowding(board, levels.repeats, board.new[slot], i, j)
                rise -= penalty * crowding(board, levels.repeats, points[run], i, j)
        if accepts(dice, rise, temperature):
            apply_move(board, i, j, k, level)
    return int(broken)
