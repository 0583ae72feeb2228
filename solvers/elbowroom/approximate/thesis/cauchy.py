"""Sums against the kernel 1 / (a + b) in linear time and memory.

For positive pivots p, let r(x) be the product of (x - p) / (x + p). A Cholesky factorisation of the
kernel at those pivots leaves exactly r(a) r(b) / (a + b). Taking each pivot where |r| is largest
brings the relative error below 1e-14 with a few dozen pivots, however many points there are.
"""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import kernel


@kernel
def choose_pivots(a: Floats, b: Floats) -> Floats:
    pivots, count = np.empty(400), 0
    left, right = np.ones(len(a)), np.ones(len(b))
    while count < len(pivots) and len(a) and len(b):
        x, y = int(np.argmax(left)), int(np.argmax(right))
        if left[x] * right[y] < 1e-14:
            break
        pivot = a[x] if left[x] >= right[y] else b[y]
        for x in range(len(a)):
            left[x] *= abs(a[x] - pivot) / (a[x] + pivot)
        for y in range(len(b)):
            right[y] *= abs(b[y] - pivot) / (b[y] + pivot)
        pivots[count] = pivot
        count += 1
    return pivots[:count]


@kernel
def gather(pivots: Floats, points: Floats, first: Floats, second: Floats) -> Floats:
    """The (pivots, 2) moments of two vectors of masses at `points`."""
    moments, rest = np.zeros((len(pivots), 2)), np.empty(512)
    for start in range(0, len(points), 512):
        at = points[start : start + 512]
        u = first[start : start + 512]
        v = second[start : start + 512]
        rest[: len(at)] = 1.0
        for j in range(len(pivots)):
            pivot, one, two = pivots[j], 0.0, 0.0
            for x in range(len(at)):
                part = rest[x] / (at[x] + pivot)
                one += part * u[x]
                two += part * v[x]
                rest[x] = part * (at[x] - pivot)
            moments[j, 0] += 2 * pivot * one
            moments[j, 1] += 2 * pivot * two
    return moments


@kernel
def scatter(pivots: Floats, moments: Floats, points: Floats) -> Floats:
    """The (2, points) sums of mass / (point + source) over the sources that were gathered."""
    sums, rest = np.zeros((2, len(points))), np.empty(512)
    for start in range(0, len(points), 512):
        at = points[start : start + 512]
        u = sums[0, start : start + 512]
        v = sums[1, start : start + 512]
        rest[: len(at)] = 1.0
        for j in range(len(pivots)):
            pivot, one, two = pivots[j], moments[j, 0], moments[j, 1]
            for x in range(len(at)):
                part = rest[x] / (at[x] + pivot)
                u[x] += part * one
                v[x] += part * two
                rest[x] = part * (at[x] - pivot)
    return sums
