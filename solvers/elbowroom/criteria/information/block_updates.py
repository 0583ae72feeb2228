"""Blocks for kernels. With V the runs' covariance, M = F'V⁻¹F and V⁻¹F = F - Z (blocks' effects).

If run i's f changes by Δ, M changes by Δv' + vΔ', with v = (V⁻¹F)ᵢ + V⁻¹ᵢᵢ Δ / 2. That is one row
added and one removed, as it is with no blocks, so the same update of M⁻¹ serves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inlined, inner_kernel
from elbowroom.compiler.vectors import add, combine, copy, fill
from elbowroom.problem.blocks.covariance import shares_of_runs
from elbowroom.problem.blocks.structure import BlockStructure


class BlockEffects(NamedTuple):
    """Run i is in the blocks `columns[i]`. Its f enters `effects[members[i]]`, times `shares[i]`.

    `trial` has the f of the runs on trial, and `constant` is one more row of M. With no blocks the
    kernels are given None, for which numba compiles them to nothing.
    """

    columns: Ints
    members: Ints
    shares: Floats
    own_shares: Floats
    """1 - V⁻¹ᵢᵢ."""
    effects: Floats
    trial: Floats
    constant: Floats


def block_effects(
    blocks: BlockStructure, failed: Ints, constant: Floats, width: int
) -> BlockEffects:
    members, shares = shares_of_runs(blocks, failed)
    members, shares = np.ascontiguousarray(members), np.ascontiguousarray(shares)
    columns = np.ascontiguousarray(blocks.columns)
    own = (shares * (members[:, :, None] == columns[:, None]).any(axis=2)).sum(axis=1)
    effects, trial = np.zeros((len(blocks.penalties), width)), np.zeros((2, width))
    row = np.pad(constant, (0, width - len(constant)))
    return BlockEffects(columns, members, shares, own, effects, trial, row)


@inlined
def has_blocks(blocks: BlockEffects | None) -> bool:
    return blocks is not None


@inlined
def _enter(blocks: BlockEffects, run: int, sign: float, row: Floats) -> None:
    for c in range(blocks.members.shape[1]):
        add(blocks.effects[blocks.members[run, c]], sign * blocks.shares[run, c], row)


@inner_kernel
def information_beside(
    blocks: BlockEffects | None, rows: Floats, solved: Floats, out: Floats
) -> None:
    """Find the effects afresh from the `rows`. Put V⁻¹F in `solved`, as (m, n), and M in `out`."""
    if blocks is None:
        return
    for b in range(len(blocks.effects)):
        fill(blocks.effects[b], 0.0)
    for i in range(len(rows)):
        _enter(blocks, i, 1.0, rows[i])
    for t in range(len(out)):
        for i in range(len(rows)):
            solved[t, i] = rows[i, t] - blocks.effects[blocks.columns[i, 0], t]
        for layer in range(1, blocks.columns.shape[1]):
            for i in range(len(rows)):
                solved[t, i] -= blocks.effects[blocks.columns[i, layer], t]
        combine(rows, solved[t], out[t])
        add(out[t], blocks.constant[t], blocks.constant)


@inlined
def _shared(blocks: BlockEffects, i: int, j: int) -> float:
    """-V⁻¹ᵢⱼ for two different runs."""
    total = 0.0
    for c in range(blocks.members.shape[1]):
        for layer in range(blocks.columns.shape[1]):
            total += blocks.shares[i, c] * (blocks.members[i, c] == blocks.columns[j, layer])
    return total


@inlined
def as_exchange(blocks: BlockEffects | None, rows: Floats, work: Floats, i: int, j: int) -> None:
    """Turn the new f of the moved runs, in `work`, into rows to add and then rows to remove."""
    if blocks is None:
        return
    trial, moved = blocks.trial, 1 if j < 0 else 2
    for slot in range(moved):
        run = j if slot else i
        follows, half = _shared(blocks, i, j) if slot else 0.0, (1 - blocks.own_shares[run]) / 2
        copy(trial[slot], work[slot])
        fitted = work[moved + slot]
        copy(fitted, blocks.effects[blocks.columns[run, 0]])
        for layer in range(1, blocks.columns.shape[1]):
            add(fitted, 1.0, blocks.effects[blocks.columns[run, layer]])
        for t in range(rows.shape[1]):
            change = trial[slot, t] - rows[run, t]
            v = rows[run, t] - fitted[t] - follows * (trial[0, t] - rows[i, t]) + half * change
            work[slot, t] = (change + v) * math.sqrt(0.5)
            work[moved + slot, t] = (change - v) * math.sqrt(0.5)


@inlined
def accept_row(
    blocks: BlockEffects | None, run: int, slot: int, rows: Floats, work: Floats
) -> None:
    """Give a run that was on trial its new f, in `rows` and in the effects."""
    if blocks is None:
        copy(rows[run], work[slot])
        return
    _enter(blocks, run, -1.0, rows[run])
    copy(rows[run], blocks.trial[slot])
    _enter(blocks, run, 1.0, rows[run])
