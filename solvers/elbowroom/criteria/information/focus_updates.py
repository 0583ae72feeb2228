"""D for the terms of interest as runs move: det M over that of the other terms alone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.criteria.information import information_updates as plain
from elbowroom.criteria.information.information_updates import Basis, InformationState
from elbowroom.criteria.information.model import InformationModel

# The others' matrix has the larger ridge, so a design that cannot estimate them loses by it.
_RIDGE_PER_RUN = 1e-7


class FocusState(NamedTuple):
    """`slopes` is work space for the gradient."""

    whole: InformationState
    others: InformationState
    slopes: Floats


def new_state(whole: InformationState, others: Basis, model: InformationModel) -> FocusState:
    """`model` is that of the other terms."""
    runs, seldom_accepts = len(whole.rows), len(whole.solved) > 0
    rest = plain.new_state(others, model, runs, seldom_accepts, _RIDGE_PER_RUN * runs)
    return FocusState(whole, rest, np.zeros((runs, len(model.regressors.axes))))


@inner_kernel
def _combined(state: FocusState, whole: float, others: float) -> float:
    m, rest = len(state.whole.inverse), len(state.others.inverse)
    return (m * whole - rest * others) / (m - rest) if others < math.inf else math.inf


@inner_kernel
def reset(state: FocusState, points: Floats) -> float:
    return _combined(state, plain.reset(state.whole, points), plain.reset(state.others, points))


@inner_kernel
def propose(state: FocusState, points: Floats, new: Floats, i: int, j: int, k: int) -> float:
    whole = plain.propose(state.whole, points, new, i, j, k)
    return _combined(state, whole, plain.propose(state.others, points, new, i, j, k))


@inner_kernel
def commit(state: FocusState, points: Floats, i: int, j: int) -> float:
    whole = plain.commit(state.whole, points, i, j)
    return _combined(state, whole, plain.commit(state.others, points, i, j))


@inner_kernel
def true_loss(state: FocusState) -> float:
    return _combined(state, plain.true_loss(state.whole), plain.true_loss(state.others))


@inner_kernel
def added(state: FocusState, point: Floats) -> float:
    return _combined(state, plain.added(state.whole, point), plain.added(state.others, point))


@inner_kernel
def removed(state: FocusState, i: int) -> float:
    return _combined(state, plain.removed(state.whole, i), plain.removed(state.others, i))


@inner_kernel
def gradient(state: FocusState, points: Floats, out: Floats) -> float:
    whole = plain.gradient(state.whole, points, out)
    others = plain.gradient(state.others, points, state.slopes[: len(points)])
    for i in range(len(points)):
        for k in range(points.shape[1]):
            out[i, k] = _combined(state, out[i, k], state.slopes[i, k])
    return _combined(state, whole, others)
