"""The runs' covariance V = I + Σ ratio ZZ', by the mixed model equations (Henderson, 1975).

With Z the indicators of all layers, V⁻¹ = I - Z C Z', where C is a generalised inverse of Z'Z plus
one over each block's variance ratio. A fixed layer has an infinite ratio, and is projected out.

A logistic or Poisson run has a weight w, and V = W⁻¹ + Σ ratio ZZ'. Its regressors come multiplied
by √w, so the same formulas hold once Z is multiplied too.
"""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.problem.blocks.structure import BlockStructure


def whitened(blocks: BlockStructure, rows: Floats, roots: Floats | None = None) -> Floats:
    """For F (K, n, m), rows whose plain cross product is F'V⁻¹F. `roots` (K, n) has each √w.

    The first n of them are V⁻¹F: what is left of F beside the blocks' estimated effects.
    """
    blocks = blocks.first(rows.shape[1])
    roots = np.ones((1, len(blocks))) if roots is None else roots
    sums = _block_sums(blocks, rows * roots[..., None])
    if len(blocks.layers) == 1:
        effects = sums / _diagonal(blocks, roots**2)[..., None]
    else:
        effects = _shrinkage(blocks, roots**2) @ sums
    residuals = rows - roots[..., None] * effects[:, blocks.columns].sum(axis=2)
    return np.concatenate([residuals, np.sqrt(blocks.penalties)[:, None] * effects], axis=1)


def shares_of_runs(blocks: BlockStructure, failed: Ints) -> tuple[Ints, Floats]:
    """For each run, the blocks whose effects it enters, and its share in each: a row of Z C.

    The `failed` rows count in no block.
    """
    ones = np.ones((1, len(blocks)))
    ones[0, failed] = 0
    if len(blocks.layers) == 1:
        return blocks.columns, ones.T / _diagonal(blocks, ones)[0, blocks.columns]
    shrinkage = _shrinkage(blocks, ones)[0]
    shares = np.sum([shrinkage[column] for column in blocks.columns.T], axis=0) * ones.T
    most = max(int((np.abs(shares) > 1e-13).sum(axis=1).max()), 1)
    members = np.argsort(-np.abs(shares), axis=1, kind="stable")[:, :most].copy()
    return members, np.take_along_axis(shares, members, axis=1)


def _block_sums(blocks: BlockStructure, rows: Floats) -> Floats:
    sums = np.zeros((len(rows), len(blocks.penalties), *rows.shape[2:]))
    for column in blocks.columns.T:
        np.add.at(sums.swapaxes(0, 1), column, rows.swapaxes(0, 1))
    return sums


def _diagonal(blocks: BlockStructure, weights: Floats) -> Floats:
    return np.maximum(_block_sums(blocks, weights) + blocks.penalties, 1e-300)


def _shrinkage(blocks: BlockStructure, weights: Floats) -> Floats:
    """C (K, blocks, blocks)."""
    count, diagonal = len(blocks.penalties), _diagonal(blocks, weights)
    matrix = np.zeros((len(weights), count, count))
    for one in blocks.columns.T:
        for other in blocks.columns.T:
            np.add.at(matrix.transpose(1, 2, 0), (one, other), weights.T)
    matrix[:, np.arange(count), np.arange(count)] = diagonal
    scale = diagonal[:, :, None] ** -0.5 * diagonal[:, None, :] ** -0.5
    return np.asarray(np.linalg.pinv(matrix * scale, rtol=1e-12, hermitian=True) * scale)
