"""Ceilings in blocks, from those with no blocks: blocks can only take information away.

With M the blocked and M₀ the plain information, M <= M₀. On the q terms that stay the same within a
block, M is at most M₀ / (1 + ratio * the smallest size), and the same order holds between the
Schur complements of the other terms. Under fixed blocks, det M <= det M₀, since M₀ starts with 1.
"""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np

from elbowroom.criteria.information.blocked import Blocked
from elbowroom.criteria.information.information import D
from elbowroom.job import Ceiling
from elbowroom.validated.problem import Problem, numerics


def without_blocks(problem: Problem) -> Problem:
    """The problem whose ceilings `in_blocks` takes. Under fixed blocks its criterion is D."""
    numeric, plain = numerics(problem), copy.copy(problem)
    assert isinstance(numeric.criterion, Blocked)
    scope = replace(numeric.criterion.scope, blocks=None)
    criterion = (type(numeric.criterion.plain) if numeric.criterion.absorbed is None else D)(scope)
    changed = replace(numeric, blocks=None, criterion=criterion)
    vars(plain).update(blocks=None, criterion=criterion.name, _numerics=changed)
    return plain


def in_blocks(criterion: Blocked, ceiling: Ceiling) -> Ceiling:
    layout, model, value = criterion.layout, criterion.model, ceiling.value
    m = len(model)
    if criterion.absorbed is not None:
        value = value ** (m / (m - 1)) / abs(model.nodes[criterion.absorbed].value) ** (2 / (m - 1))
        if criterion.targets is not None:
            # A trace is at least its size times the determinant's root.
            stated = np.linalg.solve(model.to_working.T, criterion.targets.T).T
            spectrum = np.linalg.svd(
                np.delete(stated, criterion.absorbed, axis=1), compute_uv=False
            )
            value /= (m - 1) * math.exp(2 * np.log(spectrum).mean())
    elif criterion.targets is None and math.isfinite(layout.ratio):
        # Earlier runs need not have kept the hard factors still.
        own = replace(layout, is_hard=layout.is_hard & (layout.fixed == 0))
        value *= (1 + layout.ratio * layout.sizes.min()) ** (-own.whole_plot_terms(model).sum() / m)
    basis = f"{ceiling.basis}; that is with no blocks, less any loss that they must cause"
    return replace(ceiling, value=float(value) * (1 + 1e-10), basis=basis)
