"""Blocks for the kernels of a prior, where a run's weight w may differ from node to node.

The blocks' effects count as further parameters, in which a run has the regressor √w (Henderson,
1975). Those of the layer with the most blocks are eliminated in closed form: each block takes
s s' / t from M, with s = Σ √w f and t = Σ w + 1 / ratio. Any other layers get the first columns of
M, which its factorisation eliminates.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.vectors import copy, fill
from elbowroom.problem.blocks.structure import BlockStructure

_TINY = 1e-300


class NodeBlocks(NamedTuple):
    """Run i is in block `labels[i]` of the eliminated layer, and in `columns[i]` of the others.

    `penalty` and `penalties` are one over their variance ratios, and `constant` is one more row of
    M. `roots` has each run's √w, and `sums` and `totals` each block's s and t. All three end with
    two entries for the runs on trial. With no blocks, `labels` is empty.
    """

    labels: Ints
    columns: Ints
    penalty: float
    penalties: Floats
    constant: Floats
    roots: Floats
    sums: Floats
    totals: Floats


def node_blocks(blocks: BlockStructure | None, constant: Floats, nodes: int) -> NodeBlocks:
    labels: Ints = np.empty(0, np.int64)
    columns: Ints = np.empty((0, 0), np.int64)
    penalty, penalties, count = 0.0, np.empty(0), 0
    if blocks is not None:
        largest = int(np.argmax([len(layer.sizes) for layer in blocks.layers]))
        labels, count = blocks.layers[largest].labels, len(blocks.layers[largest].sizes)
        others = np.delete(blocks.columns, largest, axis=1)
        used, places = np.unique(others, return_inverse=True)
        columns, penalties = places.reshape(others.shape), blocks.penalties[used]
        penalty = float(blocks.penalties[blocks.columns[0, largest]])
    constant = np.append(np.zeros(len(penalties)), constant)
    return NodeBlocks(
        np.array(labels, np.int64),
        np.array(columns, np.int64, order="C"),
        penalty,
        penalties,
        constant,
        roots=np.zeros((len(labels) + 2, nodes)),
        sums=np.zeros((count + 2, len(constant), nodes)),
        totals=np.zeros((count + 2, nodes)),
    )


@inner_kernel
def add_product(out: Floats, sign: float, a: Floats, b: Floats) -> None:
    for c in range(len(out)):
        out[c] += sign * a[c] * b[c]


@inner_kernel
def _enter(blocks: NodeBlocks, block: int, sign: float, root: Floats, row: Floats) -> None:
    add_product(blocks.totals[block], sign, root, root)
    for a in range(len(row)):
        add_product(blocks.sums[block, a], sign, root, row[a])


@inner_kernel
def _copy_block(blocks: NodeBlocks, target: int, source: int) -> None:
    copy(blocks.totals[target], blocks.totals[source])
    for a in range(blocks.sums.shape[1]):
        copy(blocks.sums[target, a], blocks.sums[source, a])


@inner_kernel
def sum_blocks(blocks: NodeBlocks, rows: Floats) -> None:
    for block in range(len(blocks.totals)):
        fill(blocks.totals[block], blocks.penalty)
        for a in range(blocks.sums.shape[1]):
            fill(blocks.sums[block, a], 0.0)
    for i in range(len(blocks.labels)):
        _enter(blocks, blocks.labels[i], 1.0, blocks.roots[i], rows[i])


@inner_kernel
def lost_row(blocks: NodeBlocks, block: int, out: Floats) -> None:
    """s / √t: the row whose information this block takes away."""
    for c in range(out.shape[1]):
        scale = 1 / math.sqrt(max(blocks.totals[block, c], _TINY))
        for a in range(len(out)):
            out[a, c] = blocks.sums[block, a, c] * scale


@inner_kernel
def try_row(
    blocks: NodeBlocks, slot: int, first: int, run: int, new: Floats, old: Floats, out: Floats
) -> None:
    """Put on trial this run's block with its `new` row. In slot 1, run `first` has moved already.

    `out` receives the block's `lost_row` before and after.
    """
    source, trial = blocks.labels[run], len(blocks.totals) - 2 + slot
    if slot and source == blocks.labels[first]:
        source = trial - 1
    _copy_block(blocks, trial, source)
    _enter(blocks, trial, 1.0, blocks.roots[len(blocks.labels) + slot], new)
    _enter(blocks, trial, -1.0, blocks.roots[run], old)
    lost_row(blocks, source, out[0])
    lost_row(blocks, trial, out[1])


@inner_kernel
def accept_trial(blocks: NodeBlocks, slot: int, run: int) -> None:
    _copy_block(blocks, blocks.labels[run], len(blocks.totals) - 2 + slot)
    copy(blocks.roots[run], blocks.roots[len(blocks.labels) + slot])


@inner_kernel
def less_effect(blocks: NodeBlocks, run: int, place: int, row: Floats) -> None:
    """Take from `row`, whose √w is `roots[place]`, the estimated effect of this run's block."""
    block = blocks.labels[run]
    for c in range(row.shape[1]):
        share = blocks.roots[place, c] / max(blocks.totals[block, c], _TINY)
        for a in range(len(row)):
            row[a, c] -= share * blocks.sums[block, a, c]
