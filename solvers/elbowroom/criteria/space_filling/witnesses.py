"""Criteria of the distance from each point of the region to its nearest run.

A search sees a fixed set of *witnesses* in place of the region.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.vectors import fill
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.incremental import State
from elbowroom.geometry.cover import has_cells, voronoi_cells
from elbowroom.geometry.metric import Metric, squares
from elbowroom.geometry.polytope import Flat

_FAR = 1e3  # The squared distance to a run that is not there.


class NearestRun(Criterion):
    """It `takes_mean` of the squared distances, or else their largest."""

    takes_mean: ClassVar[bool]

    @abstractmethod
    def choose_witnesses(self, count: int) -> Floats: ...

    @abstractmethod
    def over_cells(self, cells: list[Floats], runs: Floats) -> tuple[float, Floats]:
        """The value, from the vertices of the runs' Voronoi cells, and each cell's best centre."""

    def can_recentre(self, runs: int) -> bool:
        return has_cells(self.region, runs) and runs <= 200

    def recentred(self, points: Floats) -> tuple[float, Floats]:
        """`over_cells` for distinct scaled points of the region. Raises QhullError."""
        stretch = self.scope.metric.stretch
        value, centres = self.over_cells(
            voronoi_cells(self.flat, points * stretch), points * stretch
        )
        return value, np.clip(centres / stretch, 0, 1)

    @cached_property
    def flat(self) -> Flat:
        return Flat.of(self.region, self.scope.metric.stretch)

    @cached_property
    def _witnesses(self) -> Floats:
        count = min(max(120 * self.scope.runs, 2000), 8000)
        return np.ascontiguousarray(self.choose_witnesses(count).T)

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        count, metric = self._witnesses.shape[1], self.scope.metric
        return CoverState(
            self.takes_mean,
            metric._replace(stretch=metric.stretch / metric.stretch.max()),
            self._witnesses,
            squared=np.zeros((runs, count)),
            owners=np.zeros((2, count), np.int64),
            nearest=np.zeros((2, count)),
            work=np.zeros((3, count)),
        )

    def move_cost(self, runs: int) -> float:
        return 1e-9 * self._witnesses.shape[1] * (1 + len(self.region.axes) / 2)


class CoverState(NamedTuple):
    """`squared[run, witness]`, and each witness's two nearest runs with their squared distances."""

    takes_mean: bool
    metric: Metric
    witnesses: Floats
    squared: Floats
    owners: Ints
    nearest: Floats
    work: Floats


@inner_kernel
def _raised(squared: float) -> float:
    squared *= squared
    squared *= squared
    squared *= squared
    return squared * squared


@inner_kernel
def _total(takes_mean: bool, squared: Floats) -> float:
    total = 1e-300
    for w in range(len(squared)):
        total += squared[w] if takes_mean else _raised(squared[w])
    return total


@inner_kernel
def _loss(takes_mean: bool, squared: Floats) -> float:
    """The logarithm of the distances' 2-norm or 32-norm."""
    return math.log(_total(takes_mean, squared)) / (2 if takes_mean else 32)


@inner_kernel
def _rank(state: CoverState, w: int) -> None:
    first, second, owner, deputy = _FAR, _FAR, -2, -2
    for run in range(len(state.squared)):
        squared = state.squared[run, w]
        if squared < first:
            first, second, owner, deputy = squared, first, run, owner
        elif squared < second:
            second, deputy = squared, run
    state.nearest[0, w], state.nearest[1, w] = first, second
    state.owners[0, w], state.owners[1, w] = owner, deputy


@inner_kernel
def reset(state: CoverState, points: Floats) -> float:
    first, second = state.nearest[0], state.nearest[1]
    owner, deputy = state.owners[0], state.owners[1]
    for w in range(len(first)):
        first[w], second[w], owner[w], deputy[w] = _FAR, _FAR, -2, -2
    for i in range(len(points)):
        squared = state.squared[i]
        squares(state.metric, state.witnesses, points[i], squared)
        for w in range(len(first)):
            if squared[w] < first[w]:
                first[w], second[w], owner[w], deputy[w] = squared[w], first[w], i, owner[w]
            elif squared[w] < second[w]:
                second[w], deputy[w] = squared[w], i
    return _loss(state.takes_mean, state.nearest[0])


@inner_kernel
def _without(state: CoverState, i: int, j: int, out: Floats) -> None:
    """Each witness's squared distance to the nearest run other than i and j."""
    owner, deputy = state.owners[0], state.owners[1]
    first, second = state.nearest[0], state.nearest[1]
    for w in range(len(out)):
        out[w] = second[w] if (owner[w] == i) | (owner[w] == j) else first[w]
    for w in range(len(out) if j >= 0 else 0):
        if owner[w] + deputy[w] == i + j and (owner[w] == i or owner[w] == j):
            out[w] = _FAR
            for run in range(len(state.squared)):
                if run != i and run != j:
                    out[w] = min(out[w], state.squared[run, w])


@inner_kernel
def propose(state: CoverState, points: Floats, new: Floats, i: int, j: int, k: int) -> float:
    best = state.work[2]
    _without(state, i, j, best)
    for slot in range(1 if j < 0 else 2):
        moved = state.work[slot]
        squares(state.metric, state.witnesses, new[slot], moved)
        for w in range(len(best)):
            best[w] = min(best[w], moved[w])
    return _loss(state.takes_mean, best)


@inner_kernel
def commit(state: CoverState, points: Floats, i: int, j: int) -> float:
    for slot, run in enumerate((i, j)):
        if run < 0:
            continue
        for w in range(state.witnesses.shape[1]):
            state.squared[run, w] = state.work[slot, w]
            was_near = state.owners[0, w] == run or state.owners[1, w] == run
            if was_near or state.work[slot, w] < state.nearest[1, w]:
                _rank(state, w)
    return _loss(state.takes_mean, state.nearest[0])


@inner_kernel
def true_loss(state: CoverState) -> float:
    return _loss(state.takes_mean, state.nearest[0])


@inner_kernel
def added(state: CoverState, point: Floats) -> float:
    best = state.work[2]
    squares(state.metric, state.witnesses, point, best)
    for w in range(len(best)):
        best[w] = min(best[w], state.nearest[0, w])
    return _loss(state.takes_mean, best)


@inner_kernel
def removed(state: CoverState, i: int) -> float:
    _without(state, i, -1, state.work[2])
    return _loss(state.takes_mean, state.work[2])


@inner_kernel
def gradient(state: CoverState, points: Floats, out: Floats) -> float:
    loss = reset(state, points)
    total = _total(state.takes_mean, state.nearest[0])
    for i in range(len(out)):
        fill(out[i], 0.0)
    for w in range(state.witnesses.shape[1]):
        run, squared = state.owners[0, w], state.nearest[0, w]
        pull = (1.0 if state.takes_mean else _raised(squared) / max(squared, 1e-300)) / total
        for k in range(points.shape[1]):
            away = points[run, k] - state.witnesses[k, w]
            out[run, k] += pull * away * state.metric.stretch[k] ** 2
    return loss
