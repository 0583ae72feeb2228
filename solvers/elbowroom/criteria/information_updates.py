"""D, A and I as runs move: low-rank updates of the inverse information matrix."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.information import Information
from elbowroom.criteria.interpreter import execute
from elbowroom.criteria.vectors import add, combine, copy, dot, fill, invert
from elbowroom.problem.program import Program

_RIDGE = 1e-9  # Lets a singular design, or one with too few runs, be compared with another.
_LOSS, _TRACE, _NEW_LOSS, _NEW_TRACE = range(4)
_STEP = 1e-6


class Basis(NamedTuple):
    """The regressors as data.

    A polynomial on a box keeps its raw monomials, because a move of one coordinate then changes
    only a few: term t is the product of `coded[factors[t]]`, and `terms[k]` lists those with factor
    k, ended by -1. Any other model runs `program` and applies `whitening`.
    """

    factors: Ints
    terms: Ints
    program: Program
    whitening: Floats
    weighting: Floats


class InformationState(NamedTuple):
    """`rows` holds f of each run, `inverse` M⁻¹, and `solved` their product if it has rows."""

    basis: Basis
    rows: Floats
    inverse: Floats
    solved: Floats
    work: Floats
    square: Floats
    registers: Floats
    scalars: Floats


def basis_of(criterion: Information, is_box: bool) -> Basis:
    regressors, targets = criterion.regressors, criterion.targets
    m, d = len(regressors), len(regressors.axes)
    factors, terms = np.empty((0, 0), np.int64), np.empty((0, 0), np.int64)
    if regressors.exponents is not None and is_box:
        factors = np.full((m, max(regressors.degree or 0, 1)), d)
        for t, powers in enumerate(regressors.exponents):
            factors[t, : powers.sum()] = np.repeat(np.arange(d), powers)
        terms = np.full((d + 1, m + 1), -1)
        for k, used in enumerate([*regressors.exponents.T, np.ones(m)]):
            terms[k, : np.count_nonzero(used)] = np.flatnonzero(used)
        if targets is not None:
            targets = np.asarray(np.linalg.solve(regressors.whitening.T, targets.T).T, float)
    weighting = np.empty((0, 0)) if targets is None else targets.T @ targets
    whitening = np.ascontiguousarray(regressors.whitening)
    return Basis(factors, terms, regressors.program, whitening, weighting)


def new_state(basis: Basis, runs: int, dimension: int, seldom_accepts: bool) -> InformationState:
    """Keeping `solved` makes a proposal cheaper and a commit dearer."""
    m = len(basis.whitening)
    width = m if m <= 10 else -(-m // 16) * 16  # Whole vectors, with no scalar tail.
    return InformationState(
        basis,
        rows=np.zeros((runs, width)),
        inverse=np.zeros((m, width)),
        solved=np.zeros((runs * seldom_accepts, width)),
        work=np.zeros((9, width)),
        square=np.zeros((4, 4)),
        registers=np.zeros(max(len(basis.program.constants), dimension + 1)),
        scalars=np.zeros(8),
    )


@inner_kernel
def _evaluate(state: InformationState, point: Floats, k: int, out: Floats) -> None:
    """f(point). If only coordinate k >= 0 has moved, `out` must hold f from before."""
    basis, registers = state.basis, state.registers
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
def _weighted_square(weighting: Floats, vector: Floats) -> float:
    total = 0.0
    for t in range(len(weighting)):
        total += vector[t] * dot(weighting[t], vector)
    return total


@inner_kernel
def reset(state: InformationState, points: Floats) -> float:
    rows, inverse, m = state.rows, state.inverse, len(state.inverse)
    for t in range(m):
        fill(inverse[t], 0.0)
        inverse[t, t] = _RIDGE
    for i in range(len(points)):
        _evaluate(state, points[i], -1, rows[i])
        for t in range(m):
            add(inverse[t], rows[i, t], rows[i])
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
def _load_move(state: InformationState, point: Floats, i: int, k: int, new: int, old: int) -> None:
    """Put run i's new and old f in these work rows, and M⁻¹f four rows further on."""
    work, inverse = state.work, state.inverse
    copy(work[old], state.rows[i])
    copy(work[new], state.rows[i])
    _evaluate(state, point, k, work[new])
    if len(state.solved):
        copy(work[4 + old], state.solved[i])
    else:
        combine(inverse, work[old], work[4 + old])
    copy(work[4 + new], work[4 + old])
    for t in range(len(inverse)):
        change = work[new, t] - work[old, t]
        if change != 0:
            add(work[4 + new], change, inverse[t])


@inner_kernel
def _orthogonalise(state: InformationState, rank: int) -> None:
    """Turn each M⁻¹f into its value after the earlier rank-one changes."""
    for r in range(rank):
        for s in range(r):
            add(state.work[4 + r], -state.square[r, s], state.work[4 + s])


@inner_kernel
def propose(state: InformationState, points: Floats, new: Floats, i: int, j: int, k: int) -> float:
    work, small, scalars = state.work, state.square, state.scalars
    moved = 1 if j < 0 else 2
    _load_move(state, new[0], i, k, 0, moved)
    if j >= 0:
        _load_move(state, new[1], j, k, 1, 3)
    # An LDL' factorisation of the Woodbury matrix. Additions come first, so no step is singular.
    ratio = 1.0
    for r in range(2 * moved):
        for s in range(r + 1):
            entry = dot(work[r], work[4 + s])
            for q in range(s):
                entry -= small[r, q] * small[s, q] * small[q, q]
            sign = 1.0 if r < moved else -1.0
            small[r, s] = entry / small[s, s] if s < r else entry + sign
        if not sign * small[r, r] > 1e-12:
            return math.inf
        ratio *= sign * small[r, r]
    weighting = state.basis.weighting
    if len(weighting) == 0:
        scalars[_NEW_LOSS] = scalars[_LOSS] - math.log(ratio) / len(state.inverse)
        return float(scalars[_NEW_LOSS])
    _orthogonalise(state, 2 * moved)
    trace = scalars[_TRACE]
    for r in range(2 * moved):
        trace -= _weighted_square(weighting, work[4 + r]) / small[r, r]
    scalars[_NEW_TRACE] = trace
    scalars[_NEW_LOSS] = math.log(trace) if trace > 0 else math.inf
    return float(scalars[_NEW_LOSS])


@inner_kernel
def commit(state: InformationState, points: Floats, i: int, j: int) -> float:
    work, scalars, inverse = state.work, state.scalars, state.inverse
    rank = 2 if j < 0 else 4
    for r in range(rank):
        if not 1e-3 < abs(state.square[r, r]) < 1e3:  # An update would lose too many digits.
            return reset(state, points)
    if len(state.basis.weighting) == 0:
        _orthogonalise(state, rank)
    for slot, run in enumerate((i, j)):
        if run >= 0:
            copy(state.rows[run], work[slot])
    for r in range(rank):
        vector, scale = work[4 + r], -1 / state.square[r, r]
        for t in range(len(inverse)):
            add(inverse[t], scale * vector[t], vector)
        for run in range(len(state.solved)):
            add(state.solved[run], scale * dot(state.rows[run], vector), vector)
    for run in (i, j):
        if run >= 0 and len(state.solved):
            combine(inverse, state.rows[run], state.solved[run])
    scalars[_LOSS], scalars[_TRACE] = scalars[_NEW_LOSS], scalars[_NEW_TRACE]
    return float(scalars[_LOSS])


@inner_kernel
def true_loss(state: InformationState) -> float:
    return float(state.scalars[_LOSS])


@inner_kernel
def _rank_one_loss(state: InformationState, row: Floats, sign: float) -> float:
    solved, weighting = state.work[4], state.basis.weighting
    combine(state.inverse, row, solved)
    ratio = max(1 + sign * dot(row, solved), 1e-300)
    if len(weighting) == 0:
        return float(state.scalars[_LOSS] - math.log(ratio) / len(state.inverse))
    trace = state.scalars[_TRACE] - sign * _weighted_square(weighting, solved) / ratio
    return math.log(max(trace, 1e-14 * state.scalars[_TRACE]))


@inner_kernel
def added(state: InformationState, point: Floats) -> float:
    _evaluate(state, point, -1, state.work[0])
    return _rank_one_loss(state, state.work[0], 1.0)


@inner_kernel
def removed(state: InformationState, i: int) -> float:
    return _rank_one_loss(state, state.rows[i], -1.0)


@inner_kernel
def gradient(state: InformationState, points: Floats, out: Floats) -> float:
    loss = reset(state, points)
    work, weighting, m = state.work, state.basis.weighting, len(state.inverse)
    for i in range(len(points)):
        combine(state.inverse, state.rows[i], work[4])
        scale = -2 / m
        if len(weighting):
            combine(weighting, work[4], work[5])
            combine(state.inverse, work[5], work[4])
            scale = -2 / state.scalars[_TRACE]
        point = points[i]
        if len(state.basis.factors):
            _monomial_slopes(state, point, scale, out[i])
            continue
        for k in range(len(point)):
            here = point[k]
            high, low = min(here + _STEP, 1.0), max(here - _STEP, 0.0)
            point[k] = high
            _evaluate(state, point, -1, work[0])
            point[k] = low
            _evaluate(state, point, -1, work[1])
            point[k] = here
            slope = scale * (dot(work[0], work[4]) - dot(work[1], work[4])) / (high - low)
            out[i, k] = slope if math.isfinite(slope) else 0.0
    return loss


@inner_kernel
def _monomial_slopes(state: InformationState, point: Floats, scale: float, out: Floats) -> None:
    """The gradient of ``scale * f(point) @ work[4]``."""
    factors, coded, d = state.basis.factors, state.registers, len(point)
    for k in range(d):
        coded[k], out[k] = 2 * point[k] - 1, 0.0
    coded[d] = 1.0
    for t in range(len(factors)):
        for a in range(factors.shape[1]):
            if factors[t, a] < d:
                slope = 2 * scale * state.work[4, t]
                for b in range(factors.shape[1]):
                    if b != a:
                        slope *= coded[factors[t, b]]
                out[factors[t, a]] += slope
