"""Small vector operations for kernels. Plain loops vectorise and compile far faster than slices."""

from __future__ import annotations

import math

from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import inner_kernel


@inner_kernel
def fill(out: Floats, value: float) -> None:
    for c in range(len(out)):
        out[c] = value


@inner_kernel
def copy(out: Floats, vector: Floats) -> None:
    for c in range(len(vector)):
        out[c] = vector[c]


@inner_kernel
def sum_of(vector: Floats) -> float:
    found = 0.0
    for c in range(len(vector)):
        found += vector[c]
    return found


@inner_kernel
def dot(a: Floats, b: Floats) -> float:
    found = 0.0
    for c in range(len(a)):
        found += a[c] * b[c]
    return found


@inner_kernel
def add(out: Floats, factor: float, vector: Floats) -> None:
    for c in range(len(vector)):
        out[c] += factor * vector[c]


@inner_kernel
def multiply(out: Floats, vector: Floats) -> None:
    for c in range(len(vector)):
        out[c] *= vector[c]


@inner_kernel
def add_four(out: Floats, rows: Floats, t: int, p: float, q: float, r: float, s: float) -> None:
    """Add these multiples of the four rows from t on. One pass takes half the time of four."""
    for c in range(rows.shape[1]):
        out[c] += p * rows[t, c] + q * rows[t + 1, c] + r * rows[t + 2, c] + s * rows[t + 3, c]


@inner_kernel
def combine(rows: Floats, factors: Floats, out: Floats) -> None:
    """``out = factors @ rows``."""
    fill(out, 0.0)
    whole = len(rows) // 4 * 4
    for t in range(0, whole, 4):
        add_four(out, rows, t, factors[t], factors[t + 1], factors[t + 2], factors[t + 3])
    for t in range(whole, len(rows)):
        add(out, factors[t], rows[t])


@inner_kernel
def invert(matrix: Floats, least_pivot: float) -> float:
    """Invert a positive definite matrix in place, by Gauss-Jordan. Returns its log determinant.

    It may have extra columns, which must be zero.
    """
    log_det = 0.0
    for t in range(len(matrix)):
        row, pivot = matrix[t], max(matrix[t, t], least_pivot)
        log_det += math.log(pivot)
        row[t] = 1.0
        for c in range(len(row)):
            row[c] /= pivot
        for s in range(len(matrix)):
            if s != t:
                factor, matrix[s, t] = matrix[s, t], 0.0
                add(matrix[s], -factor, row)
    return log_det
