"""Ceilings in blocks, from those with no blocks: blocks can only take information away.

With M the blocked and M₀ the plain information, M <= M₀. On the q terms that stay the same within a
block, M is at most M₀ / (1 + ratio * the smallest size), and the same order holds between the
Schur complements of the other terms. Under fixed blocks, det M <= det M₀, since M₀ starts with 1.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.information.information import D
from elbowroom.job import Ceiling
from elbowroom.validated.numerics import NumericProblem


def without_blocks(numeric: NumericProblem) -> NumericProblem:
    """The problem whose ceilings `in_blocks` takes. Under fixed blocks its criterion is D."""
    assert numeric.compound is not None
    plain, scope = numeric.compound.plain, replace(numeric.criterion.scope, blocks=None)
    criterion = plain.within(scope) if plain.model.absorbed is None else D(scope)
    return replace(numeric, blocks=None, criterion=criterion)


def in_blocks(criterion: Compound, ceiling: Ceiling) -> Ceiling:
    layout, model, value = criterion.scope.blocks, criterion.regressors, ceiling.value
    m, absorbed = len(model), criterion.plain.model.absorbed
    assert layout is not None
    if absorbed is not None:
        value = value ** (m / (m - 1)) / abs(model.nodes[absorbed].value) ** (2 / (m - 1))
        if not criterion.is_determinant:
            # A trace is at least its size times the determinant's root.
            stated = np.linalg.solve(model.to_working.T, criterion.mean.targets[0].T).T
            spectrum = np.linalg.svd(np.delete(stated, absorbed, axis=1), compute_uv=False)
            value /= (m - 1) * math.exp(2 * np.log(spectrum).mean())
    elif criterion.is_determinant and len(layout.layers) == 1:
        # Earlier runs need not have kept the hard factors still.
        layer = layout.layers[0]._replace(is_hard=layout.is_hard & (layout.fixed == 0))
        whole = layout.whole_plot_terms(layer, model).sum()
        value *= (1 + layer.ratio * layer.sizes.min()) ** (-whole / m)
    basis = f"{ceiling.basis}; that is with no blocks, less any loss that they must cause"
    return replace(ceiling, value=float(value) * (1 + 1e-10), basis=basis)
