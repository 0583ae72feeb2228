"""Ceilings that balanced incomplete blocks reach (Kiefer, 1975).

The information on treatments has the largest trace if no block repeats one. For a given trace it is
best when all treatments are alike, by the inequality of the means.
"""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.bounds.blocks.caution import has_one_covariance
from elbowroom.bounds.duality import ROUNDING
from elbowroom.criteria.information.compound import Compound
from elbowroom.job import Ceiling
from elbowroom.problem.blocks.covariance import whitened
from elbowroom.validated.numerics import NumericProblem

_BASIS = "proved by Kiefer's bound, which balanced blocks reach"


def _main_effects(numeric: NumericProblem) -> list[Floats] | None:
    """For main effects of categories, the regressors as each factor takes its levels."""
    axes, model = numeric.axes, numeric.regressors
    if not axes.is_category.all() or any(len(node.names()) > 1 for node in model.nodes):
        return None
    if axes.is_held.any():
        return None
    levels = [x for x in axes.levels if x is not None]
    has_constant = any(node.is_number for node in model.nodes)
    if len(model) != 1 + sum(len(x) - 1 for x in levels) or not has_constant:
        return None
    return [model(np.outer(x, own)) for x, own in zip(levels, np.eye(len(axes)), strict=True)]


def ceiling_for_categories(numeric: NumericProblem) -> Ceiling | None:
    """Under D, where any factor's categories can be read as blocks for the others."""
    if not numeric.information.is_determinant or (effects := _main_effects(numeric)) is None:
        return None
    counts, runs = np.array([len(x) for x in effects]), numeric.runs
    losses = []
    for k, blocks in enumerate(counts):
        others = np.delete(counts, k)
        kept = np.minimum((runs - blocks) * others / (runs * (others - 1)), 1)
        losses.append((others - 1) @ np.log(kept) if runs > blocks else 0.0)
    if min(losses) == 0:
        return None
    mean = effects[0][0] + sum(x.mean(axis=0) - x[0] for x in effects)
    even = np.outer(mean, mean) + sum(np.cov(x.T, bias=True) for x in effects)
    value = numeric.information.linearise(np.linalg.cholesky(even))[0]
    return Ceiling(value * math.exp(min(losses) / len(even)) * (1 + 10 * ROUNDING), _BASIS, True)


def ceiling_for_treatments(numeric: NumericProblem, criterion: Compound) -> Ceiling | None:
    """For one factor in blocks, under a criterion that is blind to the order of its categories."""
    blocks, is_plain = numeric.blocks, has_one_covariance(numeric) and criterion.focus is None
    is_symmetric = criterion.is_determinant or criterion.plain.averages_over_region
    if blocks is None or not (is_plain and is_symmetric and numeric.region.is_box):
        return None
    if len(numeric.axes) > 1 or (effects := _main_effects(numeric)) is None:
        return None
    f, count, traces = effects[0], len(effects[0]), []
    for layer in blocks.layers:  # Each other layer can only take more away.
        sizes = layer.sizes
        copies, rest = np.divmod(sizes, count)
        squares = count * copies**2 + rest * (2 * copies + 1)
        shrinkage = 1 / (sizes + 1 / max(layer.ratio, 1e-300))
        traces.append(len(blocks) * (1 - 1 / count) - shrinkage @ (squares - sizes**2 / count))
    on_the_mean = (whitened(blocks, np.ones((1, len(blocks), 1))) ** 2).sum()
    mean = f.mean(axis=0)
    matrix = min(traces) / (count - 1) * (f - mean).T @ (f - mean) + on_the_mean * np.outer(
        mean, mean
    )
    constant = criterion.plain.model.constant
    value = criterion.linearise_at(matrix / len(blocks) + np.outer(constant, constant))[0]
    return Ceiling(value * (1 + 10 * ROUNDING), _BASIS, True)
