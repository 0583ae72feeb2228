"""Criteria that sum a term over pairs of runs, as runs move: a move renews one row of terms.

Such a criterion gives its constants as a named tuple, whose module has the kernels `terms`,
`moved_terms` and `slopes`. They may keep one more number for each pair, such as its distance.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.dispatch import dispatched
from elbowroom.compiler.vectors import sum_of
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.incremental import State

Constants = tuple[Any, ...]

_TOTAL, _NEW_TOTAL, _PEAK, _LEAST = range(4)

_terms: Callable[[Constants, Floats, Floats, Floats, Floats], None] = dispatched("terms")
"""``terms(constants, columns, point, kept, out)``: the term of `point` with each run."""

_moved_terms: Callable[..., None] = dispatched("moved_terms")
"""``moved_terms(constants, columns, point, i, k, old_kept, old_terms, kept, out)``: the same, given
the rows of run i, from which `point` differs in coordinate k alone.
"""

_slopes: Callable[..., None] = dispatched("slopes")
"""``slopes(constants, columns, point, i, kept, own_terms, out)``: the gradient of the sum of the
terms of run i, which stands at `point`.
"""


class Pairwise(Criterion):
    """Up to a constant, it is the `power`-th root of a sum over pairs.

    If it `ranks_by_closest_pair`, that sum only guides the search, and pairs keep their squared
    distance.
    """

    keeps_a_number: ClassVar[bool] = False
    ranks_by_closest_pair: ClassVar[bool] = False

    @property
    @abstractmethod
    def power(self) -> float: ...

    @abstractmethod
    def constants(self) -> Constants: ...

    @abstractmethod
    def pair_value(self, points: Floats) -> float:
        """`value`, for two or more runs."""

    def value(self, points: Floats, weights: Floats | None = None) -> float:
        return self.pair_value(points) if len(points) > 1 else math.nan

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        return PairState(
            self._constants,
            self.scope.fixed,
            float(self.power),
            self.ranks_by_closest_pair,
            columns=np.zeros((len(self.region.axes), runs)),
            terms=np.zeros((runs, runs)),
            squared=np.zeros((runs if self.keeps_a_number else 0, runs)),
            work=np.zeros((5, runs)),
            closest=np.zeros(2, np.int64),
            scalars=np.zeros(4),
        )

    @cached_property
    def _constants(self) -> Constants:
        return self.constants()

    def move_cost(self, runs: int) -> float:
        return 1e-7 + 2e-9 * runs


class PairState(NamedTuple):
    """The loss is log(sum of `terms` over pairs) / `power`. `columns` is the design transposed.

    Pairs among the first `fixed` runs are left out: nothing can mend them, and they may be huge.
    """

    constants: Constants
    fixed: int
    power: float
    tracks_closest: bool
    columns: Floats
    terms: Floats
    squared: Floats
    work: Floats
    closest: Ints
    scalars: Floats


@inner_kernel
def _moved_row(state: PairState, point: Floats, i: int, k: int, slot: int) -> None:
    terms, squared = state.work[slot], state.work[2 + slot]
    if k < 0:
        _terms(state.constants, state.columns, point, squared, terms)
    else:
        kept = state.squared[i] if len(state.squared) else squared
        before = state.terms[i]
        _moved_terms(state.constants, state.columns, point, i, k, kept, before, squared, terms)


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
        _terms(state.constants, state.columns, points[i], squared, state.terms[i])
        state.terms[i, i] = 0.0
        for run in range(min(state.fixed, n) if i < state.fixed else 0):
            state.terms[i, run] = 0.0
        total += sum_of(state.terms[i]) / 2
    state.scalars[_TOTAL] = state.scalars[_PEAK] = total
    if state.tracks_closest:
        state.scalars[_LEAST] = math.inf
        _find_closest(state, state.fixed, n)
    return _loss(state, total)


@inner_kernel
def propose(state: PairState, points: Floats, new: Floats, i: int, j: int, k: int) -> float:
    work = state.work
    _moved_row(state, new[0], i, k, 0)
    work[0, i] = 0.0
    if j >= 0:
        _moved_row(state, new[1], j, k, 1)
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
    if state.tracks_closest and is_closest:
        scalars[_LEAST] = math.inf
        _find_closest(state, state.fixed, len(points))
    elif state.tracks_closest:
        _find_closest(state, i, i + 1)
        _find_closest(state, max(j, 0), j + 1)
    return _loss(state, total)


@inner_kernel
def true_loss(state: PairState) -> float:
    if state.tracks_closest:
        return -math.log(max(state.scalars[_LEAST], 1e-300)) / 2
    return _loss(state, state.scalars[_TOTAL])


@inner_kernel
def added(state: PairState, point: Floats) -> float:
    _terms(state.constants, state.columns, point, state.work[2], state.work[0])
    return _loss(state, state.scalars[_TOTAL] + sum_of(state.work[0]))


@inner_kernel
def removed(state: PairState, i: int) -> float:
    return _loss(state, state.scalars[_TOTAL] - sum_of(state.terms[i]))


@inner_kernel
def gradient(state: PairState, points: Floats, out: Floats) -> float:
    loss = reset(state, points)
    power = state.power
    for i in range(len(points)):
        kept = state.squared[i] if len(state.squared) else state.work[4]
        _slopes(state.constants, state.columns, points[i], i, kept, state.terms[i], out[i])
        for k in range(points.shape[1]):
            out[i, k] /= power * state.scalars[_TOTAL]
    return loss
