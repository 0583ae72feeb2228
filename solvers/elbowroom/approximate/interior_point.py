"""The optimal weights on a small working set, by a primal-dual interior-point method."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from elbowroom.approximate.candidates import Candidates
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
    """Maximise m log Φ until the duality gap is below `gap`. The set must estimate the model.

    Mehrotra's predictor and corrector. The positive variables `x` are the weights, their room
    below the cap, and the inequalities' slacks; `z` holds the dual of each.
    """
    limits, f, every_row = working.limits, working.regressors, working.matrix()
    present = np.flatnonzero(every_row.any(axis=1))
    rows, (m, n) = every_row[present], f.shape
    equations = limits.dense * limits.equal
    capped = n if math.isfinite(limits.cap) else 0
    own, room, slack = slice(n), slice(n, n + capped), slice(n + capped, None)

    size = rows.max(axis=0)
    weights = 1 / size
    weights = np.minimum(weights * (0.9 / (rows @ weights).max()), 0.5 * limits.cap)
    x = np.concatenate([weights, limits.cap - weights[:capped], (1 - rows @ weights)[equations:]])
    z = m / len(x) / x
    prices = np.concatenate([np.zeros(equations), z[slack]])

    for _ in range(_MAX_ITERATIONS):
        weights = x[own]
        cholesky, singular = lapack.dpotrf((f * weights) @ f.T, lower=True)
        if singular:
            break
        whitened = lapack.dtrtrs(cholesky, f, lower=True)[0]
        sensitivity, hessian = _derivatives(whitened, cholesky, criterion.targets)
        surplus, unused = sensitivity - prices @ rows, 1 - rows @ weights
        error = surplus + z[own]
        error[:capped] -= z[room]
        is_feasible = np.abs(unused[:equations]).max(initial=0) < 1e-11
        if x @ z < gap and np.abs(error / size).max() < max(gap, 1e-12 * m) and is_feasible:
            break

        ratio = z / x
        diagonal = ratio[own].copy()
        diagonal[:capped] += ratio[room]
        hessian.flat[:: n + 1] = hessian.flat[:: n + 1] * (1 + 1e-13) + diagonal
        factor, singular = lapack.dpotrf(hessian.T, lower=True, overwrite_a=True, clean=False)
        if singular:
            break
        solved = lapack.dpotrs(factor, rows.T, lower=True)[0]
        schur = rows @ solved
        give = np.concatenate([1e-12 * np.diag(schur)[:equations], 1 / ratio[slack]])
        inverse_schur = np.linalg.inv(schur + np.diag(give + 1e-15 * np.diag(schur)))

        aim = np.zeros(len(x))  # What each product x z should become.
        for is_corrector in (False, True):
            pull = aim / x
            push = surplus + pull[own]
            push[:capped] -= pull[room]
            free_step = lapack.dpotrs(factor, push, lower=True)[0]
            left = unused.copy()
            left[equations:] -= aim[slack] / z[slack]
            price_step = inverse_schur @ (rows @ free_step - left)
            step = free_step - solved @ price_step
            slack_step = (unused - rows @ step)[equations:] - x[slack]
            dx = np.concatenate([step, -step[:capped], slack_step])
            dz = pull - z - ratio * dx
            dz[slack] = price_step[equations:]
            length = 1 / max(-(dx / x).min(), -(dz / z).min(), 1e-9)
            if not is_corrector:
                length, mean = min(length, 1), x @ z / len(x)
                progress = (x + length * dx) @ (z + length * dz) / len(x) / mean
                floor = min(0.1 * np.abs(error) @ weights / len(x), mean) + 0.05 * gap / len(x)
                aim = max(progress**3 * mean, floor) - length**2 * dx * dz

        # The quadratic model of Φ fails where M loses much in some direction.
        shrinkage = -lapack.dsyev((whitened * step) @ whitened.T, compute_v=False)[0][0]
        length = min(1, 0.995 * length, 0.7 / max(shrinkage, 1e-9))
        if not length > 1e-10:
            break
        x, z, prices = x + length * dx, z + length * dz, prices + length * price_step
        if n > 150:
            yield None

    all_prices = np.zeros(limits.count)
    all_prices[present] = prices
    return Solution(x[own], all_prices, x[own] * size > z[own] / size / m / n)


def _derivatives(
    whitened: Floats, cholesky: Floats, targets: Floats | None
) -> tuple[Floats, Floats]:
    """The gradient of m log Φ by the weights, and minus its Hessian."""
    products = whitened.T @ whitened
    if targets is None:
        return products.diagonal().copy(), np.square(products, out=products)
    m = len(cholesky)
    half = lapack.dtrtrs(cholesky, targets.T, lower=True)[0]
    image = half.T @ whitened * math.sqrt(m / (half * half).sum())
    weighted = image.T @ image
    sensitivity = weighted.diagonal().copy()
    return sensitivity, 2 * products * weighted - np.outer(sensitivity, sensitivity / m)
