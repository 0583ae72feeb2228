"""Which layer of blocks tests each term, and with how many degrees of freedom."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.analysis.satterthwaite import Precision
from elbowroom.arrays import Bools, Floats
from elbowroom.problem.blocks.structure import BlockLayer, BlockStructure
from elbowroom.problem.model.regressors import Regressors


class ErrorStrata(NamedTuple):
    """For each term, the `layers` between whose blocks it is tested, and its `freedoms`.

    `within` counts the degrees of freedom that the model and all the blocks leave.
    """

    layers: tuple[tuple[str, ...], ...]
    freedoms: Floats
    within: int


def error_strata(blocks: BlockStructure, model: Regressors, points: Floats) -> ErrorStrata:
    """For scaled runs that can estimate the model. The `freedoms` are for a normal response."""
    blocks = blocks.first(len(points))
    rows = model(points) / np.maximum(model.root_weights(points), 1e-150)[:, None]
    fixed = [np.eye(len(x.sizes))[x.labels] for x in blocks.layers if x.is_fixed]
    random = [layer for layer in blocks.layers if not layer.is_fixed]
    matrix = np.hstack([rows, *fixed])
    precision = Precision(matrix, [x.labels for x in random], [1, *(x.ratio for x in random)])
    contrasts = np.pad(model.to_working, [(0, 0), (0, matrix.shape[1] - len(model))])

    stated = np.asarray(np.linalg.solve(model.to_working.T, rows.T).T, float)
    keeps_hard = not blocks.hard_changes(points).any()
    is_constant = np.array([node.is_number for node in model.unweighted])
    stays = [
        is_constant | _stay_within(x, stated) | (blocks.whole_plot_terms(x, model) & keeps_hard)
        for x in blocks.layers
    ]
    # What stays the same within a block does so within all that are nested in it.
    is_own = {
        layer.name: own if layer.parent is None else own & ~stays[layer.parent]
        for layer, own in zip(blocks.layers, stays, strict=True)
    }
    layers = tuple(tuple(name for name in is_own if is_own[name][t]) for t in range(len(model)))
    return ErrorStrata(layers, np.nan_to_num(precision.freedoms(contrasts)), precision.within)


def _stay_within(layer: BlockLayer, columns: Floats) -> Bools:
    """Those that vary only between its blocks, as an interaction confounded with them does."""
    _, firsts, blocks = np.unique(layer.labels, return_index=True, return_inverse=True)
    changes = np.abs(columns - columns[firsts[blocks]]).max(axis=0)
    return np.asarray(changes <= 1e-7 * np.ptp(columns, axis=0))
