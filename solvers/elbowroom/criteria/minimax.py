"""Minimax: the largest distance from a point of the region to its nearest run (thesis III.1.1.1).

A search sees a fixed set of witnesses in place of the region, and the 32-norm of their distances
in place of the largest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from elbowroom.arrays import Floats, Ints
from elbowroom.compiled import inner_kernel
from elbowroom.criteria.phi_p import squares
from elbowroom.criteria.vectors import fill
from elbowroom.geometry.cover import remotest_points
from elbowroom.problem.region import Region

_POWER = 32
_FAR = 1e3  # The squared distance to a run that is not there.


def value(points: Floats, region: Region) -> float:
    return float(np.max(KDTree(points).query(remotest_points(region, points))[0]))


class CoverState(NamedTuple):
    """`squared[run, witness]`, and each witness's two nearest runs with their squared distances."""

    witnesses: Floats
    squared: Floats
    owners: Ints
    nearest: Floats
    work: Floats


def new_state(witnesses: Floats, runs: int) -> CoverState:
    count = len(witnesses)
    return CoverState(
        np.ascontiguousarray(witnesses.T),
        squared=np.zeros((runs, count)),
        owners=np.zeros((2, count), np.int64),
        nearest=np.zeros((2, count)),
        work=np.zeros((3, count)),
    )


@inner_kernel
def _raised(squared: float) -> float:
    squared *= squared
    squared *= squared
    squared *= squared
    return squared * squared


@inner_kernel
def _total(squared: Floats) -> float:
    total = 1e-300
    for w in range(len(squared)):
        total += _raised(squared[w])
    return total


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
    for i in range(len(points)):
        squares(state.witnesses, points[i], state.squared[i])
    for w in range(state.witnesses.shape[1]):
        _rank(state, w)
    return math.log(_total(state.nearest[0])) / _POWER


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
def propose(state: CoverState, points: Floats, new: Floats, i: int, j: int, k: int | None) -> float:
    best = state.work[2]
    _without(state, i, j, best)
    for slot in range(1 if j < 0 else 2):
        moved = state.work[slot]
        squares(state.witnesses, new[slot], moved)
        for w in range(len(best)):
            best[w] = min(best[w], moved[w])
    return math.log(_total(best)) / _POWER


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
    return math.log(_total(state.nearest[0])) / _POWER


@inner_kernel
def true_loss(state: CoverState) -> float:
    return math.log(_total(state.nearest[0])) / _POWER


@inner_kernel
def added(state: CoverState, point: Floats) -> float:
    best = state.work[2]
    squares(state.witnesses, point, best)
    for w in range(len(best)):
        best[w] = min(best[w], state.nearest[0, w])
    return math.log(_total(best)) / _POWER


@inner_kernel
def removed(state: CoverState, i: int) -> float:
    _without(state, i, -1, state.work[2])
    return math.log(_total(state.work[2])) / _POWER


@inner_kernel
def gradient(state: CoverState, points: Floats, out: Floats) -> float:
    loss = reset(state, points)
    total = _total(state.nearest[0])
    for i in range(len(out)):
        fill(out[i], 0.0)
    for w in range(state.witnesses.shape[1]):
        run, squared = state.owners[0, w], state.nearest[0, w]
        pull = _raised(squared) / max(squared, 1e-300) / total
        for k in range(points.shape[1]):
            out[run, k] += pull * (points[run, k] - state.witnesses[k, w])
    return loss
