"""One step of the interior-point method: Mehrotra's predictor and corrector."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiled import inner_kernel, kernel, lean_kernel
from elbowroom.kernels.vectors import add, copy, dot


class Iterate(NamedTuple):
    """`x` holds the weights, the room below the cap of `capped` of them, and the slacks of the
    `rows` after the first `equations`. `z` holds the dual of each, and `prices` those of the rows.

    `size` is each point's largest use of a limit. `is_solved` leaves in `errors` the surplus and
    the dual residual, and in `unused` what is left of each limit.
    """

    rows: Floats
    size: Floats
    equations: int
    capped: int
    x: Floats
    z: Floats
    prices: Floats
    errors: Floats
    unused: Floats


@lean_kernel
def is_solved(point: Iterate, sensitivity: Floats, gap: float, m: int) -> bool:
    surplus, residual, n = point.errors[0], point.errors[1], len(sensitivity)
    solved = dot(point.x, point.z) < gap
    copy(surplus, sensitivity)
    for r in range(len(point.rows)):
        add(surplus, -point.prices[r], point.rows[r])
        point.unused[r] = 1 - dot(point.rows[r], point.x[:n])
        solved &= r >= point.equations or abs(point.unused[r]) < 1e-11
    for c in range(n):
        residual[c] = surplus[c] + point.z[c] - (point.z[n + c] if point.capped else 0.0)
        solved &= abs(residual[c]) < max(gap, 1e-12 * m) * point.size[c]
    return bool(solved)


@lean_kernel
def add_barrier(point: Iterate, matrix: Floats, is_schur: bool) -> None:
    """Add the barrier's curvature to the Hessian, or the slacks' to its Schur complement."""
    x, z, n = point.x, point.z, len(point.size)
    for c in range(len(matrix)):
        matrix[c, c] *= 1 + (1e-12 if is_schur and c < point.equations else 1e-13)
        if not is_schur:
            matrix[c, c] += z[c] / x[c] + (z[n + c] / x[n + c] if point.capped else 0.0)
        elif c >= point.equations:
            slack = n + point.capped + c - point.equations
            matrix[c, c] += x[slack] / z[slack]


@inner_kernel
def _solve(upper: Floats, vector: Floats) -> None:
    """Solve U'U v = `vector` in place. Only the upper triangle is read."""
    n = len(vector)
    for a in range(n):
        vector[a] /= upper[a, a]
        add(vector[a + 1 :], -vector[a], upper[a, a + 1 :])
    for a in range(n - 1, -1, -1):
        vector[a] = (vector[a] - dot(upper[a, a + 1 :], vector[a + 1 :])) / upper[a, a]


@kernel
def take_step(
    point: Iterate, factor: Floats, schur: Floats, solved: Floats, whitened: Floats, gap: float
) -> bool:
    """Takes the Cholesky factors, and the rows solved against the Hessian. False if it is stuck."""
    x, z, rows, n = point.x, point.z, point.rows, len(point.size)
    count, slacks = len(x), n + point.capped - point.equations
    aim, dx, dz = np.zeros(count), np.zeros(count), np.zeros(count)  # Each x z should become `aim`.
    step, price_step, length = dx[:n], np.zeros(len(rows)), 1.0
    for stage in range(2):
        for c in range(n):
            step[c] = point.errors[0, c] + aim[c] / x[c]
            step[c] -= aim[n + c] / x[n + c] if point.capped else 0.0
        _solve(factor, step)
        for r in range(len(rows)):
            price_step[r] = dot(rows[r], step) - point.unused[r]
            price_step[r] += aim[slacks + r] / z[slacks + r] if r >= point.equations else 0.0
        _solve(schur, price_step)
        for r in range(len(rows)):
            add(step, -price_step[r], solved[r])
        for c in range(point.capped):
            dx[n + c] = -step[c]
        for c in range(n + point.capped):
            dz[c] = (aim[c] - z[c] * dx[c]) / x[c] - z[c]
        for r in range(point.equations, len(rows)):
            dx[slacks + r] = point.unused[r] - dot(rows[r], step) - x[slacks + r]
            dz[slacks + r] = price_step[r]
        steepest = 0.995
        for c in range(count):
            steepest = max(steepest, -dx[c] / x[c], -dz[c] / z[c])
        length = 0.995 / steepest
        if stage == 0:
            mean, reached, error = dot(x, z) / count, 0.0, 0.0
            for c in range(count):
                reached += (x[c] + length * dx[c]) * (z[c] + length * dz[c]) / count
                error += abs(point.errors[1, c]) * x[c] / count if c < n else 0.0
            floor = min(0.1 * error, mean) + 0.05 * gap / count
            for c in range(count):
                aim[c] = max(reached**3 / mean**2, floor) - length**2 * dx[c] * dz[c]

    # The quadratic model of Φ fails where M loses much in some direction.
    change, weighted = np.zeros((2, len(whitened), len(whitened))), np.zeros(n)
    for a in range(len(whitened)):
        for c in range(n):
            weighted[c] = whitened[a, c] * step[c]
        for b in range(len(whitened)):
            change[0, a, b] = dot(weighted, whitened[b])
    while length > 1e-10 and not _keeps_enough(change[0], length, change[1]):
        length *= 0.7
    if not length > 1e-10 or not abs(dot(dx, dz)) < np.inf:
        return False
    add(x, length, dx)
    add(z, length, dz)
    add(point.prices, length, price_step)
    return True


@inner_kernel
def _keeps_enough(change: Floats, length: float, work: Floats) -> bool:
    """Whether I + length * change stays above 0.25 I, by Gaussian elimination."""
    for a in range(len(work)):
        for b in range(len(work)):
            work[a, b] = length * change[a, b] + (0.75 if a == b else 0.0)
    for a in range(len(work)):
        if not work[a, a] > 0:
            return False
        for b in range(a + 1, len(work)):
            add(work[b], -work[b, a] / work[a, a], work[a])
    return True
