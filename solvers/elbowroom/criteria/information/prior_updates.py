"""D, A and I over a prior as runs move: a matrix for each node, factorised afresh for each move.

Such models have few terms and many nodes. So the node is the last index of every array, and each
step is one loop over the nodes, which vectorises.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.interpreter import execute_across
from elbowroom.compiler.vectors import add, copy, dot, fill, multiply
from elbowroom.criteria.information.node_blocks import (
    NodeBlocks,
    accept_trial,
    add_product,
    less_effect,
    lost_row,
    node_blocks,
    sum_blocks,
    try_row,
)
from elbowroom.criteria.information.quadrature import Rule
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.expressions.program import OPCODES, Program
from elbowroom.problem.model.prior import Prior

_RIDGE = 1e-11  # Lets a singular design be compared with another.
_STEP = 1e-7
_REFRESH = 200  # Moves after which the matrices are summed afresh.
_LOSS, _NEW_LOSS, _MOVES = range(3)


class Family(NamedTuple):
    """The model at each node, as data.

    `fixed` holds the registers of `program` that are the same at all points, and `varies` marks
    the others. `sizes` is each node's usual f². A and I have `targets` (m, m, K), which include the
    `weights`. D takes the last `wanted` pivots, and pays `guard` over each of the others.
    `constant` is that of the `InformationModel`.
    """

    program: Program
    varies: Bools
    fixed: Floats
    to_working: Floats
    weights: Floats
    sizes: Floats
    targets: Floats
    wanted: int
    guard: float
    constant: Floats


class PriorState(NamedTuple):
    """`rows` holds f of each run, and `fresh` of the proposed ones. Matrices are lower triangles:
    M, the proposed M, and its L D L' in `factor`, with 1 / D on the diagonal. A run that
    `has_failed` has a row of zeros, and no weight in its blocks.
    """

    family: Family
    blocks: NodeBlocks
    has_failed: Bools
    registers: Floats
    rows: Floats
    fresh: Floats
    matrix: Floats
    proposed: Floats
    factor: Floats
    vectors: Floats
    scalars: Floats


def family_of(
    prior: Prior,
    rule: Rule,
    to_working: Floats,
    targets: Floats,
    sizes: Floats,
    wanted: int,
    guard: float,
    constant: Floats,
) -> Family:
    """`targets` is (K, rows, m), with no rows for D."""
    d, varies = len(prior.axes), list[bool]()
    for opcode, a, b in prior.program.instructions.tolist():
        if OPCODES[opcode] in ("number", "name"):
            varies.append(OPCODES[opcode] == "name" and a < d)
        else:
            varies.append(varies[a] or (b >= 0 and varies[b]))
    values = prior.registers(np.full((1, d), 0.5), rule.nodes)
    fixed = np.array([np.broadcast_to(x, (len(rule.nodes), 1))[:, 0] for x in values])
    return Family(
        prior.program,
        np.array(varies),
        fixed,
        np.array(to_working, order="C"),
        rule.weights,
        np.maximum(sizes, 1e-280),
        np.array(targets.transpose(1, 2, 0), order="C"),
        wanted,
        guard,
        constant,
    )


def new_state(
    family: Family, runs: int, structure: BlockStructure | None, failed: Ints
) -> PriorState:
    nodes = len(family.weights)
    blocks = node_blocks(structure, family.constant, nodes)
    m, extra = len(blocks.constant), len(blocks.penalties)
    family = family._replace(targets=np.pad(family.targets, ((0, 0), (extra, 0), (0, 0))))
    rows, fresh, vectors = (np.zeros((count, m, nodes)) for count in (runs, 2, 3))
    matrix, proposed, factor = (np.zeros((m, m, nodes)) for _ in range(3))
    registers, scalars = family.fixed.copy(), np.zeros(3)
    has_failed = np.isin(np.arange(runs), failed)
    return PriorState(
        family,
        blocks,
        has_failed,
        registers,
        rows,
        fresh,
        matrix,
        proposed,
        factor,
        vectors,
        scalars,
    )


@inner_kernel
def _evaluate(state: PriorState, point: Floats, run: int, place: int, out: Floats) -> None:
    """The row of this run at `point`. In blocks, its √w goes to `roots[place]`."""
    family, blocks, first = state.family, state.blocks, len(state.blocks.penalties)
    outputs, m = family.program.outputs, len(family.to_working)
    execute_across(family.program, family.varies, point, state.registers)
    for a in range(len(out)):
        fill(out[a], 0.0)
    for a in range(m):
        for t in range(m):
            if family.to_working[t, a] != 0:
                add(out[first + a], family.to_working[t, a], state.registers[outputs[t]])
    if len(blocks.labels):
        copy(blocks.roots[place], state.registers[outputs[m]])
        for column in blocks.columns[run]:
            copy(out[column], blocks.roots[place])


@inner_kernel
def _change(
    source: Floats, out: Floats, new: Floats, gain: float, old: Floats, loss: float
) -> None:
    """``out = source + gain new new' - loss old old'``."""
    for a in range(len(out)):
        for b in range(a + 1):
            before, after, p, q, r, s = source[a, b], out[a, b], new[a], new[b], old[a], old[b]
            for c in range(len(after)):
                after[c] = before[c] + gain * p[c] * q[c] - loss * r[c] * s[c]


@inner_kernel
def _factorise(state: PriorState, matrix: Floats) -> None:
    factor, scaled, sizes = state.factor, state.vectors[0], state.family.sizes
    for a in range(len(matrix)):
        for b in range(a + 1):
            copy(scaled[b], matrix[a, b])
            for t in range(b):
                add_product(scaled[b], -1.0, scaled[t], factor[b, t])
            entry, source, pivot = factor[a, b], scaled[b], factor[b, b]
            if b < a:
                for c in range(len(entry)):
                    entry[c] = source[c] * pivot[c]
            else:
                for c in range(len(entry)):
                    entry[c] = 1 / max(source[c], _RIDGE * sizes[c] / 2)


@inner_kernel
def _forward(factor: Floats, vector: Floats) -> None:
    for a in range(len(vector)):
        for b in range(a):
            add_product(vector[a], -1.0, factor[a, b], vector[b])


@inner_kernel
def _backward(factor: Floats, vector: Floats) -> None:
    for a in range(len(vector) - 1, 0, -1):
        for b in range(a):
            add_product(vector[b], -1.0, factor[a, b], vector[a])


@inner_kernel
def _loss(state: PriorState, matrix: Floats) -> float:
    _factorise(state, matrix)
    family, factor, work, m = state.family, state.factor, state.vectors[0], len(matrix)
    total = 0.0
    if len(family.targets):
        for row in range(len(family.targets)):
            for a in range(m):
                copy(work[a], family.targets[row, a])
            _forward(factor, work)
            for a in range(m):
                multiply(work[a], work[a])
                total += dot(work[a], factor[a, a])
        total = math.log(total)
        return total if abs(total) < math.inf else math.inf
    for first in range(m - family.wanted, m, 16):  # A logarithm is dear, and 16 pivots fit a float.
        fill(work[0], 1.0)
        for a in range(first, min(first + 16, m)):
            multiply(work[0], factor[a, a])
            multiply(work[0], family.sizes)
        for c in range(len(family.weights)):
            total += family.weights[c] * math.log(work[0, c]) / family.wanted
    for a in range(len(state.blocks.penalties), m - family.wanted):
        for c in range(len(family.weights)):
            total += family.guard * family.weights[c] * family.sizes[c] * factor[a, a, c]
    return total if abs(total) < math.inf else math.inf


@inner_kernel
def _less_blocks(state: PriorState) -> None:
    blocks, matrix, row = state.blocks, state.matrix, state.vectors[0]
    sum_blocks(blocks, state.rows)
    for block in range(len(blocks.totals) - 2):
        lost_row(blocks, block, row)
        _change(matrix, matrix, row, 0.0, row, 1.0)
    for a in range(len(matrix)):
        fill(row[a], blocks.constant[a])
    _change(matrix, matrix, row, 1.0, row, 0.0)
    for a in range(len(blocks.penalties)):
        for c in range(matrix.shape[2]):
            matrix[a, a, c] += blocks.penalties[a]


@inner_kernel
def _sum_afresh(state: PriorState, runs: int) -> float:
    matrix = state.matrix
    for a in range(len(matrix)):
        for b in range(a + 1):
            fill(matrix[a, b], 0.0)
            for i in range(runs):
                add_product(matrix[a, b], 1.0, state.rows[i, a], state.rows[i, b])
        add(matrix[a, a], _RIDGE, state.family.sizes)
    if len(state.blocks.labels):
        _less_blocks(state)
    state.scalars[_LOSS], state.scalars[_MOVES] = _loss(state, matrix), 0.0
    return float(state.scalars[_LOSS])


@inner_kernel
def reset(state: PriorState, points: Floats) -> float:
    for i in range(len(points)):
        _evaluate(state, points[i], i, i, state.rows[i])
        if state.has_failed[i]:
            for a in range(state.rows.shape[1]):
                fill(state.rows[i, a], 0.0)
            if len(state.blocks.labels):
                fill(state.blocks.roots[i], 0.0)
    return _sum_afresh(state, len(points))


@inner_kernel
def propose(state: PriorState, points: Floats, new: Floats, i: int, j: int, k: int) -> float:
    for slot in range(1 if j < 0 else 2):
        run, fresh = j if slot else i, state.fresh[slot]
        _evaluate(state, new[slot], run, len(state.rows) + slot, fresh)
        source = state.proposed if slot else state.matrix
        _change(source, state.proposed, fresh, 1.0, state.rows[run], 1.0)
        if len(state.blocks.labels):
            try_row(state.blocks, slot, i, run, fresh, state.rows[run], state.vectors)
            _change(state.proposed, state.proposed, state.vectors[0], 1.0, state.vectors[1], 1.0)
    state.scalars[_NEW_LOSS] = _loss(state, state.proposed)
    return float(state.scalars[_NEW_LOSS])


@inner_kernel
def commit(state: PriorState, points: Floats, i: int, j: int) -> float:
    for a in range(len(state.matrix)):
        for slot in range(1 if j < 0 else 2):
            copy(state.rows[j if slot else i, a], state.fresh[slot, a])
        for b in range(a + 1):
            copy(state.matrix[a, b], state.proposed[a, b])
    if len(state.blocks.labels):
        for slot in range(1 if j < 0 else 2):
            accept_trial(state.blocks, slot, j if slot else i)
    state.scalars[_MOVES] += 1
    is_small_change = abs(state.scalars[_LOSS] - state.scalars[_NEW_LOSS]) < 1
    if state.scalars[_MOVES] >= _REFRESH or not is_small_change:
        return _sum_afresh(state, len(points))
    state.scalars[_LOSS] = state.scalars[_NEW_LOSS]
    return float(state.scalars[_LOSS])


@inner_kernel
def true_loss(state: PriorState) -> float:
    return float(state.scalars[_LOSS])


@inner_kernel
def added(state: PriorState, point: Floats) -> float:
    _evaluate(state, point, 0, len(state.rows), state.fresh[0])
    _change(state.matrix, state.proposed, state.fresh[0], 1.0, state.fresh[0], 0.0)
    return _loss(state, state.proposed)


@inner_kernel
def removed(state: PriorState, i: int) -> float:
    _change(state.matrix, state.proposed, state.rows[i], 0.0, state.rows[i], 1.0)
    return _loss(state, state.proposed)


@inner_kernel
def _pull(state: PriorState, row: Floats, loss: float) -> None:
    """Put minus half the gradient of the loss by one run's f in `vectors[1]`."""
    family, factor, m = state.family, state.factor, len(row)
    solved, pull, work = state.vectors[0], state.vectors[1], state.vectors[2, 0]
    for a in range(m):
        copy(pull[a], row[a])
    if len(family.targets):
        _forward(factor, pull)
        for a in range(m):
            multiply(pull[a], factor[a, a])
        _backward(factor, pull)
        for a in range(m):
            copy(solved[a], pull[a])
            fill(pull[a], 0.0)
        for t in range(len(family.targets)):
            fill(work, 0.0)
            for a in range(m):
                add_product(work, math.exp(-loss), family.targets[t, a], solved[a])
            for a in range(m):
                add_product(pull[a], 1.0, family.targets[t, a], work)
    _forward(factor, pull)
    for a in range(m):
        multiply(pull[a], factor[a, a])
        guard = family.guard if a >= len(state.blocks.penalties) else 0.0
        for c in range(0 if len(family.targets) else len(work)):
            share = guard * family.sizes[c] * factor[a, a, c]
            pull[a, c] *= family.weights[c] * (
                share if a < m - family.wanted else 1 / family.wanted
            )
    _backward(factor, pull)


@inner_kernel
def gradient(state: PriorState, points: Floats, out: Floats) -> float:
    loss, moved, pull = reset(state, points), state.fresh[0], state.vectors[1]
    has_blocks, trial = len(state.blocks.labels) > 0, len(state.rows)
    for i in range(len(points)):
        if has_blocks:
            less_effect(state.blocks, i, i, state.rows[i])
        _pull(state, state.rows[i], loss)
        for k in range(points.shape[1]):
            here, change = points[i, k], 0.0
            step = _STEP if here + _STEP <= 1 else -_STEP
            points[i, k] = here + step
            _evaluate(state, points[i], i, trial, moved)
            points[i, k] = here
            if has_blocks:
                less_effect(state.blocks, i, trial, moved)
            for a in range(len(moved)):
                add(moved[a], -1.0, state.rows[i, a])
                change += dot(moved[a], pull[a])
            out[i, k] = -2 * change / step if math.isfinite(change) else 0.0
    return loss
