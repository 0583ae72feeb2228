"""Criteria that sum a term over pairs of runs, as runs move: a move renews one row of terms."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.ard import add_change as add_ard_change
from elbowroom.criteria.ard import slopes as ard_slopes
from elbowroom.criteria.ard import terms as ard_terms
from elbowroom.criteria.maxpro import moved_terms as moved_maxpro_terms
from elbowroom.criteria.maxpro import slopes as maxpro_slopes
from elbowroom.criteria.maxpro import terms as maxpro_terms
from elbowroom.criteria.phi_p import moved_squares, squares
from elbowroom.criteria.phi_p import slopes as phi_slopes
from elbowroom.criteria.phi_p import terms as phi_terms
from elbowroom.criteria.vectors import copy, sum_of

MAXPRO, ARD, PHI_P, MAXIMIN = range(4)
_TOTAL, _NEW_TOTAL, _PEAK, _LEAST = range(4)


class PairState(NamedTuple):
    """The loss is log(sum of `terms` over pairs) / `power`.

    `columns` is the design transposed. φ_p and maximin also keep `squared` distances; `shape` is a
    typical one for them, and z for ARD. Maximin is searched as φ_p, and tracks the `closest` pair.
    Pairs among the first `fixed` runs are left out: nothing can mend them, and they may be huge.
    """

    kind: int
    fixed: int
    power: float
    shape: float
    spaces: Ints
    columns: Floats
    terms: Floats
    squared: Floats
    work: Floats
    closest: Ints
    scalars: Floats


def new_state(
    kind: int, power: float, shape: float, spaces: Ints, runs: int, dimension: int, fixed: int
) -> PairState:
    return PairState(
        kind,
        fixed,
        float(power),
        float(shape),
        spaces,
        columns=np.zeros((dimension, runs)),
        terms=np.zeros((runs, runs)),
        squared=np.zeros((runs * (kind >= PHI_P), runs)),
        work=np.zeros((5, runs)),
        closest=np.zeros(2, np.int64),
        scalars=np.zeros(4),
    )


@inner_kernel
def _row(state: PairState, point: Floats, terms: Floats, squared: Floats) -> None:
    if state.kind == MAXPRO:
        maxpro_terms(state.columns, point, terms)
    elif state.kind == ARD:
        ard_terms(state.columns, point, state.spaces, state.shape, state.power, squared, terms)
    else:
        squares(state.columns, point, squared)
        phi_terms(squared, state.shape, state.power, terms)


@inner_kernel
def _moved_row(state: PairState, point: Floats, i: int, k: int, slot: int) -> None:
    terms, squared = state.work[slot], state.work[2 + slot]
    if k < 0:
        _row(state, point, terms, squared)
        return
    column, before = state.columns[k], state.terms[i]
    if state.kind == MAXPRO:
        moved_maxpro_terms(column, column[i], point[k], before, terms)
    elif state.kind == ARD:
        copy(terms, before)
        z, power = state.shape, state.power
        add_ard_change(state.columns, point, k, column[i], state.spaces, z, power, squared, terms)
    else:
        moved_squares(column, column[i], point[k], state.squared[i], squared)
        phi_terms(squared, state.shape, state.power, terms)


@inner_kernel
def _loss(state: PairState, total: float) -> float:
    return math.log(max(total, 1e-13 * state.scalars[_TOTAL], 1e-300)) / state.power


@inner_kernel
def _find_closest(state: PairState, first: int, last: int) -> None:
    """Lower the least squared distance by those of the runs from `first` to before `last`."""
    for i in range(first, last):
        for run in range(len(state.squared)):
            if state.squared[i, run] < state.scalars[_LEAST] and run != i:
                state.scalars[_LEAST] = state.squared[i, run]
                state.closest[0], state.closest[1] = i, run


@inner_kernel
def reset(state: PairState, points: Floats) -> float:
    n, total = len(points), 0.0
    for i in range(n):
        for k in range(points.shape[1]):
            state.columns[k, i] = points[i, k]
    for i in range(n):
        squared = state.squared[i] if len(state.squared) else state.work[4]
        _row(state, points[i], state.terms[i], squared)
        state.terms[i, i] = 0.0
        for run in range(min(state.fixed, n) if i < state.fixed else 0):
            state.terms[i, run] = 0.0
        total += sum_of(state.terms[i]) / 2
    state.scalars[_TOTAL] = state.scalars[_PEAK] = total
    if state.kind == MAXIMIN:
        state.scalars[_LEAST] = math.inf
        _find_closest(state, state.fixed, n)
    return _loss(state, total)


@inner_kernel
def propose(state: PairState, points: Floats, new: Floats, i: int, j: int, k: int | None) -> float:
    work, factor = state.work, -1 if k is None else k
    _moved_row(state, new[0], i, factor, 0)
    work[0, i] = 0.0
    if j >= 0:
        _moved_row(state, new[1], j, factor, 1)
        work[1, j] = 0.0
        work[0, j] = work[1, i] = state.terms[i, j]  # A swap leaves their own gaps as they were.
        if len(state.squared):
            work[2, j] = work[3, i] = state.squared[i, j]
    total = state.scalars[_TOTAL]
    for slot, moved in enumerate((i, j)):
        if moved >= 0:
            after, before = work[slot], state.terms[moved]
            for run in range(len(after)):
                total += after[run] - before[run]
    state.scalars[_NEW_TOTAL] = total
    return _loss(state, total)


@inner_kernel
def commit(state: PairState, points: Floats, i: int, j: int) -> float:
    scalars, total = state.scalars, state.scalars[_NEW_TOTAL]
    if not total > 1e-4 * scalars[_PEAK]:  # A huge term has left, and its rounding error has not.
        return reset(state, points)
    scalars[_TOTAL], scalars[_PEAK] = total, max(total, scalars[_PEAK])
    is_closest = False
    for slot, moved in enumerate((i, j)):
        if moved < 0:
            continue
        is_closest |= moved == state.closest[0] or moved == state.closest[1]
        for k in range(points.shape[1]):
            state.columns[k, moved] = points[moved, k]
        for run in range(len(points)):
            state.terms[moved, run] = state.terms[run, moved] = state.work[slot, run]
        for run in range(len(state.squared)):
            state.squared[moved, run] = state.squared[run, moved] = state.work[2 + slot, run]
    if state.kind == MAXIMIN and is_closest:
        scalars[_LEAST] = math.inf
        _find_closest(state, state.fixed, len(points))
    elif state.kind == MAXIMIN:
        _find_closest(state, i, i + 1)
        _find_closest(state, max(j, 0), j + 1)
    return _loss(state, total)


@inner_kernel
def true_loss(state: PairState) -> float:
    if state.kind == MAXIMIN:
        return -math.log(max(state.scalars[_LEAST], 1e-300)) / 2
    return _loss(state, state.scalars[_TOTAL])


@inner_kernel
def added(state: PairState, point: Floats) -> float:
    _row(state, point, state.work[0], state.work[2])
    return _loss(state, state.scalars[_TOTAL] + sum_of(state.work[0]))


@inner_kernel
def removed(state: PairState, i: int) -> float:
    return _loss(state, state.scalars[_TOTAL] - sum_of(state.terms[i]))


@inner_kernel
def gradient(state: PairState, points: Floats, out: Floats) -> float:
    loss = reset(state, points)
    columns, power = state.columns, state.power
    for i in range(len(points)):
        if state.kind == MAXPRO:
            maxpro_slopes(columns, points[i], state.terms[i], out[i])
        elif state.kind == ARD:
            ard_slopes(
                columns, points[i], i, state.spaces, state.shape, power, state.work[4], out[i]
            )
        else:
            phi_slopes(columns, points[i], state.terms[i], state.squared[i], power, out[i])
        for k in range(points.shape[1]):
            out[i, k] /= power * state.scalars[_TOTAL]
    return loss
