"""Which problems in blocks each bound takes, and so which have only a loose one."""

from __future__ import annotations

import numpy as np

from elbowroom.validated.numerics import NumericProblem

_MOST_RUNS, _MOST_TERMS = 12, 100  # Of a block that is a candidate, and of its model.


def has_one_covariance(numeric: NumericProblem) -> bool:
    """Whether there is one information matrix, and its V does not depend on the settings."""
    return numeric.criterion.scope.prior is None and numeric.regressors.root_weight is None


def takes_whole_blocks(numeric: NumericProblem) -> bool:
    """Whether whole blocks can be the candidates. Earlier runs need not be points of the region."""
    assert numeric.blocks is not None
    layers = numeric.blocks.layers
    is_small = layers[0].sizes.max() <= _MOST_RUNS and len(numeric.regressors) <= _MOST_TERMS
    is_new = len(layers) == 1 and not len(numeric.earlier)
    return bool(is_small and is_new and has_one_covariance(numeric))


def why_loose(numeric: NumericProblem) -> str | None:
    """Why the bound may lie far below a design's true efficiency, if there is a known reason."""
    blocks = numeric.blocks
    if blocks is None or not numeric.criterion.needs_model:
        return None
    if numeric.regressors.root_weight is not None:
        return "it leaves out what blocks take from counts and proportions"
    if not has_one_covariance(numeric):
        return "under a prior, it leaves out some of what blocks take"
    if numeric.block_spacing or numeric.min_repeats or any(quota.per for quota in numeric.quotas):
        return "it leaves out the rules that hold within blocks"
    if takes_whole_blocks(numeric) and numeric.is_unlimited and numeric.spacing is None:
        return None
    if any(np.ptp(layer.sizes) > 1 for layer in blocks.layers):
        return "it counts every block as if it were the smallest"
    return "it supposes that every block can be perfectly balanced"
