"""The vector work of one interior-point step: Mehrotra's predictor and corrector.

The variables x are the n weights, the room below their caps if `capped`, the slack of each row,
and if the rows are elastic the amount by which each is broken. z holds the dual of each.
"""

from __future__ import annotations

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import inner_kernel, lean_kernel

X, Z, DX, DZ, AIM = range(5)
"""The rows of `pairs`: x, z, their steps, and what each product x z should become."""

SURPLUS, SIZE, CURVATURE, FIRST = range(4)
"""The rows of `by_point`: sensitivity less charge, the largest use of a limit, and the diagonal
and right side of the Newton equations."""

UNUSED, GIVE, SECOND = range(3)
"""The rows of `by_row`: what is left of the limit, and the same two."""


@lean_kernel
def measure(
    pairs: Floats, by_point: Floats, by_row: Floats, capped: int
) -> tuple[float, float, float]:
    """Set up the predictor. Returns the duality gap, and the largest dual and primal residuals."""
    x, z, n, k = pairs[X], pairs[Z], by_point.shape[1], by_row.shape[1]
    gap = dual = primal = 0.0
    for c in range(len(x)):
        gap += x[c] * z[c]
        pairs[AIM, c] = 0.0
    for c in range(n):
        by_point[CURVATURE, c] = z[c] / x[c] + (z[n + c] / x[n + c] if capped else 0.0)
        dual = max(dual, _dual_residual(pairs, by_point, capped, c) / by_point[SIZE, c])
    for r in range(k):
        slack = n + capped + r
        by_row[GIVE, r], residual = x[slack] / z[slack], by_row[UNUSED, r] - x[slack]
        if slack + k < len(x):
            by_row[GIVE, r] += x[slack + k] / z[slack + k]
            residual += x[slack + k]
        primal = max(primal, abs(residual))
    _right_sides(pairs, by_point, by_row, capped)
    return gap, dual, primal


@inner_kernel
def _dual_residual(pairs: Floats, by_point: Floats, capped: int, c: int) -> float:
    return float(
        abs(by_point[SURPLUS, c] + pairs[Z, c] - (pairs[Z, capped + c] if capped else 0.0))
    )


@inner_kernel
def _right_sides(pairs: Floats, by_point: Floats, by_row: Floats, capped: int) -> None:
    x, z, aim, n, k = pairs[X], pairs[Z], pairs[AIM], by_point.shape[1], by_row.shape[1]
    for c in range(n):
        by_point[FIRST, c] = by_point[SURPLUS, c] + aim[c] / x[c]
        by_point[FIRST, c] -= aim[n + c] / x[n + c] if capped else 0.0
    for r in range(k):
        slack = n + capped + r
        by_row[SECOND, r] = by_row[UNUSED, r] - aim[slack] / z[slack]
        by_row[SECOND, r] += aim[slack + k] / z[slack + k] if slack + k < len(x) else 0.0


@lean_kernel
def follow(pairs: Floats, step: Floats, price_step: Floats, capped: int) -> float:
    """Fill in every step from those of the weights and prices, and return how far it can go."""
    x, z, dx, dz, aim = pairs[X], pairs[Z], pairs[DX], pairs[DZ], pairs[AIM]
    n, k, steepest = len(step), len(price_step), 0.995
    for c in range(len(x)):
        if c < n + capped:
            dx[c] = step[c] if c < n else -step[c - n]
            dz[c] = (aim[c] - z[c] * dx[c]) / x[c] - z[c]
        else:
            r = c - n - capped
            dz[c] = price_step[r] if r < k else -price_step[r - k]
            dx[c] = (aim[c] - x[c] * dz[c]) / z[c] - x[c]
        if not abs(dx[c] * dz[c]) < 1e300:
            return 0.0
        steepest = max(steepest, -dx[c] / x[c], -dz[c] / z[c])
    return 0.995 / steepest


@lean_kernel
def correct(
    pairs: Floats, by_point: Floats, by_row: Floats, capped: int, length: float, gap: float
) -> None:
    """Set up the corrector, from what a predictor step of this length would reach."""
    x, z, dx, dz, count = pairs[X], pairs[Z], pairs[DX], pairs[DZ], pairs.shape[1]
    mean = reached = error = 0.0
    for c in range(count):
        mean += x[c] * z[c] / count
        reached += (x[c] + length * dx[c]) * (z[c] + length * dz[c]) / count
    for c in range(by_point.shape[1]):
        error += _dual_residual(pairs, by_point, capped, c) * x[c] / count
    floor = min(0.1 * error, mean) + 0.05 * gap / count
    for c in range(count):
        pairs[AIM, c] = max(reached**3 / mean**2, floor) - length**2 * dx[c] * dz[c]
    _right_sides(pairs, by_point, by_row, capped)
