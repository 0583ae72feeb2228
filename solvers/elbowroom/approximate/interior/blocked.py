"""Dense linear algebra in steps, so that a large problem can be stopped between them."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from elbowroom.arrays import Floats
from elbowroom.job import Steps, blocks

_STEP = 500_000_000  # Multiplications between two yields.


def product(left: Floats, right: Floats) -> Steps[Floats]:
    if left.size * right.shape[1] <= _STEP:
        return left @ right
    out = np.empty((len(left), right.shape[1]))
    for block in blocks(len(left), max(_STEP // right.size, 64)):
        np.matmul(left[block], right, out=out[block])
        yield None
    return out


def cholesky(matrix: Floats) -> Steps[Floats | None]:
    """The lower factor of a symmetric matrix, which it overwrites; None unless that is positive.

    The factor is in Fortran order, and its upper triangle means nothing.
    """
    factor, n = matrix.T, len(matrix)
    if n**3 <= 6 * _STEP:
        factor, failed = lapack.dpotrf(factor, lower=True, overwrite_a=True, clean=False)
        return None if failed else factor
    for block in blocks(n, 128):
        start, size = block.start, block.stop - block.start
        panel = factor[start:, block] - factor[start:, :start] @ factor[block, :start].T
        corner, failed = lapack.dpotrf(panel[:size], lower=True)
        if failed:
            return None
        factor[block, block] = corner
        factor[block.stop :, block] = panel[size:] @ lapack.dtrtri(corner, lower=True)[0].T
        yield None
    return factor


def forward(factor: Floats, columns: Floats) -> Steps[Floats]:
    """``factor⁻¹ @ columns`` for a lower triangular factor."""
    if factor.size * columns.shape[1] <= 2 * _STEP:
        return np.asarray(lapack.dtrtrs(factor, columns, lower=True)[0])
    out = np.empty(columns.shape)
    for block in blocks(columns.shape[1], max(2 * _STEP // factor.size, 32)):
        out[:, block] = lapack.dtrtrs(factor, columns[:, block], lower=True)[0]
        yield None
    return out
