"""Kernels: the relaxation at one node of the branch and bound on run counts.

Weights move between pairs of candidates, and limits are priced by an augmented Lagrangian. Neither
has to converge: `certify` recomputes everything on which the bound rests.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel

_RIDGE = 1e-6


class Relaxation(NamedTuple):
    """Work arrays. The node's candidates are the first columns, and `numbers` says which.

    `targets` is K for A and I, and has no rows for D. Rows of `along` hold, for one candidate i and
    each k, fₖ'M⁻¹fᵢ and fₖ'M⁻¹K'KM⁻¹fᵢ.
    """

    targets: Floats
    room: Floats
    numbers: Ints
    regressors: Floats
    usage: Floats
    lower: Floats
    upper: Floats
    weights: Floats
    prices: Floats
    excess: Floats
    variance: Floats
    sensitivity: Floats
    gradient: Floats
    along: Floats
    matrices: Floats
    vectors: Floats


def new_relaxation(targets: Floats, room: Floats, n: int, m: int) -> Relaxation:
    shapes = [(m, n), (len(room), n), n, n, n, len(room), len(room), n, n, n, (2, n), (4, m, m)]
    arrays = [np.zeros(shape) for shape in [*shapes, (3, m)]]
    return Relaxation(targets, room, np.zeros(n, np.int64), *arrays)


@inner_kernel
def _combine(rows: Floats, shares: Floats, count: int, n: int, out: Floats) -> None:
    """The sum of the first `count` rows times their shares, on the first n columns."""
    for k in range(n):
        out[k] = 0.0
    for a in range(count):
        share, row = shares[a], rows[a]
        for k in range(n):
            out[k] += share * row[k]


@inner_kernel
def invert(node: Relaxation, n: int, runs: float) -> float:
    """Set matrices 1 and 2 to L⁻¹ and M⁻¹, where M = LL'. Returns log det M."""
    m, f, column = len(node.regressors), node.regressors, node.vectors[0]
    factor, root, inverse = node.matrices[0], node.matrices[1], node.matrices[2]
    for a in range(m):
        for b in range(m):
            factor[a, b] = root[a, b] = inverse[a, b] = 0.0
        factor[a, a] = _RIDGE * runs
    for k in range(n):
        if node.weights[k] > 0:
            for a in range(m):
                column[a] = f[a, k]
                share = node.weights[k] * column[a]
                for b in range(a + 1):
                    factor[a, b] += share * column[b]
    log_det = 0.0
    for a in range(m):
        for b in range(a + 1):
            rest = factor[a, b]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            factor[a, b] = rest * root[b, b] if b < a else math.sqrt(max(rest, 1e-12))
        pivot = root[a, a] = 1 / factor[a, a]
        log_det -= 2 * math.log(pivot)
        for c in range(a):
            share = factor[a, c] * pivot
            for b in range(c + 1):
                root[a, b] -= share * root[c, b]
        for c in range(a + 1):
            for b in range(a + 1):
                inverse[c, b] += root[a, c] * root[a, b]
    return log_det


@inner_kernel
def certify(node: Relaxation, n: int, log_det: float) -> tuple[float, float]:
    """After `invert`, compute the sensitivities afresh, as |R f|² for an explicit R.

    Returns v(R) of `duality`, and the factor that brings `sensitivity` to the scale of that R.
    """
    m, line = len(node.regressors), node.along[0]
    for k in range(n):
        node.variance[k] = node.sensitivity[k] = 0.0
    for a in range(m):
        _combine(node.regressors, node.matrices[1, a], a + 1, n, line)
        for k in range(n):
            node.variance[k] += line[k] * line[k]
    if len(node.targets) == 0:
        for k in range(n):
            node.sensitivity[k] = node.variance[k]
        return math.exp(log_det / m), 1.0
    trace, size, root = 0.0, 0.0, node.matrices[3]
    for a in range(m):
        _combine(node.matrices[2], node.targets[a], m, m, root[a])
        _combine(node.regressors, root[a], m, n, line)
        for b in range(m):
            trace += root[a, b] * node.targets[a, b]
            size += abs(root[a, b] * node.targets[a, b])
        for k in range(n):
            node.sensitivity[k] += line[k] * line[k]
    trace -= 1e-14 * size
    return 1 / trace, m / trace


@inner_kernel
def price(node: Relaxation, n: int, scale: float, stiffness: float) -> float:
    """Set each candidate's gradient, and return the price of all the room.

    A limit's price is raised by its excess.
    """
    for k in range(n):
        node.gradient[k] = scale * node.sensitivity[k]
    paid = 0.0
    for j in range(len(node.room)):
        charge = max(node.prices[j] + stiffness * node.excess[j], 0.0)
        if charge > 0:
            paid += charge * (node.room[j] + 1e-12 * (abs(node.room[j]) + 1))
            for k in range(n):
                node.gradient[k] -= charge * node.usage[j, k]
    return paid


@inner_kernel
def learn_prices(node: Relaxation, stiffness: float, error: float) -> float:
    """Keep the raised prices, unless the gradients' `error` is so large that they mean nothing.

    Returns about how much the weights have gained by missing the limits.
    """
    change = gained = 0.0
    for j in range(len(node.room)):
        excess = node.excess[j]
        charge = max(node.prices[j] + stiffness * excess, 0.0)
        change += abs(charge - node.prices[j])
        gained += charge * (abs(excess) + 2 * max(excess, 0.0))
    for j in range(len(node.room) if error < change else 0):
        node.prices[j] = max(node.prices[j] + stiffness * node.excess[j], 0.0)
    return gained


@inner_kernel
def project(node: Relaxation, n: int, i: int) -> None:
    """Fill `along` for candidate i."""
    m = len(node.regressors)
    column = node.vectors[0]
    image = node.vectors[1]
    pulled = node.vectors[2]
    for a in range(m):
        column[a] = node.regressors[a, i]
    _combine(node.matrices[2], column, m, m, image)
    _combine(node.regressors, image, m, n, node.along[0])
    if len(node.targets):
        for a in range(m):
            column[a] = 0.0
            for b in range(m):
                column[a] += node.targets[a, b] * image[b]
        _combine(node.targets, column, m, m, pulled)
        _combine(node.matrices[2], pulled, m, m, column)
        _combine(node.regressors, column, m, n, node.along[1])


@inner_kernel
def add(node: Relaxation, n: int, i: int, amount: float) -> None:
    """Add weight to candidate i, which was projected last (Sherman and Morrison)."""
    m, image, inverse = len(node.regressors), node.vectors[1], node.matrices[2]
    cross, targeted = node.along[0], node.along[1]
    share, own = amount / max(1 + amount * cross[i], 1e-9), targeted[i]
    node.weights[i] += amount
    for j in range(len(node.room)):
        node.excess[j] += amount * node.usage[j, i]
    for a in range(m):
        for b in range(m):
            inverse[a, b] -= share * image[a] * image[b]
    for k in range(n):
        node.variance[k] -= share * cross[k] * cross[k]
    if len(node.targets):
        for k in range(n):
            node.sensitivity[k] += share * cross[k] * (share * cross[k] * own - 2 * targeted[k])
    else:
        for k in range(n):
            node.sensitivity[k] = node.variance[k]


@inner_kernel
def steepest(node: Relaxation, n: int) -> int:
    """The candidate with room whose gradient is largest, or -1."""
    i, most = -1, -math.inf
    for k in range(n):
        if node.gradient[k] > most and node.weights[k] < node.upper[k] - 1e-9:
            i, most = k, node.gradient[k]
    return i


@inner_kernel
def partner(node: Relaxation, n: int, i: int, scale: float, stiffness: float) -> tuple[int, float]:
    """The candidate whose weight gains most by moving to i, or -1; and how much should move."""
    d, s, g, cross = node.variance, node.sensitivity, node.gradient, node.along[0]
    j, most, step = -1, 1e-13, 0.0
    for k in range(n):
        spare = node.weights[k] - node.lower[k]
        if spare > 1e-9 and g[k] < g[i]:
            rise = g[i] - g[k]
            if len(node.targets):
                bend = 2 * scale * (d[i] * s[i] + d[k] * s[k] - 2 * cross[k] * node.along[1, k])
            else:  # With no limits, this gives the exact step.
                bend = 2 * (d[i] * d[k] - cross[k] ** 2)
                bend += min((d[i] - d[k] - rise) ** 2, (d[i] - d[k]) ** 2)
            for row in range(len(node.room)):
                if node.prices[row] + stiffness * (node.excess[row] + 0.05) > 0:
                    bend += stiffness * (node.usage[row, i] - node.usage[row, k]) ** 2
            length = min(rise / max(bend, 1e-12), spare, node.upper[i] - node.weights[i])
            gain = length * (rise - length * bend / 2)
            if gain > most:
                j, most, step = k, gain, length
    while (1 + step * d[i]) * (1 - step * d[j]) + (step * cross[j]) ** 2 < 0.3:
        step /= 2  # The determinant must not collapse.
    return j, step
