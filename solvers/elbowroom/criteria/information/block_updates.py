"""D, A and I in blocks as runs move.

M = Σ f f' - Σ c s s' over runs and blocks. If a run's f changes by Δ, M changes by Δv' + vΔ' with
v = f - c s + (1 - c) Δ / 2, which is one row added and one removed, as it is with no blocks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.vectors import add, combine, copy, dot, fill
from elbowroom.criteria.information.information_updates import (
    Basis,
    InformationState,
    evaluate_terms,
    invert_information,
    is_safe_update,
    loaded_loss,
    new_state,
    update_inverse,
)
from elbowroom.criteria.information.information_updates import true_loss as plain_loss
from elbowroom.problem.rules.blocks import BlockStructure

_STEP = 1e-6


class BlockState(NamedTuple):
    """`plain` has the rows and M⁻¹, `sums` each block's s, and `trial` the f of the runs on trial.

    `constant` is one more row of M, or zeros.
    """

    plain: InformationState
    labels: Ints
    shrinkage: Floats
    sums: Floats
    trial: Floats
    constant: Floats


def new_block_state(
    basis: Basis, layout: BlockStructure, constant: Floats, dimension: int
) -> BlockState:
    plain = new_state(basis, len(layout.labels), dimension, False)
    width = plain.rows.shape[1]
    sums, row = np.zeros((len(layout.sizes), width)), np.pad(constant, (0, width - len(constant)))
    return BlockState(plain, layout.labels, layout.shrinkage, sums, np.zeros((2, width)), row)


@inner_kernel
def reset(state: BlockState, points: Floats) -> float:
    plain, sums = state.plain, state.sums
    matrix, rows = plain.inverse, plain.rows
    for b in range(len(sums)):
        fill(sums[b], 0.0)
    for i in range(len(points)):
        evaluate_terms(plain.basis, plain.registers, points[i], -1, rows[i])
        add(sums[state.labels[i]], 1.0, rows[i])
    for t in range(len(matrix)):
        factors = plain.columns[0]
        for i in range(len(points)):
            factors[i] = rows[i, t] - state.shrinkage[state.labels[i]] * sums[state.labels[i], t]
        combine(rows, factors, matrix[t])
        add(matrix[t], state.constant[t], state.constant)
        matrix[t, t] += 1e-9
    return invert_information(plain)


@inner_kernel
def propose(state: BlockState, points: Floats, new: Floats, i: int, j: int, k: int) -> float:
    plain, trial, moved = state.plain, state.trial, 1 if j < 0 else 2
    work, rows = plain.work, plain.rows
    for slot in range(moved):
        run = j if slot else i
        block = state.labels[run]
        c, follows = state.shrinkage[block], 1.0 if slot and block == state.labels[i] else 0.0
        copy(trial[slot], rows[run])
        evaluate_terms(plain.basis, plain.registers, new[slot], k, trial[slot])
        for t in range(rows.shape[1]):
            change = trial[slot, t] - rows[run, t]
            total = state.sums[block, t] + follows * (trial[0, t] - rows[i, t])
            v = rows[run, t] - c * total + (1 - c) * change / 2
            work[slot, t] = (change + v) * math.sqrt(0.5)
            work[moved + slot, t] = (change - v) * math.sqrt(0.5)
    for r in range(2 * moved):
        combine(plain.inverse, work[r], work[4 + r])
        for s in range(r + 1):
            plain.square[r, s] = dot(work[r], work[4 + s])
    return loaded_loss(plain, moved)


@inner_kernel
def commit(state: BlockState, points: Floats, i: int, j: int) -> float:
    plain, moved = state.plain, 1 if j < 0 else 2
    if not is_safe_update(plain, 2 * moved):
        return reset(state, points)
    for slot in range(moved):
        run = j if slot else i
        add(state.sums[state.labels[run]], 1.0, state.trial[slot])
        add(state.sums[state.labels[run]], -1.0, plain.rows[run])
        copy(plain.rows[run], state.trial[slot])
    return update_inverse(plain, i, j)


@inner_kernel
def true_loss(state: BlockState) -> float:
    return plain_loss(state.plain)


@inner_kernel
def gradient(state: BlockState, points: Floats, out: Floats) -> float:
    loss, plain = reset(state, points), state.plain
    work, weighting = plain.work, plain.basis.weighting
    scale = -2 / (math.exp(loss) if len(weighting) else len(plain.inverse))
    for i in range(len(points)):
        block, pull = state.labels[i], work[3]
        copy(work[2], plain.rows[i])
        add(work[2], -state.shrinkage[block], state.sums[block])
        combine(plain.inverse, work[2], pull)
        if len(weighting):
            combine(weighting, pull, work[2])
            combine(plain.inverse, work[2], pull)
        for k in range(points.shape[1]):
            here = points[i, k]
            high, low = min(here + _STEP, 1.0), max(here - _STEP, 0.0)
            for side in range(2):
                points[i, k] = low if side else high
                copy(work[side], plain.rows[i])
                evaluate_terms(plain.basis, plain.registers, points[i], k, work[side])
            points[i, k] = here
            slope = scale * (dot(work[0], pull) - dot(work[1], pull)) / (high - low)
            out[i, k] = slope if math.isfinite(slope) else 0.0
    return loss
