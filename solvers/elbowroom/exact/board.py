"""A design on levels, with the table of who holds each level (thesis III.3).

The L^d grid is never built: a run is one level of each factor.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.approximate.limits import runs_per_point
from elbowroom.arrays import TOLERANCE, Floats, Ints
from elbowroom.compiled import inlined, inner_kernel
from elbowroom.exact.purse import Purse, new_purse, pay, quote
from elbowroom.exact.rules import Rules, padded, rules_of
from elbowroom.kernels.random import Rng, below, uniform
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.spacing import GAP_RULES, SNUG, spaced_levels

_SNUG_BESIDE_EARLIER = 1 - 8e-10  # They may come from a search that used its own tolerance.
_MOST_LEVELS = 2001
_NEAR = 0.7  # The share of moves that go to a level close by.


class Levels(NamedTuple):
    """`rules` with every factor on levels. Two runs differ by `gaps[k]` or more in factor k.

    At most `repeats` runs stand on one point; 0 sets no limit. A board starts with the `earlier`
    runs, which block none of the levels.
    """

    rules: Rules
    gaps: Floats
    repeats: int
    earlier: Floats


class Board(NamedTuple):
    """`owners[k, level]` is the run at that level of a factor with a gap, or -1.

    `positions` and `points` hold each run's levels, and `new` the one or two runs of the move on
    trial. An earlier run has no position.
    """

    positions: Ints
    points: Floats
    owners: Ints
    new: Floats
    purse: Purse
    is_coarse: Ints


def fixed_gaps(problem: Problem) -> Floats | None:
    """The scaled gap on each factor, 0 where there is none; None if the rule has no such gaps."""
    spacing = numerics(problem).spacing
    if spacing is None or spacing.rule == "replication-free":
        return np.zeros(len(problem.factors))
    if spacing.rule not in GAP_RULES or spacing.delta is None or spacing.delta.constant is None:
        return None
    return np.asarray(
        spacing.delta.constant / np.where(spacing.stretch > 0, spacing.stretch, np.inf)
    )


def levels_of(problem: Problem, gaps: Floats, free_levels: int) -> Levels:
    """A continuous factor gets as many levels as its gap allows, or `free_levels` without one."""
    region, earlier, lists = numerics(problem).region, numerics(problem).earlier.scaled.copy(), []
    snug = _SNUG_BESIDE_EARLIER if len(earlier) else SNUG
    columns = zip(region.axes.levels, gaps, region.extent.T, earlier.T, strict=True)
    for levels, gap, (low, high), taken in columns:
        if problem.privacy is not None and problem.privacy.rule == "latin-hypercube":
            levels = np.arange(problem.runs) / (problem.runs - 1)
        elif levels is None:
            most = max(_MOST_LEVELS, 4 * problem.runs + 1)
            levels = (
                _packed(low, high, gap, snug, taken, most)
                if gap
                else np.linspace(low, high, free_levels)
            )
        levels = levels[(levels >= low - 1e-12) & (levels <= high + 1e-12)]
        if len(taken) and len(levels):
            apart = np.abs(levels - taken[:, None])
            # Repeats are found by equality.
            taken[:] = np.where(apart.min(axis=1) <= TOLERANCE, levels[apart.argmin(axis=1)], taken)
            levels = levels[apart.min(axis=0) >= gap * snug]
        lists.append(levels)
    repeats = 0 if gaps.any() or math.isinf(runs_per_point(problem)) else runs_per_point(problem)
    return Levels(with_levels(rules_of(problem), lists), gaps * snug, int(repeats), earlier)


def _packed(low: float, high: float, gap: float, snug: float, taken: Floats, most: int) -> Floats:
    """As many values as can be `gap` from each other and from those `taken`, up to about `most`."""
    taken, parts = np.sort(taken), [np.empty(0)]
    step, slack = max(gap * snug, (high - low) / (most - 1) * snug), gap * (1 - snug)
    starts, ends = np.append(low, taken + gap - slack / 2), np.append(taken - gap + slack / 2, high)
    for start, end in zip(np.maximum(starts, low), np.minimum(ends, high), strict=True):
        if end >= start:
            values = np.linspace(start, end, math.floor((end - start) / step) + 1)
            parts.append(np.append(values[:-1], high) if end == high else values)
    return np.concatenate(parts)


def spaced_grid(problem: Problem) -> Levels | None:
    """The densest square grid whose points are all a minimum distance apart (thesis III.4.7).

    None if it has fewer points in the region than the design has runs.
    """
    region, spacing = numerics(problem).region, numerics(problem).spacing
    assert spacing is not None and spacing.delta is not None
    gaps = spacing.delta(region.probes).max() / spacing.stretch
    lists = []
    for levels, gap in zip(region.axes.levels, gaps * SNUG, strict=True):
        even = np.linspace(0, 1, min(math.floor(1 / gap) + 1, _MOST_LEVELS))
        lists.append(even if levels is None else levels[spaced_levels(levels, gap)])
    points = region.lattice(lists, 100 * problem.runs)
    if points is not None and len(points) < problem.runs:
        return None
    return Levels(
        with_levels(rules_of(problem), lists),
        np.zeros(len(gaps)),
        1,
        numerics(problem).earlier.scaled,
    )


def with_levels(rules: Rules, lists: list[Floats]) -> Rules:
    levels, counts = padded(lists)
    return rules._replace(levels=levels, counts=counts)


def new_board(levels: Levels, index: Ints) -> Board:
    """The earlier runs, and new ones at the levels `index`."""
    rules, (n, d) = levels.rules, index.shape
    owners = np.full(rules.levels.shape, -1)
    owners[np.arange(d), index] = rules.fixed + np.arange(n)[:, None]
    steps = [np.diff(row[:count]) for row, count in zip(rules.levels, rules.counts, strict=True)]
    is_coarse = np.array([x.min(initial=2) for x in steps]) >= levels.gaps
    points = np.ascontiguousarray(np.vstack([levels.earlier, rules.levels[np.arange(d), index]]))
    positions = np.ascontiguousarray(np.vstack([np.full((rules.fixed, d), -1), index]))
    purse = new_purse(len(rules.costs.outputs), len(points))
    return Board(positions, points, owners, np.zeros((2, d)), purse, is_coarse * 1)


def random_board(levels: Levels, runs: int, rng: np.random.Generator) -> Board | None:
    """Runs that keep their gaps, but perhaps not the region or budgets. None if they cannot."""
    columns, runs = [], runs - levels.rules.fixed
    for row, count, gap in zip(levels.rules.levels, levels.rules.counts, levels.gaps, strict=True):
        is_spaced = np.diff(row[:count]).min(initial=2) >= gap
        choice = np.arange(count) if is_spaced else spaced_levels(row[:count], gap)
        if gap and len(choice) < runs:
            return None
        columns.append(rng.choice(choice, runs, replace=not gap))
    return new_board(levels, np.column_stack(columns))


@inlined
def holder(board: Board, levels: Levels, i: int, k: int, level: int) -> int:
    """A run other than i that blocks this level of factor k, or -1 if it is free for run i."""
    gap = levels.gaps[k]
    if gap == 0:
        return -1
    if board.is_coarse[k]:
        return -1 if board.owners[k, level] == i else int(board.owners[k, level])
    value = levels.rules.levels[k, level]
    for run in range(len(board.points)):
        if run != i and abs(board.points[run, k] - value) < gap:
            return run
    return -1


@inlined
def stage_move(board: Board, levels: Levels, i: int, j: int, k: int, level: int) -> None:
    """Put in `new` run i at this level of factor k, and run j, if any, at i's old one."""
    points, new = board.points, board.new
    for c in range(points.shape[1]):
        new[0, c] = points[i, c]
        new[1, c] = points[j, c]
    new[0, k], new[1, k] = levels.rules.levels[k, level], points[i, k]
    if len(board.purse.shifts):
        quote(board.purse, levels.rules, new, i, j)


@inlined
def draw_move(board: Board, levels: Levels, dice: Rng) -> tuple[int, int, int, int]:
    """Stage a random move that keeps the gaps: (i, j, k, level), with i = -1 if it is void.

    A run takes a level, most often a near one, and swaps with the holder if there is one.
    """
    (n, d), fixed = board.positions.shape, levels.rules.fixed
    i, k = fixed + below(dice, n - fixed), below(dice, d)
    count, here, choice = levels.rules.counts[k], board.positions[i, k], uniform(dice)
    j, level = -1, below(dice, count)
    if choice < _NEAR:
        step = 1 + int(uniform(dice) ** 3 * (2 + count // 6))
        level = here + (step if choice < _NEAR / 2 else -step)
    elif choice < _NEAR + (1 - _NEAR) / 2:
        j = fixed + below(dice, n - fixed)
        level = board.positions[j, k]
        if levels.gaps[k] == 0 and choice < _NEAR + (1 - _NEAR) / 4:
            j = -1  # Without a gap, a level that serves one run often serves another.
    elif levels.gaps[k] == 0 and choice > 1 - (1 - _NEAR) / 4:
        level = (count - 1) * below(dice, 3) // 2
    if level < 0 or level >= count or level == here:
        return -1, -1, k, level
    if j < 0:
        j = holder(board, levels, i, k, level)
        level = level if j < 0 else board.positions[j, k]
    stage_move(board, levels, i, j, k, level)
    return i, j, k, level


@inlined
def apply_move(board: Board, i: int, j: int, k: int, level: int) -> None:
    here = board.positions[i, k]
    board.owners[k, here], board.owners[k, level] = j, i
    board.positions[i, k], board.points[i, k] = level, board.new[0, k]
    if j >= 0:
        board.positions[j, k], board.points[j, k] = here, board.new[1, k]
    pay(board.purse, i, j)


@inner_kernel
def crowding(board: Board, repeats: int, point: Floats, i: int, j: int) -> int:
    """1 if `point` already holds all the `repeats` that it may, not counting runs i and j."""
    count = 0
    for run in range(len(board.points) if repeats else 0):
        same = run != i and run != j
        for c in range(len(point)):
            if board.points[run, c] != point[c]:
                same = False
                break
        count += same
    return int(count >= repeats > 0)
