"""Tabu search (Glover, 1989) for D, A and I: make the best exchange that undoes no recent one.

A move replaces a run's regressors f by a column (a whole run from a list), or by f plus or minus a
column (one level of a model with main effects only). Products through M⁻¹ of every run with every
column are kept up to date, so a move is valued in a few operations, by Fedorov's formula.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.random import Rng, below
from elbowroom.compiler.vectors import add, combine, copy, dot

_RIDGE = 0.05  # For a singular start, beside M of about the number of runs.
_GAIN = 1e-9


class Exchanges(NamedTuple):
    """`columns` is (m, C). Column c takes factor `steps[0, c]` from `steps[1, c]` to `steps[2, c]`.

    With no `steps`, the columns are whole runs. For A and I, the basis makes the criterion tr M⁻¹.
    """

    columns: Floats
    steps: Ints
    by_trace: bool


class Walk(NamedTuple):
    """A design as `levels` (n, d), or as each run's column (n, 1), and its regressors `rows`.

    `cross` (2, n, C), `own` (2, n) and `square` (2, C) hold products through M⁻¹ and M⁻².
    `signs` says which way a run can take a step, and it may not before step `barred`.
    """

    levels: Ints
    rows: Floats
    inverse: Floats
    cross: Floats
    own: Floats
    square: Floats
    signs: NDArray[np.int8]
    barred: NDArray[np.int32]
    by_terms: Floats
    by_columns: Floats


def new_walk(moves: Exchanges, levels: Ints, rows: Floats) -> Walk:
    (n, m), count = rows.shape, moves.columns.shape[1]
    signs = np.ones((n, count), np.int8)
    if moves.steps.size:
        held = levels[:, moves.steps[0]]
        signs[:] = (held == moves.steps[1]).astype(np.int8) - (held == moves.steps[2])
    else:
        signs[np.arange(n), levels[:, 0]] = 0
    return Walk(
        levels.copy(),
        rows.copy(),
        np.zeros((m, m)),
        np.zeros((2, n, count)),
        np.zeros((2, n)),
        np.zeros((2, count)),
        signs,
        np.zeros((n, count), np.int32),
        np.zeros((3, m)),
        np.zeros((2, count)),
    )


def refresh(moves: Exchanges, walk: Walk, done: Floats) -> tuple[float, bool]:
    """Compute the products afresh, with the information `done` of the earlier runs.

    Returns -log det M or log tr M⁻¹, and whether M is regular. If not, it is given a ridge.
    """
    spectrum, vectors = np.linalg.eigh(done + walk.rows.T @ walk.rows)
    is_regular = bool(spectrum[0] > 1e-9 * spectrum[-1])
    if not is_regular:
        spectrum = spectrum + _RIDGE * spectrum.mean() / len(walk.rows)
    walk.inverse[:] = vectors / spectrum @ vectors.T
    rows, columns = walk.rows, moves.columns
    solved_rows, solved_columns = rows @ walk.inverse, walk.inverse @ columns
    for power, (left, right) in enumerate([(rows, columns), (solved_rows, solved_columns)]):
        if moves.by_trace or not power:
            np.matmul(left, solved_columns, out=walk.cross[power])
            walk.own[power] = np.einsum("it,it->i", left, solved_rows)
            walk.square[power] = np.einsum("tc,tc->c", right, solved_columns)
    loss = math.log((1 / spectrum).sum()) if moves.by_trace else -np.log(spectrum).sum()
    return float(loss), is_regular


@lean_kernel
def exchange(
    moves: Exchanges,
    walk: Walk,
    first: int,
    steps: int,
    tenure: int,
    loss: float,
    lowest: float,
    best: Ints,
    rng: Rng,
) -> float:
    """Take steps from number `first` on. Returns the lowest loss, whose design is in `best`."""
    for step in range(first, first + steps):
        i, c, factor = _best_move(moves, walk, step, loss, lowest)
        if i < 0:
            continue
        _replace_run(moves, walk, i, c)
        _note_move(moves, walk, i, c, step, tenure, rng)
        loss -= math.log(factor)
        if loss < lowest - _GAIN:
            lowest = loss
            for run in range(len(best)):
                for k in range(best.shape[1]):
                    best[run, k] = walk.levels[run, k]
    return lowest


@inner_kernel
def _best_move(
    moves: Exchanges, walk: Walk, step: int, loss: float, lowest: float
) -> tuple[int, int, float]:
    """The run, the column, and the factor by which det M or 1 / tr M⁻¹ grows.

    A barred move is allowed if it leads to the best design yet.
    """
    keep, trace = 1.0 if moves.steps.size else 0.0, math.exp(loss)
    aspired, factors = math.exp(loss - lowest + 100 * _GAIN), walk.by_columns[0]
    square, square_twice, run, column, largest = walk.square[0], walk.square[1], -1, -1, 1e-3
    for i in range(len(walk.rows)):
        own, own_twice = walk.own[0, i], walk.own[1, i]
        cross = walk.cross[0, i]
        cross_twice = walk.cross[1, i]
        signs = walk.signs[i]
        barred = walk.barred[i]
        better = 0
        for c in range(len(factors)):
            mixed = keep * own + signs[c] * cross[c]
            new = keep * (2 * mixed - own) + square[c]
            factor = (1 + new) * (1 - own) + mixed * mixed
            if moves.by_trace:
                mixed_twice = keep * own_twice + signs[c] * cross_twice[c]
                new_twice = keep * (2 * mixed_twice - own_twice) + square_twice[c]
                fall = (1 - own) * new_twice + 2 * mixed * mixed_twice - (1 + new) * own_twice
                factor = trace * factor / (trace * factor - fall) if factor > 1e-6 else 0.0
            is_open = (signs[c] != 0) & ((barred[c] <= step) | (factor > aspired))
            factors[c] = factor if is_open else 0.0
            better += factors[c] > largest  # Counting vectorises, and finding the largest does not.
        for c in range(len(factors) if better else 0):
            if factors[c] > largest:
                run, column, largest = i, c, factors[c]
    return run, column, largest


@inner_kernel
def _replace_run(moves: Exchanges, walk: Walk, i: int, c: int) -> None:
    keep, other = 1.0 if moves.steps.size else 0.0, walk.by_terms[2]
    for t in range(len(other)):
        other[t] = walk.rows[i, t]
        walk.rows[i, t] = keep * other[t] + walk.signs[i, c] * moves.columns[t, c]
    # The new run comes in before the old one leaves, so that M stays regular.
    for turn in range(2):
        _update(moves, walk, other if turn else walk.rows[i], 1.0 - 2 * turn, -1 if turn else i)


@inner_kernel
def _update(moves: Exchanges, walk: Walk, vector: Floats, sign: float, run: int) -> None:
    """Add `sign` times the vector's square to M. The products of `run` become the vector's."""
    once, twice, by_trace = walk.by_terms[0], walk.by_terms[1], moves.by_trace
    along, along_twice = walk.by_columns[0], walk.by_columns[1]
    for power in range(1 + by_trace):
        combine(walk.inverse, once if power else vector, walk.by_terms[power])
        combine(moves.columns, walk.by_terms[power], walk.by_columns[power])
        if run >= 0:
            copy(walk.cross[power, run], walk.by_columns[power])
            walk.own[power, run] = dot(walk.by_terms[power], vector)
    scale = sign / (1 + sign * dot(once, vector))
    length = scale * dot(once, once)
    for i in range(len(walk.rows)):
        h = scale * dot(walk.rows[i], once)
        add(walk.cross[0, i], -h, along)
        walk.own[0, i] -= h * h / scale
        if by_trace:
            h_twice = scale * dot(walk.rows[i], twice)
            add(walk.cross[1, i], h * length - h_twice, along)
            add(walk.cross[1, i], -h, along_twice)
            walk.own[1, i] += h * (h * length - 2 * h_twice) / scale
    square, square_twice = walk.square[0], walk.square[1]
    for c in range(len(along)):
        square[c] -= scale * along[c] * along[c]
        if by_trace:
            square_twice[c] += scale * along[c] * (along[c] * length - 2 * along_twice[c])
    for t in range(len(once)):
        add(walk.inverse[t], -scale * once[t], once)


@inner_kernel
def _note_move(
    moves: Exchanges, walk: Walk, i: int, c: int, step: int, tenure: int, rng: Rng
) -> None:
    until = step + 2 + tenure // 2 + below(rng, tenure)
    if moves.steps.size:
        k = moves.steps[0, c]
        level = walk.levels[i, k] = moves.steps[2 if walk.signs[i, c] > 0 else 1, c]
        for other in range(moves.steps.shape[1]):
            if moves.steps[0, other] == k:
                is_first, is_second = moves.steps[1, other] == level, moves.steps[2, other] == level
                walk.signs[i, other] = 1 if is_first else -1 if is_second else 0
                walk.barred[i, other] = until
    else:
        # No run may go to the point that was left, and this run rests for a few steps.
        for run in range(len(walk.rows)):
            walk.barred[run, walk.levels[i, 0]] = until
        rest, barred = step + 2 + below(rng, 3), walk.barred[i]
        for other in range(len(barred)):
            barred[other] = max(barred[other], rest)
        walk.signs[i, walk.levels[i, 0]], walk.signs[i, c] = 1, 0
        walk.levels[i, 0] = c
