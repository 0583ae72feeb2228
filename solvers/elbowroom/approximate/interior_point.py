"""The optimal weights on a small working set, by a primal-dual interior-point method.

LAPACK does the work that grows as the cube of the set, and kernels do the rest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from elbowroom.approximate.candidates import Candidates
from elbowroom.approximate.newton_step import Iterate, add_barrier, is_solved, take_step
from elbowroom.arrays import Bools, Floats
from elbowroom.criteria.information import Information
from elbowroom.job import Steps

_MAX_ITERATIONS = 120


class Solution(NamedTuple):
    """`prices` are the limits' duals. `supported` marks the weights that do not tend to 0."""

    weights: Floats
    prices: Floats
    supported: Bools


def optimise(working: Candidates, criterion: Information, gap: float) -> Steps[Solution]:
    """Maximise m log Φ until the duality gap is below `gap`. The set must estimate the model."""
    limits, f, every_row = working.limits, working.regressors, working.matrix()
    present = np.flatnonzero(every_row.any(axis=1))
    rows, (m, n) = np.ascontiguousarray(every_row[present]), f.shape
    equations, capped = limits.dense * limits.equal, n * math.isfinite(limits.cap)

    size = rows.max(axis=0)
    weights = np.minimum(0.9 / size / (rows @ (1 / size)).max(), 0.5 * limits.cap)
    x = np.concatenate([weights, limits.cap - weights[:capped], (1 - rows @ weights)[equations:]])
    z = m / len(x) / x
    prices = np.concatenate([np.zeros(equations), z[n + capped :]])
    point = Iterate(
        rows, size, equations, capped, x, z, prices, np.zeros((2, n)), np.zeros(len(rows))
    )

    for _ in range(_MAX_ITERATIONS):
        cholesky, failed = lapack.dpotrf((f * x[:n]) @ f.T, lower=True)
        if failed:
            break
        inverse = lapack.dtrtri(cholesky, lower=True)[0]
        whitened = inverse @ f
        sensitivity, hessian = _derivatives(whitened, inverse, criterion.targets)
        if is_solved(point, sensitivity, gap, m):
            break
        add_barrier(point, hessian, False)
        factor, failed = lapack.dpotrf(hessian.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            break
        solved = lapack.dpotrs(factor, rows.T, lower=True)[0]
        schur = rows @ solved
        add_barrier(point, schur, True)
        schur, failed = lapack.dpotrf(schur.T, lower=True, overwrite_a=True, clean=False)
        if failed or not take_step(point, factor.T, schur.T, solved.T, whitened, gap):
            break
        if n > 150:
            yield None

    all_prices = np.zeros(limits.count)
    all_prices[present] = prices
    return Solution(x[:n], all_prices, x[:n] * size > z[:n] / size / m / n)


def _derivatives(
    whitened: Floats, inverse: Floats, targets: Floats | None
) -> tuple[Floats, Floats]:
    """The gradient of m log Φ by the weights, and minus its Hessian."""
    products = whitened.T @ whitened
    if targets is None:
        return products.diagonal().copy(), np.square(products, out=products)
    m, half = len(inverse), targets @ inverse.T
    image = half @ whitened * math.sqrt(m / (half * half).sum())
    weighted = image.T @ image
    sensitivity = weighted.diagonal().copy()
    return sensitivity, 2 * products * weighted - np.outer(sensitivity, sensitivity / m)
