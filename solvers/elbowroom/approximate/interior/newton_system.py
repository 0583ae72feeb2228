"""The linear equations of an interior-point step, factorised in one of two ways.

With H the Hessian of -m log Φ by the weights, A the rows of the limits, and the diagonal matrices
D and E of the barrier, they are (H + D) u + A'v = first and A u - E v = second.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from elbowroom.approximate.interior.blocked import cholesky, forward, product
from elbowroom.arrays import Floats
from elbowroom.job import Steps

Solver = Callable[[Floats, Floats], tuple[Floats, Floats]]

_MOST_MOMENTS = 1500


def has_low_rank(terms: int, points: int) -> bool:
    """Whether so many points are better solved through the m (m + 1) / 2 entries of M."""
    moments = terms * (terms + 1) // 2
    return moments <= _MOST_MOMENTS and points > max(2 * moments, 300)


def dense_solver(
    hessian: Floats, rows: Floats, curvature: Floats, give: Floats
) -> Steps[Solver | None]:
    """By Cholesky's method on H + D, in the place of `hessian`. `curvature` is D, and `give` E."""
    _add_to_diagonal(hessian, curvature, 1e-13)
    if (factor := (yield from cholesky(hessian))) is None:
        return None
    solved = yield from forward(factor, rows.T)
    schur = yield from product(solved.T, solved)
    _add_to_diagonal(schur, give, 1e-13)
    if (schur_factor := (yield from cholesky(schur))) is None:
        return None

    def solve(first: Floats, second: Floats) -> tuple[Floats, Floats]:
        half = lapack.dtrtrs(factor, first, lower=True)[0]
        prices = lapack.dpotrs(schur_factor, half @ solved - second, lower=True)[0]
        return lapack.dtrtrs(factor, half - solved @ prices, lower=True, trans=1)[0], prices

    return solve


def low_rank_solver(
    whitened: Floats,
    targets: Floats | None,
    rows: sparse.csr_array,
    dense: int,
    curvature: Floats,
    give: Floats,
) -> Steps[Solver | None]:
    """By the normal equations of H = G'G, in time linear in the points and in the strata.

    `whitened` and `targets` are those of an `Expansion`. The rows of G join the first `dense` rows
    of the limits. The others are strata, whose block is sparse, and is eliminated first.
    """
    root = _hessian_root(whitened, targets)
    full, strata, moments = np.vstack([root, rows[:dense].toarray()]), rows[dense:], len(root)
    ease = 1 / (curvature + 1e-11 * np.einsum("ij,ij->j", root, root))
    yield None
    normal = yield from product(full * ease, full.T)
    _add_to_diagonal(normal, np.concatenate([np.ones(moments), give[:dense]]), 1e-13)
    link = strata * ease @ full.T
    block = strata * ease @ strata.T
    block = block + sparse.diags_array(give[dense:] + 1e-13 * block.diagonal())
    eliminate = sparse.linalg.splu(sparse.csc_array(block)).solve if len(link) else np.asarray
    linked = eliminate(link)
    normal -= yield from product(link.T, linked)
    if (factor := (yield from cholesky(normal))) is None:
        return None

    def roughly(first: Floats, second: Floats) -> tuple[Floats, Floats]:
        upper, lower = full @ (ease * first), strata @ (ease * first) - second[dense:]
        upper[moments:] -= second[:dense]
        upper = lapack.dpotrs(factor, upper - lower @ linked, lower=True)[0]
        lower = eliminate(lower) - linked @ upper
        step = ease * (first - upper @ full - lower @ strata)
        return step, np.concatenate([upper[moments:], lower])

    def solve(first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Normal equations lose digits near the optimum, and refinement wins them back."""
        step, prices = roughly(first, second)
        for _ in range(2):
            reached = root @ step @ root + step / ease + prices @ rows
            more = roughly(first - reached, second - rows @ step + give * prices)
            step, prices = step + more[0], prices + more[1]
        return step, prices

    return solve


def _hessian_root(whitened: Floats, targets: Floats | None) -> Floats:
    """G (m (m + 1) / 2, n) with G'G = H: the entries of each point's f f', scaled."""
    m = len(whitened)
    a, b = np.triu_indices(m, 1)
    if targets is None:
        return np.vstack([whitened**2, math.sqrt(2) * whitened[a] * whitened[b]])
    # In the basis where the sensitivity is Σ λ f², with Σ λ = m.
    spectrum, basis = np.linalg.eigh(targets.T @ targets)
    spectrum, f = np.maximum(spectrum, 0), basis.T @ whitened
    unit, squares = np.sqrt(spectrum / m), np.sqrt(spectrum)[:, None] * f**2
    squares = math.sqrt(2) * squares - (math.sqrt(2) - 1) * np.outer(unit, unit @ squares)
    return np.vstack([squares, np.sqrt(2 * (spectrum[a] + spectrum[b]))[:, None] * f[a] * f[b]])


def _add_to_diagonal(matrix: Floats, values: Floats, ridge: float) -> None:
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal += values + ridge * diagonal
