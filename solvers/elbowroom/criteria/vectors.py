"""Small vector operations for kernels. Plain loops vectorise and compile far faster than slices."""

from __future__ import annotations

import math

from elbowroom.arrays import Floats
from elbowroom.compiled import inner_kernel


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
def combine(rows: Floats, factors: Floats, out: Floats) -> None:
    """``out = factors @ rows``."""
    fill(out, 0.0)
    for t in range(len(rows)):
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
