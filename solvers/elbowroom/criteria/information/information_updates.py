"""D, A and I as runs move: low-rank updates of the inverse information matrix."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.interpreter import execute
from elbowroom.compiler.vectors import add, add_four, combine, copy, dot, fill, invert, multiply
from elbowroom.criteria.information.block_updates import (
    BlockEffects,
    accept_row,
    as_exchange,
    block_effects,
    has_blocks,
    information_beside,
)
from elbowroom.criteria.information.model import InformationModel
from elbowroom.problem.expressions.program import Program
from elbowroom.problem.model.regressors import Regressors

_RIDGE = 1e-9  # Lets a singular design, or one with too few runs, be compared with another.
_LOSS, _TRACE, _NEW_LOSS, _NEW_TRACE, _UNLOADED, _OWN_RIDGE = range(6)
_STEP = 1e-6


class Basis(NamedTuple):
    """The regressors as data.

    A polynomial keeps its raw monomials unless a narrow region makes them nearly dependent,
    because a move of one coordinate then changes only a few: term t is the product of
    `coded[factors[t]]`, and `terms[k]` lists those with factor k, ended by -1. Any other model runs
    `program` and applies `whitening`.
    """

    factors: Ints
    terms: Ints
    program: Program
    whitening: Floats
    weighting: Floats


class InformationState(NamedTuple):
    """`rows` holds f of each run, `inverse` M⁻¹, and `solved` their product if it has rows.

    `scalars[_UNLOADED]` is the factor of a proposal that has left `work` for a commit to load.
    `columns` is work space for the gradient. A run that `has_failed` has a row of zeros.
    """

    basis: Basis
    blocks: BlockEffects | None
    has_failed: Bools
    rows: Floats
    inverse: Floats
    solved: Floats
    columns: Floats
    work: Floats
    square: Floats
    registers: Floats
    scalars: Floats


def basis_of(regressors: Regressors, targets: Floats | None, is_box: bool) -> Basis:
    m, d = len(regressors), len(regressors.axes)
    factors, terms = np.empty((0, 0), np.int64), np.empty((0, 0), np.int64)
    if regressors.exponents is not None and (is_box or np.linalg.cond(regressors.whitening) < 300):
        factors = np.full((m, max(regressors.degree or 0, 1)), d)
        for t, powers in enumerate(regressors.exponents):
            factors[t, : powers.sum()] = np.repeat(np.arange(d), powers)
        terms = np.full((d + 1, m + 1), -1)
        for k, used in enumerate([*regressors.exponents.T, np.ones(m)]):
            terms[k, : np.count_nonzero(used)] = np.flatnonzero(used)
        if targets is not None:
            targets = np.asarray(np.linalg.solve(regressors.whitening.T, targets.T).T, float)
    weighting = np.empty((0, 0)) if targets is None else targets.T @ targets
    weighting = np.pad(weighting, ((0, 0), (0, _width(m) - m)))
    whitening = np.ascontiguousarray(regressors.whitening)
    return Basis(factors, terms, regressors.program, whitening, weighting)


def _width(m: int) -> int:
    """Whole vectors, with no scalar tail."""
    return m if m <= 10 else -(-m // 16) * 16


def new_state(
    basis: Basis, model: InformationModel, runs: int, seldom_accepts: bool, ridge: float = _RIDGE
) -> InformationState:
    """Keeping `solved` makes a proposal cheaper and a commit dearer."""
    m, dimension = len(basis.whitening), len(model.regressors.axes)
    width, blocks = _width(m), None
    if model.blocks is not None:
        constant = basis.whitening @ model.constant if len(basis.factors) else model.constant
        blocks = block_effects(model.blocks, model.scope.failed, constant, width)
    keeps_solved = seldom_accepts and runs < 3 * m and model.blocks is None
    return InformationState(
        basis,
        blocks,
        has_failed=np.isin(np.arange(runs), model.scope.failed),
        rows=np.zeros((runs, width)),
        inverse=np.zeros((m, width)),
        solved=np.zeros((runs * keeps_solved, width)),
        columns=np.zeros((2 * m + dimension + 2, -(-runs // 16) * 16)),
        work=np.zeros((9, width)),
        square=np.zeros((4, 4)),
        registers=np.zeros(max(len(basis.program.constants), dimension + 1)),
        scalars=ridge * (np.arange(8) == _OWN_RIDGE),
    )


@inner_kernel
def evaluate_terms(basis: Basis, registers: Floats, point: Floats, k: int, out: Floats) -> None:
    """f(point). If only coordinate k >= 0 has moved, `out` must hold f from before."""
    if len(basis.factors):
        for c in range(len(point)):
            registers[c] = 2 * point[c] - 1
        registers[len(point)] = 1.0
        for place in range(basis.terms.shape[1]):
            t = basis.terms[k, place]
            if t < 0:
                break
            product = 1.0
            for c in range(basis.factors.shape[1]):
                product *= registers[basis.factors[t, c]]
            out[t] = product
        return
    execute(basis.program, point, registers)
    m = len(basis.whitening)
    fill(out, 0.0)
    for t in range(m):
        value = registers[basis.program.outputs[t]]
        add(out, value, basis.whitening[t])


@inner_kernel
def _weighted_square(weighting: Floats, vector: Floats, work: Floats) -> float:
    combine(weighting, vector, work)
    return dot(work, vector)


@inner_kernel
def reset(state: InformationState, points: Floats) -> float:
    rows, inverse, m = state.rows, state.inverse, len(state.inverse)
    for t in range(m):
        fill(inverse[t], 0.0)
    for i in range(len(points)):
        evaluate_terms(state.basis, state.registers, points[i], -1, rows[i])
        if state.has_failed[i]:
            fill(rows[i], 0.0)
        for t in range(0 if has_blocks(state.blocks) else m):
            add(inverse[t], rows[i, t], rows[i])
    information_beside(state.blocks, rows, state.columns, inverse)
    for t in range(m):
        inverse[t, t] += state.scalars[_OWN_RIDGE]
    log_det = invert(inverse, _RIDGE / 2)
    for t in range(m):
        for c in range(t):
            inverse[t, c] = inverse[c, t]
    for i in range(len(state.solved)):
        combine(inverse, rows[i], state.solved[i])
    trace, weighting = 0.0, state.basis.weighting
    for t in range(len(weighting)):
        trace += dot(weighting[t], inverse[t])
    state.scalars[_TRACE] = trace
    state.scalars[_LOSS] = math.log(trace) if len(weighting) else -log_det / m
    return float(state.scalars[_LOSS])


@inner_kernel
def _load_move(
    state: InformationState, first: Floats, second: Floats, i: int, j: int, k: int
) -> None:
    """Put the new and then the old f of the runs in `work`, and M⁻¹f four rows further on."""
    work, inverse, moved = state.work, state.inverse, 1 if j < 0 else 2
    for new in range(moved):
        old, run = moved + new, j if new else i
        for c in range(work.shape[1]):
            work[old, c] = work[new, c] = state.rows[run, c]
        evaluate_terms(state.basis, state.registers, second if new else first, k, work[new])
        if has_blocks(state.blocks):
            continue
        if len(state.solved):
            copy(work[4 + old], state.solved[run])
        else:
            combine(inverse, work[old], work[4 + old])
        copy(work[4 + new], work[4 + old])
        for t in range(len(inverse)):
            change = work[new, t] - work[old, t]
            if change != 0:
                add(work[4 + new], change, inverse[t])
    if has_blocks(state.blocks):
        as_exchange(state.blocks, state.rows, work, i, j)
        for r in range(2 * moved):
            combine(inverse, work[r], work[4 + r])


@inner_kernel
def _orthogonalise(state: InformationState, rank: int) -> None:
    """Turn each M⁻¹f into its value after the earlier rank-one changes."""
    for r in range(rank):
        for s in range(r):
            add(state.work[4 + r], -state.square[r, s], state.work[4 + s])


@inner_kernel
def _sparse_products(state: InformationState, new: Floats, i: int, j: int, k: int) -> None:
    """Put f'M⁻¹f of the new and old runs in `square`, from only the monomials with factor k."""
    factors, terms, coded = state.basis.factors, state.basis.terms, state.registers
    rows, solved, changes, square = state.rows, state.solved, state.work, state.square
    moved, other, count = 1 if j < 0 else 2, i if j < 0 else j, 0
    while terms[k, count] >= 0:
        count += 1
    coded[new.shape[1]] = 1.0
    for slot in range(moved):
        for c in range(new.shape[1]):
            coded[c] = 2 * new[slot, c] - 1
        for place in range(count):
            t, product = np.uint64(terms[k, place]), 1.0
            for c in range(factors.shape[1]):
                product *= coded[np.uint64(factors[t, c])]
            changes[slot, place] = product - rows[other if slot else i, t]
    # a and b are the old f of the two runs, and u and v their changes.
    aa = ab = bb = ua = ub = va = vb = uu = uv = vv = 0.0
    for c in range(rows.shape[1]):
        aa += rows[i, c] * solved[i, c]
        ab += rows[i, c] * solved[other, c]
        bb += rows[other, c] * solved[other, c]
    for place in range(count):
        t, u, v = np.uint64(terms[k, place]), changes[0, place], changes[moved - 1, place]
        with_u, with_v = state.inverse[t, t] * u / 2, state.inverse[t, t] * v / 2
        for before in range(place):
            entry = state.inverse[t, np.uint64(terms[k, before])]
            with_u += entry * changes[0, before]
            with_v += entry * changes[moved - 1, before]
        uu, uv, vv = uu + 2 * u * with_u, uv + u * with_v + v * with_u, vv + 2 * v * with_v
        ua, ub = ua + u * solved[i, t], ub + u * solved[other, t]
        va, vb = va + v * solved[i, t], vb + v * solved[other, t]
    square[0, 0], square[moved, 0], square[moved, moved] = aa + 2 * ua + uu, aa + ua, aa
    if j >= 0:
        square[1, 0], square[1, 1] = ab + ub + va + uv, bb + 2 * vb + vv
        square[2, 1], square[3, 0], square[3, 1] = ab + va, ab + ub, bb + vb
        square[3, 2], square[3, 3] = ab, bb


@inner_kernel
def _factorise(square: Floats, moved: int) -> float:
    """LDL' of the Woodbury matrix, in place. Returns the ratio of determinants, or 0 if singular.

    Additions come first, so no step is singular unless the result is.
    """
    ratio = 1.0
    for r in range(2 * moved):
        sign = 1.0 if r < moved else -1.0
        for s in range(r + 1):
            entry = square[r, s]
            for q in range(s):
                entry -= square[r, q] * square[s, q] * square[q, q]
            square[r, s] = entry / square[s, s] if s < r else entry + sign
        if not sign * square[r, r] > 1e-12:
            return 0.0
        ratio *= sign * square[r, r]
    return ratio


@inner_kernel
def propose(state: InformationState, points: Floats, new: Floats, i: int, j: int, k: int) -> float:
    work, scalars, weighting = state.work, state.scalars, state.basis.weighting
    moved = 1 if j < 0 else 2
    if k >= 0 and len(state.solved) * len(state.basis.factors) > 0 and len(weighting) == 0:
        _sparse_products(state, new, i, j, k)
        scalars[_UNLOADED] = k
    else:
        scalars[_UNLOADED] = -1
        _load_move(state, new[0], new[moved - 1], i, j, k)
        for r in range(2 * moved):
            for s in range(r + 1):
                state.square[r, s] = dot(work[r], work[4 + s])
    ratio = _factorise(state.square, moved)
    if ratio == 0:
        return math.inf
    if len(weighting) == 0:
        scalars[_NEW_LOSS] = scalars[_LOSS] - math.log(ratio) / len(state.inverse)
        return float(scalars[_NEW_LOSS])
    _orthogonalise(state, 2 * moved)
    trace = scalars[_TRACE]
    for r in range(2 * moved):
        trace -= _weighted_square(weighting, work[4 + r], work[8]) / state.square[r, r]
    scalars[_NEW_TRACE] = trace
    scalars[_NEW_LOSS] = math.log(trace) if trace > 0 else math.inf
    return float(scalars[_NEW_LOSS])


@inner_kernel
def commit(state: InformationState, points: Floats, i: int, j: int) -> float:
    work, scalars, inverse, square = state.work, state.scalars, state.inverse, state.square
    rank = 2 if j < 0 else 4
    for r in range(rank):
        if not 1e-3 < abs(square[r, r]) < 1e3:  # An update of M⁻¹ would lose too many digits.
            return reset(state, points)
    if state.scalars[_UNLOADED] >= 0:
        _load_move(state, points[i], points[j], i, j, int(state.scalars[_UNLOADED]))
    for slot in range(rank // 2):
        accept_row(state.blocks, j if slot else i, slot, state.rows, work)
    if len(state.basis.weighting) == 0:
        _orthogonalise(state, rank)
    p, q = -1 / square[0, 0], -1 / square[1, 1]
    u, v = (0.0, 0.0) if j < 0 else (-1 / square[2, 2], -1 / square[3, 3])
    for r in range(4 + rank, 8):
        fill(work[r], 0.0)
    for t in range(len(inverse)):
        add_four(
            inverse[t], work, 4, p * work[4, t], q * work[5, t], u * work[6, t], v * work[7, t]
        )
    for run in range(len(state.solved)):
        if run in (i, j):
            combine(inverse, state.rows[run], state.solved[run])
            continue
        first = second = third = fourth = 0.0
        for c in range(work.shape[1]):
            first += state.rows[run, c] * work[4, c]
            second += state.rows[run, c] * work[5, c]
            third += state.rows[run, c] * work[6, c]
            fourth += state.rows[run, c] * work[7, c]
        add_four(state.solved[run], work, 4, p * first, q * second, u * third, v * fourth)
    scalars[_LOSS], scalars[_TRACE] = scalars[_NEW_LOSS], scalars[_NEW_TRACE]
    return float(scalars[_LOSS])


@inner_kernel
def true_loss(state: InformationState) -> float:
    return float(state.scalars[_LOSS])


@inner_kernel
def _rank_one_loss(state: InformationState, row: Floats, sign: float) -> float:
    if has_blocks(state.blocks):  # The number of runs in each block is settled.
        return math.nan
    solved, weighting = state.work[4], state.basis.weighting
    combine(state.inverse, row, solved)
    ratio = max(1 + sign * dot(row, solved), 1e-300)
    if len(weighting) == 0:
        return float(state.scalars[_LOSS] - math.log(ratio) / len(state.inverse))
    trace = (
        state.scalars[_TRACE] - sign * _weighted_square(weighting, solved, state.work[8]) / ratio
    )
    return math.log(max(trace, 1e-14 * state.scalars[_TRACE]))


@inner_kernel
def added(state: InformationState, point: Floats) -> float:
    evaluate_terms(state.basis, state.registers, point, -1, state.work[0])
    return _rank_one_loss(state, state.work[0], 1.0)


@inner_kernel
def removed(state: InformationState, i: int) -> float:
    return _rank_one_loss(state, state.rows[i], -1.0)


@inner_kernel
def gradient(state: InformationState, points: Floats, out: Floats) -> float:
    """Works on all runs at once, a row for each term, because such long rows vectorise well."""
    inverse, weighting, factors = state.inverse, state.basis.weighting, state.basis.factors
    (n, d), m, work = points.shape, len(inverse), state.work
    terms, pulls, coded = state.columns[:m], state.columns[m : 2 * m], state.columns[2 * m :]
    if len(factors):
        _monomials(factors, points, coded, terms)
    for i in range(0 if len(factors) else n):
        evaluate_terms(state.basis, state.registers, points[i], -1, work[0])
        for t in range(m):
            terms[t, i] = work[0, t]
    for i in range(n):
        for t in range(m if state.has_failed[i] else 0):
            terms[t, i] = 0.0
    if has_blocks(state.blocks):  # From here on, V⁻¹F takes the place of F.
        for i in range(n):
            for t in range(m):
                state.rows[i, t] = terms[t, i]
        information_beside(state.blocks, state.rows, terms, inverse)
    for t in range(m):
        for s in range(0 if has_blocks(state.blocks) else t + 1):
            inverse[t, s] = inverse[s, t] = dot(terms[t], terms[s])
        inverse[t, t] += state.scalars[_OWN_RIDGE]
    loss = -invert(inverse, _RIDGE / 2) / m
    scale, trace = -2 / m, 0.0
    for t in range(len(weighting)):
        trace += dot(weighting[t], inverse[t])
    if len(weighting):
        loss, scale = math.log(trace), -2 / trace
    for stage in range(3 if len(weighting) else 1):  # M⁻¹f, or M⁻¹K'KM⁻¹f, in `pulls`.
        matrix, source, image = (weighting, pulls, terms) if stage == 1 else (inverse, terms, pulls)
        for t in range(m):
            combine(source, matrix[t], image[t])
    if len(factors):
        _monomial_slopes(factors, coded, pulls, terms[0], 2 * scale, out)
    for i in range(0 if len(factors) else n):
        for k in range(d):
            here, slope = points[i, k], 0.0
            high, low = min(here + _STEP, 1.0), max(here - _STEP, 0.0)
            for side in range(2):
                points[i, k] = low if side else high
                evaluate_terms(state.basis, state.registers, points[i], -1, work[side])
            points[i, k] = here
            for t in range(m):
                slope += scale * (work[0, t] - work[1, t]) * pulls[t, i] / (high - low)
            out[i, k] = slope if math.isfinite(slope) else 0.0
    return loss


@inner_kernel
def _monomials(factors: Ints, points: Floats, coded: Floats, terms: Floats) -> None:
    d = points.shape[1]
    for i in range(len(points)):
        for k in range(d + 1):
            coded[k, i] = 2 * points[i, k] - 1 if k < d else 1.0
    for t in range(len(factors)):
        copy(terms[t], coded[factors[t, 0]])
        for a in range(1, factors.shape[1]):
            multiply(terms[t], coded[factors[t, a]])


@inner_kernel
def _monomial_slopes(
    factors: Ints, coded: Floats, pulls: Floats, work: Floats, scale: float, out: Floats
) -> None:
    """For each run, the gradient of ``scale * f @ pulls`` by its coded factors."""
    n, d = out.shape
    slopes = coded[d + 1]
    for k in range(d):
        fill(slopes, 0.0)
        for t in range(len(factors)):
            for a in range(factors.shape[1]):
                if factors[t, a] == k:
                    copy(work, pulls[t])
                    for b in range(factors.shape[1]):
                        if b != a:
                            multiply(work, coded[factors[t, b]])
                    add(slopes, scale, work)
        for i in range(n):
            out[i, k] = slopes[i]
