"""The one interface through which kernels use any criterion.

A *loss* is minus the logarithm of the criterion, up to a constant, with the sign turned for those
that are minimised. A state is a named tuple, and its module has a function of each name below.
`added` and `removed` may be left out where no search needs them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import kernel
from elbowroom.compiler.dispatch import dispatched

State = tuple[Any, ...]

reset: Callable[[State, Floats], float] = dispatched("reset")
"""``reset(state, points)``: the loss, computed afresh."""

propose: Callable[[State, Floats, Floats, int, int, int], float] = dispatched("propose")
"""``propose(state, points, new, i, j, k)``: the loss if run i moved to ``new[0]``.

If k >= 0, only that coordinate moves. If j >= 0, run j swaps it with run i and becomes
``new[1]``.
"""

commit: Callable[[State, Floats, int, int], float] = dispatched("commit")
"""``commit(state, points, i, j)``: accept the last proposal, which `points` already holds."""

true_loss: Callable[[State], float] = dispatched("true_loss")
"""The loss by which designs are ranked, where the one that guides the search is smoothed."""

added: Callable[[State, Floats], float] = dispatched("added")
"""``added(state, point)``: the loss with one more run."""

removed: Callable[[State, int], float] = dispatched("removed")
"""``removed(state, i)``: the loss without run i."""

gradient: Callable[[State, Floats, Floats], float] = dispatched("gradient")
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
