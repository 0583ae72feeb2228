"""Moves over levels: a run takes a free level of one factor, or swaps with its holder.

The L^d grid is never built: a run is one level of each factor (thesis III.3).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inlined
from elbowroom.compiler.random import Rng, below, uniform
from elbowroom.exact.tuning import NEAR_LEVEL


class LevelMoves(NamedTuple):
    """Two runs differ by `gaps[k]` or more in factor k, which has `counts[k]` `levels[k]`.

    `positions` holds each new run's levels. `owners[k, level]` is the run there, or -1; it is used
    where the factor `is_coarse`, which means that any two of its levels keep the gap.
    If there are `partners`, run i changes a factor with a gap only by a swap with one in row i.
    """

    levels: Floats
    counts: Ints
    gaps: Floats
    is_coarse: Ints
    positions: Ints
    owners: Ints
    partners: Ints


def level_moves(
    levels: Floats, counts: Ints, gaps: Floats, design: Floats, fixed: int
) -> LevelMoves:
    """For a design whose new runs stand on these levels."""
    lists, (n, d) = [row[:count] for row, count in zip(levels, counts, strict=True)], design.shape
    positions, owners = np.full((n, d), -1), np.full(levels.shape, -1)
    for k, values in enumerate(lists):
        positions[fixed:, k] = np.searchsorted(values, design[fixed:, k])
        owners[k, positions[fixed:, k]] = np.arange(fixed, n)
    is_coarse = np.array([np.diff(values).min(initial=2) for values in lists]) >= gaps
    partners = np.zeros((0, 0), np.int64)
    return LevelMoves(levels, counts, gaps, is_coarse.astype(np.int64), positions, owners, partners)


NO_LEVEL_MOVES = level_moves(
    np.zeros((0, 0)), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)), 0
)


@inlined
def holder(moves: LevelMoves, points: Floats, i: int, k: int, level: int) -> int:
    """A run other than i that blocks this level of factor k, or -1 if it is free for run i."""
    gap = moves.gaps[k]
    if gap == 0:
        return -1
    if moves.is_coarse[k]:
        return -1 if moves.owners[k, level] == i else int(moves.owners[k, level])
    value = moves.levels[k, level]
    for run in range(len(points)):
        if run != i and moves.positions[run, k] >= 0 and abs(points[run, k] - value) < gap:
            return run
    return -1


@inlined
def stage(points: Floats, new: Floats, i: int, j: int, k: int, value: float) -> None:
    """Put in `new` run i with factor k at `value`, and run j, if any, at i's old setting."""
    for c in range(points.shape[1]):
        new[0, c] = points[i, c]
        new[1, c] = points[j, c]
    new[0, k], new[1, k] = value, points[i, k]


@inlined
def draw_level(
    moves: LevelMoves, points: Floats, new: Floats, fixed: int, i: int, rng: Rng
) -> tuple[int, int, int]:
    """Stage a move of run i that keeps the gaps: (j, k, level), with level -1 if it is void."""
    (n, d), choice = points.shape, uniform(rng)
    k = below(rng, d)
    count, here = moves.counts[k], moves.positions[i, k]
    j, level = -1, below(rng, count)
    if len(moves.partners) and moves.gaps[k] > 0:
        j = moves.partners[i, below(rng, moves.partners.shape[1])]
        level = moves.positions[j, k]
    elif choice < NEAR_LEVEL:
        step = 1 + int(uniform(rng) ** 3 * (2 + count // 6))
        level = here + (step if choice < NEAR_LEVEL / 2 else -step)
    elif choice < NEAR_LEVEL + (1 - NEAR_LEVEL) / 2:
        j = fixed + below(rng, n - fixed)
        level = moves.positions[j, k]
        if moves.gaps[k] == 0 and choice < NEAR_LEVEL + (1 - NEAR_LEVEL) / 4:
            j = -1  # Without a gap, a level that serves one run often serves another.
    elif moves.gaps[k] == 0 and choice > 1 - (1 - NEAR_LEVEL) / 4:
        level = (count - 1) * below(rng, 3) // 2
    if level < 0 or level >= count or level == here:
        return -1, k, -1
    if j < 0:
        j = holder(moves, points, i, k, level)
        level = level if j < 0 else moves.positions[j, k]
    stage(points, new, i, j, k, moves.levels[k, level])
    return j, k, level


@inlined
def take_level(moves: LevelMoves, i: int, j: int, k: int, level: int) -> None:
    here = moves.positions[i, k]
    moves.owners[k, here], moves.owners[k, level] = j, i
    moves.positions[i, k] = level
    if j >= 0:
        moves.positions[j, k] = here
