"""The one interface through which kernels use any criterion.

A *loss* is minus the logarithm of the criterion, up to a constant, with the sign turned for those
that are minimised. Each function picks its implementation by the type of `state` when the calling
kernel is compiled, so a search compiles only the criteria that it meets.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from elbowroom.arrays import Floats
from elbowroom.compiled import INNER_OPTIONS, kernel, lean_kernel
from elbowroom.criteria import information_updates, minimax, pairs
from elbowroom.criteria.information_updates import InformationState
from elbowroom.criteria.minimax import CoverState
from elbowroom.criteria.pairs import PairState

State = InformationState | PairState | CoverState

_MODULES: dict[type, Any] = {
    InformationState: information_updates,
    PairState: pairs,
    CoverState: minimax,
}


_from_python = functools.cache(lean_kernel)


def _dispatched(name: str) -> Callable[..., float]:
    def call(state: State, *arguments: Any) -> float:
        return float(_from_python(getattr(_MODULES[type(state)], name))(state, *arguments))

    def choose(state: Any, *arguments: Any) -> Any:
        return getattr(_MODULES[state.instance_class], name)

    overload(call, jit_options=INNER_OPTIONS, strict=False)(choose)
    return call


reset: Callable[[State, Floats], float] = _dispatched("reset")
"""``reset(state, points)``: the loss, computed afresh."""

propose: Callable[[State, Floats, Floats, int, int, int | None], float] = _dispatched("propose")
"""``propose(state, points, new, i, j, k)``: the loss if run i moved to ``new[0]``.

If k is given, only that coordinate moves. If j >= 0, run j swaps it with run i and becomes
``new[1]``.
"""

commit: Callable[[State, Floats, int, int], float] = _dispatched("commit")
"""``commit(state, points, i, j)``: accept the last proposal, which `points` already holds."""

true_loss: Callable[[State], float] = _dispatched("true_loss")
"""The loss by which designs are ranked, where the one that guides the search is smoothed."""

added: Callable[[State, Floats], float] = _dispatched("added")
"""``added(state, point)``: the loss with one more run."""

removed: Callable[[State, int], float] = _dispatched("removed")
"""``removed(state, i)``: the loss without run i."""

gradient: Callable[[State, Floats, Floats], float] = _dispatched("gradient")
"""``gradient(state, points, out)``: the loss, and its gradient in `out`. Then `reset` it."""


@kernel
def losses_if_added(state: State, candidates: Floats) -> Floats:
    losses = np.empty(len(candidates))
    for c in range(len(candidates)):
        loss = added(state, candidates[c])
        losses[c] = np.inf if np.isnan(loss) else loss
    return losses


@kernel
def losses_if_removed(state: State, runs: int) -> Floats:
    losses = np.empty(runs)
    for i in range(runs):
        losses[i] = removed(state, i)
    return losses
