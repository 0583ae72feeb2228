"""Ceilings in blocks from those with no blocks, which can only take information away."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from elbowroom.arrays import Bools
from elbowroom.bounds.blocks.caution import has_one_covariance
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.information.information import D
from elbowroom.criteria.registry import criterion_named
from elbowroom.job import Ceiling
from elbowroom.problem.model.focus import Focus
from elbowroom.validated.numerics import NumericProblem


def without_blocks(numeric: NumericProblem, criterion: Criterion) -> NumericProblem:
    """Of the rules within blocks, it keeps what the quotas imply for the whole design."""
    quotas = numeric.quotas if numeric.block_spacing is None else numeric.all_quotas
    whole = tuple(replace(quota, per=None) for quota in quotas)
    return replace(numeric, blocks=None, block_spacing=None, quotas=whole, criterion=criterion)


def plain_criterion(numeric: NumericProblem, criterion: Compound) -> Criterion | None:
    """The criterion with no blocks whose ceilings `in_blocks` takes, if there is one."""
    scope = replace(criterion.scope, blocks=None)
    if criterion.plain.model.absorbed is None:
        return criterion_named(criterion.name, scope)
    if _goes_by_determinant(numeric, criterion):
        return D(replace(scope, focus=None))
    if not criterion.plain.judges_parameters:
        return None
    return criterion_named(criterion.name, replace(scope, focus=Focus(tuple(criterion.wanted))))


def _goes_by_determinant(numeric: NumericProblem, criterion: Compound) -> bool:
    """Under fixed blocks det M <= det M₀, since the first entry of M₀ is a known constant."""
    return has_one_covariance(numeric) and len(criterion.wanted) == len(numeric.regressors) - 1


def in_blocks(numeric: NumericProblem, criterion: Compound, ceiling: Ceiling) -> Ceiling:
    model, value = numeric.regressors, ceiling.value
    m, absorbed = len(model), criterion.plain.model.absorbed
    if absorbed is not None and _goes_by_determinant(numeric, criterion):
        share = 1 - len(numeric.earlier.failed) / numeric.runs
        first_entry = share * model.nodes[absorbed].value ** 2
        value = (value ** (m / (m - 1))) / first_entry ** (1 / (m - 1))
        if not criterion.is_determinant:
            # A trace is at least its size times the determinant's root.
            stated = np.linalg.solve(model.to_working.T, criterion.mean.targets[0].T).T
            spectrum = np.linalg.svd(np.delete(stated, absorbed, axis=1), compute_uv=False)
            value /= (m - 1) * math.exp(2 * np.log(spectrum).mean())
    elif criterion.is_determinant and len(criterion.wanted) == m:
        # The variance of a term is multiplied by 1 + Σ ratio × size over the layers in which it
        # stays still. That holds for the determinant if each set of terms lies within the last.
        inflations, common = np.ones(m), np.ones(m, bool)
        for strength, is_still in whole_plots(numeric):
            common &= is_still
            inflations += strength * common
        value *= math.exp(-np.log(inflations).mean())
    basis = f"{ceiling.basis}; that is with no blocks, less any loss that they must cause"
    return replace(ceiling, value=float(value) * (1 + 1e-10), basis=basis)


def is_all_that_is_lost(numeric: NumericProblem, criterion: Compound) -> bool:
    """Whether `in_blocks` is as low as the ceiling of `between.py`."""
    plots = [is_still for _, is_still in whole_plots(numeric)]
    is_absorbed = criterion.plain.model.absorbed is not None
    if not criterion.is_determinant or criterion.focus is not None:
        return not (plots or is_absorbed)
    if is_absorbed:
        return all(is_still.sum() == 1 for is_still in plots)
    return all((inner <= outer).all() for outer, inner in itertools.pairwise(plots))


def whole_plots(numeric: NumericProblem) -> list[tuple[float, Bools]]:
    """For each random layer, its ratio times its smallest size, and the terms that cannot vary
    within its blocks. Failed runs count in no size. The layer with the most such terms comes first.
    """
    blocks, model, prior = numeric.blocks, numeric.regressors, numeric.criterion.scope.prior
    assert blocks is not None
    if model.root_weight is not None:
        return []
    found, earlier = [], numeric.earlier.scaled
    for layer in blocks.layers:
        # Earlier runs need not have kept the hard factors still.
        labels = layer.labels[: len(earlier)]
        _, firsts, block = np.unique(labels, return_index=True, return_inverse=True)
        is_still = blocks.stays_within(layer) & (earlier == earlier[firsts[block]]).all(axis=0)
        varying = {numeric.axes.names[k] for k in np.flatnonzero(~is_still)}
        nodes = model.unweighted if prior is None else prior.terms
        terms = np.array([not node.names() & varying for node in nodes])
        if terms.any() and not layer.is_fixed:
            sizes = np.bincount(np.delete(layer.labels, numeric.criterion.scope.failed))
            found.append((layer.ratio * sizes[sizes > 0].min(), terms))
    return sorted(found, key=lambda plots: -plots[1].sum())
