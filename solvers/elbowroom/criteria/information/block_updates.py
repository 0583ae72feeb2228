"""Blocks for kernels. With V the runs' covariance, M = F'V⁻¹F and V⁻¹F = F - c (blocks' sums).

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
from elbowroom.problem.rules.blocks import BlockStructure


class BlockSums(NamedTuple):
    """Each run's block in `labels`, and its c in `shrinkage`. `sums` has each block's sum of f.

    `trial` has the f of the runs on trial, and `constant` is one more row of M. With no blocks the
    kernels are given None, for which numba compiles them to nothing.
    """

    labels: Ints
    shrinkage: Floats
    sums: Floats
    trial: Floats
    constant: Floats


def block_sums(blocks: BlockStructure, constant: Floats, width: int) -> BlockSums:
    sums, row = np.zeros((len(blocks.sizes), width)), np.pad(constant, (0, width - len(constant)))
    shrinkage = blocks.shrinkage[blocks.labels]
    return BlockSums(blocks.labels, shrinkage, sums, np.zeros((2, width)), row)


@inlined
def has_blocks(blocks: BlockSums | None) -> bool:
    return blocks is not None


@inner_kernel
def information_beside(blocks: BlockSums | None, rows: Floats, solved: Floats, out: Floats) -> None:
    """Sum the `rows` afresh. Put V⁻¹F in `solved`, as (m, n), and M in `out`."""
    if blocks is None:
        return
    for b in range(len(blocks.sums)):
        fill(blocks.sums[b], 0.0)
    for i in range(len(rows)):
        add(blocks.sums[blocks.labels[i]], 1.0, rows[i])
    for t in range(len(out)):
        for i in range(len(rows)):
            solved[t, i] = rows[i, t] - blocks.shrinkage[i] * blocks.sums[blocks.labels[i], t]
        combine(rows, solved[t], out[t])
        add(out[t], blocks.constant[t], blocks.constant)


@inlined
def as_exchange(blocks: BlockSums | None, rows: Floats, work: Floats, i: int, j: int) -> None:
    """Turn the new f of the moved runs, in `work`, into rows to add and then rows to remove."""
    if blocks is None:
        return
    trial, moved = blocks.trial, 1 if j < 0 else 2
    for slot in range(moved):
        run = j if slot else i
        block, c = blocks.labels[run], blocks.shrinkage[run]
        follows = 1.0 if slot and block == blocks.labels[i] else 0.0
        copy(trial[slot], work[slot])
        for t in range(rows.shape[1]):
            change = trial[slot, t] - rows[run, t]
            total = blocks.sums[block, t] + follows * (trial[0, t] - rows[i, t])
            v = rows[run, t] - c * total + (1 - c) * change / 2
            work[slot, t] = (change + v) * math.sqrt(0.5)
            work[moved + slot, t] = (change - v) * math.sqrt(0.5)


@inlined
def accept_row(blocks: BlockSums | None, run: int, slot: int, rows: Floats, work: Floats) -> None:
    """Give a run that was on trial its new f, in `rows` and in the sums."""
    if blocks is None:
        copy(rows[run], work[slot])
        return
    add(blocks.sums[blocks.labels[run]], -1.0, rows[run])
    copy(rows[run], blocks.trial[slot])
    add(blocks.sums[blocks.labels[run]], 1.0, rows[run])
